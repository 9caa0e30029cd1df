"""The site's search and the ledger's filter, opened from disk."""

from urllib.parse import quote, urlsplit

import pytest

SPELLINGS = [
    ("cramer", "Cramér", "CRAME\u0301R"),
    ("cramer-rao", "cramer rao", "Cramér–Rao", "cramerrao"),
    ("coprime", "co-prime", "Co‑prime"),
    ("root music", "rootmusic", "root-MUSIC"),
]
EXPLAINED_IN = {
    "cramer": "crb.html",
    "CRB": "crb.html",
    "coprime": "model.html#three-sparse-arrays",
    "nested array": "model.html#three-sparse-arrays",
    "What are nested arrays?": "model.html#three-sparse-arrays",
    "spatial smoothing": "model.html#from-one-vector-back-to-a-matrix",
    "Theorem 2": "theorem2.html#theorem-2-statement",
    "theorem 1": "theorem1.html#theorem-1-statement",
    "prop 2": "crb.html#proposition-2-statement",
    "Lemma 4": "appendices.html#lemmas-4-to-6-statement",
    "Corollary 2": "theorem2.html#corollary-2-statement",
    "eq. (11)": "theorem2.html#equation-11",
    "Fig. 3": "fig3_resolution.html",
    "figure 3": "fig3_resolution.html",
    "fig3": "fig3_resolution.html",
    "LinearArray": "api.html#coarray_lib.LinearArray",
    "ca.crb": "api.html#coarray_lib.crb",
}
SUBMIT = """query => {
  const field = document.querySelector(".bd-search-container input");
  field.value = query;
  field.form.requestSubmit();
}"""


@pytest.fixture(scope="module")
def tab(each_browser):
    return each_browser.new_page()


def search(tab, site, query):
    """The addresses of the results. The first query comes in the address, as from another page."""
    if "search.html" in tab.url:
        tab.evaluate(SUBMIT, query)
    else:
        tab.goto(f"{(site / 'search.html').as_uri()}?q={quote(query)}")
    tab.wait_for_function("document.querySelector('.search-summary')?.textContent")
    links = tab.evaluate("[...document.querySelectorAll('ul.search li > a')].map(a => a.href)")
    parts = map(urlsplit, links)
    return [f"{part.path.rpartition('/')[2]}#{part.fragment}".rstrip("#") for part in parts]


def test_the_page_that_explains_a_thing_comes_first(tab, site):
    assert {query: search(tab, site, query)[:1] for query in EXPLAINED_IN} == {
        query: [address] for query, address in EXPLAINED_IN.items()
    }
    for name in ("estimate", "coprime"):
        assert search(tab, site, name)[1] == f"api.html#coarray_lib.{name}"


def test_accents_and_dashes_do_not_matter_in_the_search(tab, site):
    for spellings in SPELLINGS:
        first, *others = (search(tab, site, query)[:1] for query in spellings)
        assert first
        assert all(other == first for other in others), spellings


def test_a_result_has_an_excerpt_and_the_words_are_highlighted_there_and_on_its_page(tab, site):
    search(tab, site, "coprime")
    result = tab.locator("ul.search li").first
    assert result.locator(".context .highlighted").all_inner_texts()[:1] == ["co-prime"]
    assert "\\" not in result.inner_text()
    result.locator("a").click()
    highlight = tab.locator("#three-sparse-arrays .highlighted").first
    assert highlight.inner_text() == "co-prime"


def test_a_query_stays_text_and_its_number_counts(tab, site):
    assert search(tab, site, "Theorem 97") == []
    assert search(tab, site, '<img src=x id="planted"> [zzz*\\') == []
    assert tab.locator("#planted").count() == 0


def test_accents_and_dashes_do_not_matter_in_the_ledgers_filter(tab, site):
    tab.goto((site / "chapters" / "ledger.html").as_uri())
    total = tab.locator(".claim").count()

    def shown(text):
        tab.fill("[name=text]", text)
        return tab.evaluate("[...document.querySelectorAll('.claim:not([hidden])')].map(c => c.id)")

    for spellings in SPELLINGS:
        joined, *others = (shown(text) for text in spellings if " " not in text)
        assert 0 < len(joined) < total, spellings
        assert all(other == joined for other in others), spellings
        # Words with a space between them may also stand apart.
        assert all(set(joined) <= set(shown(text)) for text in spellings if " " in text)

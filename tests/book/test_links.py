"""Links to equations, statements and errata, and the way back from a check's code."""

import io
import json
import re

import browser
import pytest
from sphinx.application import Sphinx

from coarray_lib.book import _directives, _listing
from coarray_lib.book._verdicts import FAILS

THEORY = r"""# Theory

$$ a \tag{2} $$

$$ b \tag{6a, b} $$

$$ c \tag{10} $$

<div class="alert alert-info" id="box">

**Lemmas 1 to 3** (all)

Lemma 1 is stated here.

</div>

So it is called (**Definition 1**).
"""
# What stands between « and » must become a link, and nothing else.
MENTIONS = {
    "By «(2)», «(6b)» and «(6)», or «(2)»–«(10)» (DA, «(6a)»).": "equation",
    "See «Lemma 2», «Lemmas 1» and «3», *«Lemma 3»* and «Lemma\n1».": "box",
    "By\n«(10)» of «Definition 1», as in MUSIC's «(2)» in Appendix B.": "theory.html#",
    "| a |\n|--|\n| the MSE «(10)» |": "equation-10",
    "MRA (10), near-MRA\n(10), ULA (2), Golomb (6), nested (2, 6), `trials` (10).": "",
    "In (2017), exp(2), 15(2):1, $f$(2), the (10)th.": "",
    "Neither (17) nor Lemma 4, Lemma 10 or Lemma 1.2 is stated, and 1 and 2 are numbers.": "",
    "Their Lemma 1, Pal's Lemma 2, his equation (2), Lemma 3 of Pal and Liu, (2) in [4].": "",
    "`by (2)`, $x (2)$, [by (2)](#top), <a href='x'>Lemma 1</a>, <code>Lemma 1</code>": "",
    "## Lemma 1 and (2)\n\n```\nLemma 1\n```": "",
    "<details><summary>\n\nLemma 1: (2)\n\n</summary>\n\nBy «(2)».\n\n</details>": "equation-2",
}
LINK = re.compile(r'<a class="mention[^>]*href="([^"]*)">(.*?)</a>', re.DOTALL)


@pytest.fixture(scope="module")
def small_book(tmp_path_factory):
    folder = tmp_path_factory.mktemp("book")
    pages = {
        "theory": _directives.convert(THEORY),
        "index": "# Top\n\n$$ c \\tag{10} $$\n\n"
        "By (10), [Lemma 2](theory.md), [Lemma 2 ends](theory.md)",
    }
    for number, text in enumerate(MENTIONS):
        pages[f"case{number}"] = (
            "(top)=\n" * ("#top" in text) + "# Case\n\n" + re.sub("[«»]", "", text)
        )
    for name, text in pages.items():
        (folder / f"{name}.md").write_text(text, encoding="utf-8")
    config = {
        "extensions": ["myst_nb", "coarray_lib.book._links"],
        "myst_enable_extensions": ["dollarmath"],
        "html_theme": "basic",
    }
    out = folder / "html"
    quiet = io.StringIO()
    Sphinx(folder, None, out, folder / "trees", "html", config, quiet, quiet).build()
    return lambda name: read(out / f"{name}.html")


def read(path):
    return path.read_text(encoding="utf-8")


@pytest.mark.parametrize(("number", "text"), list(enumerate(MENTIONS)))
def test_names_become_links_and_what_only_looks_like_one_does_not(small_book, number, text):
    links = LINK.findall(small_book(f"case{number}"))
    assert [words for _, words in links] == re.findall("«(.*?)»", text, re.DOTALL)
    for address, _ in links:
        page, _, anchor = address.partition("#")
        assert page == "theory.html"
        assert MENTIONS[text] in address
        assert f'id="{anchor}"' in small_book("theory")


def test_a_link_stays_on_its_page_if_it_can_and_never_leads_to_itself(small_book):
    assert LINK.findall(small_book("index")) == [("#equation-10", "(10)")]
    assert LINK.findall(small_book("theory")) == []
    assert re.findall(r'internal" href="(theory[^"]*)"', small_book("index")) == [
        "theory.html#box",
        "theory.html",
    ]


@pytest.mark.parametrize(
    ("page", "words", "lands_on", "width"),
    [("errata", "(19)", "(19)", 390), ("theorem2", "Proposition 2", "the bound at high SNR", 1280)],
)
def test_a_link_lands_on_the_statement_below_the_header(
    each_browser, site, page, words, lands_on, width
):
    tab = each_browser.new_page(viewport={"width": width, "height": 800})
    tab.goto((site / "chapters" / f"{page}.html").as_uri())
    links = tab.locator("article a").get_by_text(words, exact=True)
    assert links.count()
    with tab.expect_navigation():
        links.first.evaluate("link => link.click()")
    tab.evaluate("MathJax.startup.promise")
    target = tab.locator(":target")
    assert target.count() == 1
    tab.wait_for_function(
        """() => {
          const top = document.querySelector(":target").getBoundingClientRect().top;
          const header = document.querySelector(".bd-header-article").getBoundingClientRect();
          return header.bottom <= top && top < 200;
        }""",
        timeout=5000,
    )
    assert lands_on in " ".join(target.text_content().split())
    tab.close()


@pytest.mark.parametrize(
    ("page", "address"),
    [
        ("fig2_mse_accuracy", "theorem2.html#equation-11"),
        ("ledger", "theorem2.html#equation-13"),
        ("manual_estimators", "model.html#equation-6a"),
        ("errata", "appendices.html#lemmas-4-to-6-statement"),
        ("api", "model.html#definition-1"),
    ],
)
def test_every_kind_of_page_has_such_links(site, page, address):
    assert address in [found for found, _ in LINK.findall(read(site / "chapters" / f"{page}.html"))]


@pytest.fixture
def claims(site):
    return json.loads(read(site.parent / "claims.json"))


def entry(errata, anchor):
    """The row or the section of the errata that has this anchor."""
    return re.search(rf'<(tr|section) [^>]*id="{anchor}".*?</\1>', errata, re.DOTALL)[0]


def test_each_failed_claim_of_the_paper_and_its_erratum_link_to_each_other(site, claims):
    errata = read(site / "chapters" / "errata.html")
    listed = re.findall(r'#claim-([\w.-]+)"', errata)
    failed = [claim["id"] for claim in claims if claim["verdict"] == FAILS and not claim["ours"]]
    assert failed
    assert set(failed) <= set(listed)

    for claim in (claim for claim in claims if claim["id"] in listed):
        id = claim["id"]
        card = rf'id="claim-{id}"(?:(?!</details>).)*'
        places = [(claim["chapter"], card), ("ledger", card)]
        if id in failed:
            places.append(("index", rf'#claim-{id}">What we measured</a> · <a '))
        for page, before in places:
            text = read(site / "chapters" / f"{page}.html")
            link = re.search(rf'{before}href="errata.html#([^"]+)">erratum', text, re.DOTALL)
            assert link, (id, page)
            assert f'href="{claim["chapter"]}.html#claim-{id}"' in entry(errata, link[1])


def test_the_errata_agree_that_nothing_in_the_paper_depends_on_a_misprint(site, claims):
    errata = read(site / "chapters" / "errata.html")
    rows = [row for row in errata.split("<tr")[1:] if row.count("<td") == 4]
    consequences = [re.sub("<[^>]*>", "", "<" + row.split("<td")[4]) for row in rows]
    assert all(text.startswith("Nothing") for text in consequences)
    assert any("#claim-fig3-criterion-as-printed" in row for row in rows)


def test_a_checks_code_leads_back_to_its_verdict_and_to_the_book(each_browser, site):
    tab = each_browser.new_page()
    tab.goto(f"{(site / 'checks' / 'fig3_resolution.html').as_uri()}#fig3-thresholds")
    addresses = tab.evaluate(
        """() => [...document.querySelectorAll("a")].filter((link) => {
          const box = link.getBoundingClientRect();
          return document.elementFromPoint(box.left + 5, box.top + 5) === link;
        }).map((link) => link.href)"""
    )
    chapters = (site / "chapters").as_uri()
    assert addresses[:3] == [
        f"{chapters}/index.html",
        f"{chapters}/fig3_resolution.html",
        f"{chapters}/fig3_resolution.html#claim-fig3-thresholds",
    ]


@pytest.mark.parametrize(
    ("system", "mode", "shown"),
    [("light", "dark", "dark"), ("dark", "light", "light"), ("dark", "auto", "dark")],
)
def test_a_checks_code_follows_the_sites_theme(each_browser, site, system, mode, shown):
    if system == "dark" and each_browser.browser_type.name == "firefox":
        pytest.skip("Firefox cannot be told that the system is dark")
    tab = each_browser.new_page(color_scheme=system)
    with browser.serve(site) as root:
        tab.goto(f"{root}chapters/bibliography.html")
        tab.evaluate(f"localStorage.setItem('mode', '{mode}')")
        tab.reload()
        assert tab.evaluate("document.documentElement.dataset.theme") == shown
        tab.goto(f"{root}checks/crb.html")
        for part in ("html", "pre"):
            colour = tab.evaluate(f"getComputedStyle(document.querySelector('{part}')).background")
            assert (int(re.search(r"\d+", colour)[0]) < 128) == (shown == "dark")


def test_the_code_of_a_notebook_on_its_own_links_to_no_page(tmp_path):
    source = '@book.check("a", "A")\ndef a(chapter):\n    pass\n'
    page = read(_listing.write_page("mine", {"checks.py": source}, tmp_path))
    assert 'id="a"' in page
    assert "href" not in page

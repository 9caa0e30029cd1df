"""What the extension makes of a page: its opening picture, its verdicts and its links."""

import json
import re
from pathlib import Path

import browser
import pytest
import yaml
from docutils import nodes
from docutils.utils import new_document
from markdown_it import MarkdownIt

import coarray_lib as ca
from coarray_lib.book import _markdown, _opening, _overview, _repository
from coarray_lib.book._results import Results
from coarray_lib.book._sources import Source, packaged_book
from coarray_lib.book._verdicts import FAILS, HOLDS, Claim

STATIC = Path(_markdown.__file__).parent / "static"


def chapter(name, *claims):
    """Each claim is its id, its verdict, whether it is ours, and whether it tests a misprint."""
    found = [
        Claim(id, f"About {id}.", name, verdict, f"saw-{id}", "c", "", *flags)
        for id, verdict, *flags in claims
    ]
    return _overview.Executed(Source(Path(f"{name}.ipynb"), name, {}, {}, {}), Results(found))


CHAPTERS = [
    chapter("one", ("a", HOLDS, False, True), ("b", FAILS, False, True), ("c", FAILS, True)),
    chapter("two", ("d", FAILS, False), ("e", FAILS, False, True)),
]


def placed(mark):
    def raw(text):
        return nodes.raw(text=text, format="html")

    page = new_document("page")
    figure = [raw('<div id="figure-f">F</div>'), raw("<div>"), nodes.paragraph(text="caption")]
    page += [raw(mark), nodes.paragraph(text="text")]
    page += nodes.container("", *figure, raw("</div>"), nodes.paragraph(text="after"))
    _opening.place_figures(page)
    return page.astext().split("\n\ntext\n\n")


def test_a_figure_is_lifted_with_its_caption_or_previewed():
    top, rest = placed("<!-- figure: f -->")
    assert top.split("\n\n") == ['<div id="figure-f">F</div>', "<div>", "caption", "</div>"]
    assert "caption" not in rest
    assert 'href="#figure-f"' in rest
    assert rest.endswith("after")

    top, rest = placed("<!-- figure: f | K <\nM. -->")
    assert top.startswith("<div>F</div>")
    assert 'K &lt; M. <a href="#figure-f">' in top
    assert placed("<!-- figure: undrawn -->") == ["<!-- figure: undrawn -->", rest]


def test_only_the_papers_failed_claims_count_as_misprints():
    text = _overview.failures(CHAPTERS)
    assert "3 claims that do not hold, **2 are misprints" in text
    assert re.findall(r"About (\w)\.( \*A misprint)?", text) == [
        ("d", ""),
        ("b", " *A misprint"),
        ("e", " *A misprint"),
    ]
    assert "two.html#claim-d" in text
    assert "1 claim that does not hold, **1 is a misprint" in _overview.failures(CHAPTERS[:1])
    assert _overview.failures([chapter("one", ("a", HOLDS, False, True))]) == ""


def test_the_ledger_filters_and_a_link_opens_its_card(tmp_path):
    parts = (_overview.ledger([one], ours) for ours in (False, True) for one in CHAPTERS)
    sections = "".join(f"<section>{MarkdownIt().render(part)}</section>" for part in parts)
    page = tmp_path / "ledger.html"
    page.write_text(
        f'<meta charset="utf-8"><link rel="stylesheet" href="{(STATIC / "coarray.css").as_uri()}">'
        f'<script src="{(STATIC / "claims.js").as_uri()}"></script><a href="#claim-a">a</a>'
        f'<section><div class="ledger-filter"></div>{sections}</section>',
        encoding="utf-8",
    )

    def shown(selector=".claim"):
        cards = tab.locator(f"{selector}:visible")
        return "".join(cards.evaluate_all("cards => cards.map(card => card.id.at(-1))"))

    with browser.chromium() as chromium:
        tab = chromium.new_page()
        tab.goto(f"{page.as_uri()}?verdict=<nonsense>#claim-d")
        assert (shown(), shown(".claim[open]")) == ("abdec", "d")
        tab.select_option("[name=verdict]", label=FAILS)
        assert shown() == "bdec"
        tab.select_option("[name=origin]", label="the paper's")
        assert shown() == "bde"
        tab.select_option("[name=chapter]", label="two")
        assert (shown(), tab.locator("h3:visible").all_inner_texts()) == ("de", ["two"])
        tab.fill("[name=text]", "SAW-E about")
        tab.reload()
        assert (shown(), tab.inner_text("output")) == ("e", "1 of 5 claims")
        tab.click("a[href='#claim-a']")
        assert shown() == "abdec"
        assert tab.get_by_text("saw-a").is_visible()

        tab = chromium.new_page(java_script_enabled=False)
        tab.goto(page.as_uri())
        assert tab.locator(".claim:visible").count() == 5
        assert tab.locator("select, button").count() == 0
        assert not tab.get_by_text("saw-b").is_visible()
        tab.click("#claim-b summary")
        assert tab.get_by_text("saw-b").is_visible()


@pytest.fixture
def workflow(tmp_path, monkeypatch):
    for name in ("a.ipynb", "b.md", "environment.yml", "coarray_lib"):
        (tmp_path / name).touch()
    (tmp_path / "event.json").write_text("{}")
    values = {"REPOSITORY": "o/r", "SERVER_URL": "https://github.com", "SHA": "1a2b"}
    values |= {"WORKSPACE": tmp_path, "EVENT_PATH": tmp_path / "event.json"}
    for name, value in values.items():
        monkeypatch.setenv(f"GITHUB_{name}", str(value))
    return tmp_path


def test_a_workflow_links_to_the_commit(workflow):
    links = _repository.links("a.ipynb")
    assert '"https://github.com/o/r/blob/1a2b/a.ipynb"' in links
    assert '"https://mybinder.org/v2/gh/o/r/1a2b?urlpath=lab/tree/a.ipynb"' in links
    assert '"https://colab.research.google.com/github/o/r/blob/1a2b/a.ipynb"' in links
    assert "git+https://github.com/o/r@1a2b" in links


def test_no_link_is_offered_that_cannot_work(workflow, monkeypatch):
    def count(page="a.ipynb"):
        return _repository.links(page).count("href")

    assert (count(), count("b.md"), count("elsewhere.ipynb")) == (3, 1, 0)
    with monkeypatch.context() as patch:
        patch.setenv("GITHUB_SERVER_URL", "https://git.example.org")
        assert count() == 1
    (workflow / "environment.yml").unlink()
    assert count() == 2
    (workflow / "event.json").write_text(json.dumps({"repository": {"private": True}}))
    assert count() == 1
    monkeypatch.delenv("GITHUB_REPOSITORY")
    assert _repository.links("a.ipynb") == ""


def test_the_citation_has_this_version_and_the_papers_doi():
    book = packaged_book()
    citation = yaml.safe_load((Path(__file__).parents[2] / "CITATION.cff").read_bytes())
    assert citation["version"] == ca.__version__
    bibliography = (book / "chapters" / "references.bib").read_text(encoding="utf-8")
    assert citation["references"][0]["doi"] in bibliography.partition("\n\n")[0]

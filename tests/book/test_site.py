"""The built site, as a browser sees it."""

import re

import browser

import coarray_lib as ca
from coarray_lib import book, explorer, plots


def test_nothing_is_broken_or_fetched_from_elsewhere(site):
    pages = sorted([*site.glob("chapters/*.html"), *site.glob("checks/*.html")])
    assert site / "chapters" / "index.html" in pages
    assert browser.problems(site, pages) == []


def test_a_chapter_opens_with_a_question_a_picture_and_folded_parameters(site):
    notebooks = sorted(site.glob("_sources/chapters/*.ipynb"))
    assert notebooks
    for notebook in notebooks:
        page = (site / "chapters" / f"{notebook.stem}.html").read_text(encoding="utf-8")
        article = page.partition('<article class="bd-article">')[2].partition("</h1>")[2]
        above = re.sub("<[^>]*>", "", re.split("<img|<svg", article, maxsplit=1)[0])
        assert "?" in above, notebook.stem
        assert len(above) < 500, notebook.stem  # six lines, which leave a picture most of a screen
        if "tag_parameters" in article:
            assert re.search(r"tag_parameters[^>]*>\s*<details (?![^>]*open)", article), (
                notebook.stem
            )


def test_the_reference_has_every_public_name(site):
    page = (site / "chapters" / "api.html").read_text(encoding="utf-8")
    names = [
        f"{module.__name__}.{name}"
        for module in (ca, plots, book, explorer)
        for name in module.__all__
    ]
    assert [name for name in names if f'id="{name}"' not in page] == []


def test_the_inspection_finds_planted_faults(tmp_path):
    (tmp_path / "site").mkdir()
    page = tmp_path / "site" / "page.html"
    with browser.serve(tmp_path) as elsewhere:
        page.write_text(
            f'<link rel="stylesheet" href="{elsewhere}a.css"><img src="gone.png">'
            r'<p>$x^2$ <span class="math">\(y\)</span> <a href="#nowhere">a</a>'
            '<a href="gone.html">b</a><mjx-merror data-mjx-error="Missing brace">'
            '<script>console.error("No mode")</script>'
        )
        found = "\n".join(browser.problems(page.parent, [page]))
    for fault in (
        "request leaves the site",
        "broken image",
        "raw TeX: $x^2$",
        r"raw TeX: \(y\)",
        "broken link: page.html#nowhere",
        "broken link: gone.html",
        "math error: Missing brace",
        "logged error: No mode",
    ):
        assert fault in found

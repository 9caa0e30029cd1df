"""The built site, as a browser sees it."""

import os
from pathlib import Path

import browser
import pytest

import coarray_lib as ca
from coarray_lib import book, explorer, plots
from coarray_lib.book._sources import packaged_book


@pytest.fixture
def site():
    site = Path(os.environ.get("COARRAY_SITE", packaged_book() / "_build" / "html"))
    if not (site / "index.html").is_file():
        browser.unavailable(f"no site at {site}: run `make book` first")
    return site


def test_nothing_is_broken_or_fetched_from_elsewhere(site):
    pages = sorted([*site.glob("chapters/*.html"), *site.glob("checks/*.html")])
    assert site / "chapters" / "index.html" in pages
    assert browser.problems(site, pages) == []


def test_a_chapter_opens_with_a_picture_and_its_parameters_folded(site):
    """Without scripts, which keeps it quick and lets the still pictures show."""
    with browser.chromium() as chromium:
        tab = chromium.new_page(viewport={"width": 1280, "height": 800}, java_script_enabled=False)
        for notebook in sorted(site.glob("_sources/chapters/*.ipynb")):
            tab.goto((site / "chapters" / f"{notebook.stem}.html").resolve().as_uri())
            box = tab.locator("article img:visible").first.bounding_box()
            assert box["y"] + 0.8 * box["height"] < 800, notebook.stem
            assert tab.locator(".tag_parameters pre").count() == 1, notebook.stem
            assert not tab.locator(".tag_parameters pre").is_visible(), notebook.stem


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
    ):
        assert fault in found

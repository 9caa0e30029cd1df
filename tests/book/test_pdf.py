"""The book as one PDF, held against the pages of the site that it was printed from."""

import base64
import io
import os
import re
import shutil
import subprocess
import sys
import unicodedata
from collections import Counter
from dataclasses import dataclass

import browser
import pytest
import yaml
from bs4 import BeautifulSoup, SoupStrainer
from PIL import Image
from pypdf import PdfReader

from coarray_lib._cli import main
from coarray_lib.book._build import _pages
from coarray_lib.book._sources import packaged_book


def coarray_pdf(out, **environment):
    """In a process of its own, since this one may have a Playwright running."""
    command = [sys.executable, "-m", "coarray_lib", "pdf", "--out", out]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)


def printed(out):
    done = coarray_pdf(out)
    if "needs a browser" in done.stderr:
        browser.unavailable(done.stderr)
    assert done.returncode == 0, done.stderr
    return PdfReader(out / "book.pdf")


def letters(text):
    """What stays of a text when lines break and ligatures form."""
    return re.sub(r"[^a-zA-Z0-9]", "", unicodedata.normalize("NFKC", text))


def links(page):
    return [annotation.get_object() for annotation in page.annotations or []]


def bookmarks(reader, entries):
    for entry in entries:
        if isinstance(entry, list):
            yield from bookmarks(reader, entry)
        else:
            yield letters(entry.title), reader.get_destination_page_number(entry)


def scale(page):
    """Chromium shrinks all pages of a chapter if anything sticks out of one."""
    sizes = []
    page.extract_text(visitor_text=lambda text, cm, *_: text.strip() and sizes.append(cm[0]))
    return round(Counter(sizes).most_common(1)[0][0], 3)


@dataclass
class Chapter:
    title: str
    article: BeautifulSoup
    pages: range = range(0)
    text: str = ""


@pytest.fixture(scope="module")
def book(site, tmp_path_factory):
    """The PDF, the text of its pages, and each page of the site with its place in the PDF."""
    out = tmp_path_factory.mktemp("pdf")
    shutil.copytree(site, out / "html")
    reader = printed(out)
    texts = [page.extract_text() for page in reader.pages]
    chapters = []
    for name in _pages(yaml.safe_load((packaged_book() / "_toc.yml").read_bytes())):
        html = (site / f"{name}.html").read_text(encoding="utf-8")
        article = BeautifulSoup(html, "html.parser", parse_only=SoupStrainer("article"))
        chapters.append(Chapter(article.h1.get_text().removesuffix("#"), article))
    front = reader.page_labels.index("1")
    contents = [link for page in reader.pages[:front] for link in links(page)]
    starts = [reader.get_page_number(link["/Dest"][0].get_object()) for link in contents]
    for chapter, start, end in zip(chapters, starts, [*starts[1:], len(texts)], strict=True):
        chapter.pages = range(start, end)
        chapter.text = "\n".join(texts[start:end])
    return reader, texts, chapters


def test_contents_bookmarks_and_page_numbers_lead_to_every_chapter(book):
    reader, texts, chapters = book
    front = chapters[0].pages.start
    contents = letters("".join(texts[1:front]))
    marks = list(bookmarks(reader, reader.outline))
    for chapter in chapters:
        title = letters(chapter.title)
        start = chapter.pages.start
        assert title in letters(texts[start]), chapter.title
        assert f"{title}{start - front + 1}" in contents
        assert (title, start) in marks
    for number, text in enumerate(texts[front:], 1):
        assert re.search(rf"(?<!\d){number}$", text, re.MULTILINE), f"page {number} has no number"
    assert {scale(reader.pages[chapter.pages.start]) for chapter in chapters} == {0.75}


def test_no_page_ends_with_a_heading(book):
    _, texts, chapters = book
    for chapter in chapters:
        titles = chapter.article.select("h2, h3, .dropdown > .admonition-title")
        headings = {letters(title.get_text()) for title in titles}
        for number in chapter.pages:
            lines = map(letters, texts[number].splitlines())
            body = [line for line in lines if not line.isdigit() and line != letters(chapter.title)]
            assert body[-1] not in headings, chapter.title


def test_every_solution_verdict_and_caption_is_there(book):
    _, texts, chapters = book
    seen = Counter()
    for chapter in chapters:
        # Without the margins, which would part a sentence that runs over two pages.
        margins = rf"^({re.escape(chapter.title)}|\d+)$"
        pages = (unicodedata.normalize("NFKC", texts[number]) for number in chapter.pages)
        text = "".join(re.sub(margins, "", page, flags=re.MULTILINE) for page in pages)
        words = re.sub(r"\d", "", letters(text))
        verdict = ".claim > summary" if chapter.article.select(".ledger-filter") else ".claim"
        for kind in ".dropdown", verdict, ".figure-caption":
            for element in chapter.article.select(kind):
                seen[kind] += 1
                for piece in element.strings:
                    if not piece.find_parent(class_=["math", "claim-links", "figure-files"]):
                        assert re.sub(r"\d", "", letters(piece)) in words, (chapter.title, piece)
    assert len(seen) == 4


def test_every_figure_is_there_and_a_picture_for_each_live_one(book, site):
    reader, _, chapters = book

    def size(source):
        data = source.partition("base64,")[2]
        file = io.BytesIO(base64.b64decode(data)) if data else site / "chapters" / source
        with Image.open(file) as image:
            return image.size

    for chapter in chapters:
        live = chapter.article.select(".coarray-explorer")
        images = chapter.article.select("img.on-light") + [figure.img for figure in live]
        found = Counter()
        for number in chapter.pages:
            for item in reader.pages[number]["/Resources"].get("/XObject", {}).values():
                found[item.get_object().get("/Width"), item.get_object().get("/Height")] += 1
        assert not Counter(size(image["src"]) for image in images) - found, chapter.title
    assert sum(len(chapter.article.select(".coarray-explorer")) for chapter in chapters) > 4


def test_no_tex_and_nothing_of_the_screen_is_left(book):
    _, _, chapters = book
    debris = r"\\[a-zA-Z]{2,}|\\[(\[]|Show the code|Hide the|Download this notebook|With JavaScript"
    for chapter in chapters:
        code = "".join(element.get_text() for element in chapter.article.select("pre, code"))
        prose = "".join(element.get_text() for element in chapter.article.select("section > p"))
        prose = re.sub(r"\\\(.*?\\\)", "", prose, flags=re.DOTALL)
        assert not {x for x in re.findall(debris, chapter.text) if x not in code + prose}
        assert "file:/" not in chapter.text


def test_links_lead_inside_or_to_the_web(book):
    reader, _, _ = book
    for link in (link for page in reader.pages for link in links(page)):
        if "/A" in link:
            assert re.match(r"https?://(?!localhost|127\.)", link["/A"]["/URI"])
        else:
            assert reader.get_page_number(link["/Dest"][0].get_object()) is not None


def test_what_is_too_wide_fits_and_a_link_lands_on_its_target(site, tmp_path):
    folder = tmp_path / "a #1 θ" / "html"
    shutil.copytree(site / "_static/mathjax", folder / "mathjax")
    terms = "+".join(["x^2"] * 40)
    bodies = {
        "index": '<a href="wide.html#θ">there</a> <a href="numbers.csv">file</a>',
        "wide": rf'<div class="math">\[{terms} \tag{{7}}\]</div><p>So \(({{{terms}}})\).</p>'
        f"<table class='table'><tr>{'<td>column</td>' * 30}<td>lastcell</td></tr></table>"
        f"<pre>{'code' * 80}lastword</pre>{'<p>filler</p>' * 60}<p id='θ'>target</p>",
    }
    contents = "".join(f'<a href="{name}.html">{name} "\\</a>' for name in bodies)
    for name, body in bodies.items():
        (folder / f"{name}.html").write_text(
            '<!doctype html><meta charset="utf-8"><script src="mathjax/tex-chtml.js"></script>'
            f'<nav class="bd-links">{contents}</nav><article class="bd-article">{body}</article>',
            encoding="utf-8",
        )
    reader = printed(folder.parent)
    _, _, first, wide, last = reader.pages
    assert scale(wide) == scale(first)
    assert re.search("lastcell.*lastword", letters(wide.extract_text()))
    assert 'wide "\\' in last.extract_text()
    assert "target" in last.extract_text()
    [link] = links(first)
    assert link["/Dest"][0] == last.indirect_reference


def test_what_is_missing_is_named(tmp_path, monkeypatch, capsys):
    assert main(["pdf", "--out", str(tmp_path)]) == 2
    assert "run `coarray build` first" in capsys.readouterr().err

    (tmp_path / "html").mkdir()
    (tmp_path / "html/index.html").write_text("")
    (tmp_path / "book.pdf").write_text("the last one")
    done = coarray_pdf(tmp_path, CHROMIUM="no-such-browser")
    assert done.returncode == 2
    assert "playwright install chromium" in done.stderr
    assert (tmp_path / "book.pdf").read_text() == "the last one"

    monkeypatch.setitem(sys.modules, "pypdf", None)
    assert main(["pdf"]) == 2
    assert '".[pdf]"' in capsys.readouterr().err

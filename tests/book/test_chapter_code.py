"""A chapter's checks and reports, as a notebook and a reader reach them."""

import ast
import html
import json
import re
import sys
from pathlib import Path

import matplotlib as mpl
import pytest

import coarray_lib as ca
from coarray_lib import book
from coarray_lib._cli import main
from coarray_lib.book import _listing, _shipped, _sources

CHECKED = [name for name in _sources.chapter_paths() if _shipped.checks_of(name)]
CHAPTERS = _sources.packaged_book() / "chapters"
# Users' books hold copies of the chapters' code, so each of these names is a promise to them.
PRIVATE_NAMES = {
    "coarray_lib.estimators._likelihood.fit_from",
    "coarray_lib.experiments._benchmark.protocol",
    "coarray_lib.experiments._benchmark.scores",
    "coarray_lib.plots._benchmark",
}


@pytest.fixture(autouse=True)
def _private_style():
    with mpl.rc_context():
        yield


@pytest.mark.parametrize("name", CHECKED)
def test_each_anchor_holds_its_claim_and_its_check(name, tmp_path):
    checks = _shipped.checks_of(name)
    title, files = _listing.code_of(next(iter(checks.values())).function)
    assert title == name
    page = _listing.write_page(title, files, tmp_path).read_text(encoding="utf-8")
    assert not re.search(r"<script src|<link|https?:", page)
    _, *parts = re.split(r'<span id="([^"]+)">', page)
    assert parts[::2] == list(checks)
    for check, part in zip(checks.values(), parts[1::2], strict=True):
        code = html.unescape(re.sub("<[^>]+>", "", part.partition("\n</span>")[0]))
        assert re.match(rf'@[\w.]+\(\s*"{check.id}"', code)
        assert f"\ndef {check.function.__name__}(" in code
        assert "return " in code


def test_ids_choose_checks_and_each_takes_only_its_inputs(capsys):
    chapter = book.Chapter("fig1_coarray", {})
    chapter.check("fig1-end-labels", array=ca.ula(3), first_missing=4)
    shown = capsys.readouterr().out
    assert re.findall('id="claim-(.*?)"', shown) == ["fig1-end-labels"]
    assert ">holds<" in shown


@pytest.mark.parametrize(
    ("name", "call", "message"),
    [
        ("fig1_coarray", lambda c: c.check("fig1-coaray"), "did you mean fig1-coarray"),
        ("fig1_coarray", lambda c: c.check(aray=None), "did you mean array"),
        ("fig1_coarray", lambda c: c.check(), "fig1-coarray needs the input array"),
        ("fig1_coarray", lambda c: c.report("gone"), "no report gone"),
        ("mine", lambda c: c.check(), "named mine; .* Chapter.claim"),
        ("my.chapter", lambda c: c.report("summary"), "no report summary"),
    ],
)
def test_a_wrong_call_names_its_cause(name, call, message):
    with pytest.raises(ValueError, match=message):
        call(book.Chapter(name, {}))


def imported_names(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_the_code_imports_no_other_chapter_and_few_private_names():
    names = {name for path in CHAPTERS.rglob("*.py") for name in imported_names(path)}
    assert not {name for name in names if name.partition(".")[0].endswith("_code")}
    assert {name for name in names if "._" in name} == PRIVATE_NAMES


def test_a_check_in_a_cell_has_a_verdict_and_no_link(capsys):
    cell = """
@book.check("mine", "It is so.", criterion="c")
def mine(chapter, x):
    return book.judge(x > 0), f"x = {x}"

mine(book.Chapter("mine", {}), x=-1)
"""
    exec(cell, {"__name__": "__main__", "book": book})
    shown = capsys.readouterr().out
    assert ">does not hold<" in shown
    assert "code of the check" not in shown


def test_the_own_chapters_come_before_the_shipped_ones(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", [entry for entry in sys.path if entry != str(CHAPTERS)])
    monkeypatch.setenv("COARRAY_CHAPTERS", str(tmp_path))
    book.Chapter("mine", {})
    assert sys.path[-2:] == [str(tmp_path), str(CHAPTERS)]


@pytest.mark.parametrize("code", ["fig1_coarray", "mine"])
def test_a_renamed_chapter_runs_and_shows_the_books_own_code(code, tmp_path, monkeypatch):
    assert main(["init", str(tmp_path)]) == 0
    monkeypatch.chdir(tmp_path)
    notebook = Path("chapters/fig1_coarray.ipynb").rename("chapters/mine.ipynb")
    Path("chapters/verdicts/fig1_coarray.json").rename("chapters/verdicts/mine.json")
    checks = Path("chapters/fig1_coarray_code").rename(f"chapters/{code}_code") / "checks.py"
    checks.write_bytes(checks.read_bytes().replace(b"with holes at", b"with gaps at"))
    text = notebook.read_text(encoding="utf-8").replace("fig1_coarray_code", f"{code}_code")
    text = text.replace('Chapter(\\"fig1_coarray', 'Chapter(\\"mine')
    notebook.write_text(text, encoding="utf-8")

    assert main(["run", "mine", "--record"]) == 0
    page = Path("_build/runs/mine/mine.html").read_text(encoding="utf-8")
    assert 'data-chapter="mine"' in page
    assert "with gaps at" in page
    assert f'href="checks/{code}.html#fig1-coarray"' in page
    assert b"with gaps at" in Path(f"_build/runs/mine/checks/{code}.html").read_bytes()
    record = json.loads(Path("chapters/verdicts/mine.json").read_bytes())
    assert record == json.loads((CHAPTERS / "verdicts/fig1_coarray.json").read_bytes())


def test_a_reruns_page_opens_with_the_changes_and_has_the_default_figure(tmp_path, capsys):
    command = ["run", "fig1_coarray", "-p", "array", "ula:4", "--out", str(tmp_path)]
    assert main(command) == 0
    assert "Drawing the default figures" in capsys.readouterr().out
    assert main(command) == 0
    assert "Drawing the default figures" not in capsys.readouterr().out
    page = (tmp_path / "fig1_coarray.html").read_text(encoding="utf-8")
    assert re.search(r'</h1>\s*<div class="run-changes">', page)
    own, default = page.split('<details class="default-figure">')
    assert "Three number lines: 4 sensors" in own
    assert "Three number lines: 6 sensors" in default

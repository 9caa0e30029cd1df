"""Which chapters a build keeps, and what makes it run them again."""

import contextlib
import json
import re
import shutil
import subprocess
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from coarray_lib.book import _build, _reuse
from coarray_lib.book._execute import Job
from coarray_lib.book._sources import packaged_book, read_source

SHIPPED = {
    "one_code/checks.py": "x = 1",
    "two_code.py": "x = 1",
    "tools.py": "x = 1",
    "page.md": "# 1",
    "references.bib": "% 1",
}


def write_chapter(book, name, recorded=True, file=""):
    cell = new_code_cell(f"file = {file!r}", metadata={"tags": ["parameters"]})
    notebook = new_notebook(cells=[cell], metadata={"papermill": {"duration": 0}})
    nbformat.write(notebook, book / "chapters" / f"{name}.ipynb")
    if recorded:
        record = {"format": 1, "parameters": {"file": ""}, "verdicts": {}}
        (book / "chapters" / "verdicts" / f"{name}.json").write_text(json.dumps(record))


@pytest.fixture
def package(tmp_path, monkeypatch):
    """A library of one file, and the book of two chapters that it ships."""
    package = tmp_path / "package"
    for folder in "chapters/one_code", "chapters/verdicts", "library":
        (package / folder).mkdir(parents=True)
    for name, text in SHIPPED.items():
        (package / "chapters" / name).write_text(text)
    (package / "library" / "style.css").write_text("1")
    write_chapter(package, "one")
    write_chapter(package, "two")
    monkeypatch.setattr(_reuse, "packaged_book", lambda: package)
    monkeypatch.setattr(_reuse, "PACKAGE", package / "library")
    return package


@pytest.fixture
def copy(package, tmp_path):
    """As from `coarray init`."""
    return shutil.copytree(package, tmp_path / "copy")


@pytest.fixture
def build(tmp_path, monkeypatch):
    """Builds a book with a stand-in for the kernels, and returns the chapters that ran."""
    stage = tmp_path / "stage"

    def build(book, fresh=False, meanwhile=lambda: None, **parameters):
        ran = []

        def execute(jobs, folder, done):
            meanwhile()
            for job in jobs:
                ran.append(job.source.name)
                shutil.copyfile(job.source.path, job.output)
                job.figures.mkdir(parents=True)
                (job.figures / "own.txt").write_text(job.source.name)
                done(job)

        monkeypatch.setattr(_build, "execute", execute)
        shutil.rmtree(stage, ignore_errors=True)
        stage.mkdir()
        jobs = []
        for path in sorted(book.glob("chapters/*.ipynb")):
            figures = stage / path.stem / "figures"
            environment = {"COARRAY_FIGURES": str(figures), "COARRAY_PROFILE": "quick"}
            jobs.append(Job(read_source(path), parameters, stage / path.name, environment))
        _build._bring_up_to_date(jobs, _reuse.Kept(tmp_path, book, jobs, fresh), book / "chapters")
        for job in jobs:
            assert job.output.read_bytes() == job.source.path.read_bytes()
            assert (job.figures / "own.txt").read_text() == job.source.name
        return sorted(ran)

    return build


@contextlib.contextmanager
def edited(path):
    before = path.read_bytes() if path.exists() else None
    path.parent.mkdir(exist_ok=True)
    path.write_bytes((before or b"") + b" ")
    yield
    path.unlink() if before is None else path.write_bytes(before)


@pytest.mark.parametrize(
    ("name", "first", "second"),
    [
        ("page.md", [], []),
        ("references.bib", [], []),
        (".ipynb_checkpoints/one.ipynb", [], []),
        ("one.ipynb", ["one"], ["one"]),
        ("verdicts/one.json", ["one"], ["one"]),
        ("one_code/checks.py", ["one"], ["one"]),
        ("one_code/new.py", ["one"], ["one"]),
        ("two_code.py", ["two"], ["two"]),
        ("tools.py", ["one", "two"], ["one", "two"]),
        ("data.h5", ["one", "two"], []),
    ],
)
@pytest.mark.parametrize("in_git", [False, True])
def test_what_runs_in_the_two_builds_after_an_edit(
    package, copy, build, in_git, name, first, second
):
    book = package if in_git else copy
    if in_git:
        if not shutil.which("git"):
            pytest.skip("needs git")
        git = ["git", "-c", "user.name=test", "-c", "user.email=", "-c", "commit.gpgsign=false"]
        for words in ["init"], ["add", "."], ["commit", "-m", "Ship"]:
            subprocess.run([*git, *words], cwd=book, check=True, capture_output=True)
    assert build(book) == ["one", "two"]
    with edited(book / "chapters" / name):
        assert build(book) == first
        assert build(book) == second


def test_a_users_chapter_always_runs(copy, build):
    write_chapter(copy, "mine")
    build(copy)
    assert build(copy) == ["mine"]


def test_without_git_the_records_tell_what_is_a_users_in_a_checkout(package, build):
    write_chapter(package, "mine", recorded=False)
    write_chapter(package, "one", file="outside.npy")
    build(package)
    assert build(package) == ["mine", "one"]
    with edited(package / "chapters" / "two_code.py"):
        assert build(package) == ["mine", "one", "two"]


def test_a_renamed_chapter_follows_its_code_under_the_old_name(package, build):
    notebook = nbformat.read(package / "chapters" / "one.ipynb", 4)
    notebook.cells.append(new_code_cell("import old_code"))
    nbformat.write(notebook, package / "chapters" / "one.ipynb")
    (package / "chapters" / "old_code.py").write_text("x = 1")
    build(package)
    with edited(package / "chapters" / "old_code.py"):
        assert build(package) == ["one"]


def test_the_library_and_the_settings_count(package, copy, build, monkeypatch, tmp_path):
    everything = build(copy)
    monkeypatch.setenv("OLDPWD", "7")
    assert build(copy) == []
    monkeypatch.setenv("MPLBACKEND", "svg")
    assert build(copy) == everything
    (package / "library" / "style.css").write_text("2")
    assert build(copy) == everything
    (tmp_path / "site" / "numpy-99.dist-info").mkdir(parents=True)
    monkeypatch.syspath_prepend(tmp_path / "site")
    assert build(copy) == everything
    assert build(copy, fresh=True) == everything
    assert build(copy, seed=1) == everything
    assert len(list(tmp_path.glob(".chapters/*"))) == 2


def test_a_damaged_archive_is_not_used(copy, build, tmp_path):
    build(copy)
    for archive in tmp_path.glob(".chapters/*"):
        archive.write_bytes(archive.read_bytes().replace(b"one", b"eno", 1))
    assert build(copy) == ["one"]


def test_a_chapter_that_was_edited_while_it_ran_is_not_kept(package, build):
    code = package / "chapters" / "two_code.py"
    build(package, meanwhile=lambda: code.write_text("x = 2"))
    code.write_text(SHIPPED["two_code.py"])
    assert build(package) == ["two"]


def test_no_chapters_code_imports_that_of_another():
    """Otherwise an edit to that code would leave the importer stale."""
    book = packaged_book()
    for name in _reuse._inputs(_reuse.book_files(book)):
        if Path(name).suffix == ".py":
            text = (book / name).read_text(encoding="utf-8")
            imported = set(re.findall(r"\b(?:from|import) (\w+)_code\b", text))
            assert imported <= {_reuse._owner(name)}, name

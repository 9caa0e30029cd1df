"""A kept chapter is used again until anything that it took in changes."""

import contextlib
import os
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from coarray_lib.book import _build, _reuse
from coarray_lib.book._execute import Job
from coarray_lib.book._sources import read_source

TAKES_MUCH = """
import glob, os, sys
outside = os.path.dirname(os.path.dirname(os.getcwd()))
sys.path.append(outside)
import helper
open(os.path.join(outside, "read.txt")).read()
glob.glob(outside + "/listed/*")
os.path.exists("../../absent.h5"), os.stat("../../named.h5"), os.environ.get("MY_GAIN")
open(os.path.join(outside, "written.txt"), "w").close()
os.mkdir(os.environ["COARRAY_FIGURES"])
with open(os.environ["COARRAY_FIGURES"] + "/own.txt", "w") as file:
    file.write("drawn")
"""


class Book:
    def __init__(self, root):
        self.root, self.chapters, self.stages = root, root / "book" / "chapters", 0
        self.chapters.mkdir(parents=True)

    def write(self, name, code):
        nbformat.write(new_notebook(cells=[new_code_cell(code)]), self.chapters / f"{name}.ipynb")

    def stage(self, *names, fresh=False, **parameters):
        self.stages += 1
        stage, jobs = self.root / f"stage-{self.stages}-", []
        for name in names:
            (stage / name).mkdir(parents=True)
            source = read_source(self.chapters / f"{name}.ipynb")
            own = {"COARRAY_FIGURES": "figures", "COARRAY_INPUT_LOG": "inputs"}
            environment = {key: str(stage / name / part) for key, part in own.items()}
            jobs.append(Job(source, parameters, stage / source.path.name, environment))
            jobs[-1].output.write_bytes(source.path.read_bytes())
        return jobs, _reuse.Kept(self.root, self.chapters.parent, stage, jobs, fresh)

    def build(self, *names):
        jobs, kept = self.stage(*names)
        _build._bring_up_to_date(jobs, kept, self.chapters)
        return jobs

    def stale(self, *names, **options):
        jobs, kept = self.stage(*names, **options)
        return [job.source.name for job in kept.stale(jobs)]


@contextlib.contextmanager
def changed(path):
    """Other content, of the same size and date if there was any."""
    old = (path.read_bytes(), path.stat()) if path.exists() else None
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(old[0].replace(b"1", b"2").replace(b"drawn", b"DRAWN") if old else b"1")
    if old:
        os.utime(path, ns=(old[1].st_atime_ns, old[1].st_mtime_ns))
    yield
    path.write_bytes(old[0]) if old else path.unlink()


def test_every_kind_of_input_counts_and_nothing_else(tmp_path, monkeypatch):
    book = Book(tmp_path)
    book.write("one", TAKES_MUCH)
    (tmp_path / "listed").mkdir()
    for name in "helper.py", "read.txt", "named.h5":
        (tmp_path / name).write_text("1")
    (ran,) = book.build("one")
    (restored,) = book.build("one")
    assert not Path(restored.environment["COARRAY_INPUT_LOG"]).exists()
    assert restored.output.read_bytes() == ran.output.read_bytes()
    assert (restored.figures / "own.txt").read_text() == "drawn"

    (archive,) = tmp_path.glob(".chapters/*.zip")
    inputs = ["helper.py", "read.txt", "named.h5", "absent.h5", "listed/new", archive]
    inputs += [book.chapters / name for name in ("one.ipynb", "data.h5", "verdicts/one.json")]
    for name in inputs:
        with changed(tmp_path / name):
            assert book.stale("one") == ["one"], name
        assert book.stale("one") == [], name
    for name in "page.md", "two.ipynb", "verdicts/two.json", ".ipynb_checkpoints/one.ipynb":
        with changed(book.chapters / name):
            assert book.stale("one") == [], name
    for name, stale in ("MY_GAIN", ["one"]), ("COARRAY_THREADS", ["one"]), ("OLDPWD", []):
        with monkeypatch.context() as patch:
            patch.setenv(name, "7")
            assert book.stale("one") == stale, name
    assert book.stale("one", seed=1) == ["one"]
    (tmp_path / "written.txt").unlink()
    assert book.stale("one") == ["one"]
    (tmp_path / "written.txt").touch()
    assert book.stale("one") == []
    assert book.stale("one", fresh=True) == ["one"]


@pytest.mark.skipif(os.name != "posix", reason="tells an edit by the file's ctime")
def test_what_cannot_be_checked_is_not_kept(tmp_path):
    book = Book(tmp_path)
    (tmp_path / "read.txt").write_text("1")
    book.write("asks", "import os; os.system('exit 0')")
    # chmod changes the file without opening it, as an editor in another process would.
    book.write("overtaken", "import os; open('../../read.txt'); os.chmod('../../read.txt', 0o600)")
    book.build("asks", "overtaken")
    assert book.stale("asks", "overtaken") == ["asks", "overtaken"]


def test_a_chapter_follows_the_one_whose_output_it_reads(tmp_path):
    book = Book(tmp_path)
    (tmp_path / "handed").write_text("old")
    book.write("reader", "print(open('../../handed').read())")
    book.build("reader")
    book.write("writer", "with open('../../handed', 'w') as file: file.write('n' + 'ew')")
    _, reader = book.build("writer", "reader")
    assert nbformat.read(reader.output, 4).cells[-1].outputs[0].text == "new\n"

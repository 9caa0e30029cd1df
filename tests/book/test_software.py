"""The software that a site carries, and the command that its page gives."""

import os
import shlex
import shutil
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path
from urllib.parse import unquote

import browser
import pytest

from coarray_lib._cli import main
from coarray_lib.book import _download, _software

ROOT = Path(__file__).parents[2]
SHIPPED = "coarray_lib/_book/"
STRAYS = [
    "recording.npy",
    "notes.md",
    "chapters/recording.wav",
    "chapters/fig1_coarray_code/recording.csv",
    "chapters/out.ipynb",
    "chapters/notes.md",
    "chapters/verdicts/out.json",
    "chapters/.venv/site.py",
    "chapters/_build/page.py",
    "coarray_lib/recording.mat",
    "coarray_lib/.ipynb_checkpoints/old.py",
    "tests/recording.h5",
    "_build/page.py",
    "node_modules/a/index.js",
]


def pages(book):
    paths = (path for path in book.glob("chapters/*") if path.suffix in (".md", ".ipynb"))
    return [f"chapters/{path.name}" for path in paths]


def contents(folder):
    """The files of the wheel and of the archive in a folder, by name."""
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as file:
        wheel = {name: file.read(name) for name in file.namelist()}
    with tarfile.open(next(folder.glob("*.tar.gz"))) as file:
        archive = {x.name.partition("/")[2]: file.extractfile(x).read() for x in file}
    return wheel, archive


def pack_with(library, listed, out):
    """Pack with the library that lies in this folder, and its own book."""
    program = (
        "import sys, pathlib; from coarray_lib.book import _software as s;"
        "print(s.pack(s.packaged_book(), sys.argv[2:], pathlib.Path(sys.argv[1])).has_tests)"
    )
    command = [sys.executable, "-P", "-c", program, out, *listed]
    environment = os.environ | {"PYTHONPATH": str(library)}
    return subprocess.check_output(command, env=environment, text=True).strip() == "True"


@pytest.fixture(scope="module")
def packed(tmp_path_factory):
    out = tmp_path_factory.mktemp("packed")
    _software.pack(ROOT, pages(ROOT), out)
    return out


def test_the_archive_has_every_file_of_the_repository(packed):
    if not (ROOT / ".git").exists() or not shutil.which("git"):
        pytest.skip("needs a clone")
    tracked = subprocess.check_output(["git", "ls-files", "-z"], cwd=ROOT, text=True).split("\0")
    wheel, archive = contents(packed)
    missing = [name for name in tracked if (ROOT / name).is_file() and name not in archive]
    assert missing == [], "add their kind to the list in pyproject.toml"
    assert {name for name in archive if name.startswith("coarray_lib/")} <= set(wheel)
    with tarfile.open(next(packed.glob("*.tar.gz"))) as file:
        assert next(x for x in file if x.name.endswith(".ci/run")).mode & 0o100


def test_an_unpacked_archive_passes_on_its_edits_and_no_stray_file(packed, tmp_path):
    shutil.unpack_archive(next(packed.glob("*.tar.gz")), tmp_path / "unpacked")
    [project] = (tmp_path / "unpacked").iterdir()
    edits = ["coarray_lib/paper/mse.py", "coarray_lib/paper/new.py", "chapters/chapter_tools.py"]
    for name in edits + STRAYS:
        (project / name).parent.mkdir(parents=True, exist_ok=True)
        with (project / name).open("a", encoding="utf-8") as file:
            file.write("# edited\n")
    assert pack_with(project, pages(ROOT), tmp_path / "out")

    wheel, archive = contents(tmp_path / "out")
    old_wheel, old_archive = contents(packed)
    assert {name for name in archive if archive[name] != old_archive.get(name)} == set(edits)
    assert set(wheel) ^ set(old_wheel) == {"coarray_lib/paper/new.py"}
    assert wheel[f"{SHIPPED}chapters/chapter_tools.py"].endswith(b"# edited\n")
    assert not any(os.fsencode(tmp_path) in text for text in [*wheel.values(), *archive.values()])


def test_an_installed_wheel_passes_on_itself(packed, tmp_path):
    [wheel] = packed.glob("*.whl")
    shutil.unpack_archive(wheel, tmp_path / "installed", "zip")
    has_tests = pack_with(tmp_path / "installed", pages(ROOT), tmp_path / "out")
    assert (tmp_path / "out" / wheel.name).read_bytes() == wheel.read_bytes()
    assert not has_tests
    assert "lacks the tests" in _download.offer(_software.Software("w", "a", has_tests), [], "")
    _, archive = contents(tmp_path / "out")
    assert {"Makefile", "constraints.txt", "_toc.yml", "chapters/crb.ipynb"} <= set(archive)


def test_an_older_book_gets_its_own_chapters_and_the_code_that_they_lack(tmp_path):
    shutil.unpack_archive(ROOT / "tests/release/0.1.0/book.tar.xz", tmp_path)
    book = tmp_path / "book"
    (book / "chapters/crb_code.py").write_text("mine = True\n")
    _software.pack(book, pages(book), tmp_path / "out")
    wheel, _ = contents(tmp_path / "out")
    for name in "_toc.yml", "chapters/crb.ipynb", "chapters/crb_code.py":
        assert wheel[SHIPPED + name] == (book / name).read_bytes()
    assert f"{SHIPPED}chapters/theorem2_code/checks.py" in wheel
    assert f"{SHIPPED}chapters/crb_code/checks.py" not in wheel  # it would hide the book's own
    assert f"{SHIPPED}chapters/breakdown.ipynb" not in wheel


@pytest.fixture
def build_site(tmp_path):
    """Plain Jupyter Book on a book of the page and one notebook, which has no code to run."""
    book = tmp_path / "my $book!"
    assert main(["init", str(book)]) == 0
    (book / "chapters/download.md").write_text("# Take it\n\n```{coarray-download}\n```\n")
    for name in "first", "mine":
        (book / f"chapters/{name}.ipynb").write_text(
            '{"nbformat": 4, "nbformat_minor": 4, "metadata": {}, "cells": '
            '[{"cell_type": "markdown", "metadata": {}, "source": "# Mine"}]}'
        )
    (book / "_toc.yml").write_text(
        "root: chapters/download\nentries: [{file: chapters/first}, {file: chapters/mine}]"
    )
    config = book / "_config.yml"
    config.write_bytes(config.read_bytes().replace(b"notebooks: force", b"notebooks: 'off'"))

    def build_site(*missing):
        program = (
            f"import gc, sys; gc.disable(); sys.modules.update(dict.fromkeys({missing}));"
            "from jupyter_book.cli.main import main; main()"
        )
        subprocess.run([sys.executable, "-P", "-c", program, "build", book, "-Wq"], check=True)
        return book / "_build/html"

    return build_site


def test_the_command_has_the_address_of_the_site_and_the_readers_notebook(build_site):
    site = build_site()
    [wheel] = site.glob("downloads/*.whl")
    assert f"{SHIPPED}chapters/mine.ipynb" in contents(wheel.parent)[0]

    def commands():
        return [text.replace("\\\n", "") for text in tab.locator(".download pre").all_inner_texts()]

    with browser.chromium() as chromium, browser.serve(site) as served:
        tab = chromium.new_page()
        for root in served, f"{site.as_uri()}/":
            tab.goto(f"{root}chapters/mine.html")
            tab.get_by_text("Get the software").click()
            tab.wait_for_url("**/download.html#notebook=mine")
            assert len(commands()) == 2
            for command in commands():
                words = [unquote(word) for word in shlex.split(command)]
                assert f"coarray-lib[book] @ {unquote(root)}downloads/{wheel.name}" in words
                assert f"{unquote(root)}downloads/constraints.txt" in words
                assert words[-2:] == ["run", "mine.ipynb"]
                assert not set("$!") & set(command)
            link = tab.get_by_role("link", name="mine.ipynb").get_attribute("href")
            assert unquote(link) == f"{unquote(root)}_sources/chapters/mine.ipynb"

        tab.goto("about:blank")
        tab.goto(f"{served}chapters/download.html#notebook=mine;reboot")
        assert commands()[0].endswith("run first.ipynb")

        tab = chromium.new_page(java_script_enabled=False)
        tab.goto(f"{served}chapters/download.html")
        assert f"./{wheel.name}[book]" in shlex.split(commands()[0])
    assert browser.problems(site, site.glob("chapters/*.html")) == []


def test_a_site_without_the_software_says_so_and_links_none(build_site):
    site = build_site("hatchling")
    page = (site / "chapters/download.html").read_text(encoding="utf-8")
    assert "does not carry the software" in page
    assert "downloads/" not in page
    assert "Get the software" not in (site / "chapters/mine.html").read_text(encoding="utf-8")

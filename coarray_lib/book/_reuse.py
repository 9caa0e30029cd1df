"""Executed chapters that a build keeps for the next one.

Only the package's own chapters are kept, and only unedited, because they read nothing from outside
the book. One is used again while its files, the files that chapters share, the library, the
installed packages and the settings are all unchanged.
"""

import os
import re
import shutil
import subprocess
import sys
import zipfile
from collections.abc import Iterable
from pathlib import Path, PurePosixPath

from coarray_lib._base.fingerprint import PACKAGE, digest, fingerprint
from coarray_lib.book import _output
from coarray_lib.book._execute import Job
from coarray_lib.book._sources import Source, book_files, packaged_book

_FOLDER = ".chapters"
# How the variables begin that steer Python, Matplotlib, NumPy, numba and this package.
_SETTINGS = (
    "COARRAY_",
    "LANG",
    "LC_",
    "MATPLOTLIB",
    "MPL",
    "NPY_",
    "NUMBA_",
    "OPENBLAS_",
    "PYTHON",
)
_OPTIONS = ("COARRAY_PROFILE", "COARRAY_SCHEDULER")  # as a job gets them from the command
_PAGE_SUFFIXES = (".md", ".rst", ".bib")  # only Sphinx reads these


class Kept:
    """The chapters of the last build in `out`, a ZIP file each. If `fresh`, none of them counts."""

    def __init__(self, out: Path, book: Path, jobs: list[Job], fresh: bool) -> None:
        self._folder = out / _FOLDER
        self._book = book
        self._keys = _keys(book, jobs)
        wanted = set() if fresh else {self._path(job) for job in jobs if job.output in self._keys}
        for path in set(self._folder.glob("*.zip")) - wanted:
            path.unlink()

    def covers(self, job: Job) -> bool:
        """Whether the job's chapter is one of the package's own, unedited."""
        return job.output in self._keys

    def has(self, job: Job) -> bool:
        """Whether the job's results are kept, and whole."""
        if not self.covers(job):
            return False
        try:
            with zipfile.ZipFile(self._path(job)) as archive:
                return "chapter.ipynb" in archive.namelist() and archive.testzip() is None
        except (OSError, ValueError, RuntimeError, EOFError, zipfile.BadZipFile):
            return False

    def restore(self, job: Job) -> None:
        with zipfile.ZipFile(self._path(job)) as archive:
            job.output.write_bytes(archive.read("chapter.ipynb"))
            figures = (name for name in archive.namelist() if name.startswith("figures/"))
            archive.extractall(job.figures.parent, figures)

    def keep(self, job: Job) -> None:
        """Keep the results of a job that has run, unless we could not tell when they go stale."""
        if not self.covers(job):
            return
        # Of a file that was edited meanwhile, the chapter may have seen either version.
        if _keys(self._book, [job]).get(job.output) != self._keys[job.output]:
            return
        self._folder.mkdir(exist_ok=True)
        with zipfile.ZipFile(self._path(job), "w") as archive:
            for name in sorted(_output.files(job.figures, ["."])):
                archive.writestr(f"figures/{name}", (job.figures / name).read_bytes())
            # Last, so that an archive that Ctrl-C cut short lacks it.
            archive.writestr("chapter.ipynb", job.output.read_bytes())

    def _path(self, job: Job) -> Path:
        return self._folder / f"{self._keys[job.output]}.zip"


def _keys(book: Path, jobs: list[Job]) -> dict[Path, str]:
    """A hash of all that decides a job's results, by its output, for the jobs that may be kept."""
    files = book_files(book)
    common = [
        fingerprint(book, _shared_files(files)),
        fingerprint(PACKAGE, _library_files()),
        sorted(path.name for folder in sys.path for path in Path(folder).glob("*.dist-info")),
        [sys.executable, sys.version],
        {name: value for name, value in os.environ.items() if name.startswith(_SETTINGS)},
    ]
    edited = _edited_files(book)
    keys = {}
    for job in jobs:
        if _is_as_shipped(job.source, book, edited):
            own = fingerprint(book, _own_files(job.source, files))
            options = [job.environment.get(name) for name in _OPTIONS]
            keys[job.output] = digest([common, own, options, repr(job.parameters)])[:32]
    return keys


def _is_as_shipped(source: Source, book: Path, edited: list[str]) -> bool:
    shipped = packaged_book() / "chapters" / source.path.name
    if source.path.parent != book / "chapters" or not shipped.is_file():
        return False
    if _own_files(source, edited) or _shared_files(edited):
        return False
    # A checkout ships whatever is committed. There the record still tells a user's chapter, which
    # has none, and a parameter that was pointed at a user's file.
    return source.record() is not None and source.reference() == source.defaults


def _owner(name: str) -> str | None:
    """The chapter to which a file under ``chapters`` belongs, or None if all may use it."""
    match PurePosixPath(name).parts[1:]:
        case [notebook] if notebook.endswith(".ipynb"):
            return notebook.removesuffix(".ipynb")
        case ["verdicts", record]:
            return record.removesuffix(".json")
        case [code, *_] if code.endswith(("_code", "_code.py")):
            return code.removesuffix(".py").removesuffix("_code")
    return None


def _inputs(names: Iterable[str]) -> list[str]:
    """Those files of a book that a running chapter may use."""
    under_chapters = (name for name in names if name.startswith("chapters/"))
    return [name for name in under_chapters if not name.endswith(_PAGE_SUFFIXES)]


def _shared_files(names: Iterable[str]) -> list[str]:
    return [name for name in _inputs(names) if _owner(name) is None]


def _own_files(source: Source, names: Iterable[str]) -> list[str]:
    """A renamed notebook may still import its code by the old name, so all that it names counts."""
    named = re.findall(r"(\w+)_code\b", source.path.read_text(encoding="utf-8"))
    return [name for name in _inputs(names) if _owner(name) in (source.name, *named)]


def _library_files() -> list[str]:
    entries = (path.name for path in PACKAGE.iterdir() if path.name != "_book")
    return [name for name in _output.files(PACKAGE, entries) if "__pycache__" not in name]


def _edited_files(book: Path) -> list[str]:
    """The inputs that differ from the package's, or that a checkout has not committed."""
    package = packaged_book()
    shipped = _inputs(book_files(package))
    changed = _git(package, "diff", "--name-only", "HEAD")
    changed += [x for x in shipped if fingerprint(book, [x]) != fingerprint(package, [x])]
    added = _git(package, "ls-files", "--others", "--exclude-standard")
    added += set(book_files(book)) - set(shipped)
    # A new file edits the chapter to which it belongs. No shipped chapter names any other.
    return _inputs([*changed, *filter(_owner, added)])


def _git(folder: Path, *words: str) -> list[str]:
    """The files under ``chapters`` that a command of git lists, or none if there is no git."""
    if not (folder / ".git").exists() or not shutil.which("git"):
        return []
    command = ["git", *words, "-z", "--", "chapters"]
    listing = subprocess.run(command, cwd=folder, capture_output=True).stdout
    return os.fsdecode(listing).split("\0")[:-1]

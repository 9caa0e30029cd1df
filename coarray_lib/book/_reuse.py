"""Executed chapters that a build keeps, and uses again while all that they took in is unchanged."""

import contextlib
import functools
import hashlib
import importlib.util
import json
import os
import re
import stat
import sys
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from coarray_lib.book import _output
from coarray_lib.book._execute import Job
from coarray_lib.book._sources import book_files

_FOLDER = ".chapters"
_HASHED_BYTES = 2**24
_SETTINGS = (
    "COARRAY_",
    "MPL",
    "MATPLOTLIB",
    "NUMBA_",
    "NPY_",
    "OPENBLAS_",
    "PYTHON",
    "LC_",
    "LANG",
)
# What the system reports of itself, and what libraries derive from files that we do track.
_DERIVED = re.compile(
    r"^/(proc|sys|dev)(/|$)|__pycache__|\.nb[ic]\b|fontlist-[^/]*$|\bv\d+.[\da-f]{2}.[\da-f]{64}\."
)
_PAGES = re.compile(r"\.(ipynb|md|rst|bib)$|/verdicts/|^_")
_QUOTED = re.compile(r"""(?=["']([^"'\n\0]{1,250})["'])""")


class Kept:
    """The chapters of the last build in `out`, a ZIP file each. If `fresh`, none of them counts."""

    def __init__(self, out: Path, book: Path, stage: Path, jobs: list[Job], fresh: bool) -> None:
        self._folder, self._chapters, self._stage = out / _FOLDER, book / "chapters", str(stage)
        self._written = {job.output: job.output.read_text(encoding="utf-8") for job in jobs}
        # Compiled code, such as HDF5's, reads files unseen. So any data file of the book counts.
        data = (name for name in book_files(book) if not _PAGES.search(name))
        self._shared = [
            {name: _fingerprint(book / name) for name in data},
            {name: value for name, value in os.environ.items() if name.startswith(_SETTINGS)},
            sorted(path.name for folder in sys.path for path in Path(folder).glob("*.dist-info")),
            [sys.executable, sys.version],
        ]
        wanted = set() if fresh else set(map(self._path, jobs))
        for path in set(self._folder.glob("*.zip")) - wanted:
            path.unlink()

    def stale(self, jobs: list[Job]) -> list[Job]:
        """The jobs that have to run."""
        fingerprint = functools.cache(lambda path: _fingerprint(Path(path)))

        def holds(job: Job) -> bool:
            try:
                with zipfile.ZipFile(self._path(job)) as archive:
                    entry = json.loads(archive.read("inputs.json"))
                    return (
                        entry["key"] == self._key(job)
                        and entry["variables"] == _variables(entry["variables"])
                        and all(fingerprint(path) == was for path, was in entry["files"].items())
                        and archive.testzip() is None
                    )
            except (OSError, ValueError, KeyError, RuntimeError, EOFError, zipfile.BadZipFile):
                return False

        return [job for job in jobs if not holds(job)]

    def restore(self, job: Job) -> None:
        with zipfile.ZipFile(self._path(job)) as archive:
            job.output.write_bytes(archive.read("chapter.ipynb"))
            figures = (name for name in archive.namelist() if name.startswith("figures/"))
            archive.extractall(job.figures.parent, figures)

    def keep(self, job: Job) -> None:
        """Keep the results of a job that has run, unless we could not tell when they go stale."""
        self._path(job).unlink(missing_ok=True)
        log = Path(job.environment["COARRAY_INPUT_LOG"]).read_text(encoding="utf-8")
        (_, started), *events = map(json.loads, log.splitlines())
        if any(kind == "untracked" for kind, _ in events):
            return
        wrote = set(self._lasting(path for kind, path in events if kind == "wrote"))
        read = set(self._lasting(path for kind, path in events if kind == "read"))
        code = _code(self._written[job.output], job, read, self._chapters)
        named = (os.path.join(self._chapters, os.path.expanduser(s)) for s in _QUOTED.findall(code))
        read |= {path for path in self._lasting(named) if not os.path.isdir(path)}
        read.add(str(job.source.record_path))
        entry = {
            "key": self._key(job),
            "files": {path: _fingerprint(Path(path)) for path in sorted(read | wrote)},
            "variables": _variables(re.findall(r"\b[A-Z][A-Z\d_]+\b", code)),
        }
        # Of a file that was edited meanwhile, the chapter may have seen either version.
        if any(_changed_since(path, int(started)) for path in read - wrote):
            return
        self._folder.mkdir(exist_ok=True)
        with zipfile.ZipFile(self._path(job), "w") as archive:
            archive.writestr("inputs.json", json.dumps(entry))
            archive.writestr("chapter.ipynb", job.output.read_bytes())
            for name in sorted(_output.files(job.figures, ["."])):
                archive.writestr(f"figures/{name}", (job.figures / name).read_bytes())

    def _path(self, job: Job) -> Path:
        return self._folder / f"{_digest(str(job.source.path))[:16]}.zip"

    def _key(self, job: Job) -> str:
        given = {name: text for name, text in job.environment.items() if self._stage not in text}
        return _digest([self._shared, self._written[job.output], dict(job.parameters), given])

    def _lasting(self, paths: Iterable[str]) -> Iterator[str]:
        for path in paths:
            if path.endswith(".pyc"):
                with contextlib.suppress(ValueError):
                    path = importlib.util.source_from_cache(path)
            if not (path.startswith(self._stage) or _DERIVED.search(path)):
                yield path


def _code(notebook: str, job: Job, read: Iterable[str], chapters: Path) -> str:
    """The text in which a user may have named a file or a variable of the environment."""
    cells = (cell for cell in json.loads(notebook)["cells"] if cell["cell_type"] == "code")
    own = (Path(path) for path in read if path.endswith(".py") and path.startswith(str(chapters)))
    return "\n".join(
        [
            *("".join(cell["source"]) for cell in cells),
            *(path.read_text(encoding="utf-8", errors="replace") for path in own if path.is_file()),
            repr(job.parameters),
        ]
    )


def _variables(names: Iterable[str]) -> dict[str, str]:
    """Digests, since a variable may hold a password."""
    return {name: _digest(os.environ.get(name)) for name in names}


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=repr).encode()).hexdigest()


def _changed_since(path: str, moment: int) -> bool:
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return False
    return stat.S_ISREG(status.st_mode) and status.st_ctime_ns >= moment


def _fingerprint(path: Path) -> str:
    """A folder's names or a file's content; for a large or an installed file, its dates."""
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            return _digest(sorted(set(os.listdir(path)) - {"__pycache__"}))
        installed = str(path).startswith((sys.prefix + os.sep, sys.base_prefix + os.sep))
        if not stat.S_ISREG(status.st_mode) or installed or status.st_size > _HASHED_BYTES:
            return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except (OSError, ValueError):
        return "missing"

"""The wheel and the source archive of the code that a build runs.

That is the imported library with the chapters of the book, wherever each of them lies. They are
laid out as a checkout, and hatchling packs that.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Collection, Iterable
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from coarray_lib._base.fingerprint import PACKAGE
from coarray_lib.book._sources import packaged_book

PINS = "constraints.txt"

_OF_THE_BOOK = ("_config.yml", "_toc.yml", "_static", "chapters")
_LEFT_BY_TOOLS = re.compile(r"/(\.[^/]*|_build|_book|__pycache__)/")
_HATCHLING = """
import sys
from hatchling.build import build_sdist, build_wheel
print(build_wheel(sys.argv[1]), build_sdist(sys.argv[1]))
"""


class Software(NamedTuple):
    wheel: str
    archive: str
    has_tests: bool  # an installed package has none to pass on


def pack(book: Path, pages: Collection[str], out: Path) -> Software:
    """Write the wheel, the archive and the pins to `out`. `pages` are the book's, by file name."""
    files = _files(book, pages)
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="coarray-") as stage:
        for name, path in files.items():
            Path(stage, name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(path, Path(stage, name))  # with its mode, since some are scripts
        packed = subprocess.run(
            [sys.executable, "-P", "-c", _HATCHLING, out.resolve()],
            cwd=stage,
            # The library runs here, whatever hatch_build.py thinks of the platform.
            env={**os.environ, "COARRAY_ANY_PLATFORM": "1"},
            capture_output=True,
            encoding="utf-8",
            errors="replace",
        )
    if packed.returncode:
        reason = packed.stderr.strip().rpartition("\n")[2]
        raise ValueError(f"hatchling failed with {reason}")
    shutil.copyfile(files[PINS], out / PINS)
    wheel, archive = packed.stdout.split()[-2:]
    return Software(wheel, archive, any(name.startswith("tests/") for name in files))


def _files(book: Path, pages: Collection[str]) -> dict[str, Path]:
    """Where each file is, by its name in a checkout."""
    project = packaged_book()
    settings = tomllib.loads((project / "pyproject.toml").read_text(encoding="utf-8"))
    patterns = settings["tool"]["hatch"]["build"]["targets"]["sdist"]["include"]
    roots = {PACKAGE.name: PACKAGE.parent, **dict.fromkeys(_OF_THE_BOOK, book)}
    files: dict[str, Path] = {}
    for pattern in patterns:
        files |= _matches(roots.get(pattern.split("/")[1], project), [pattern])
    files = {name: path for name, path in files.items() if not _is_unlisted(name, pages)}

    # A chapter imports from the package whatever code its book lacks, as those of 0.1.0 do.
    own = {_module(name) for name in files if _is_chapter_code(name)}
    shipped = _matches(project, filter(_is_chapter_code, patterns))
    return files | {name: path for name, path in shipped.items() if _module(name) not in own}


def _matches(root: Path, patterns: Iterable[str]) -> dict[str, Path]:
    paths = (path for pattern in patterns for path in root.glob(pattern.removeprefix("/")))
    found = {path.relative_to(root).as_posix(): path for path in paths if path.is_file()}
    return {name: path for name, path in found.items() if not _LEFT_BY_TOOLS.search(name)}


def _is_unlisted(name: str, pages: Collection[str]) -> bool:
    """Whether this is a notebook, a page or a record of verdicts that the book does not use."""
    path = PurePosixPath(name)
    if path.parent.as_posix() == "chapters/verdicts":
        return f"chapters/{path.stem}.ipynb" not in pages
    return path.parts[0] == "chapters" and path.suffix in (".ipynb", ".md") and name not in pages


def _is_chapter_code(name: str) -> bool:
    return name.removeprefix("/").startswith("chapters/") and name.endswith(".py")


def _module(name: str) -> str:
    """What a notebook imports, to get this file under ``chapters``."""
    return name.split("/")[1].removesuffix(".py")

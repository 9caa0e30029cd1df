"""The cache of a sweep: one small JSON file for each finished grid point."""

import ast
import contextlib
import hashlib
import json
import os
import uuid
import warnings
from importlib.metadata import version
from pathlib import Path
from typing import Any

import platformdirs

FORMAT = 1

_NOT_NUMERICAL = {"__main__.py", "_values.py", "plots.py"}


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def numerical_code_digest(package: Path) -> str:
    """A hash of all that decides a simulated number. Comments and docstrings do not."""
    code = {name: version(name) for name in ("numba", "numpy")}
    for path in [*package.glob("*.py"), *package.glob("_kernels/*.py")]:
        if path.name not in _NOT_NUMERICAL:
            tree = ast.parse(path.read_bytes())
            for node in ast.walk(tree):
                if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
                    node.value.value = ""
            code[path.relative_to(package).as_posix()] = ast.unparse(tree)
    return _digest(code)


# Taken on import, so that it describes the code that runs even if the files are edited later.
CODE_DIGEST = numerical_code_digest(Path(__file__).parent)


def cache_folder(cache: bool | str | os.PathLike[str]) -> Path | None:
    """The folder that the `cache` argument of a sweep means, if any."""
    if cache is True:
        setting = os.environ.get("COARRAY_CACHE") or platformdirs.user_cache_dir("coarray-lib")
        return None if setting == "off" else Path(setting).expanduser()
    return Path(cache).expanduser() if cache else None


class Store:
    """Results by their parameters. Any number of processes may share a folder."""

    def __init__(self, folder: Path | None) -> None:
        self._folder, self._writable = folder, True

    def _locate(self, folder: Path, parameters: Any) -> tuple[str, Path]:
        key = _digest([CODE_DIGEST, parameters])
        return key, folder / f"v{FORMAT}" / key[:2] / f"{key}.json"

    def load(self, parameters: Any) -> Any:
        """The stored result, or None if it is missing or damaged."""
        if self._folder is None:
            return None
        key, path = self._locate(self._folder, parameters)
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            entry = json.loads(path.read_bytes())
            if entry["format"] == FORMAT and entry["checksum"] == _digest([key, entry["result"]]):
                return entry["result"]
        return None

    def save(self, parameters: Any, result: Any) -> None:
        if self._folder is None or not self._writable:
            return
        key, path = self._locate(self._folder, parameters)
        entry = {
            "format": FORMAT,
            "code": CODE_DIGEST,
            "parameters": parameters,
            "result": result,
            "checksum": _digest([key, result]),
        }
        draft = path.with_suffix(f".{uuid.uuid4().hex}.tmp")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            draft.write_text(json.dumps(entry), encoding="utf-8")
            draft.replace(path)  # atomic: a reader sees the whole entry or none
        except OSError as error:
            self._writable = False
            warnings.warn(f"the sweep goes on, but cannot store its results: {error}", stacklevel=4)
        finally:
            with contextlib.suppress(OSError):
                draft.unlink()

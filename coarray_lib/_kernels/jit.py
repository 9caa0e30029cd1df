"""How the kernels are compiled and cached."""

import hashlib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])


def source_digest(paths: Iterable[Path]) -> str:
    """A hash of source files that is the same on every platform."""
    digest = hashlib.sha256()
    for path in sorted(paths, key=Path.as_posix):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


_KERNELS_DIGEST = source_digest(Path(__file__).parent.glob("*.py"))[:12]


def step(function: _Function) -> _Function:
    """Compile a function that only other compiled code calls."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(_Function, numba.njit(function, error_model="numpy", **options))


def lean_step(function: _Function) -> _Function:
    """A `step` that allocates nothing, and so is spared the counting of references to arrays."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(_Function, numba.njit(function, error_model="numpy", **options))


def inline_step(function: _Function) -> _Function:
    """A `lean_step` so short that calling it would cost more than its work."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(_Function, numba.njit(function, error_model="numpy", forceinline=True, **options))


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls. It releases the GIL, so that threads can share work."""
    # numba names a cache file after the function and overlooks edits to callees in other files.
    function.__qualname__ += f"_{_KERNELS_DIGEST}"
    options = {"nogil": True, "error_model": "numpy"}
    try:
        return cast(_Function, numba.njit(function, cache=True, **options))
    except RuntimeError:  # no folder is writable
        return cast(_Function, numba.njit(function, **options))

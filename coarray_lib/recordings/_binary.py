"""NumPy and MATLAB files. Every variable's declared size is seen before any is loaded."""

import math
import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ._iq import join, named_pairs
from ._matrix import MAX_VALUES, Matrix, quote

_MATLAB_NUMBERS = {"double", "single"} | {f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64)}


@dataclass(frozen=True)
class _Variable:
    shape: tuple[int, ...]
    #: What it holds instead of numbers, or "" if it holds numbers.
    other: str
    load: Callable[[], NDArray[Any]]

    @property
    def rank(self) -> int:
        return sum(length != 1 for length in self.shape)

    def __str__(self) -> str:
        return self.other or " × ".join(map(str, self.shape)) or "a scalar"


_Variables = dict[str, _Variable]


class _Refusal(ValueError):
    """A message of ours, as opposed to whatever a library raises on a damaged file."""


def read_binary(path: Path, variable: str | None) -> Matrix | None:
    """The matrix in a binary file, known by its first bytes; None if the file may be text."""
    if (found := _find_format(path)) is None:
        return None
    name, open_variables = found
    try:
        with open_variables(path) as variables:
            chosen = _choose(variables, variable)
            parts = [_load(key, variables[key]) for key in chosen]
    except _Refusal as refusal:
        raise ValueError(str(refusal)) from None
    except Exception as error:
        # NumPy, SciPy, zipfile, zlib and HDF5 each have their own kinds of error.
        reason = " ".join(str(error).split())[:120]
        raise ValueError(
            f"this {name} is cut off or damaged ({reason}); copy or save it again"
        ) from error
    steps = [name]
    if any(chosen):
        steps.append(f"variable {' + j '.join(map(quote, chosen))}")
    values = join(*parts) if len(parts) == 2 else parts[0]
    if values.ndim == 3 and values.shape[2] == 2 and not np.iscomplexobj(values):
        values = join(values[..., 0], values[..., 1])
        steps.append("I and Q along the last axis")
    if values.ndim > 2:
        raise ValueError(
            f"the array has shape {values.shape}, and a recording has two axes, sensors and "
            "snapshots; save one slice of it"
        )
    return Matrix(np.atleast_2d(values), tuple(steps))


def _find_format(
    path: Path,
) -> tuple[str, Callable[[Path], AbstractContextManager[_Variables]]] | None:
    with path.open("rb") as file:
        start = file.read(520)
    if not start:
        raise ValueError("the file is empty")
    if start.startswith(b"\x93NUMPY"):
        return ".npy file", _open_npy
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return ".npz file", _open_npz
    if start.startswith(b"MATLAB 7.3 MAT") or start[512:] == b"\x89HDF\r\n\x1a\n":
        return "MATLAB v7.3 file", _open_hdf5
    if start.startswith(b"\x89HDF"):
        return "HDF5 file", _open_hdf5
    if start.startswith(b"MATLAB 5.0 MAT") or start[124:128] in (b"\0\1IM", b"\1\0MI"):
        return "MATLAB v5 file", _open_mat
    if start[:1] == b"\x80" and start[1:2] in b"\2\3\4\5":
        raise ValueError("this is a pickle, which is never loaded; save the matrix with numpy.save")
    if (suffix := path.suffix.lower()) in (".npy", ".npz", ".mat"):
        advice = "save it with -v7 or -v7.3" if suffix == ".mat" else "copy or save it again"
        raise ValueError(
            f"the file does not begin as a {suffix} file does: it is cut off or of another "
            f"format; {advice}, or rename it to .csv if it is text"
        )
    return None


def _choose(variables: _Variables, wanted: str | None) -> list[str]:
    """The name of the recording, or the names of its I and Q parts."""

    def listing(names: list[str]) -> str:
        shown = [f"{quote(n)} ({variables[n]})" if n else str(variables[n]) for n in names[:12]]
        return ", ".join(shown + ["..."] * (len(names) > 12)) or "nothing"

    if wanted is not None:
        if list(variables) == [""]:
            raise _Refusal(f"a .npy file has no named variables; leave out variable={wanted!r}")
        if wanted not in variables:
            raise _Refusal(
                f"variable={wanted!r} is not in the file, which holds {listing(list(variables))}"
            )
        return [wanted]
    numeric = {name: v for name, v in variables.items() if not v.other and 0 not in v.shape}
    # Scalars and vectors beside a matrix are its settings: a sample rate, the positions.
    names = [name for name, v in numeric.items() if v.rank > 1]
    # A struct or a cell may hide the recording, and a vector beside it is then no snapshot.
    if not names and not any(v.other in ("a struct", "a cell") for v in variables.values()):
        names = [name for name, v in numeric.items() if v.rank == 1]
    if len(names) == 2 and variables[names[0]].shape == variables[names[1]].shape:
        for i, q in named_pairs(names).values():
            if i is not None and q is not None:
                return [names[i], names[q]]
    if len(names) > 1:
        raise _Refusal(
            f"several variables could be the recording: {listing(names)}; "
            "choose one with variable=..."
        )
    if not names:
        raise _Refusal(
            f"the file holds no matrix of numbers, only {listing(list(variables))}; "
            "save the matrix as a variable of its own"
        )
    return names


def _load(name: str, variable: _Variable) -> NDArray[Any]:
    subject = f"variable {quote(name)}" if name else "the array"
    if variable.other or 0 in variable.shape:
        raise _Refusal(
            f"{subject} is {variable}, not a matrix of numbers; "
            "save the matrix as a variable of its own"
        )
    if math.prod(variable.shape) > MAX_VALUES:
        raise _Refusal(
            f"{subject} is declared as {variable}, above the limit of {MAX_VALUES:,} values; "
            "save a part of it, or its covariance"
        )
    values = variable.load()
    if fields := _complex_fields(values.dtype):
        values = join(values[fields[0]], values[fields[1]])
    values = values.squeeze() if values.ndim > 2 else values
    return values.astype(np.complex128 if np.iscomplexobj(values) else np.float64, copy=False)


def _complex_fields(dtype: np.dtype[Any]) -> tuple[str, str] | None:
    names = dtype.names or ()
    if len(names) == 2 and all(dtype[name].kind in "iuf" for name in names):
        for i, q in named_pairs(names).values():
            if i is not None and q is not None:
                return names[i], names[q]
    return None


def _other_content(dtype: np.dtype[Any]) -> str:
    if dtype.kind in "iufc" or _complex_fields(dtype):
        return ""
    if dtype.hasobject:
        return "pickled objects, which are never loaded"
    return "text" if dtype.kind in "SU" else f"of type {dtype.name}"


def _npy_variable(open_file: Callable[[], IO[bytes]]) -> _Variable:
    def load() -> NDArray[Any]:
        with open_file() as file:
            return np.lib.format.read_array(file, allow_pickle=False)

    with open_file() as file:
        if np.lib.format.read_magic(file) == (1, 0):
            shape, _, dtype = np.lib.format.read_array_header_1_0(file)
        else:
            shape, _, dtype = np.lib.format.read_array_header_2_0(file)
    return _Variable(shape, _other_content(dtype), load)


@contextmanager
def _open_npy(path: Path) -> Iterator[_Variables]:
    yield {"": _npy_variable(lambda: path.open("rb"))}


@contextmanager
def _open_npz(path: Path) -> Iterator[_Variables]:
    with zipfile.ZipFile(path) as archive:
        members = [name for name in archive.namelist() if name.endswith(".npy")]
        if not members:
            raise _Refusal("this archive holds no NumPy arrays; save a spreadsheet as CSV")
        yield {name[:-4]: _npy_variable(partial(archive.open, name)) for name in members}


@contextmanager
def _open_mat(path: Path) -> Iterator[_Variables]:
    from scipy.io import loadmat, whosmat

    def load(name: str) -> NDArray[Any]:
        return np.asarray(loadmat(str(path), appendmat=False, variable_names=[name])[name])

    yield {
        name: _Variable(tuple(shape), _matlab_content(kind), partial(load, name))
        for name, shape, kind in whosmat(str(path), appendmat=False)
        if not name.startswith("__")
    }


def _matlab_content(kind: str) -> str:
    return "" if kind in _MATLAB_NUMBERS else "text" if kind == "char" else f"a {kind}"


@contextmanager
def _open_hdf5(path: Path) -> Iterator[_Variables]:
    import h5py

    variables: _Variables = {}

    def add(name: str, node: Any) -> None:
        # MATLAB keeps the contents of cells and objects under #refs# and #subsystem#.
        if not isinstance(node, h5py.Dataset) or name.startswith("#") or node.shape is None:
            return
        kind = node.attrs.get("MATLAB_class", "")
        kind = kind.decode() if isinstance(kind, bytes) else str(kind)
        other = (kind and _matlab_content(kind)) or _other_content(node.dtype)
        if node.attrs.get("MATLAB_empty") or "MATLAB_sparse" in node.parent.attrs:
            other = "empty or sparse"
        if node.external or node.is_virtual:
            other = "stored in another file"
        # MATLAB stores by columns, so HDF5 shows its axes reversed. For a covariance the
        # transpose is the conjugate, and would mirror every direction.
        axes = list(range(node.ndim))[:: -1 if kind or node.file.userblock_size else 1]
        variables[name.replace("/", ".")] = _Variable(
            tuple(node.shape[axis] for axis in axes), other, lambda: node[...].transpose(axes)
        )

    with h5py.File(path, "r") as file:
        file.visititems(add)
        yield variables

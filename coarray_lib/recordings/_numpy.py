"""NumPy's .npy and .npz files. Nothing is unpickled."""

import math
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ._variables import Refusal, Variable, Variables, array

_SETTINGS_BYTES = 4096


def _read_header(open_file: Callable[[], IO[bytes]], start: int) -> tuple[Variable, int | None]:
    """The array that begins at an offset, and the offset of any array that follows it."""

    def load() -> NDArray[Any]:
        with open_file() as file:
            file.seek(start)
            return np.lib.format.read_array(file, allow_pickle=False)

    with open_file() as file:
        file.seek(start)
        if np.lib.format.read_magic(file) == (1, 0):
            shape, _, dtype = np.lib.format.read_array_header_1_0(file)
        else:
            shape, _, dtype = np.lib.format.read_array_header_2_0(file)
        if not dtype.hasobject:
            return array(shape, dtype, load), file.tell() + math.prod(shape) * dtype.itemsize
        pickle = file.read(_SETTINGS_BYTES)
    # A short pickle that names no complex type is a dict of settings or the like.
    may_hide = len(pickle) == _SETTINGS_BYTES or re.search(rb"c8|c16|complex", pickle)
    remedy = "save the samples as an array of complex dtype" if may_hide else ""
    return Variable(other="pickled objects, which are never loaded", remedy=remedy), None


@contextmanager
def open_npy(path: Path) -> Iterator[Variables]:
    # numpy.save may be called on one open file again and again.
    arrays, start = list[Variable](), 0
    with path.open("rb") as file:
        while file.read(6) == np.lib.format.MAGIC_PREFIX:
            variable, end = _read_header(lambda: path.open("rb"), start)
            arrays.append(variable)
            if end is None or not start < end < path.stat().st_size:
                break
            start = file.seek(end)
    yield {f"arr_{k}" if len(arrays) > 1 else "": v for k, v in enumerate(arrays)}


@contextmanager
def open_npz(path: Path) -> Iterator[Variables]:
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
        if not any(name.endswith(".npy") for name in names):
            raise Refusal(_other_archive(names))
        yield {
            name[:-4]: _read_header(partial(archive.open, name), 0)[0]
            for name in names
            if name.endswith(".npy")
        }


def _other_archive(names: list[str]) -> str:
    if any(name.startswith("xl/") for name in names):
        return "this is an Excel workbook (.xlsx), which is not read; save the sheet as CSV"
    if "content.xml" in names:
        return "this is an OpenDocument file (.ods), which is not read; save the sheet as CSV"
    if any(name.endswith("data.pkl") for name in names):
        return "this is a PyTorch pickle, which is never loaded; save the matrix with numpy.save"
    return "this is a zip archive with no NumPy arrays; unpack it, and give the file inside"

"""The formats, each known by its content: those that are read, and those that are only named."""

import re
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from pathlib import Path

from . import _hdf5, _matlab, _numpy, _octave
from ._choose import read_variable
from ._matrix import Matrix
from ._table import read_table
from ._variables import Refusal, Variables, reason


@dataclass(frozen=True)
class _Format:
    name: str
    #: A pattern for the file's first and last bytes, or a test of the file.
    sign: bytes | Callable[[Path], bool]
    #: Opens the file and lists its variables. For a format that is not read: what to do instead.
    reader: Callable[[Path], AbstractContextManager[Variables]] | str


_SAVE = "load it in Python and save the complex samples with numpy.save"
_SOUND = "load it in Python and save complex baseband samples, or I and Q, with numpy.save"
_UNPACK = "unpack it, and give the file inside"
_CSV = "save the table as CSV"
# Type, rows, columns, whether complex and the length of the name, in either byte order.
_V4 = (
    rb"([\0-\x34]\0\0\0.{8}[\0\x01]\0{3}.\0{3}|\0\0[\x03\x04].{9}\0{3}[\0\x01]\0{3}.)[A-Za-z]\w*\0"
)

# The first that fits is taken, and a file that fits none is text. HDF5 leads, since its user block
# may hold anything.
_FORMATS = (
    _Format("MATLAB v7.3 file", rb"MATLAB 7\.\d MAT", _hdf5.open_hdf5),
    _Format("HDF5 file", _hdf5.is_hdf5, _hdf5.open_hdf5),
    _Format(".npy file", rb"\x93NUMPY", _numpy.open_npy),
    _Format(".npz file", rb"PK(\x03\x04|\x05\x06)", _numpy.open_npz),
    _Format("MATLAB v5 file", rb"MATLAB 5\.0 MAT|.{124}(\0\x01IM|\x01\0MI)", _matlab.open_v5),
    _Format("MATLAB v4 file", _V4, _matlab.open_v4),
    _Format("Octave binary file", rb"Octave-1-[LB]", _octave.open_binary),
    _Format("Octave text file", _octave.is_text, _octave.open_text),
    _Format("a pickle", rb"\x80[\x02-\x05]", "it is never loaded: save the matrix with numpy.save"),
    _Format("a WAV file", rb"(RIF[FX]|RF64|BW64)....WAVE|riff\x2e\x91", _SOUND),
    _Format("a FLAC file", rb"fLaC[\0\x80]", _SOUND),
    _Format("an AIFF file", rb"FORM....AIF[FC]", _SOUND),
    _Format("an Ogg, MP3 or MP4 file", rb"OggS\0|ID3[\x02-\x04]|\0...ftyp", _SOUND),
    _Format("a SigMF recording", lambda path: path.suffix.lower().startswith(".sigmf"), _SAVE),
    _Format("a SigMF recording", rb'\s*\{\s*".*"core:.*\}\s*\Z', _SAVE),
    _Format("a TDMS file", rb"TDS[mh].\0", _SAVE),
    _Format("a netCDF 3 file", rb"CDF[\x01\x02\x05]", _SAVE),
    _Format("a FITS file", rb"SIMPLE  = ", _SAVE),
    _Format("a JSON file", rb'\s*(\{\s*"|\[\s*[\[{]).*[\]}]\s*\Z', _SAVE),
    _Format("a Parquet file", rb"PAR1\x15", _CSV),
    _Format("an Arrow or Feather file", rb"ARROW1\0|FEA1\0", _CSV),
    _Format("an SQLite database", rb"SQLite format 3\0", _CSV),
    _Format("an old Office file, such as .xls", rb"\xd0\xcf\x11\xe0", _CSV),
    _Format("a gzip file", rb"\x1f\x8b", _UNPACK),
    _Format("a bzip2 file", rb"BZh\d1AY", _UNPACK),
    _Format("an xz file", rb"\xfd7zXZ", _UNPACK),
    _Format("a Zstandard file", rb"\x28\xb5\x2f\xfd", _UNPACK),
    _Format("a 7z or RAR archive", rb"7z\xbc\xaf|Rar!\x1a", _UNPACK),
    _Format("a tar archive", rb".{257}ustar(\0|  \0)", _UNPACK),
    _Format("a PDF or a picture", rb"%PDF-\d|\x89PNG|\xff\xd8\xff", "give the file of samples"),
    _Format("a web page or XML", rb"(?i)\s*<(!doctype|html|\?xml).*>\s*\Z", "give the data itself"),
    _Format("a Git LFS pointer", rb"version \S+git-lfs", "fetch the data with git lfs pull"),
)


def read_matrix(
    path: Path,
    sensors: int,
    variable: str | None,
    insist: bool,
    encoding: str | None,
    decimal: str | None,
) -> Matrix:
    """The numbers of the recording in a file of any format."""
    if (found := _find_format(path)) is None:
        if variable is not None:
            raise ValueError(f"a text file has no variables; leave out variable={variable!r}")
        return read_table(path, encoding, decimal)
    if isinstance(found.reader, str):
        raise ValueError(f"this is {found.name}, a format that is not read; {found.reader}")
    try:
        with found.reader(path) as variables:
            matrix = read_variable(variables, variable, sensors, insist)
    except Refusal as refusal:
        raise ValueError(str(refusal)) from None
    except MemoryError:
        raise ValueError("it does not fit in memory; save a part, or the covariance") from None
    except Exception as error:
        # NumPy, SciPy, zipfile, zlib and HDF5 each have their own kinds of error.
        raise ValueError(
            f"this {found.name} is cut off or damaged ({reason(error)}); copy or save it again"
        ) from error
    return replace(matrix, steps=(found.name, *matrix.steps))


def _find_format(path: Path) -> _Format | None:
    if path.exists() and not path.is_file():
        raise ValueError("this is a folder, a pipe or a device, not a file")
    with path.open("rb") as file:
        ends = file.read(2048)
        file.seek(max(file.tell(), path.stat().st_size - 64))
        ends += file.read(64)
    if not ends:
        raise ValueError("the file is empty")
    for known in _FORMATS:
        if known.sign(path) if callable(known.sign) else re.match(known.sign, ends, re.DOTALL):
            return known
    # A .mat may be text, from save -ascii.
    suffix = path.suffix.lower()
    if suffix in (".npy", ".npz", ".mat", ".h5", ".hdf5") and re.search(rb"[\0-\x08]", ends):
        raise ValueError(
            f"the file does not begin as a {suffix} file does: it is cut off, damaged or of "
            "another format; copy or save it again"
        )
    return None

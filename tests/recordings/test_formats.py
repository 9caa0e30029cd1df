"""Each format as its writer leaves it, and the formats that are only named."""

import bz2
import gzip
import io
import lzma
import struct
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from writers import save_v5, save_v73

import coarray_lib as ca

DATA = Path(__file__).parent / "data"
ARRAY = ca.LinearArray([0, 1, 4, 6])
# As in write_octave.m.
K = np.arange(1, 25).reshape(4, 6, order="F")
Y = K**2 % 23 - 11 + 1j * (K**3 % 19 - 9)
R = Y @ Y.conj().T


def covariance(path, **options):
    return ca.read_recording(path, ARRAY, **options).covariance


@pytest.fixture(params=["text", "binary", "float-binary", "hdf5.gz", "v7"])
def octave(request, tmp_path):
    content = (DATA / f"octave_all.{request.param}").read_bytes()
    path = tmp_path / "all.mat"
    path.write_bytes(gzip.decompress(content) if request.param.endswith("gz") else content)
    return path


def test_every_container_and_type_of_octave(octave):
    for name in ("Y", "chans", "ant", "cube", "ant(*).i,ant(*).q"):
        np.testing.assert_array_equal(ca.read_recording(octave, ARRAY, variable=name).samples, Y)
    for name in ("rec", "rec.inner.R", "nest", "nest{2}{2}"):
        np.testing.assert_array_equal(covariance(octave, variable=name), R)
    with pytest.raises(ValueError, match=r"'thin' \(a sparse matrix\) cannot be opened"):
        covariance(octave)
    for name in ("trap", "gain"):
        with pytest.raises(ValueError, match="is not in the file"):
            covariance(octave, variable=name)


@pytest.mark.parametrize("suffix", ["v4", "float-hdf5"])
def test_octave_without_containers(suffix):
    np.testing.assert_array_equal(covariance(DATA / f"octave_all.{suffix}"), R)


def test_the_path_within_an_octave_hdf5_file_still_names_a_variable():
    np.testing.assert_array_equal(covariance(DATA / "octave_all.float-hdf5", variable="R.value"), R)


@pytest.mark.parametrize("cut", [2, 30, 700])
def test_a_cut_off_octave_file(octave, cut):
    octave.write_bytes(octave.read_bytes().rstrip(b"\r\n")[:-cut])
    with pytest.raises(ValueError, match=r"cut off|not in the file"):
        covariance(octave, variable="Y")


@pytest.mark.parametrize(
    ("name", "variable"),
    [
        ("octave_covariance.h5", None),
        ("octave_default.mat", None),
        ("struct.mat", None),
        ("struct.mat", "rec.y"),
        ("variable_per_channel.mat", None),
        ("struct_beside_matrix.mat", "rec.y"),
        ("cell_beside_matrix.mat", "C{1}"),
    ],
)
def test_known_directions(name, variable):
    doas = ca.estimate(ARRAY, covariance(DATA / name, variable=variable), 2)
    np.testing.assert_allclose(np.rad2deg(doas), [-20.191, 35.362], atol=1e-3)


@pytest.mark.parametrize("block", [0, 512, 1024, 65536])
@pytest.mark.parametrize("text", [b"", b"fs,48000\n1,2,3,4\n", b"PK\3\4", b"MATLAB reads this"])
def test_plain_hdf5_keeps_its_axes_behind_any_user_block(tmp_path, block, text):
    with h5py.File(tmp_path / "r.mat", "w", userblock_size=block) as file:
        file["run/R"] = R
        file["alias"], file["soft"] = file["run"], h5py.SoftLink("/run/R")
    with (tmp_path / "r.mat").open("r+b") as file:
        file.write(text[:block])
    np.testing.assert_array_equal(covariance(tmp_path / "r.mat"), R)


@pytest.mark.parametrize("block", [0, 512, 2048])
def test_a_matlab_file_that_lost_its_header(tmp_path, block):
    path = tmp_path / "r.h5"
    save_v73(path, run={"c": [R]})
    path.write_bytes(bytes(block) + path.read_bytes()[512:])
    np.testing.assert_array_equal(covariance(path), R)


def test_each_variable_has_its_own_writer(tmp_path):
    save_v73(tmp_path / "r.mat", first=R)
    with h5py.File(tmp_path / "r.mat", "a") as file:
        file["added"] = R
    for name in ("first", "added"):
        np.testing.assert_array_equal(covariance(tmp_path / "r.mat", variable=name), R)


def test_julia_stores_by_columns(tmp_path):
    with h5py.File(tmp_path / "r.jld2", "w", userblock_size=512) as file:
        file["R"] = np.rec.fromarrays([R.T.real, R.T.imag], names="re,im")
    with (tmp_path / "r.jld2").open("r+b") as file:
        file.write(b"HDF5-based Julia Data Format, version 0.1.1")
    np.testing.assert_array_equal(covariance(tmp_path / "r.jld2"), R)


def test_a_locked_file_is_read_once_it_is_closed(tmp_path, monkeypatch):
    monkeypatch.delenv("HDF5_USE_FILE_LOCKING", raising=False)
    path = tmp_path / "r.h5"
    with h5py.File(path, "w") as file:
        file["R"] = R
    hold = "import h5py, sys; f = h5py.File(sys.argv[1], 'a'); print(flush=True); sys.stdin.read()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", hold, path], **pipes) as writer:
        writer.stdout.readline()
        with pytest.raises(ValueError, match=r"locked by a program.*close it"):
            covariance(path)
    np.testing.assert_array_equal(covariance(path), R)


def test_a_missing_filter_is_named(tmp_path):
    with h5py.File(tmp_path / "r.h5", "w") as file:
        options = {"compression": 311, "allow_unknown_filter": True, "chunks": R.shape}
        file.create_dataset("R", R.shape, R.dtype, **options).id.write_direct_chunk((0, 0), b"abc")
    with pytest.raises(ValueError, match=r"r\.h5: the data need HDF5 filter 311.*hdf5plugin"):
        covariance(tmp_path / "r.h5")


def test_a_cell_that_holds_itself(tmp_path):
    save_v73(tmp_path / "r.mat", c=[R])
    with h5py.File(tmp_path / "r.mat", "a") as file:
        file["c"][0, 0] = file["c"].ref
    with pytest.raises(ValueError, match="nested more than"):
        covariance(tmp_path / "r.mat")


def matlab_object(name, kind):
    """The element that stands for an object in a v5 file."""

    def element(code, content):
        return struct.pack("<II", code, len(content)) + content + bytes(-len(content) % 8)

    texts = b"".join(element(1, text) for text in (name, b"MCOS", kind))
    return element(14, element(6, struct.pack("<II", 17, 0)) + texts + element(14, b""))


@pytest.mark.parametrize("save", [save_v5, save_v73])
@pytest.mark.parametrize("kind", ["table", "containers.Map", "string", "datetime"])
def test_an_object_blocks_the_choice_if_it_can_hold_samples(tmp_path, save, kind):
    path = tmp_path / "r.mat"
    save(path, R=R)
    if save is save_v5:
        path.write_bytes(path.read_bytes() + matlab_object(b"T", kind.encode()))
    else:
        with h5py.File(path, "a") as file:
            file["T"] = np.ones((1, 6), np.uint32)
            file["T"].attrs["MATLAB_class"] = np.bytes_(kind)
    if kind in ("string", "datetime"):
        np.testing.assert_array_equal(covariance(path), R)
        return
    with pytest.raises(ValueError, match=rf"'T' \(of class {kind}\) cannot be.*variable='R'"):
        covariance(path)
    np.testing.assert_array_equal(covariance(path, variable="R"), R)


def test_a_link_to_another_file_blocks_the_choice(tmp_path):
    with h5py.File(tmp_path / "r.h5", "w") as file:
        file["cal"], file["y"] = R, h5py.ExternalLink("raw.h5", "/y")
    with pytest.raises(ValueError, match=r"'y' \(stored in another file\)"):
        covariance(tmp_path / "r.h5")


def test_arrays_saved_one_after_the_other(tmp_path):
    with (tmp_path / "r.npy").open("wb") as file:
        np.save(file, Y)
        np.save(file, R)
    with pytest.raises(ValueError, match="variable='arr_0' or variable='arr_1'"):
        covariance(tmp_path / "r.npy")
    np.testing.assert_array_equal(covariance(tmp_path / "r.npy", variable="arr_1"), R)


def test_v4_and_ascii(tmp_path):
    scipy.io.savemat(tmp_path / "r.mat", {"R": R, "fs": 1.0}, format="4")
    np.testing.assert_array_equal(covariance(tmp_path / "r.mat"), R)
    np.savetxt(tmp_path / "r.mat", np.vstack([Y.real, Y.imag]))
    np.testing.assert_allclose(covariance(tmp_path / "r.mat", iq="blocks"), R / 6)


def zipped(name):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr(name, "1,2")
    return content.getvalue()


NAMED = {
    "SigMF": (DATA / "capture.sigmf-meta").read_bytes(),
    "Ogg": b"OggS\0\x02" + bytes(40),
    "Parquet": b"PAR1\x15\x04" + bytes(40) + b"PAR1",
    "Excel": zipped("xl/workbook.xml"),
    "zip archive": zipped("y.csv"),
    "gzip": gzip.compress(b"1,2"),
    "bzip2": bz2.compress(b"1,2"),
    "xz": lzma.compress(b"1,2"),
    "tar": tarfile.TarInfo("y.csv").tobuf(),
    "JSON": b"[[1, 2, 3, 4],\n [5, 6, 7, 8]]\n",
    "web page": b"<!DOCTYPE html>\n<html>404</html>\n",
}


@pytest.mark.parametrize("name", NAMED)
def test_a_format_that_is_not_read_is_named_and_gets_no_option(tmp_path, name):
    (tmp_path / "r").write_bytes(NAMED[name])
    with pytest.raises(ValueError, match=rf"r: this is .*{name}[^=]*$"):
        covariance(tmp_path / "r")


@pytest.mark.parametrize(
    "title", ["PAR1,PAR2,PAR3,PAR4", '{"fs": 1}', "[Header]", "ID3", "# name: a\n# type: roof"]
)
def test_a_title_is_no_signature(tmp_path, title):
    np.savetxt(tmp_path / "r", R, delimiter=",", header=title, comments="")
    np.testing.assert_array_equal(covariance(tmp_path / "r"), R)

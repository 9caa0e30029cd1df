"""NumPy and MATLAB files."""

import io
import pickle
import struct
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
from writers import save_npz, save_v5, save_v73

import coarray_lib as ca

ARRAY = ca.LinearArray([0, 1, 4, 6])
Y = np.random.default_rng(2).standard_normal((4, 400)).view(complex)
R = Y @ Y.conj().T / 200


@pytest.fixture(params=[save_npz, save_v5, save_v73])
def save(request, tmp_path):
    def save(**variables):
        request.param(tmp_path / "recording", **variables)
        return tmp_path / "recording"

    return save


@pytest.mark.parametrize("stored", [Y, Y.T], ids=["rows", "columns"])
def test_settings_beside_one_matrix_are_no_ambiguity(save, stored):
    recording = ca.read_recording(save(y=stored, fs=48e3, d=[0, 1, 4, 6], note="roof"), ARRAY)
    np.testing.assert_array_equal(recording.samples, Y)
    assert "variable 'y'" in recording.description


def test_a_covariance_is_not_transposed(save):
    np.testing.assert_allclose(ca.read_recording(save(R=R), ARRAY).covariance, R, rtol=1e-14)


def test_several_matrices_need_a_choice(save):
    path = save(y=Y, R=R, note="roof")
    with pytest.raises(ValueError, match=r"several .*'y' \(4 × 200\).*variable="):
        ca.read_recording(path, ARRAY)
    assert ca.read_recording(path, ARRAY, variable="y").snapshots == 200
    with pytest.raises(ValueError, match=r"variable='x' is not in the file.*'R'"):
        ca.read_recording(path, ARRAY, variable="x")
    with pytest.raises(ValueError, match="'note' is text"):
        ca.read_recording(path, ARRAY, variable="note")


def test_i_and_q_as_two_variables(save):
    np.testing.assert_array_equal(ca.read_recording(save(Q=Y.imag, I=Y.real), ARRAY).samples, Y)


def test_i_and_q_as_a_last_axis(save):
    path = save(y=np.stack([Y.real, Y.imag], axis=-1))
    np.testing.assert_array_equal(ca.read_recording(path, ARRAY).samples, Y)


def test_three_axes_are_refused(save):
    with pytest.raises(ValueError, match=r"shape \(4, 20, 10\)"):
        ca.read_recording(save(y=Y.reshape(4, 20, 10)), ARRAY)


@pytest.mark.parametrize("share", [0.03, 0.5, 0.99])
def test_a_cut_off_file(save, share):
    path = save(y=Y)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(ValueError, match="cut off"):
        ca.read_recording(path, ARRAY)


def test_a_cut_off_npy(tmp_path):
    path = tmp_path / "y.npy"
    np.save(path, Y)
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(ValueError, match="cut off"):
        ca.read_recording(path, ARRAY)


class Touch:
    """Creates a file if it is ever unpickled."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_nothing_is_unpickled(tmp_path):
    objects = np.full((4, 5), Touch(tmp_path / "touched"))
    np.save(tmp_path / "a.npy", objects)
    np.savez(tmp_path / "b.npz", y=objects)
    (tmp_path / "c.npy").write_bytes(pickle.dumps(objects))
    for name in ("a.npy", "b.npz", "c.npy"):
        with pytest.raises(ValueError, match=r"pickle.*never loaded"):
            ca.read_recording(tmp_path / name, ARRAY)
    np.savez(tmp_path / "d.npz", y=Y, settings={"fs": 48e3, "hook": objects[0, 0]})
    assert ca.read_recording(tmp_path / "d.npz", ARRAY).snapshots == 200
    assert not (tmp_path / "touched").exists()


def test_absurd_declared_sizes_are_refused(tmp_path):
    shape = (4, 2 * 10**9)
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<c16", "fortran_order": False, "shape": shape}
    )
    (tmp_path / "a.npy").write_bytes(header.getvalue())
    with zipfile.ZipFile(tmp_path / "b.npz", "w") as archive:
        archive.writestr("y.npy", header.getvalue())
    with h5py.File(tmp_path / "c.mat", "w", userblock_size=512) as file:
        file.create_dataset("y", shape=shape, dtype=complex, chunks=True)
    v5 = tmp_path / "d.mat"
    save_v5(v5, y=Y)
    v5.write_bytes(v5.read_bytes().replace(struct.pack("ii", 4, 200), struct.pack("ii", *shape)))
    for path in tmp_path.iterdir():
        with pytest.raises(
            ValueError, match=r"above the limit of 100,000,000|cut off|never written"
        ):
            ca.read_recording(path, ARRAY)

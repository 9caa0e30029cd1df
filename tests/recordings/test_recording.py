"""Finding the sensors in a matrix, and the checks on their data."""

import numpy as np
import pytest

import coarray_lib as ca

ARRAY = ca.LinearArray([0, 1, 4, 6])
WIDE = np.random.default_rng(3).standard_normal((7, 400)).view(complex)
Y = WIDE[[0, 1, 4, 6]]
R = Y @ Y.conj().T / 200


@pytest.fixture
def read(tmp_path):
    def read(values, **options):
        np.save(tmp_path / "recording.npy", values)
        return ca.read_recording(tmp_path / "recording.npy", ARRAY, **options)

    return read


def changed(values, index, value):
    values = values.copy()
    values[index] = value
    return values


def test_snapshots(read):
    recording = read(Y.T)
    np.testing.assert_allclose(recording.covariance, R)
    assert recording.snapshots == 200
    assert recording.description == ".npy file; 200 snapshots of 4 sensors in columns"


def test_a_covariance_formed_in_single_precision(read):
    single = Y.astype(np.complex64)
    recording = read(single @ single.conj().T / 200)
    np.testing.assert_allclose(recording.covariance, R, atol=1e-5)
    assert recording.samples is None


def test_conjugate(read):
    np.testing.assert_array_equal(read(Y.conj(), conjugate=True).samples, Y)
    np.testing.assert_allclose(read(R.T, conjugate=True).covariance, R)


@pytest.mark.parametrize(
    "stored",
    [WIDE, WIDE.T, WIDE @ WIDE.conj().T / 200, changed(WIDE, (2, 5), np.nan)],
    ids=["rows", "columns", "covariance", "NaN in another channel"],
)
def test_channels(read, stored):
    order = [3, 0, 1, 2]
    recording = read(stored, channels=[6, 0, 1, 4])
    np.testing.assert_allclose(recording.covariance, R[np.ix_(order, order)])


def test_channels_picked_from_among_the_snapshots_warn(read):
    with pytest.warns(UserWarning, match="200 channels of 7 samples"):
        read(WIDE, channels=[0, 1, 4, 6], layout="columns")


def test_a_square_of_snapshots_needs_its_layout(read):
    with pytest.raises(ValueError, match=r"not Hermitian.*layout='rows'"):
        read(Y[:, :4])
    with pytest.raises(ValueError, match=r"both axes.*layout='rows'"):
        read(Y[:, :4], kind="snapshots")
    np.testing.assert_array_equal(read(Y[:, :4].T, layout="columns").samples, Y[:, :4])


def test_a_real_covariance_needs_confirming(read):
    with pytest.raises(ValueError, match=r"real and symmetric.*kind='covariance'"):
        read(R.real)
    np.testing.assert_allclose(read(R.real, kind="covariance").covariance, R.real)


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (WIDE, {}, "7 × 200, and neither axis fits the array's 4 sensors.*channels="),
        (Y, {"layout": "columns"}, "200 columns for the array's 4 sensors"),
        (WIDE[:, :20], {"channels": [0, 1, 4, 6]}, "either axis.*layout="),
        (Y, {"channels": [1, 2, 3, 4]}, "counted from 0.*end at 3"),
        (Y, {"channels": [0, 1, 2]}, "channels must be 4 different"),
        (Y, {"channels": [0, 1, 2, 2]}, "channels must be 4 different"),
        (Y, {"channels": [0, 1, 2, -1]}, "channels must be 4 different"),
        (Y, {"layout": "row"}, "layout must be 'rows' or 'columns'"),
        (Y, {"kind": "covariance"}, "needs a square matrix"),
        (Y, {"iq": "blocks"}, "already holds complex"),
        (Y, {"variable": "y"}, "no named variables"),
        (Y.real, {}, "real-valued"),
        (Y.real + 0j, {}, "real-valued"),
        (changed(Y, (2, 17), np.nan), {}, "row 2, column 17"),
        (changed(Y, (2, 17), np.inf).T, {}, "row 17, column 2"),
        (changed(R, (1, 2), np.nan), {}, "NaN or infinite at row 1, column 2"),
        (changed(R, (1, 2), 0.5), {}, "not Hermitian, most of all at row 1, column 2"),
        (changed(Y, 2, 0), {}, "channel 2.*dead.*channels="),
        (changed(Y, 2, 3 + 1j), {}, "channel 2.*dead"),
        (changed(Y, 2, 1e-5 * Y[2]), {}, "channel 2.*dead"),
        (R * np.outer([1, 0, 1, 1], [1, 0, 1, 1]), {}, "channel 1.*dead"),
        (R + 9 * (1 - np.eye(4)), {}, "no negative one"),
        (Y * 1e200, {}, "rescale"),
        (Y * 0, {}, "every sample is zero"),
    ],
)
def test_faults(read, values, options, message):
    with pytest.raises(ValueError, match=message):
        read(values, **options)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (changed(Y, 2, Y[2] / 10), "channel 2 is -2. dB"),
        (changed(Y, 1, Y[1].real), "every Q of channel 1"),
        (Y + 127.5 + 127.5j, "offset"),
    ],
)
def test_suspect_data_warns(read, values, message):
    with pytest.warns(UserWarning, match=message):
        read(values)


@pytest.mark.filterwarnings("error")
def test_a_fade_in_one_snapshot_is_no_fault(read):
    assert read(np.array([1 + 1j, 1 - 1j, 0.01j, -1])).snapshots == 1


def test_no_file(tmp_path):
    with pytest.raises(ValueError, match=r"absent\.npy: cannot be read"):
        ca.read_recording(tmp_path / "absent.npy", ARRAY)
    with pytest.raises(ValueError, match="folder"):
        ca.read_recording(tmp_path, ARRAY)

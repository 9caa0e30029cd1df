"""What the samples themselves show, on several arrays, and what healthy ones must not."""

import pickle

import h5py
import numpy as np
import pytest
from scipy.signal import lfilter

import coarray_lib as ca
from coarray_lib._cli import main
from coarray_lib.recordings._readers import _lazy

ARRAYS = [ca.LinearArray(p) for p in ([0, 1, 2], [0, 1, 4, 6], [0, 1, 4, 10, 12, 17], range(16))]

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
on_each_array = pytest.mark.parametrize("array", ARRAYS, ids=lambda array: str(array.sensors))


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def read(tmp_path):
    def read(y, array=None, **options):
        np.save(tmp_path / "y.npy", y)
        return ca.read_recording(tmp_path / "y.npy", array or len(y), **options)

    return read


@pytest.fixture
def read_raw(tmp_path):
    def read(values, array, kind="cf64", **options):
        values.tofile(tmp_path / "y")
        channels = array.sensors
        return ca.read_recording(tmp_path / "y", array, raw=kind, raw_channels=channels, **options)

    return read


def noise(rng, rows, length):
    return rng.standard_normal((rows, 2 * length)).view(complex) / np.sqrt(2)


def waveforms(rng, kind, count, length):
    if kind == "tones":
        return np.exp(2j * np.pi * rng.uniform(-0.5, 0.5, (count, 1)) * np.arange(length))
    if kind == "symbols":
        return (1j ** rng.integers(4, size=(count, length))).repeat(4, axis=1)[:, :length]
    return noise(rng, count, length)


def record(rng, array, doas_deg=(-25, 40), length=4000, kind="noise", snr_db=10):
    signals = 10 ** (snr_db / 20) * waveforms(rng, kind, len(doas_deg), length)
    return array.steering(np.deg2rad(doas_deg)) @ signals + noise(rng, array.sensors, length)


@on_each_array
@pytest.mark.parametrize("kind", ["noise", "tones", "symbols"])
def test_healthy_records_get_no_warning(read_raw, rng, array, kind):
    for length in (30, 500, 5000):
        for count in (1, 2, 4):
            y = record(rng, array, rng.uniform(-80, 80, count), length, kind, rng.uniform(-10, 40))
            recording = read_raw(y.T, array)
            assert kind != "noise" or recording.independent_snapshots == length


@on_each_array
@pytest.mark.parametrize("gain", [1, -0.7])
def test_copies(read, rng, array, gain):
    y = record(rng, array).astype(np.complex64)
    y[2] = gain * y[0]
    for stored in (y, ca.sample_covariance(y)):
        with pytest.warns(UserWarning, match="channel 0, channel 2, counted from 0, are copies"):
            read(stored)


def test_a_loud_source_at_broadside_is_no_copy(read, rng):
    assert read(record(rng, ARRAYS[1], [0], snr_db=60)).snapshots == 4000


@on_each_array
@pytest.mark.parametrize("offset", [0, 2 - 1j])
def test_a_channel_of_noise(read, rng, array, offset):
    y = record(rng, array, [rng.uniform(-60, 60)])
    y[1] = 2 * noise(rng, 1, 4000)
    with pytest.warns(UserWarning, match=r"only noise is in channel 1, [^,]*:.*channels=\[0, 2"):
        read(y + offset)


@on_each_array
@pytest.mark.parametrize("sources", [None, 1])
def test_a_channel_of_noise_with_the_power_of_the_others(read, rng, array, sources):
    y = record(rng, array, [rng.uniform(-60, 60)])
    y[1] = y.std() * noise(rng, 1, 4000)
    with pytest.warns(UserWarning, match="unless the sources cancel"):
        recording = read(y)
    result = ca.assess(array, recording, sources)
    assert sum("only noise is in channel 1," in warning for warning in result.warnings) == 1
    assert sources is None or not result.model_fits


@pytest.mark.parametrize("doas_deg", [[-50, -25, 0, 25, 50], [-30, 30]])
def test_sources_that_cancel_at_the_lags_of_a_sensor_are_no_fault(tmp_path, capsys, doas_deg):
    scene = ca.Scene.from_snr(ARRAYS[1], np.deg2rad(doas_deg), 10)
    path = tmp_path / "y.npy"
    np.save(path, ca.draw_snapshots(scene, 5000))
    with pytest.warns(UserWarning, match="unless the sources cancel"):
        ca.read_recording(path, scene.array)
    assert main(["estimate", str(path), "--array", "0,1,4,6", "--sources", str(scene.sources)]) == 0
    printed = capsys.readouterr()
    assert "Model: fits" in printed.out
    assert "only noise" not in printed.err


@on_each_array
@pytest.mark.parametrize("form", ["phases", "turned"])
def test_a_phase_reference_is_no_fault(read, rng, array, form):
    y = record(rng, array, [32], 500, snr_db=15)
    y = y * np.exp(-1j * np.angle(y[1]))
    recording = read(y / np.abs(y) if form == "phases" else y)
    result = ca.assess(array, pickle.loads(pickle.dumps(recording)), 1)
    assert np.rad2deg(result.doas) == pytest.approx([32], abs=0.5)
    assert not result.warnings


def test_a_channel_stuck_at_one_is_dead(read, rng):
    y = record(rng, ARRAYS[1])
    y[0] = 1
    with pytest.raises(ValueError, match=r"channel 0.*dead"):
        read(y)


@on_each_array
@pytest.mark.parametrize("channels", [slice(None), 1], ids=["in all", "in one"])
@pytest.mark.parametrize("width", [1, 10])
def test_a_glitch(read, rng, monkeypatch, array, channels, width):
    monkeypatch.setattr(_lazy, "BLOCK", 4096 * array.sensors)
    y = record(rng, array, length=20000)
    y[channels, 5000 : 5000 + width] = 400 / np.sqrt(width)
    with pytest.warns(UserWarning, match=rf"glitch.* in {width} of.*span=\({5000 + width}, 20000"):
        recording = read(y)
    if array.sensors == 4:
        assert ca.assess(array, recording).model_fits is False
    assert read(y, span=(5000 + width, 20000)).snapshots == 15000 - width


def test_a_glitch_far_below_a_strong_source(read, rng):
    y = record(rng, ARRAYS[1], [20], snr_db=50)
    y[:, 77] += 60
    with pytest.warns(UserWarning, match="glitch"):
        read(y)


@on_each_array
@pytest.mark.parametrize("taps", [2, 8, 40])
def test_independent_snapshots_follow_bartlett_s_formula(read, rng, array, taps):
    y = lfilter(np.ones(taps), 1, record(rng, array, length=30000))
    factor = np.sum((1 - np.abs(np.arange(-taps, taps)) / taps) ** 2)
    recording = read(y)
    assert recording.snapshots == 30000
    assert recording.independent_snapshots == pytest.approx(30000 / factor, rel=0.15)


def test_tones_in_white_noise_are_not_oversampled(read, rng):
    y = record(rng, ARRAYS[1], [-40, 0, 30], kind="tones", snr_db=30)
    assert read(y + 5).independent_snapshots == 4000


def test_an_oversampled_record_is_counted_right_unless_told_otherwise(read, rng):
    array = ARRAYS[1]
    recording = read(lfilter(np.ones(50), 1, record(rng, array, length=20000, snr_db=3)))
    result = ca.assess(array, recording)
    assert np.rad2deg(result.doas) == pytest.approx([-25, 40], abs=1)
    assert (result.snapshots, result.warnings) == (recording.independent_snapshots, ())
    assert ca.assess(array, recording, 2, snapshots=123).snapshots == 123
    by_hand = ca.Recording(recording.covariance, 20000, recording.samples, "")
    assert by_hand.independent_snapshots == recording.independent_snapshots


@on_each_array
@pytest.mark.parametrize("kind", ["noise", "tones", "symbols"])
def test_raw_channels_one_after_another(read_raw, rng, array, kind):
    y = record(rng, array, [rng.uniform(-60, 60)], kind=kind)
    with pytest.warns(UserWarning, match="layout='rows'"):
        read_raw(y, array)
    np.testing.assert_array_equal(read_raw(y, array, layout="rows").samples, y)


@pytest.mark.parametrize("centre", [127.5, 128])
def test_unsigned_bytes_gain_no_offset(read_raw, rng, centre):
    y = record(rng, ARRAYS[1], [30], 20000, snr_db=0)
    stored = np.round(2 * np.ascontiguousarray(y.T).view(float) + centre).astype("u1")
    recording = read_raw(stored, ARRAYS[1], "cu8")
    assert np.abs(128 * recording.mean).max() < 0.1
    assert f"centred on {centre}" in recording.description


@pytest.mark.parametrize("offsets", [[0.4], [-0.3], [-0.2, 0.2]])
def test_signals_off_the_tuned_frequency(read, rng, offsets):
    array = ARRAYS[1]
    signals = lfilter(np.ones(8), 1, noise(rng, len(offsets), 4000))
    signals *= np.exp(2j * np.pi * np.outer(offsets, np.arange(4000)))
    y = array.steering([-0.5, 0.6][: len(offsets)]) @ signals + noise(rng, 4, 4000)
    with pytest.warns(UserWarning, match="from the tuned 27000000 Hz") as caught:
        read(y, array, rate=2e6, frequency=27e6)
    named = float(str(caught[0].message).split()[4])
    assert np.abs(named - 2e6 * np.array(offsets)).min() < 2e4
    read(y, array, rate=2e6, frequency=2.4e9)


@pytest.mark.parametrize("fields", ["ri", "ir"])
def test_hdf5_integers_in_fields_r_and_i(tmp_path, rng, fields):
    y = np.round(100 * record(rng, ARRAYS[1], length=200))
    packed = np.zeros((200, 4), [(name, "<i2") for name in fields])
    packed["r"] = y.T.real
    packed["i"] = y.T.imag
    with h5py.File(tmp_path / "rf.h5", "w") as file:
        file["rf_data"] = packed
        file["rf_data_index"] = np.array([[10**15, 0]], "u8")
    np.testing.assert_array_equal(ca.read_recording(tmp_path / "rf.h5", 4).samples, y)

"""Ordinary requests are not refused, and a refusal's advice leads to the answer."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import coarray_lib as ca

SCENE = ca.Scene.from_snr(ca.mra(4), [-0.3, 0.5], 10)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_rounding_is_no_reason_to_refuse(dtype):
    angles = np.deg2rad(np.arange(-90, 90.2, 0.2).astype(dtype))
    assert np.isfinite(ca.music_spectrum(SCENE.array, SCENE.covariance, 2, angles)).all()
    positions = np.array([0, 0.05, 0.15, 0.35], dtype) / dtype(0.05)
    assert ca.LinearArray(positions).positions.tolist() == [0, 1, 3, 7]
    assert ca.draw_snapshots(SCENE, 0.1 * 3 * 1000).shape == (4, 300)


def test_what_is_more_than_rounding_is_refused():
    with pytest.raises(ValueError, match="must be integers"):
        ca.LinearArray([0, 1, 3.001])
    with pytest.raises(ValueError, match="must be integers"):
        ca.LinearArray([10**9, 10**9 + 1.4])
    with pytest.raises(ValueError, match="is repeated"):
        ca.LinearArray([0, 1, 1 + 1e-12])
    with pytest.raises(ValueError, match="must be radians"):
        ca.Scene(SCENE.array, np.deg2rad(90.01))


@pytest.mark.parametrize(
    ("angles", "advice"),
    [
        ([0.5, np.pi], r"start at broadside.*π/2 - angles"),
        ([30, 150], r"start at broadside.*np.deg2rad\(90 - angles\)"),
        ([-30, 40], r"degrees\? Convert them with np.deg2rad.$"),
    ],
)
def test_other_conventions_of_angle_get_their_hint(angles, advice):
    with pytest.raises(ValueError, match=advice):
        ca.Scene(SCENE.array, angles)


@pytest.mark.parametrize("snapshots", [200, 2000])
@pytest.mark.parametrize("prepare", [ca.sample_covariance, np.asarray])
def test_a_row_for_each_snapshot_gets_the_hint_to_transpose(snapshots, prepare):
    y = ca.draw_snapshots(SCENE, snapshots).T
    with pytest.raises(ValueError, match=r"sample_covariance\(y.T\)"):
        ca.estimate(SCENE.array, prepare(y), 2)
    assert_allclose(ca.estimate(SCENE.array, ca.sample_covariance(y.T), 2), SCENE.doas, atol=0.02)

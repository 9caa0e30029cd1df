import numpy as np
import pytest
from scenes import ARRAYS, spread

import coarray_lib as ca


@pytest.mark.parametrize("array", ARRAYS)
@pytest.mark.parametrize("sources", [3, 6, 12])
@pytest.mark.parametrize("snr_db", [0, 20])
def test_the_count_is_right_in_95_percent_of_trials(array, sources, snr_db):
    R = ca.draw_covariances(ca.Scene.from_snr(array, spread(sources), snr_db), 1000, 160)
    assert np.mean(ca.count_sources(array, R, 1000) == sources) >= 0.95


@pytest.mark.parametrize("sources", [1, 5, 6])
def test_a_small_array_counts_up_to_its_limit(sources):
    scene = ca.Scene.from_snr(ca.mra(4), spread(sources), 10)
    count = ca.count_sources(scene.array, scene.covariance, 5000)
    assert (count, type(count)) == (sources, int)


def test_noise_alone_has_no_sources():
    R = ca.draw_covariances(ca.Scene.from_snr(ARRAYS[0], 0.0, -200), 1000, 100)
    counts = ca.count_sources(ARRAYS[0], R.reshape(4, 25, 10, 10), 1000)
    assert counts.shape == (4, 25)
    assert np.mean(counts == 0) >= 0.95


@pytest.mark.parametrize(
    ("covariance", "snapshots", "message"),
    [(np.zeros((4, 4)), 100, "positive trace"), (np.eye(4), 1, "snapshots must be at least 2")],
)
def test_impossible_counts_are_refused(covariance, snapshots, message):
    with pytest.raises(ValueError, match=message):
        ca.count_sources(ca.mra(4), covariance, snapshots)

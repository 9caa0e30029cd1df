"""The code that the first two chapters print, against closed forms and the library."""

import numpy as np
import pytest
from scipy.signal import find_peaks

import coarray_lib as ca
from coarray_lib.paper import music


@pytest.mark.parametrize(("sensors", "spacing", "doa_deg"), [(8, 0.5, 20), (5, 0.3, -70)])
def test_the_beam_of_a_ula_is_the_geometric_sum(run_chapter, sensors, spacing, doa_deg):
    names = run_chapter("beams", sensors=sensors, spacing=spacing, doa_deg=doa_deg).namespace
    cycles = spacing * (np.sin(np.deg2rad(doa_deg)) - np.sin(names["angles"]))
    expected = (np.sinc(sensors * cycles) / np.sinc(cycles)) ** 2
    np.testing.assert_allclose(names["power"], expected, atol=1e-9)
    steering = ca.ula(2, spacing=spacing).steering(np.deg2rad([doa_deg]))
    np.testing.assert_allclose(names["second"] / names["first"], steering[1, 0], atol=1e-9)


def test_only_the_evenly_spread_array_has_a_grating_lobe(run_chapter):
    patterns = run_chapter("beams").namespace["patterns"]
    full_lobes = [len(find_peaks(power, height=0.99)[0]) for power in patterns.values()]
    assert full_lobes == [1, 2, 1]


@pytest.mark.parametrize("seed", range(3))
def test_music_resolves_the_pair_that_the_beam_merges(run_chapter, seed):
    names = run_chapter("subspaces", seed=seed).namespace
    degrees = np.rad2deg(names["angles"])
    beam = names["beam"]
    assert len(find_peaks(beam, height=beam.max() / 2)[0]) == 1
    peaks = find_peaks(names["music"], height=100 * np.median(names["music"]))[0]
    np.testing.assert_allclose(degrees[peaks], [0, 8], atol=0.5)


@pytest.mark.parametrize("doas_deg", [[8, 0], [-80, 5, 12], "linspace:-60,60,7"])
def test_the_chapters_root_music_is_the_librarys(run_chapter, doas_deg):
    names = run_chapter("subspaces", doas_deg=doas_deg).namespace
    sources = names["K"]
    expected = music.root_music(music.noise_subspace(names["R_hat"], sources), sources)
    np.testing.assert_allclose(names["estimates_deg"], np.rad2deg(expected), atol=1e-6)


@pytest.mark.parametrize(
    ("name", "parameter", "value"),
    [("beams", "sensors", 1), ("beams", "doa_deg", 120), ("subspaces", "doas_deg", [*range(8)])],
)
def test_a_scene_that_the_chapter_cannot_show_is_refused(run_chapter, name, parameter, value):
    with pytest.raises(ValueError, match=f"^{parameter}"):
        run_chapter(name, **{parameter: value})

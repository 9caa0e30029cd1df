"""The methods for large arrays. Most tests force them on an array that the oracle can afford."""

import warnings

import numpy as np
import oracle
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scenes import spread

import coarray_lib as ca
from coarray_lib._engine import cells, lanczos, music
from coarray_lib._engine.ambiguity import warn_if_real

ARRAY = ca.nested(9, 9)  # M_v = 90
F = oracle.selection_matrix(ARRAY.positions)
COARRAY = ["da-root-music", "ss-root-music", "da-music", "ss-music", "ss-esprit", "ss-min-norm"]


@pytest.fixture
def no_slow_way(monkeypatch):
    def refuse(*_):
        raise AssertionError("a slow way was taken")

    for module, name in (
        (lanczos, "_decompose"),
        (music, "_minima"),
        (music, "_compiled_root_phases"),
    ):
        monkeypatch.setattr(module, name, refuse)


@pytest.fixture
def forced(monkeypatch):
    monkeypatch.setattr(music, "_LARGEST_COMPILED", 0)
    monkeypatch.setattr(music, "_LARGEST_COMPLEX", 0)
    monkeypatch.setattr(lanczos, "_SHARE_OF_STEPS", 4)


def oracle_estimate(R, K, estimator, spacing=0.5):
    matrix = oracle.augmented(F, R, estimator[:2])
    En = oracle.noise_subspace(matrix, K)
    if "esprit" in estimator:
        return oracle.esprit(matrix, K, spacing)
    if "root" in estimator:
        return oracle.root_music(En, K, spacing)
    B = En @ En[:1].conj().T if "norm" in estimator else En
    doas, _ = oracle.spectral_peaks(B, np.arange(len(En)), spacing, points=2**12)
    return np.sort(doas[:K])


SCENES = {
    "unequal": ([-1.1, -0.2, 0.5, 0.9], 0, [1, 300, 10, 1], 200, 4),
    "drowned": ([-0.7, 0.1, 0.4], -25, 1, 10, 3),  # R_v1 is indefinite, and DA and SS differ
    "spare": ([0.3], 10, 1, 100, 6),
    "merged": ([0.3, 0.3005, -0.5], 5, 1, 100, 3),
    "endfire": ([1.56, -1.5, 0], 10, 1, 1000, 3),
}


@pytest.mark.parametrize("estimator", COARRAY)
@pytest.mark.parametrize("name", SCENES)
def test_hard_scenes_match_the_oracle(forced, no_slow_way, name, estimator):
    doas, snr_db, powers, N, K = SCENES[name]
    R = ca.draw_covariances(ca.Scene.from_snr(ARRAY, doas, snr_db, powers), N, 1)[0]
    assert_allclose(ca.estimate(ARRAY, R, K, estimator), oracle_estimate(R, K, estimator), 0, 1e-8)


@pytest.mark.parametrize("spacing", [0.05, 0.3, 0.49, 0.4999])
def test_the_edges_are_those_of_the_kernels(spacing):
    array = ca.LinearArray(ARRAY.positions, spacing)
    R = ca.draw_covariances(ca.Scene.from_snr(array, [-np.pi / 2, 0.2, np.pi / 2], 0), 50, 12)
    c, visible = (
        music.coarray_spectra(music.virtual_lags(array, R), 3, True)[0],
        2 * np.pi * spacing,
    )
    found = np.sort([cells.lowest_minima(one, 3, visible) for one in c])
    assert_allclose(found, np.sort(music.spectral_phases(c, 3, visible)), 0, 1e-10)
    assert (np.abs(found) == visible).any()


def test_a_root_on_the_line_between_two_cells_counts_once(forced, no_slow_way):
    grid = cells._Grid(np.ones(90), 2, cells._POINTS_PER_LAG[0])
    doas = np.arcsin(np.array([-100.5, 20.5]) * 2 / grid.points)
    for estimator in "ss-root-music", "ss-music":
        assert_allclose(ca.estimate(ARRAY, ca.Scene(ARRAY, doas).covariance, 2, estimator), doas)


def test_what_the_fast_ways_leave_goes_the_slow_way(forced, monkeypatch):
    monkeypatch.setattr(lanczos, "_SHARE_OF_STEPS", 0.2)
    monkeypatch.setattr(cells, "_POINTS_PER_LAG", ())
    R = ca.draw_covariances(ca.Scene.from_snr(ARRAY, [0.1, 0.5], -20), 20, 1)[0]
    for estimator in "da-root-music", "ss-music":
        assert_allclose(
            ca.estimate(ARRAY, R, 3, estimator), oracle_estimate(R, 3, estimator), 0, 1e-8
        )


@pytest.mark.parametrize("by_magnitude", [False, True])
def test_repeated_eigenvalues_are_found_amid_a_full_spectrum(no_slow_way, by_magnitude):
    """A circulant matrix has any eigenvalues that we like."""
    values = np.random.default_rng(1).uniform(-1, 1, 600)
    values[[5, 77]], values[[9, 400]], values[20] = 2, -2.1, 1.9
    found, rows = lanczos.leading_pairs(np.fft.ifft(values), 2, by_magnitude)
    assert_allclose(found, [-2.1, -2.1] if by_magnitude else [2, 2])
    assert_allclose(rows @ rows.T, np.eye(2), atol=1e-13)


@pytest.mark.parametrize("missed", [1.25, -1.25])
def test_what_the_first_run_misses_is_found_by_the_next(no_slow_way, monkeypatch, missed):
    """Rounding lets a run see nearly everything, so the first is given a matrix that lacks one."""
    values = np.random.default_rng(1).uniform(-1, 1, 600)
    values[[5, 77, 300]] = 3, 1.2, 0
    blind, run = lanczos._product(np.fft.ifft(values)), lanczos._run
    values[300] = missed

    def first_run_is_blind(product, basis, known, *rest):
        return run(product if len(known) else blind, basis, known, *rest)

    monkeypatch.setattr(lanczos, "_run", first_run_is_blind)
    assert_allclose(lanczos._iterate(np.fft.ifft(values), 2, by_magnitude=True)[0], [3, missed])


@pytest.mark.parametrize("estimator", [*COARRAY, "ml"])
def test_a_hundred_sensors_find_sources_of_equal_eigenvalues(no_slow_way, estimator):
    array, doas = ca.nested(50, 50), np.arcsin(np.arange(-9, 11) * 200 / 2550)
    R = ca.Scene(array, doas, 1e-200, 1e-203).covariance
    assert_allclose(ca.estimate(array, R, 20, estimator), doas, 0, 1e-8)


@pytest.mark.parametrize("estimator", COARRAY)
def test_white_noise_has_no_directions(no_slow_way, estimator):
    with warnings.catch_warnings(action="ignore"):
        found = ca.estimate(ca.nested(25, 25), [np.eye(50), np.zeros((50, 50))], 3, estimator)
    assert np.isnan(found).all()


def test_a_trial_depends_on_neither_its_neighbours_nor_the_other_estimators(no_slow_way):
    scene = ca.Scene(ca.nested(25, 25), spread(3) + 0.1)
    R, runs = ca.draw_covariances(scene, 500, 3), ca.simulate(scene, 500, 3, "da-root-music")
    assert_array_equal(runs.estimates, [ca.estimate(scene.array, one, 3) for one in R])


def test_r_v2_and_the_spectrum_match_the_oracle():
    array, angles = ca.nested(15, 15), np.linspace(-1.5, 1.5, 9)
    R = ca.draw_covariances(ca.Scene(array, [0.0, 0.7], [1, 50]), 30, 2)
    expected = oracle.augmented(oracle.selection_matrix(array.positions), R[1], "ss")
    assert_allclose(ca.spatial_smoothing(array, R)[1], expected, 0, 1e-13 * abs(expected).max())
    rest = oracle.noise_subspace(expected, 2).conj().T @ oracle.steering(np.arange(240), angles)
    assert_allclose(ca.music_spectrum(array, R[1], 2, angles), np.linalg.norm(rest, axis=0) ** -2)


def test_a_real_covariance_of_more_sources_than_sensors(no_slow_way):
    array = ca.nested(20, 20)
    R = ca.Scene(array, spread(44)).covariance.real
    with warnings.catch_warnings(action="error"):
        warn_if_real(array, R[None] + 0j, 44, stacklevel=1)
    with pytest.warns(UserWarning, match="covariance is real"):
        warn_if_real(array, R[None] + 0j, 42, stacklevel=1)

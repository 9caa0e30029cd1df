"""Endfire, aliases and mirror images: the right answer, or a warning."""

import warnings

import numpy as np
import oracle
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import coarray_lib as ca

SPECTRAL = ["music", "ss-music", "da-music", "bartlett", "mvdr", "ss-min-norm"]


@pytest.mark.parametrize("estimator", SPECTRAL)
@pytest.mark.parametrize("side", [-1, 1])
def test_the_edge_of_the_visible_range_is_a_peak(estimator, side):
    scene = ca.Scene.from_snr(ca.ula(5, spacing=0.33), side * np.deg2rad(85), 10)
    found = side * np.rad2deg(ca.simulate(scene, 200, 2000, estimator).estimates)
    assert found.min() > 78
    assert np.mean(np.isclose(found, 90)) > 0.02


@pytest.mark.parametrize("estimator", ["music", "ss-music"])
@pytest.mark.parametrize("spacing", [0.2, 0.33, 0.47, 0.49])
def test_a_source_at_endfire_does_not_push_out_a_weak_one(estimator, spacing):
    array = ca.ula(6, spacing=spacing)
    scene = ca.Scene.from_snr(array, np.deg2rad([-10, 90]), 0, powers=[1, 30])
    assert_allclose(ca.estimate(array, scene.covariance, 2, estimator), scene.doas, atol=1e-5)
    assert np.abs(ca.simulate(scene, 2000, 300, estimator).errors).max() < np.deg2rad(12)


def test_peaks_at_the_edges_match_the_oracle():
    rng = np.random.default_rng(0)
    for _ in range(25):
        array = ca.LinearArray([0, 1, 4, 6, 7], rng.uniform(0.15, 0.499))
        doas = np.deg2rad([rng.uniform(-90, -75), rng.uniform(-50, 50), rng.uniform(60, 90)])
        R = ca.draw_covariances(ca.Scene(array, doas), 20, 1)[0]
        expected = oracle.spectral_music(
            oracle.noise_subspace(R, 3), array.positions, 3, array.spacing
        )
        assert_allclose(np.sin(ca.estimate(array, R, 3, "music")), np.sin(expected), atol=1e-8)


@pytest.mark.parametrize("estimator", ca.ESTIMATORS)
def test_a_common_factor_is_a_wider_spacing(estimator):
    with pytest.warns(UserWarning, match="multiples of 2.*aliasing folds directions beyond ±30.0°"):
        wide = ca.LinearArray([1, 3, 5, 7])
    with pytest.warns(UserWarning, match="aliasing"):
        plain = ca.LinearArray([0, 1, 2, 3], 1.0)
    scenes = [ca.Scene.from_snr(array, np.deg2rad(10), 10) for array in (wide, plain)]
    first, second = (ca.simulate(scene, 200, 20, estimator).estimates for scene in scenes)
    assert_allclose(first, second, atol=1e-7)
    assert_allclose(np.rad2deg(first), 10, atol=0.3)


def test_the_formulas_take_a_common_factor_out():
    fine, coarse = ca.LinearArray([0, 15, 5, 30], 0.1), ca.LinearArray([0, 3, 1, 6])
    assert (fine.positions.tolist(), fine.spacing, fine.max_sources) == ([0, 15, 5, 30], 0.1, 3)
    assert_array_equal(fine.selection_matrix, coarse.selection_matrix)
    for formula in ca.error_covariance, ca.crb, ca.high_snr_limit:
        assert_allclose(
            *(formula(ca.Scene(a, [-0.4, 0.3]), 100) for a in (fine, coarse)), rtol=1e-8
        )
    assert_allclose(*(ca.resolution_threshold(a, 100, 0) for a in (fine, coarse)))


@pytest.mark.parametrize("sources", [1, 2, 5])
@pytest.mark.parametrize("find", [ca.estimate, ca.fit_ml, ca.count_sources])
def test_real_samples_get_a_warning(sources, find):
    scene = ca.Scene.from_snr(ca.mra(4), np.deg2rad(30), 10)
    R = ca.sample_covariance(ca.draw_snapshots(scene, 5000).real)
    with pytest.warns(UserWarning, match="sign of a direction cannot be told") as caught:
        find(scene.array, R, 5000 if find is ca.count_sources else sources)
    assert caught[0].filename == __file__


@pytest.mark.parametrize("doas_deg", [[0], [-30, 30], [-50, -25, 0, 25, 50]])
def test_the_exact_covariance_of_a_symmetric_scene_stays_valid(doas_deg):
    scene = ca.Scene(ca.mra(4), np.deg2rad(doas_deg))
    with warnings.catch_warnings(action="error"):
        for R in scene.covariance, scene.covariance.real.astype(np.float32):
            assert_allclose(ca.estimate(scene.array, R, scene.sources), scene.doas, atol=1e-5)
            assert ca.count_sources(scene.array, R, 10_000) == scene.sources
    if scene.sources > 1:
        with pytest.warns(UserWarning, match="sign of a direction"):
            ca.estimate(scene.array, scene.covariance, scene.sources // 2)


def test_summary_warns_of_errors_that_wrap_round():
    with pytest.warns(UserWarning, match="wrap round to the other end"):
        ca.summary(ca.Scene.from_snr(ca.ula(5), np.deg2rad(-85), 10), 200)

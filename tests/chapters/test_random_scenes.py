"""The chapter on random scenes: a reader's settings, and a fault that turns each verdict."""

import sys
from unittest.mock import Mock

import numpy as np
import pytest

import coarray_lib as ca
from coarray_lib.experiments._benchmark import protocol, scores
from random_scenes_code import checks, reports

FAILS = "does not hold"
KINDS = ("search", "protocol", "benchmark", "prior", "coverage")
SMALL = {f"{kind}_trials": 8 for kind in KINDS}
SMALL |= {"trials": 8, "baseline_trials": 2, "benchmark_sources": 2, "benchmark_snr_db": 4}


def test_a_readers_settings(run_chapter):
    """Eight sources are too many for coarray MUSIC on this array."""
    settings = {"array": "coprime:2,3", "sources": 8, "prior_array": "ula:4", "prior_sources": 1}
    run = run_chapter("random_scenes", **SMALL | settings)
    assert list(run.data["random_scenes"])[:2] == ["global-ml", "closest_gap_deg"]
    assert set(run.data["random_scenes_benchmark"].snr_db) == {4}
    assert run.verdicts["random-protocol"] == run.verdicts["random-benchmark"] == "does not apply"
    assert FAILS not in run.verdicts.values()
    density = run.data["random_scenes_posterior"]
    assert np.trapezoid(density.doubtful, density.direction_deg) == pytest.approx(1, abs=1e-3)


def test_no_search_and_a_miscount(monkeypatch):
    fit_ml = ca.fit_ml
    monkeypatch.setattr(ca, "fit_ml", lambda *problem, search=False: fit_ml(*problem))
    monkeypatch.setattr(ca, "count_sources", lambda array, R, N: np.full(len(R), 6))
    searches = reports.three_ensembles(Mock(), 200, 50, 0)
    for check in (checks.search_is_global, checks.search_is_efficient, checks.count_is_right):
        assert check.function(Mock(), searches)[0] == FAILS


def direct_augmentation(name, *cells):
    run = scores.run(name, ca.estimator_record("da-root-music"), *cells, 1000, 0)
    return scores.table([run], *cells)


def test_other_directions_than_theirs(monkeypatch):
    monkeypatch.setattr(protocol, "direction_sets", lambda K: np.linspace(-1, 1, K)[None])
    rows = direct_augmentation("da-root-music", [4, 6], [10])
    assert checks.protocol_is_theirs.function(Mock(), rows)[0] == FAILS


def test_music_in_place_of_the_posterior():
    rows = direct_augmentation(scores.WITH_PRIOR.name, [4, 9], [-10, 20])
    for check in (checks.posterior_beats_the_record, checks.posterior_is_never_far_behind):
        assert check.function(Mock(), rows)[0] == FAILS


def test_a_posterior_that_is_too_sure(monkeypatch):
    posterior = ca.posterior
    monkeypatch.setattr(ca, "posterior", lambda a, R, K, N, prior: posterior(a, R, K, 4 * N, prior))
    assert checks.intervals_cover.function(Mock(), 100, 0)[0] == FAILS


def test_a_note_takes_the_place_of_the_convex_baselines(monkeypatch):
    monkeypatch.setitem(sys.modules, "cvxpy", None)
    monkeypatch.delitem(sys.modules, "coarray_lib.estimators._programs", raising=False)
    chapter = Mock()
    reports.baselines(chapter, 2, 0)
    shown = chapter.figure.call_args.kwargs["data"]
    assert list(shown.index) == ["ss-root-music", "global-ml", "sbl"]
    assert "extra `convex`" in chapter.say.call_args.args[0]

import numpy as np
import pytest

import coarray_lib as ca

QUICK = {"trials": 50, "snr_range_db": "0,20"}


def test_one_array_at_one_snr(run_chapter):
    run = run_chapter(
        "your_array", arrays="0,1,4,6", doas_deg=20, snr_db=3, snr_range_db=3, spacing=0.4
    )
    scene = ca.Scene.from_snr(ca.LinearArray([0, 1, 4, 6], 0.4), np.deg2rad(20), 3)
    expected = np.rad2deg(np.sqrt(ca.error_covariance(scene, 500)[0, 0]))
    assert f"predicted RMSE of {expected:.3g}°." in run.prose
    point = run.data["your_array_snr"].iloc[0]
    assert point.rmse_deg == pytest.approx(expected)
    assert point.simulated_deg == pytest.approx(expected, rel=0.15)


def test_tolerances_and_coupling_mean_the_unit_that_was_typed(run_chapter):
    settings = {"arrays": "0,2,8,12", "spacing": 0.25, "doas_deg": "-20,30", "snr_range_db": 10}
    run = run_chapter("your_array", tolerances="position=0.04", coupling=0.2, **settings)
    array, doas = ca.LinearArray([0, 2, 8, 12], 0.25), np.deg2rad([-20, 30])
    scene, tolerances = ca.Scene.from_snr(array, doas, 10), ca.Tolerances(position=0.04)
    expected = np.sqrt(np.mean(ca.summary(scene, 500, tolerances=tolerances).rmse_deg ** 2))
    point = run.data["your_array_snr"].iloc[0]
    assert point.rmse_deg == pytest.approx(expected)
    assert point.simulated_deg == pytest.approx(expected, rel=0.1)
    bias = ca.first_order_bias(ca.Scene(array, doas, coupling=0.2))
    assert f"| {np.rad2deg(np.sqrt(np.mean(bias**2))):.2g} |" in run.prose


def test_five_arrays_of_which_one_is_too_small(run_chapter):
    run = run_chapter("your_array", arrays="ula:4;mra:8;nested:2,3;nested:3,3;0,1,4,6", **QUICK)
    assert len(run.figures["your_array_coarrays"].axes) == 5
    assert len(run.figures["your_array_snr"].axes) == 4
    assert "unable to find 5 sources: ULA (4)." in run.prose
    assert "MRA (8) has a predicted RMSE" in run.prose


def test_a_wrong_formula_is_noticed(run_chapter, monkeypatch):
    settings = {"arrays": "mra:6", "snr_range_db": "0,20"}
    assert "at every SNR tried" in run_chapter("your_array", **settings).prose
    true = ca.error_covariance
    monkeypatch.setattr(ca, "error_covariance", lambda *given, **named: 2 * true(*given, **named))
    assert "not at 20 dB" in run_chapter("your_array", **settings).prose


@pytest.mark.parametrize(
    ("estimator", "formula"), [("ml", "the CRB"), ("music", "Stoica and Nehorai's formula")]
)
def test_an_estimator_is_judged_by_its_own_formula(run_chapter, estimator, formula):
    settings = {"arrays": "ula:8", "doas_deg": "-20,30", "snr_range_db": "20,30"}
    prose = run_chapter("your_array", estimator=estimator, **settings).prose
    assert f"within 10% of {formula}," in prose
    assert "at every SNR tried" in prose


def test_no_array_is_large_enough(run_chapter):
    with pytest.raises(ValueError, match=r"can find 5 sources; with music .*at most 3"):
        run_chapter("your_array", arrays="0,1,4,6", estimator="music", **QUICK)

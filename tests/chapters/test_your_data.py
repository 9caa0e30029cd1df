import numpy as np
import pytest
import scipy.io

import coarray_lib as ca

SCENE = ca.Scene.from_snr(ca.nested(2, 3), np.deg2rad([-30, 15]), 10)
# The rest of the chapter simulates mistakes, whatever the file.
THE_FILE_ONLY = {"until": "true_array"}


def test_each_mistake_does_what_the_text_says(run_chapter):
    names = run_chapter("your_data").namespace
    truth, outcomes = names["true_deg"], names["outcomes"]
    squeezed = np.rad2deg(np.arcsin(0.8 * np.sin(np.deg2rad(truth))))
    np.testing.assert_allclose(names["estimates_deg"], truth, atol=1)
    np.testing.assert_allclose(np.rad2deg(outcomes["wrong sign"].doas), -truth[::-1], atol=1)
    np.testing.assert_allclose(np.rad2deg(outcomes["wrong spacing"].doas), squeezed, atol=1)
    assert [row["test of fit"] for row in names["table"]] == ["passes"] * 3 + ["fails"]
    assert [row["test of fit"] for row in names["mended"]] == ["fails", "passes"]
    np.testing.assert_allclose(np.rad2deg(names["after"].doas), truth, atol=1)


def test_a_users_calibration_and_offset(run_chapter, tmp_path):
    gains = np.exp(1j * np.arange(5) ** 2)
    np.save(tmp_path / "y.npy", gains[:, None] * ca.draw_snapshots(SCENE, 1000) + 1)
    ca.Calibration(SCENE.array, gains, ca.Tolerances(0.1)).save(tmp_path / "c.json")
    settings = {"path": "y.npy", "array": "nested:2,3", "calibration": "c.json"}
    run = run_chapter("your_data", remove_mean=True, tolerances="none", **settings)
    np.testing.assert_allclose(run.namespace["estimates_deg"], [-30, 15], atol=0.5)
    assert run.namespace["result"].model_fits
    assert not run.namespace["result"].tolerances


def test_a_users_file_with_options(run_chapter, tmp_path):
    samples = ca.draw_snapshots(SCENE, 1000)
    scipy.io.savemat(tmp_path / "$a^^$.mat", {"y": samples[::-1].conj(), "R": SCENE.covariance})
    run = run_chapter(
        "your_data",
        path="$a^^$.mat",
        array="nested:2,3",
        variable="y",
        channels=[4, 3, 2, 1, 0],
        conjugate="true",
        **THE_FILE_ONLY,
    )
    np.testing.assert_allclose(run.namespace["estimates_deg"], [-30, 15], atol=0.5)
    assert "nothing against the model" in run.prose
    run.figures["your_data_spectrum"].draw_without_rendering()


def test_a_covariance_needs_its_sources_or_its_snapshots(run_chapter, tmp_path):
    np.save(tmp_path / "R.npy", SCENE.covariance)
    settings = {"path": "R.npy", "array": "nested:2,3", **THE_FILE_ONLY}
    with pytest.raises(ValueError, match="give sources, or recorded_snapshots"):
        run_chapter("your_data", **settings)
    assert "−30.0°, 15.0°" in run_chapter("your_data", sources=2, **settings).prose
    too_few = run_chapter("your_data", sources=1, recorded_snapshots=500, **settings)
    assert "does not fit" in too_few.prose


@pytest.mark.parametrize(
    ("settings", "text"),
    [
        ({"array": "ula:2"}, "keep the first 1"),
        ({"array": "mra:10", "estimator": "ml", **THE_FILE_ONLY}, "$K = 5$, counted"),
        ({"array": "ula:4", "estimator": "root-music", "sources": 3}, "keep the first 3"),
        pytest.param(
            {"snr_db": -50},
            "finds no source",
            marks=pytest.mark.filterwarnings("ignore:the recording"),  # nothing to calibrate on
        ),
    ],
)
def test_other_settings(run_chapter, settings, text):
    assert text in run_chapter("your_data", **settings).prose

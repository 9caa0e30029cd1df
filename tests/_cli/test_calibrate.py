import json
from pathlib import Path

import numpy as np
import pytest

import coarray_lib as ca
from coarray_lib._cli import main

ERRORS = ca.SensorErrors([3, -4, 2, -1], [0, 3.1, -2, 1])
CALIBRATE = "calibrate left.npy right.npy --doas -30,35"


@pytest.fixture
def coarray(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for seed, (name, doas) in enumerate({"left": -30, "right": 35, "y": [-20, 10, 45]}.items()):
        scene = ca.Scene.from_snr(ca.LinearArray([0, 1, 4, 6]), np.deg2rad(doas), 15, errors=ERRORS)
        np.save(name, ca.draw_snapshots(scene, 2000, seed))

    def coarray(line):
        command, *rest = line.split()
        return main([command, "--array", "0,1,4,6", *rest]), *capsys.readouterr()

    return coarray


def test_a_calibration_mends_the_estimate(coarray):
    assert json.loads(coarray("estimate y.npy --json")[1])["model_fits"] is False
    status, out, err = coarray(CALIBRATE)
    assert (status, err) == (0, "")
    assert "Good to about 0.2" in out
    result = json.loads(coarray("estimate y.npy --json --calibration calibration.json")[1])
    np.testing.assert_allclose(result["doas_deg"], [-20, 10, 45], atol=0.3)
    assert (result["model_fits"], result["warnings"]) == (True, [])
    assert result["tolerances"] == json.loads(Path("calibration.json").read_bytes())["tolerances"]
    other = coarray("estimate y.npy --calibration calibration.json --spacing 0.4")
    assert "for another array" in other[2]


def test_the_mean_is_removed(coarray):
    np.save("left", np.load("left.npy") + 2)
    assert "no dominant source" in coarray(CALIBRATE)[2]
    assert "calibration is in doubt" in coarray("estimate y.npy --calibration calibration.json")[2]
    content = json.loads(coarray(CALIBRATE + " --remove-mean --overwrite --json")[1])
    np.testing.assert_allclose(content["gain_db"], ERRORS.gain_db, atol=0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--output y.npy", "give --overwrite"),
        ("--output left.npy --overwrite", "one of the recordings"),
        ("--output no/c.json", "a folder that exists"),
        ("--doas 1,2,3", "2 files for 3 directions"),
        ("--doas 30,120", "from -90 to 90"),
    ],
)
def test_bad_input_changes_no_file(coarray, options, message):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    status, out, err = coarray(f"{CALIBRATE} {options}")
    assert (status, out) == (2, "")
    assert message in err
    assert before == {path: path.read_bytes() for path in Path().iterdir()}

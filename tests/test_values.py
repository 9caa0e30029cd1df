import re

import numpy as np
import pytest
import yaml
from papermill.cli import _resolve_type

import coarray_lib as ca
from coarray_lib import _values

# What a chapter receives when the user types the same words.
routes = pytest.mark.parametrize(
    "route",
    [str, _resolve_type, lambda text: yaml.safe_load(f"x: {text}")["x"]],
    ids=["coarray run", "papermill -p", "papermill -y"],
)


@routes
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("[0,10]", [0, 10]),
        ("0,10", [0, 10]),
        ("-50, -25,0", [-50, -25, 0]),
        ("[-1e1, 2.5]", [-10, 2.5]),
        ("1e3", [1000]),
        ("−5", [-5]),
        ("linspace:-20,20,3", [-20, 0, 20]),
        ("[linspace:-20,20,3]", [-20, 0, 20]),
        ("geomspace:1,100,3", [1, 10, 100]),
    ],
)
def test_numbers(route, text, expected):
    np.testing.assert_allclose(_values.numbers(route(text), "x"), expected)


@routes
def test_whole_numbers_flags_and_words(route):
    assert _values.integer(route("1e3"), "x") == 1000
    assert _values.integer(route("12345678901234567891"), "x") == 12345678901234567891
    assert _values.integers(route("linspace:1,3,9"), "x") == [1, 2, 3]
    assert _values.flag(route("false"), "x") is False
    assert _values.flag(route("True"), "x") is True
    assert _values.words(route("[ml, music]"), "x") == ["ml", "music"]


@routes
@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("nested:3,3", ["nested:3,3"]),
        ("'nested:3,3'", ["nested:3,3"]),
        ("0,1,4,6", ["0,1,4,6"]),
        ("[0,1,4,6]", ["0,1,4,6"]),
        ("nested:4,6;mra:10", ["nested:4,6", "mra:10"]),
        ("nested:4,6,co-prime:2,3", ["nested:4,6", "coprime:2,3"]),
        ("[nested:4,6, mra:10]", ["nested:4,6", "mra:10"]),
        ("[nested: 4,6, mra: 10]", ["nested:4,6", "mra:10"]),
        ("[[0,1,3], nested:3,3, [-1,0,2]]", ["0,1,3", "nested:3,3", "-1,0,2"]),
        ('["0,1,3", "0,1,4,6", "ula:3"]', ["0,1,3", "0,1,4,6", "ula:3"]),
    ],
)
def test_arrays(route, text, names):
    arrays = _values.arrays(route(text), "arrays", spacing=0.4)
    assert [array.name for array in arrays] == names
    assert {array.spacing for array in arrays} == {0.4}


def test_a_result_parses_to_itself():
    assert _values.numbers(np.array([0.1, 2]), "x").tolist() == [0.1, 2]
    mine = ca.LinearArray([0, 1, 3], name="mine")
    assert [a.name for a in _values.arrays([mine, "ula:4"], "x")] == ["mine", "ula:4"]


@pytest.mark.parametrize(
    ("parse", "value", "message"),
    [
        (_values.numbers, "-20:5:20", "linspace:START,STOP,COUNT"),
        (_values.numbers, "0,,1", "must be written as"),
        (_values.numbers, "", "must be written as"),
        (_values.numbers, True, "must be written as"),
        (_values.numbers, "1,nan", "finite"),
        (_values.numbers, "1e999", "finite"),
        (_values.numbers, "linspace:0,1", "takes START,STOP,COUNT"),
        (_values.numbers, "linspace:0,1,1e12", "COUNT must be"),
        (_values.numbers, "geomspace:0,1,3", "positive"),
        (_values.number, "1,2", "one number"),
        (_values.integer, "2.5", "whole"),
        (_values.flag, "maybe", "true or false"),
        (_values.array, "ula:3;ula:4", "one array"),
        (_values.arrays, "ula:3;ula:3", "twice"),
        (_values.arrays, "[]", "1 to 12"),
        (_values.arrays, "0:1:9", "between commas"),
        (_values.arrays, "0,1,1000000000", "aperture"),
    ],
)
def test_refusals_name_the_argument(parse, value, message):
    with pytest.raises(ValueError, match=f"^width.*{re.escape(message)}"):
        parse(value, "width")


@pytest.mark.parametrize(
    "value",
    [
        "gain_db=1,phase_deg=5,position=0.02",
        "position: 2e-2; Gain-dB = 1, phase_deg=5",
        "{gain_db: 1, phase_deg: 5, position: 0.02}",
        {"gain_db": 1, "phase_deg": 5, "position": "2e-2"},
        ["gain_db=1", "phase_deg=5", "position=0.02"],
        ca.Tolerances(1, np.deg2rad(5), 0.02),
    ],
)
def test_tolerances(value):
    assert _values.tolerances(value, "x") == ca.Tolerances(1, np.deg2rad(5), 0.02)
    assert _values.tolerances(value, "x", common_factor=2).position == 0.01


@pytest.mark.parametrize("value", ["none", "None", None])
def test_no_tolerances(value):
    assert _values.tolerances(value, "x") == ca.Tolerances()


@pytest.mark.parametrize(
    "value", ["", "1", "phase=5", "gain_db=1,gain_db=2", "gain_db=-1", "gain_db=a", "phase_deg=90"]
)
def test_bad_tolerances_name_the_option(value):
    with pytest.raises(ValueError, match=r"^--tolerances"):
        _values.tolerances(value, "--tolerances")

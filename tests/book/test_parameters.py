import numpy as np
import pytest
import yaml

from coarray_lib.book._parameters import parse, same, spell

DEFAULTS = {
    "arrays": ["nested:4,6", "0,1,3"],
    "spacing": 0.5,
    "snr_db": "linspace:-20,20,9",
    "doas_deg": [-10, 10],
    "separation_deg": 2,
    "snapshots": "linspace:10,1000,20",
    "ml_trials": 100,
    "sources": None,
    "seed": 0,
    "estimators": ["ml"],
    "path": "",
    "ratio": 1.0,
    "log_scale": True,
}


def test_the_default_decides_between_a_list_and_a_number():
    given = {"snr_db": 10, "separation_deg": "[0.5]", "ml_trials": 1e3, "spacing": "0.25"}
    values = parse({**given, "sources": "3", "path": 2024, "log_scale": "false"}, DEFAULTS)
    assert values["snr_db"].tolist() == [10]
    assert values["separation_deg"] == 0.5
    assert repr(values["ml_trials"]) == "1000"
    assert values["snapshots"][:3].tolist() == [10, 62, 114]
    assert [array.spacing for array in values["arrays"]] == [0.25, 0.25]
    assert (values["sources"], values["path"], values["log_scale"]) == (3, "2024", False)


@pytest.mark.parametrize("name", DEFAULTS)
def test_a_value_survives_being_shown_or_parsed_again(name):
    value = parse({}, DEFAULTS)[name]
    assert same(parse({name: spell(value)}, DEFAULTS)[name], value)
    assert same(parse({name: value}, DEFAULTS)[name], value)


def test_same_tells_values_apart():
    def arrays(text):
        return parse({"arrays": text}, DEFAULTS)["arrays"]

    assert same(arrays("mra:4"), arrays("0,1,4,6"))
    assert not same(arrays("mra:4"), arrays("ula:4"))
    assert not same(np.array([1.0]), np.array([1.0, 2.0]))


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("snr", 1, "did you mean snr_db"),
        ("ml_trials", "1e12", "ml_trials must be from 1 to 100,000,000"),
        ("ml_trials", 0, "ml_trials must be from 1"),
        ("seed", -1, "seed must be at least 0"),
        ("spacing", 0, "spacing must be positive"),
        ("doas_deg", "0,100", "doas_deg must be from -90 to 90"),
        ("doas_deg", "5,5", "doas_deg must be distinct"),
        ("separation_deg", -1, "separation_deg must be positive"),
        ("estimators", "ml,ss-musik", "estimators: .*did you mean ss-music"),
        ("snr_db", yaml.safe_load("-10:5:20"), "snr_db .*linspace"),
    ],
)
def test_refusals(name, value, message):
    with pytest.raises(ValueError, match=message):
        parse({name: value}, DEFAULTS)

"""Which variables of a file are the recording."""

import numpy as np
import pytest
import scipy.sparse
from writers import save_npz, save_v5, save_v73

import coarray_lib as ca

ARRAY = ca.LinearArray([0, 1, 4, 6])
RNG = np.random.default_rng(4)
Y, CAL = RNG.standard_normal((4, 60)).view(complex), RNG.standard_normal((4, 100)).view(complex)
TIME = np.arange(30) / 8
CHANNELS = dict(zip(["ch2", "ch9", "ch10", "ch11"], Y, strict=True))
SETTINGS = {
    "fs": 48e3,
    "name": "roof",
    "xyz": RNG.random((4, 3)),
    "coupling": CAL[:, :4],
    "noise": np.eye(4),
    "log": tuple({"gain": 1.0 * k, "at": [k, 0, 0]} for k in range(25)),
}
HIDDEN = {
    "field": {"rec": {"y": Y, "fs": 1.0}},
    "cell": {"c": [np.ones(3), Y]},
    "nested": {"a": {"b": [{"c": [[Y.T]]}]}},
    "struct array": {"s": ({"y": 0.0}, {"y": Y})},
    "I and Q fields": {"rec": {"I": Y.real, "Q": Y.imag}},
    "variables": CHANNELS,
    "variables with a time": {"t": TIME, **CHANNELS},
    "fields": {"rec": CHANNELS},
    "cells": {"c": list(Y)},
    "a cell a snapshot": {"c": list(Y.T)},
    "a struct a channel": {"ch": tuple({"t": TIME, "y": y, "gain": 1.0} for y in Y)},
    "two numbers": {f"run7_rx{k}_2400MHz": y for k, y in enumerate(Y)},
    "I and Q a channel": {
        f"{p}{k}": v[k] for k in range(4) for p, v in [("Q", Y.imag), ("I", Y.real)]
    },
    "parts with no break": {"Yr": Y.real, "Yi": Y.imag},
    "long form": {"n": np.arange(120) // 4, "antenna": np.arange(120) % 4, "v": Y.T.ravel()},
    "I and Q cells": {"re": list(Y.real), "im": list(Y.imag)},
    "I and Q columns": {f"x{k}": np.column_stack([y.real, y.imag]) for k, y in enumerate(Y)},
}


@pytest.fixture(params=[save_v5, save_v73])
def read(request, tmp_path):
    def read(variables, array=ARRAY, **options):
        request.param(tmp_path / "r.mat", **variables)
        return ca.read_recording(tmp_path / "r.mat", array, **options)

    return read


@pytest.mark.parametrize("form", HIDDEN)
def test_a_recording_is_found_and_never_passed_over(read, form):
    np.testing.assert_array_equal(read(HIDDEN[form]).samples, Y)
    with pytest.raises(ValueError, match="several variables") as refusal:
        read({"cal": CAL, **HIDDEN[form]})
    offered = [text.split("'")[1] for text in str(refusal.value).split("variable=")[1:]]
    (selector,) = set(offered) - {"cal"}
    recording = read({"cal": CAL, **HIDDEN[form]}, variable=selector)
    np.testing.assert_array_equal(recording.samples, Y)
    assert "set aside" in recording.description
    assert "'cal'" in recording.description


@pytest.mark.parametrize(
    "others",
    [
        {"settings": SETTINGS},
        CHANNELS,
        {"ch1": Y[0], "ch2": Y[1]},
        {"s1": CAL[0], "s2": CAL[1]},
        {f"a{k}": CAL[:, k] for k in range(4)},
    ],
    ids=["settings", "its own rows", "two of them", "two waveforms", "steering vectors"],
)
def test_what_cannot_be_another_recording_is_no_ambiguity(read, others):
    np.testing.assert_array_equal(read({"y": Y, **others}).samples, Y)


def test_a_covariance_in_a_struct_is_no_setting(read):
    with pytest.raises(ValueError, match=r"variable='rec\.R'"):
        read({"cal": CAL, "rec": {"R": Y @ Y.conj().T}})


def test_twelve_channels_are_in_the_order_of_their_numbers(read):
    wide = RNG.standard_normal((12, 60)).view(complex)
    for variables in ({f"ch{k + 1}": y for k, y in enumerate(wide)}, {"c": list(wide)}):
        np.testing.assert_array_equal(read(variables, ca.ula(12)).samples, wide)
        picked = read(variables, channels=[0, 1, 10, 2]).samples
        np.testing.assert_array_equal(picked, wide[[0, 1, 10, 2]])


def test_each_run_is_offered_whole(read):
    with pytest.raises(ValueError, match=r"with variable='run1\.ch\*' or variable='run2\.ch\*'$"):
        read({"run1": CHANNELS, "run2": CHANNELS})


def test_words_give_no_order(read):
    variables = dict(zip(["west", "left", "right", "east"], Y, strict=True))
    with pytest.raises(ValueError, match=r"unknown order.*order of the sensors"):
        read(variables)
    with pytest.raises(ValueError, match="several variables"):
        read({"cal": CAL, **variables})
    np.testing.assert_array_equal(read(variables, variable="west,left,right,east").samples, Y)


def test_a_list_is_followed_against_the_numbers(read):
    np.testing.assert_array_equal(read(CHANNELS, variable="ch11,ch10,ch9,ch2").samples, Y[::-1])


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({**CHANNELS, "ch10": Y[2, :-1]}, "'ch10' has 29 samples, and 'ch2' has 30"),
        ({**CHANNELS, "ch10": Y[2] * np.nan}, r"element 0 \(counted from 0\) of 'ch10'"),
        ({"ch1": Y[0], "ch2": Y[1], "ch3": Y[2]}, "3 × 30.*all 4 channels$"),
        ({"cal": CAL, "s": {"y": scipy.sparse.csc_array(Y)}}, r"'s\.y' \(a sparse.*full\(\)"),
        ({"cal": CAL, "ch1": Y[0], "ch2": Y[1], "ch3": Y[2]}, "several variables"),
        ({"cal": CAL, "s": {"y": Y.reshape(4, 5, 6)}}, "several variables"),
        ({"cal": CAL, "c": [[v] for v in Y.reshape(-1, 1)]}, "several variables"),
    ],
)
def test_faults(read, variables, message):
    with pytest.raises(ValueError, match=message):
        read(variables)


@pytest.mark.parametrize("hidden", [{"y": Y[:, :4]}, {"i": Y.real.repeat(9)}])
def test_a_pickle_that_may_hold_samples_blocks_the_choice(tmp_path, hidden):
    save_npz(tmp_path / "r.npz", cal=CAL, rec=hidden)
    with pytest.raises(ValueError, match=r"'rec' \(pickled.*could be the recording"):
        ca.read_recording(tmp_path / "r.npz", ARRAY)


def test_records_have_a_field_for_each_channel(tmp_path):
    np.save(tmp_path / "r.npy", np.rec.fromarrays([TIME, *Y], names=["t", *CHANNELS]))
    np.testing.assert_array_equal(ca.read_recording(tmp_path / "r.npy", ARRAY).samples, Y)

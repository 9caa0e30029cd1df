"""Advice is parsed out of each message and followed, in Python and on the command line."""

import ast
import json
import re
import shlex

import numpy as np
import pandas as pd
import pytest
import soundfile
from writers import save_npz, save_sigmf, save_v5

import coarray_lib as ca
from coarray_lib._cli import main

ARRAY = ca.LinearArray([0, 1, 4, 6])
Y = ca.draw_snapshots(ca.Scene.from_snr(ARRAY, np.deg2rad([-20, 35]), 10), 40, 1)
CAL = ca.draw_snapshots(ca.Scene.from_snr(ARRAY, np.deg2rad([5, 60]), 10), 30, 2)
IQ = np.ascontiguousarray(Y.T).view(float)
LONG = pd.DataFrame({"t": np.arange(160) // 4, "ch": np.arange(160) % 4, "y": Y.T.ravel()})
CHANNELS = {f"ch{k}": y for k, y in enumerate(Y)}


def text(table, encoding="utf-8", **options):
    content = pd.DataFrame(table).to_csv(index=False, **options)
    return lambda path: path.write_bytes(content.encode(encoding))


def mat(**variables):
    return lambda path: save_v5(path, **variables)


def npz(**variables):
    return lambda path: save_npz(path, **variables)


def wavs(*contents):
    def write(path):
        paths = [path.with_name(f"{k}.wav") for k in range(len(contents))]
        for file, samples in zip(paths, contents, strict=True):
            soundfile.write(file, samples, 44100, "DOUBLE")
        return paths

    return write


def retuned(path):
    captures = [{"sample_start": 0, "frequency": 1e9}, {"sample_start": 40, "frequency": 2e9}]
    save_sigmf(path, np.hstack([Y, CAL]).T, captures=captures)
    return [path.with_suffix(".sigmf-meta")]


# Each case: how the file is written, or the list of files that it returns, and the first options.
CASES = {
    "field": (mat(cal=CAL, rec={"y": Y}), {}),
    "cell": (mat(cal=CAL, c=[np.ones(2), Y]), {}),
    "struct array": (mat(cal=CAL, ch=tuple({"i": y.real, "q": y.imag} for y in Y)), {}),
    "channels": (mat(cal=CAL, **CHANNELS), {}),
    "channels named by words": (mat(**dict(zip("wxyz", Y, strict=True))), {}),
    "one channel of several": (mat(**CHANNELS), {"variable": "ch0"}),
    "I without its Q": (mat(I=Y.real, Q=Y.imag), {"variable": "I"}),
    "a misspelt name": (mat(rec={"y": Y}), {"variable": "y"}),
    "parts": (npz(cal=CAL, y_re=Y.real, y_im=Y.imag), {}),
    "an odd name": (npz(**{"cal": CAL, "-it's $y, 2": Y}), {}),
    "pickle": (npz(y=Y, old={"y": CAL}), {}),
    "two steps": (npz(a=IQ, b=np.ones((3, 3))), {}),
    "unnamed parts": (text(IQ), {}),
    "the wrong layout": (npz(y=Y), {"layout": "columns"}),
    "a real column": (text({**CHANNELS, "celsius": np.cos(np.arange(40))}), {}),
    "names out of order": (text({k: CHANNELS[k] for k in ("ch2", "ch0", "ch1", "ch3")}), {}),
    "and a time": (text({"ch3": Y[3], "t": np.arange(40), **CHANNELS}), {}),
    "long, unnamed parts": (text([*zip(LONG.t, LONG.ch, *IQ.reshape(-1, 2).T, strict=True)]), {}),
    "long, words": (
        text(LONG.assign(ch=["east", "mid", "north", "west"] * 40).sample(frac=1, random_state=0)),
        {},
    ),
    "three axes": (npz(y=Y.reshape(4, 5, 8).transpose(1, 0, 2)), {}),
    "three axes and I and Q": (mat(y=IQ.reshape(5, 8, 4, 2)), {}),
    "covariances": (mat(R=np.dstack([*map(ca.sample_covariance, (Y, CAL, CAL))])), {}),
    "I and Q as sound": (wavs(IQ), {}),
    "files of unequal length": (wavs(np.vstack([IQ, IQ])[:, :2], *np.hsplit(IQ, 4)[1:]), {}),
    "captures": (retuned, {}),
    "no byte-order mark": (text(Y.T, "utf-32-be"), {}),
    "the wrong encoding": (text(Y.T, header=False), {"encoding": "utf-32"}),
}


def in_python(path, options, capsys):
    """The directions, or else each set of options that the message offers."""
    try:
        recording = ca.read_recording(path, ARRAY, **options)
    except ValueError as error:
        found = re.findall(r"""( and)? (\w+)=('[^']*'|"[^"]*"|\[.*?\]|\(.*?\)|\d+)""", str(error))
        return None, [(joined, name, ast.literal_eval(value)) for joined, name, value in found]
    return np.rad2deg(ca.estimate(ARRAY, recording.covariance, 2)), []


def in_a_shell(path, options, capsys):
    flags = [f"--{name}={value}" for name, value in options.items()]
    status = main(
        [
            "estimate",
            *map(str, np.atleast_1d(path)),
            "--array",
            "0,1,4,6",
            "--sources",
            "2",
            "--json",
            *flags,
        ]
    )
    out, err = capsys.readouterr()
    if status == 0:
        return json.loads(out)["doas_deg"], []
    found = re.findall(r"""( and)? --([-\w]+)[ =]((?:'[^']*'|"[^"]*"|[-\w.:]|,(?! ))+)""", err)
    return None, [(joined, name, *shlex.split(value)) for joined, name, value in found]


def outcomes(attempt, path, options, capsys, depth=0):
    """The directions at the end of every road that the messages point to."""
    doas, advice = attempt(path, options, capsys)
    if doas is not None:
        return [doas]
    roads = []
    for joined, name, value in advice:
        if joined:
            roads[-1][name] = value
        elif options.get(name) != value:
            roads.append({**options, name: value})
    assert depth < 3, "the advice goes round in a circle"
    return [doas for road in roads for doas in outcomes(attempt, path, road, capsys, depth + 1)]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("attempt", [in_python, in_a_shell])
@pytest.mark.parametrize("case", CASES)
def test_the_first_advice_leads_to_the_right_directions(tmp_path, capsys, attempt, case):
    write, options = CASES[case]
    written = write(tmp_path / "recording")
    path = written if isinstance(written, list) else tmp_path / "recording"
    assert attempt(path, options, capsys)[0] is None
    first, *_ = outcomes(attempt, path, options, capsys)
    right = np.rad2deg(ca.estimate(ARRAY, ca.sample_covariance(Y), 2))
    np.testing.assert_allclose(first, right, atol=1e-6)


@pytest.mark.parametrize("attempt", [in_python, in_a_shell])
@pytest.mark.parametrize("samples", [Y[:3], Y[0], Y[:2].T])
def test_too_few_channels_get_no_advice_to_take_snapshots_for_them(
    tmp_path, capsys, attempt, samples
):
    save_npz(tmp_path / "recording", y=samples)
    assert attempt(tmp_path / "recording", {}, capsys) == (None, [])


def test_the_advice_on_a_dead_channel(tmp_path):
    save_npz(tmp_path / "recording", y=np.column_stack([np.arange(40), *Y * [[1], [1], [0], [1]]]))
    _, advice = in_python(tmp_path / "recording", {}, None)
    options = {name: value for _, name, value in advice}
    recording = ca.read_recording(tmp_path / "recording", ca.LinearArray([0, 1, 6]), **options)
    np.testing.assert_array_equal(recording.samples, Y[[0, 1, 3]])

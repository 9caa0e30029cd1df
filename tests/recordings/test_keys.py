"""Indices and times beside the samples, and tables in long form."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest

import coarray_lib as ca

ARRAY = ca.LinearArray([0, 1, 4, 6])
RNG = np.random.default_rng(5)
Y = RNG.standard_normal((4, 60)).round(4).view(complex)
IQ = np.ascontiguousarray(Y.T).view(float)
TIMES = {
    "count": np.arange(30.0),
    "jitter": 1e9 + np.cumsum(RNG.uniform(1, 2, 30)).round(3),
    "coarse clock": np.arange(30.0) // 4,
}
LONG = pd.DataFrame(
    [(t / 8, m, y.real, y.imag) for t, row in enumerate(Y.T) for m, y in enumerate(row)],
    columns=["time", "antenna", "I", "Q"],
)
COMPLEX = LONG[["time", "antenna"]].assign(value=Y.T.ravel())
JITTERED = LONG.assign(time=LONG.time + RNG.random(120) / 100)
ORDERS = {
    "by sample": lambda table: table,
    "by channel": lambda table: table.sort_index(key=lambda index: index % 4, kind="stable"),
    "shuffled": lambda table: table.sample(frac=1, random_state=0),
}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "recording"
        with path.open("wb") as file:
            if isinstance(content, pd.DataFrame):
                content = content.to_csv(index=False)
            if isinstance(content, str):
                file.write(content.encode())
            elif isinstance(content, dict):
                np.savez(file, **content)
            else:
                np.save(file, content)
        return ca.read_recording(path, ARRAY, **options)

    return read


def bare(values):
    return pd.DataFrame(values).to_csv(index=False, header=False)


@pytest.mark.parametrize("time", TIMES)
@pytest.mark.parametrize("at", [0, 2, 4])
@pytest.mark.parametrize("form", [np.asarray, np.transpose, bare, lambda values: bare(values.T)])
def test_a_time_anywhere(read, time, at, form):
    recording = read(form(np.insert(Y.T, at, TIMES[time], axis=1)))
    np.testing.assert_array_equal(recording.samples, Y)
    assert "set aside" in recording.description
    real = form(np.insert(IQ, 2 * at, TIMES[time], axis=1))
    np.testing.assert_array_equal(read(real, iq="interleaved").samples, Y)


def test_a_time_is_no_fourth_sensor(read):
    with pytest.raises(ValueError, match=r"30 × 3.*column 3 .* set aside"):
        read(np.column_stack([*Y[:3], TIMES["count"]]))


def test_an_index_on_both_axes_and_beside_a_covariance(read):
    framed = np.block([[0, np.arange(30) / 8], [np.arange(1, 5)[:, None], Y]])
    np.testing.assert_array_equal(read(framed).samples, Y)
    exact = Y @ Y.conj().T
    np.testing.assert_allclose(read(np.column_stack([exact, range(4)])).covariance, exact)


def test_rows_of_i_and_q_by_turns_are_no_long_form(read):
    parts = {f"c{k}": y.copy().view(float) for k, y in enumerate(Y)}
    table = pd.DataFrame({"sample": np.arange(60) // 2, "part": ["I", "Q"] * 30, **parts})
    np.testing.assert_array_equal(read(table).samples, Y)


def test_a_slow_tone_is_no_time(read):
    tone = np.exp(1j * (np.arange(30)[:, None] / 40 + np.arange(4)))
    np.testing.assert_array_equal(read(tone.view(float), iq="interleaved").samples, tone.T)


def test_channels_with_and_without_the_index_counted(read):
    table = np.column_stack([TIMES["count"], *Y])
    for channels in ([1, 2, 3, 4], [0, 1, 2, 3]):
        np.testing.assert_array_equal(read(table, channels=channels).samples, Y)
    with pytest.warns(UserWarning, match="first channel of samples is 1"):
        recording = read(np.column_stack([table, Y[0]]), channels=[1, 2, 3, 4], layout="columns")
    np.testing.assert_array_equal(recording.samples, Y)


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("table", [LONG, COMPLEX], ids=["I and Q", "complex"])
def test_long_form_with_its_columns_in_any_order(read, order, table):
    for columns in permutations(table):
        np.testing.assert_array_equal(read(ORDERS[order](table)[list(columns)]).samples, Y)


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize(
    "labels", [[1, 2, 3, 4], [-0.5, 0, 0.5, 2], ["rx2", "rx9", "rx10", "rx11"], list("ABCD")]
)
def test_long_form_with_any_labels_and_no_names(read, order, labels):
    table = ORDERS[order](COMPLEX.assign(antenna=np.tile(labels, 30)))
    for content in (table, table.to_csv(), bare(table), bare(table[["value", "antenna", "time"]])):
        np.testing.assert_array_equal(read(content).samples, Y)


@pytest.mark.parametrize(
    "content",
    [
        LONG[["antenna", "I", "Q"]],
        ORDERS["by channel"](COMPLEX)[["antenna", "value"]].assign(
            antenna=np.repeat([*"ABCD"], 30)
        ),
        LONG.assign(antenna=np.tile(["west", "left", "right", "east"], 30)),
        LONG.assign(time=pd.to_datetime(LONG.time, unit="s"), sample=np.arange(120) // 4, f=2.4e9),
        LONG.set_axis(["i", "k", "re", "im"], axis=1),
        LONG.rename(columns={"time": "sensor_time", "antenna": "k"}).assign(rx_gain=LONG.time // 2),
        JITTERED.sample(frac=1, random_state=0),
        LONG.to_csv(sep=";", decimal=","),
        COMPLEX.to_numpy(),
        COMPLEX.to_numpy().T,
        LONG.to_records(index=False),
        {name: column.to_numpy() for name, column in LONG.items()},
    ],
    ids=lambda content: type(content).__name__,
)
def test_other_long_forms(read, content):
    np.testing.assert_array_equal(read(content).samples, Y)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (LONG.drop(index=9), "channel 1 lacks sample 0.25, .* line 10"),
        (LONG.drop(index=[0, 5, 10, 15]), "channel 0 lacks sample 0,"),
        (LONG.iloc[[*range(120), 9]], "sample 0.25 of channel 1 comes a second time at line 122"),
        (ORDERS["by channel"](JITTERED.drop(index=[0, 41, 82, 103])), "a second time at line"),
        (LONG.drop(columns="Q"), "'I' but not both I and Q"),
        (pd.concat([LONG] * 3), "a second time at line 122"),
        (LONG.assign(antenna=LONG.antenna.where(LONG.index != 9)), "key is missing .* line 11"),
        (LONG.assign(Q=LONG.Q.where(LONG.index != 9)), "missing.* line 11, column 4"),
        (LONG.drop(index=9, columns="time"), "take turns.* line 11"),
        (LONG.set_axis(["t", "ch", "mag", "phase"], axis=1), "names a phase"),
        (COMPLEX[:16].set_axis(["row", "col", "R"], axis=1), "either of its keys"),
    ],
)
def test_a_fault_of_a_long_table_is_placed(read, table, message):
    with pytest.raises(ValueError, match=message):
        read(table)

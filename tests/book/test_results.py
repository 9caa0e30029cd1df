import pytest

from coarray_lib.book._results import Results, departures, write_record
from coarray_lib.book._sources import Source
from coarray_lib.book._verdicts import Claim


def results(verdicts, trials=100, default_settings=True):
    claims = [Claim(id, "", "demo", verdict, "", "", "", False) for id, verdict in verdicts.items()]
    return Results(claims, run={"trials": {"trials": trials}, "default_settings": default_settings})


@pytest.fixture
def source(tmp_path):
    source = Source(tmp_path / "demo.ipynb", "Demo", {"trials": 100}, {}, {})
    write_record(source, results({"a": "holds"}))
    return source


@pytest.mark.parametrize(
    "run",
    [
        results({"a": "holds"}),
        results({"a": "too few trials to tell"}, trials=99),
        results({"b": "does not hold"}, default_settings=False),
    ],
)
def test_accepted(source, run):
    assert departures(source, run) == []


@pytest.mark.parametrize(
    ("run", "message"),
    [
        (results({"a": "does not hold"}, trials=5), "demo: claim a is 'does not hold'"),
        (results({"a": "too few trials to tell"}), "demo: claim a is 'too few"),
        (results({}), "demo: claim a is on record but was not checked"),
        (results({"a": "holds", "b": "holds"}), "demo: claim b has no recorded verdict"),
    ],
)
def test_refused(source, run, message):
    (problem,) = departures(source, run)
    assert problem.startswith(message)


def test_a_record_of_another_format_is_refused(source):
    source.record_path.write_text('{"format": 2}')
    with pytest.raises(ValueError, match="format 1"):
        source.record()

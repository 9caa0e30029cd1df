import numpy as np
import pytest
from scipy import stats

from coarray_lib import book


def test_judge():
    assert book.judge([True, True]) == "holds"
    assert book.judge([True, False], "for K > 1") == "does not hold"
    assert book.judge(True, "for K > 1") == "holds with a qualification"
    assert book.judge([]) == "does not apply"
    with pytest.raises(ValueError, match="true or false"):
        book.judge(np.nan)


@pytest.mark.parametrize(
    ("low", "high", "verdict"),
    [
        ([0.1, 0.5], [0.2, 0.9], "holds"),
        ([0.1, 0.5], [0.2, 1.1], "too few trials to tell"),
        ([0.1, np.nan], [0.2, np.nan], "too few trials to tell"),
        ([-0.1, 1.01], [0.2, 1.1], "does not hold"),
        (-2, -1, "does not hold"),
    ],
)
def test_judge_interval(low, high, verdict):
    assert book.judge_interval(low, high, at_least=0, at_most=1) == verdict


def test_combine_takes_the_weakest_and_keeps_the_qualification():
    narrowed = book.judge(True, "for K > 1")
    assert book.combine("holds", narrowed, "does not apply").qualification == "for K > 1"
    assert book.combine(narrowed, "too few trials to tell") == "too few trials to tell"
    assert book.combine("too few trials to tell", "does not hold") == "does not hold"


def test_normal_intervals_share_the_risk():
    assert book.normal_interval(1, 2) == pytest.approx(stats.norm.interval(0.999, 1, 2))
    low, _ = book.normal_interval(np.zeros(10), 1, trials=5)
    assert low == pytest.approx(stats.t.interval(0.9999, 4)[0])


def test_binomial_intervals_are_clopper_pearson():
    hits = np.array([0, 7, 49, 50])
    exact = [stats.binomtest(k, 50).proportion_ci(1 - 0.001 / 4) for k in hits]
    np.testing.assert_allclose(np.transpose(book.binomial_interval(hits / 50, 50)), exact, 1e-6)

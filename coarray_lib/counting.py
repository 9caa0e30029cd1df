"""How many sources a covariance holds. This goes beyond the paper."""

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._engine.blocks import for_each_block, thread_count
from ._engine.mirror import warn_if_real
from ._types import Complexes, Ints
from .arrays import LinearArray, checked_array
from .estimators import Block, check_estimator
from .likelihood import fit_from

# A fit with too few sources can be worse than the one before, so a setback does not end the search.
_PATIENCE = 8


def count_sources(array: LinearArray, covariance: ArrayLike, snapshots: int) -> int | Ints:
    """The number of sources, from 0 to M_v − 1, by the Bayesian information criterion.

    It is the K whose `fit_ml` has the least N·cost + K ln N: each source adds two parameters, and
    each parameter costs (ln N)/2. The search ends once eight larger K in a row have done no better.

    The criterion trusts the model (3). Errors of calibration or correlated sources, which the model
    cannot explain, are counted as further sources, the more so the larger N is.

    Parameters
    ----------
    array
        The sensors.
    covariance
        R̂, of shape (..., M, M).
    snapshots
        N, the number of independent snapshots behind R̂. At least 2.

    Returns
    -------
    int or ndarray
        One count for each covariance.
    """
    check_estimator("ml", checked_array(array), 1)
    N = _checks.whole_number("snapshots", snapshots, 2, _checks.MAX_SNAPSHOTS)
    R = _checks.covariance(covariance, array.sensors)
    stack = R.reshape(-1, array.sensors, array.sensors)
    power = np.einsum("tmm->t", stack).real
    if (power <= 0).any():
        raise ValueError(f"covariance must have a positive trace; got {power.min()}")
    counts = np.empty(len(stack), dtype=np.int64)

    def work(rows: slice) -> None:
        counts[rows] = _count_block(array, stack[rows], N)

    for_each_block(work, len(stack), array.sensors, thread_count(None))
    warn_if_real(array, stack, int(counts.max(initial=0)), stacklevel=2)
    return int(counts[0]) if R.ndim == 2 else counts.reshape(R.shape[:-2])


def _count_block(array: LinearArray, covariances: Complexes, N: int) -> Ints:
    M = array.sensors
    counts = np.zeros(len(covariances), dtype=np.int64)
    best = N * M * (np.log(np.einsum("tmm->t", covariances).real / M) + 1)  # noise alone
    # No model fits better than R = R̂, so beyond some K the penalty alone rules a fit out.
    perfect = N * (np.linalg.slogdet(covariances).logabsdet + M)
    for K in range(1, array.virtual_size):
        penalty = K * np.log(N)
        undecided = np.flatnonzero((perfect + penalty < best) & (counts + _PATIENCE >= K))
        if not undecided.size:
            break
        block = Block(array, covariances[undecided], K)
        # The criterion needs only a decimal or two, and a fit with spare sources creeps for long.
        fit = fit_from(array, block.covariances, block.smoothed(root=True), 0.01 / N, iterations=20)
        criterion = N * fit.cost + penalty
        better = criterion < best[undecided]
        counts[undecided[better]], best[undecided[better]] = K, criterion[better]
    return counts

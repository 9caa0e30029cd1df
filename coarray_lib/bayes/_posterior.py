"""The posterior of one covariance or of a stack."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._engine.blocks import for_each_block, thread_count
from .._types import Complexes
from ..arrays import LinearArray, checked_array
from ._inference import LEVELS, Inference
from ._prior import Prior, checked_prior, room
from ._result import Posterior

MAX_EFFORT = 1000


def posterior(
    array: LinearArray,
    covariance: ArrayLike,
    sources: int,
    snapshots: int,
    prior: Prior | None = None,
    seed: int = 0,
    *,
    effort: int = 1,
    threads: int | None = None,
) -> Posterior:
    """The posterior of the directions under the model (3), by Markov chain Monte Carlo.

    It serves any array, with holes or without, and K ≥ M or N < M too. A warning says if chains
    did not mix, or if the data contradict the prior.

    Parameters
    ----------
    array
        The sensors.
    covariance
        R̂, of shape (..., M, M).
    sources
        K, at most the number of distinct positive lags.
    snapshots
        N, the number of independent snapshots behind R̂.
    prior
        What is known beforehand. With none, the answer does not depend on the scale of R̂.
    seed
        With the covariance it fixes the answer, whatever else is in the stack.
    effort
        Makes the chains so many times longer. At 1 the mean is typically within a tenth of a
        posterior standard deviation of the exact one. Take 10 or more for a smooth density.
    threads
        How many threads share the stack. By default, one for each core.

    Examples
    --------
    >>> from coarray_lib import Scene, draw_covariances, mra
    >>> R = draw_covariances(Scene(mra(5), [-0.5, 0.2]), snapshots=200, trials=1)[0]
    >>> posterior(mra(5), R, sources=2, snapshots=200).doas.round(1)
    array([-0.5,  0.2])
    """
    prior, M = checked_prior(prior), checked_array(array).sensors
    K, N = checked_count(array, sources, prior), _checks.snapshot_count(snapshots)
    seed = _checks.whole_number("seed", seed, low=0)
    effort = _checks.whole_number("effort", effort, high=MAX_EFFORT)
    R = _checks.covariance(covariance, M)
    shape, stack = R.shape[:-2], R.reshape(-1, M, M)
    check_powers(stack)
    _checks.fits_in_memory("covariances × sources × quantiles", len(stack), K, len(LEVELS))
    infer = Inference(array, K, N, prior, seed, effort)
    doas, offsets = np.empty((len(stack), K)), np.empty((len(stack), K, len(LEVELS)), np.float32)
    mixed, contradicted = np.empty((2, len(stack)), dtype=bool)

    def work(rows: slice) -> None:
        for t in range(rows.start, rows.stop):
            doas[t], offsets[t], mixed[t], contradicted[t] = infer(stack[t])

    # A trial is slow, so the blocks are as short as those of the largest arrays.
    for_each_block(work, len(stack), _checks.MAX_SENSORS, thread_count(threads))
    doubts = {
        "the chains did not mix for {}: `mixed` tells which, and more effort may help": ~mixed,
        "the data contradict the prior for {}: `contradicted` tells which. Is a source outside the "
        "sector, or are the powers not in the covariance's units?": contradicted,
    }
    for message, flags in doubts.items():
        if flags.any():
            share = f"{np.count_nonzero(flags)} of {len(stack)} covariances"
            warnings.warn(message.format(share), RuntimeWarning, stacklevel=2)
    return Posterior(
        doas.reshape(*shape, K),
        mixed.reshape(shape)[()],
        contradicted.reshape(shape)[()],
        prior,
        offsets.reshape(*shape, K, len(LEVELS)),
    )


def checked_count(array: LinearArray, sources: int, prior: Prior) -> int:
    """K, if the array can tell so many sources apart and the prior has room for them."""
    K, lags = _checks.whole_number("sources", sources), len(array.lags) // 2
    if lags < K:
        raise ValueError(
            f"sources must be at most {lags}, the number of distinct positive lags: more leave the "
            f"covariance with fewer numbers than unknowns; got {K}"
        )
    room(prior, K)
    size = 7 * array.sensors**2 + (2 * K + 1) ** 2 + (K + 5) * lags
    _checks.fits_in_memory("the work space of the posterior", 32, size)
    return K


def check_powers(stack: Complexes) -> None:
    """Refuse a matrix that no snapshots could have given."""
    values = np.linalg.eigvalsh(stack)
    bad = (values[:, -1] <= 0) | (values[:, 0] < -1e-5 * values[:, -1])
    if bad.any():
        index = int(bad.argmax())
        raise ValueError(
            "covariance must be positive semidefinite and not zero, as a sample covariance is; got "
            f"eigenvalues from {values[index, 0]:.3g} to {values[index, -1]:.3g}"
            + (f" in number {index}" if len(stack) > 1 else "")
        )

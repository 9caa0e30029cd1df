"""Monte Carlo trials of an estimator in one scene."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from . import _checks
from ._engine.blocks import for_each_block, thread_count
from ._engine.progress import progress_bar
from ._types import Reals
from .estimators import Estimator, check_estimator, estimator_record
from .estimators._functions import is_function
from .estimators._record import Batch
from .sampling import block_sampler
from .scene import Scene, checked_scene

_CHUNK = 16_384  # statistics go chunk by chunk, so that they need no second copy of the estimates


class _Sums(NamedTuple):
    trials: int
    errors: Reals
    squares: Reals
    resolved: int


class Simulation:
    """The result of `simulate`. Whatever is given by source is in the order of ``scene.doas``.

    The sorted estimates are matched to the sorted true directions. Failed trials count in
    `failure_rate` and as unresolved; other statistics leave them out, and are NaN if all failed.
    """

    def __init__(self, scene: Scene, estimates: Reals, unconverged: int) -> None:
        self._scene, self._unconverged = scene, unconverged
        self._estimates: Reals = _checks.frozen(estimates)

    @property
    def estimates(self) -> Reals:
        """θ̂ in radians, trials × K. A trial that found fewer than K directions is a row of NaN."""
        return self._estimates

    @property
    def errors(self) -> Reals:
        """θ̂ − θ in radians, trials × K."""
        return self.estimates - self._scene.doas

    @property
    def mse(self) -> float:
        """MSE_em of Section V-A in rad², the mean over trials and sources."""
        return float(self.source_mse.mean())

    @cached_property
    def mse_stderr(self) -> float:
        """The standard error of `mse`, from the scatter between trials."""
        count = self._sums.trials
        scatter = sum(np.sum((np.mean(e**2, axis=1) - self.mse) ** 2) for e in self._found())
        return float(np.sqrt(scatter / (count * (count - 1)))) if count > 1 else np.nan

    @property
    def source_mse(self) -> Reals:
        """The mean squared error of each source, in rad²."""
        return self._sums.squares / (self._sums.trials or np.nan)

    @property
    def bias(self) -> Reals:
        """The mean error of each source, in radians."""
        return self._sums.errors / (self._sums.trials or np.nan)

    @property
    def failure_rate(self) -> float:
        """The share of trials that found fewer than K directions."""
        return (len(self.estimates) - self._sums.trials) / len(self.estimates)

    @property
    def resolution_rate(self) -> float:
        """The share of trials with every error below half the way to the nearest other source."""
        return self._sums.resolved / len(self.estimates)

    @property
    def unconverged_rate(self) -> float:
        """The share of trials in which the estimator did not converge. Their estimates count."""
        return self._unconverged / len(self.estimates)

    def _found(self) -> Iterator[Reals]:
        for start in range(0, len(self.estimates), _CHUNK):
            errors = self.estimates[start : start + _CHUNK] - self._scene.doas
            yield errors[~np.isnan(errors[:, 0])]

    @cached_property
    def _sums(self) -> _Sums:
        gaps = np.abs(np.subtract.outer(self._scene.doas, self._scene.doas))
        reach = np.where(gaps > 0, gaps, np.inf).min(axis=1) / 2
        parts = [
            (len(e), e.sum(axis=0), (e**2).sum(axis=0), int((np.abs(e) < reach).all(axis=1).sum()))
            for e in self._found()
        ]
        return _Sums._make(map(sum, zip(*parts, strict=True)))

    def __repr__(self) -> str:
        unconverged = f", {self._unconverged:,} unconverged" if self._unconverged else ""
        return (
            f"<Simulation of {len(self.estimates):,} trials: MSE {self.mse:.4g} ± "
            f"{self.mse_stderr:.2g} rad², {len(self.estimates) - self._sums.trials:,} failed"
            f"{unconverged}>"
        )


def simulate(
    scene: Scene,
    snapshots: int,
    trials: int,
    estimator: Estimator = "ss-root-music",
    seed: int = 0,
    *,
    threads: int | None = None,
    progress: bool = True,
) -> Simulation:
    """Draw R̂ in each of many trials, and estimate the directions from it.

    Parameters
    ----------
    scene
        The truth. The estimator learns only the array, R̂ and K.
    snapshots
        The number in each trial, N. The cost does not depend on it.
    trials
        The number of trials, L. More trials extend the same sequence.
    estimator
        As in `estimate`. A function of your own is called for one trial after another.
    seed
        Fixes the trials, whatever the estimator and the threads, so comparisons are paired.
    threads
        By default numba's setting, which is all cores unless ``NUMBA_NUM_THREADS`` is set.
    progress
        Whether to show a progress bar once the run has taken two seconds.
    """
    return simulate_each(scene, snapshots, trials, [estimator], seed, threads, progress)[0]


def check_simulation(scene: Scene, trials: int, estimators: Sequence[Estimator]) -> None:
    for estimator in estimators:
        check_estimator(estimator, checked_scene(scene).array, scene.sources)
    _checks.fits_in_memory("trials × sources", trials, scene.sources * len(estimators))


def simulate_each(
    scene: Scene,
    snapshots: int,
    trials: int,
    estimators: Sequence[Estimator],
    seed: int,
    threads: int | None,
    progress: bool = False,
) -> list[Simulation]:
    """Several estimators on the same trials, sharing the work that they have in common."""
    trials, threads = _checks.trial_count(trials), thread_count(threads)
    check_simulation(scene, trials, estimators)
    records, N = list(map(estimator_record, estimators)), _checks.snapshot_count(snapshots)
    draw = block_sampler(scene, N, seed)
    ranks = np.argsort(np.argsort(scene.doas))
    estimates = np.empty((len(records), trials, scene.sources))
    unconverged: list[list[int]] = [[] for _ in records]

    def work(rows: slice) -> None:
        batch = Batch(scene.array, draw(rows), scene.sources, N)
        for i, record in enumerate(records):
            doas, converged = record._find(batch)
            estimates[i, rows] = doas[:, ranks]
            if converged is not None and not converged.all():
                unconverged[i].append(int(np.count_nonzero(~converged)))
        advance(len(batch.covariances))

    threads = 1 if any(map(is_function, records)) else threads
    with progress_bar(trials, "trial", progress) as advance:
        for_each_block(work, trials, scene.array.sensors, threads)
    return [Simulation(scene, x, sum(n)) for x, n in zip(estimates, unconverged, strict=True)]

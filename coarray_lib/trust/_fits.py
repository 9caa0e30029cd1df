"""Fits of one recording with a limit on their work: on faulty data a search may never settle."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._types import Complexes, Ints, Reals
from ..arrays import LinearArray, identifiable_sources
from ..likelihood._descent import Fits, Likelihood, Neighbourhood
from ..likelihood._order import OutOfEffortError, climbed
from ..likelihood._search import change, improve, noise_alone
from ..likelihood._trust import p_values
from ..tolerances import Tolerances

LANES = 16  # so many fits cost no more than one
# Work is counted, not timed, so that every machine gives one answer. This is about a second's.
_SECOND = 6e7


class Model(NamedTuple):
    """Sources and sensor errors that were fitted to one of the covariances."""

    trial: int
    eta: Reals
    sources: int
    misfit: float  # the log-likelihood, with the prior, that it lacks against R = R̂
    p_value: float
    converged: bool


class Fitter(Likelihood):
    """The likelihood of one recording, or of some versions of it, with a ration of work."""

    def __init__(
        self, array: LinearArray, covariances: Complexes, snapshots: int, tolerances: Tolerances
    ) -> None:
        super().__init__(array, covariances, snapshots, tolerances)
        self.tolerances, self._perfect = tolerances, self.lift_noise()
        self._ration = [math.inf]  # a list, so that the copies of `stages` share it
        self.cut_short = False

    def count(self, seconds: float, most: int | None = None, settle: bool = True) -> list[Model]:
        """For each covariance, the fit whose K `count_sources` would give."""
        self._ration[0] = seconds * _SECOND
        ladder = climbed(self, self._perfect, most or identifiable_sources(self.array), settle)
        self.cut_short, self._ration[0] = self._ration[0] < 0, math.inf
        return [self._model(ladder.fits[K], t) for t, K in enumerate(ladder.counts())]

    def search(self, phases: Reals, seconds: float) -> Model:
        """The best fit of the first covariance that any row of φ leads to. A row may be NaN."""
        stages, eta = list(self.stages()), self.start(phases[np.isfinite(phases).all(axis=1)])
        trials = np.zeros(max(len(eta), 1), dtype=np.int64)
        if not len(eta):
            eta = noise_alone(stages[0], trials).eta
            for _ in range(phases.shape[1]):
                eta = change(stages[0], trials, eta, +1, 1, 1e-3).eta
        self._ration[0] = seconds * _SECOND
        for stage in stages:
            fits = stage.descend(trials, eta, 1e-3 / stage.snapshots, 50)
            with suppress(OutOfEffortError):
                improve(stage, trials, fits)
            eta = fits.eta
        self._ration[0] = math.inf
        return self.polish(eta[fits.cost.argmin()])

    def polish(self, eta: Reals) -> Model:
        """The nearest maximum."""
        first, tolerance = np.zeros(1, dtype=np.int64), 1e-4 / self.snapshots
        return self._model(self.descend(first, eta[None], tolerance, 100), 0)

    def neighbour(self, model: Model, step: int) -> Model:
        """With one source more or fewer."""
        first, tolerance = np.zeros(1, dtype=np.int64), 0.01 / self.snapshots
        return self.polish(change(self, first, model.eta[None], step, 3, tolerance).eta[0])

    def variances(self, model: Model) -> Reals:
        """Of each φ."""
        here = self.around(np.array([model.trial]), model.eta[None])
        return np.asarray(here.variances[0, : model.sources] / self.snapshots)

    def gains(self, model: Model) -> Complexes:
        return np.asarray(self.sensors(model.eta[None])[0][0])

    def _model(self, fits: Fits, trial: int) -> Model:
        eta, cost, converged = (values[trial] for values in fits)
        K, N, misfit = self.sources(eta), self.snapshots, cost - self._perfect[trial]
        p_value = p_values(np.array(misfit), self.array.sensors, K, N)
        return Model(trial, eta, K, float(N * misfit), float(p_value), bool(converged))

    def descend(self, trials: Ints, eta: Reals, tolerance: ArrayLike, iterations: int) -> Fits:
        self._spend(eta, min(iterations, 4 + iterations / 4))
        return super().descend(trials, eta, tolerance, iterations)

    def around(self, trials: Ints, eta: Reals) -> Neighbourhood:
        if self._ration[0] < 0:
            raise OutOfEffortError
        self._spend(eta, 1)
        return super().around(trials, eta)

    def _spend(self, eta: Reals, iterations: float) -> None:
        M, size = self.array.sensors, eta.shape[1]
        step = M * (size**2 + M**2) / 2 + size**3 / 12 + 9000
        self._ration[0] -= math.ceil(len(eta) / LANES) * iterations * step

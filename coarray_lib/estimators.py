"""The table of estimators, from a covariance to directions."""

import difflib
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _music
from ._blocks import for_each_block, thread_count
from ._types import Bools, Complexes, Reals
from .arrays import LinearArray, checked_array, checked_sources
from .likelihood import fit_from

Estimator = str | Callable[[LinearArray, Complexes, int], ArrayLike]


class Block:
    """A block of trials, and the stages of work that several estimators share."""

    def __init__(self, array: LinearArray, covariances: Complexes, sources: int) -> None:
        self.array, self.covariances, self.sources = array, covariances, sources
        self.lags = _music.virtual_lags(array, covariances)
        # Not cached_property: in Python 3.11 its lock would make all threads take turns.
        self._smoothed: tuple[Complexes, Bools] | None = None
        self._smoothed_phases: dict[bool, Reals] = {}

    def _search(self, spectra: Complexes, root: bool, toeplitz: bool = True) -> Reals:
        if root:
            return _music.root_phases(spectra, self.sources, toeplitz)
        return _music.spectral_phases(spectra, self.sources, _music.visible_phase(self.array))

    def smoothed(self, root: bool) -> Reals:
        if self._smoothed is None:
            self._smoothed = _music.coarray_spectra(self.lags, self.sources, by_magnitude=True)
        if root not in self._smoothed_phases:
            self._smoothed_phases[root] = self._search(self._smoothed[0], root)
        return self._smoothed_phases[root]

    def direct(self, root: bool) -> Reals:
        phases, todo = np.empty((len(self.lags), self.sources)), np.ones(len(self.lags), dtype=bool)
        if self._smoothed is not None:  # where both pick the same eigenvectors, SS has the answer
            phases, todo = self.smoothed(root).copy(), ~self._smoothed[1]
        if todo.any():
            spectra, _ = _music.coarray_spectra(self.lags[todo], self.sources, by_magnitude=False)
            phases[todo] = self._search(spectra, root)
        return phases

    def physical(self, root: bool) -> Reals:
        spectra = _music.physical_spectra(self.array, self.covariances, self.sources)
        return self._search(spectra, root, toeplitz=False)

    def run(self, estimator: Estimator) -> tuple[Reals, int]:
        """The directions, and the number of trials whose iteration did not converge."""
        if callable(estimator):
            rows = [estimator(self.array, R.copy(), self.sources) for R in self.covariances]
            return np.array([_checked_answer(row, self.sources) for row in rows]), 0
        method = _TABLE[estimator]
        phases = method.phases(self)
        if not method.maximize_likelihood:
            return _music.directions(self.array, phases), 0
        fit = fit_from(self.array, self.covariances, phases)
        return fit.doas, int(np.count_nonzero(~fit.converged))


@dataclass(frozen=True)
class _Method:
    phases: Callable[[Block], Reals]
    physical: bool = False  # works on R̂ itself, so K < M
    uniform: bool = False
    maximize_likelihood: bool = False  # its phases are only a start


_TABLE = {
    "da-root-music": _Method(lambda block: block.direct(root=True)),
    "ss-root-music": _Method(lambda block: block.smoothed(root=True)),
    "da-music": _Method(lambda block: block.direct(root=False)),
    "ss-music": _Method(lambda block: block.smoothed(root=False)),
    "ss-esprit": _Method(lambda block: _music.esprit_phases(block.lags, block.sources)),
    "music": _Method(lambda block: block.physical(root=False), physical=True),
    "root-music": _Method(lambda block: block.physical(root=True), physical=True, uniform=True),
    "ml": _Method(lambda block: block.smoothed(root=True), maximize_likelihood=True),
}

ESTIMATORS = tuple(_TABLE)
"""The names of the built-in estimators."""


def check_estimator(estimator: Estimator, array: LinearArray, sources: int) -> int:
    """K, if the estimator exists and can find so many sources with this array."""
    if callable(estimator):
        return _checks.whole_number("sources", sources)
    if not isinstance(estimator, str) or estimator not in _TABLE:
        near = difflib.get_close_matches(str(estimator).lower(), _TABLE, n=1)
        raise ValueError(
            f"estimator must be a function or one of {', '.join(_TABLE)}; "
            f"got {_checks.shown(estimator)}" + (f". Did you mean {near[0]}?" if near else "")
        )
    method = _TABLE[estimator]
    if method.uniform and array.aperture != array.sensors - 1:
        raise ValueError(
            f"estimator {estimator} needs a uniform array with no gaps; got {array.name}. Use music"
        )
    _music.check_size(array.aperture + 1 if method.physical else array.virtual_size)
    return checked_sources(array, sources, physical=method.physical)


def _checked_answer(answer: ArrayLike, sources: int) -> Reals:
    """What a user's estimator returned, as a row of estimates."""
    doas = np.ravel(answer)
    if doas.dtype.kind not in "iuf" or doas.size > sources:
        raise ValueError(
            f"estimator must return at most {sources} real directions; got {_checks.shown(answer)}"
        )
    if doas.size < sources or np.isnan(doas).any():
        return np.full(sources, np.nan)
    return np.sort(_checks.angles("the estimator's directions", doas))


def estimate(
    array: LinearArray, covariance: ArrayLike, sources: int, estimator: Estimator = "ss-root-music"
) -> Reals:
    """Estimate the directions of K sources from a covariance, or from each of many.

    Parameters
    ----------
    array
        The sensors.
    covariance
        R̂, of shape (..., M, M).
    sources
        Their number K, below M_v, and for ``music`` and ``root-music`` below M.
    estimator
        A name from `ESTIMATORS`, or a function ``f(array, covariance, sources) -> doas``.

        - ``da-…`` works on R_v1 of (6a), ``ss-…`` on R_v2 of (6b), and plain ``music`` and
          ``root-music`` (uniform arrays only) on R̂ itself.
        - Root-MUSIC takes the K roots nearest the unit circle. The others named ``music`` take
          the K highest peaks of the spectrum, located without a grid's error.
        - ``ss-esprit`` is least-squares ESPRIT.
        - ``ml`` is `fit_ml`, and warns if an iteration did not converge.

    Returns
    -------
    ndarray
        Radians, (..., K), ascending. A row is NaN if fewer than K directions were found: too few
        peaks, or a root that no direction has, which can happen for a spacing below 1/2.
    """
    K, M = check_estimator(estimator, checked_array(array), sources), array.sensors
    R = _checks.covariance(covariance, M)
    stack = R.reshape(-1, M, M)
    doas, unconverged = np.empty((len(stack), K)), []

    def work(rows: slice) -> None:
        doas[rows], count = Block(array, stack[rows], K).run(estimator)
        unconverged.append(count)

    for_each_block(work, len(stack), M, 1 if callable(estimator) else thread_count(None))
    if any(unconverged):
        warnings.warn(
            f"{estimator} did not converge for {sum(unconverged)} of {len(stack)} covariances; "
            "fit_ml tells which",
            RuntimeWarning,
            stacklevel=2,
        )
    return doas.reshape(*R.shape[:-2], K)


def music_spectrum(
    array: LinearArray,
    covariance: ArrayLike,
    sources: int,
    angles: ArrayLike,
    estimator: str = "ss-music",
) -> Reals:
    """The MUSIC spectrum 1/‖E_nᴴ a(θ)‖² at `angles` (radians), of shape (..., len(angles)).

    `estimator` names any form of MUSIC, and so chooses the matrix: R_v1, R_v2 or R̂ itself.
    """
    K = check_estimator(estimator, checked_array(array), sources)
    if callable(estimator) or not estimator.endswith("music"):
        raise ValueError(f"estimator must be a form of MUSIC to have a spectrum; got {estimator!r}")
    R = _checks.covariance(covariance, array.sensors)
    stack = R.reshape(-1, array.sensors, array.sensors)
    if _TABLE[estimator].physical:
        A = array.steering(_checks.angles("angles", angles))
        noise = [np.linalg.eigh(one)[1][:, :-K] for one in stack]
    else:
        A = array.virtual_array.steering(_checks.angles("angles", angles))
        by_magnitude = estimator.startswith("ss-")
        noise = [
            _music.eigenvectors(z, by_magnitude)[:, :-K] for z in _music.virtual_lags(array, stack)
        ]
    null = np.array([np.sum(np.abs(En.conj().T @ A) ** 2, axis=0) for En in noise])
    floor = np.finfo(float).eps ** 2  # keeps an exact null finite
    return np.reshape(1 / np.maximum(null, floor), (*R.shape[:-2], A.shape[1]))

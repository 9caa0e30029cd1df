"""Directions from one recording, with their powers, their error bars and a verdict."""

from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from coarray_lib._base import checks
from coarray_lib._base.options import option
from coarray_lib._base.types import Complexes, Reals
from coarray_lib._engine import music
from coarray_lib._engine.ambiguity import warn_if_real, warn_if_saturated
from coarray_lib.estimators import Estimator, _find, check_estimator, estimator_record
from coarray_lib.estimators._likelihood._descent import USUAL_RECORD
from coarray_lib.estimators._likelihood._search import music_start
from coarray_lib.estimators._record import EstimatorRecord
from coarray_lib.estimators._stacks import showing_steps
from coarray_lib.paper.arrays import LinearArray, checked_array, identifiable_sources
from coarray_lib.predictions._tolerances import Tolerances, checked_tolerances
from coarray_lib.recordings import Recording
from coarray_lib.recordings._trust import _faults
from coarray_lib.recordings._trust._calibration import Calibration
from coarray_lib.recordings._trust._data import moments, ordinary_tolerances
from coarray_lib.recordings._trust._directions import (
    against_fit,
    alternatives,
    ambiguity,
    other_doubts,
)
from coarray_lib.recordings._trust._fits import Fitter, Model

_DEFAULT = "ss-root-music"
_BEST_FIT = "global-ml"
_SHARE = 0.5  # of the usual ration of work, since the tests that follow need theirs
_NO_FIT = "The likelihood could not be fitted, so there are no error bars, powers or verdict"
_UNFINISHED = "The search for a fault of the array or another count reached its limit of work"


@dataclass(frozen=True, eq=False)
class Assessment:
    """What `assess` found. Whatever cannot be known is None.

    Examples
    --------
    >>> scene = ca.Scene.from_snr(ca.mra(5), np.deg2rad([-20, 35]), snr_db=10)
    >>> R = ca.draw_covariances(scene, snapshots=1000, trials=1)[0]
    >>> result = ca.assess(scene.array, R, sources=1, snapshots=1000)  # one too few
    >>> result.model_fits, result.warnings[0][:46]
    (False, 'the data do not fit one source, but they fit 2')
    """

    doas: Reals
    """The estimator's directions in radians, ascending. They are NaN if it found too few."""
    stderr: Reals | None
    """Their standard errors, which join the best fit's and their distance from it in quadrature."""
    powers: Reals
    """The power of the fit's source at each direction, or NaN where the fit has none."""
    noise_power: float | None
    """σ² of the fit."""
    model_fits: bool | None
    """False if the data contradict the model, the tolerances or the number of sources."""
    p_value: float | None
    """Of the test of fit, as `Fit.p_value`. It is one of the tests behind `model_fits`."""
    warnings: tuple[str, ...]
    """Each reason for doubt, in plain words."""
    notes: tuple[str, ...]
    """What was decided for you, or left out."""
    estimator: EstimatorRecord
    """The one that gave the directions."""
    converged: bool | None
    """For an estimator that iterates."""
    tolerances: Tolerances
    """Those that were allowed for."""
    snapshots: int | None
    """N."""
    covariance: Complexes = field(repr=False)
    """R̂, after any calibration and removal of the mean."""
    alternatives: tuple[Reals, ...] = ()
    """Up to three other sets of directions that fit about as well as the best, which is at odds of
    1 to 150 or better. Each is in radians, ascending. If there are any, a warning says so."""


@np.errstate(all="ignore")  # a fit of faulty data can overflow on its way
def assess(
    array: LinearArray,
    recording: Recording | ArrayLike,
    sources: int | None = None,
    estimator: Estimator | None = None,
    *,
    snapshots: int | None = None,
    tolerances: Tolerances | Literal["ordinary"] | None = "ordinary",
    calibration: Calibration | None = None,
    remove_mean: bool = False,
    progress: bool = True,
) -> Assessment:
    """Estimate the directions in one recording, and say how far to trust them.

    The answer is held against the best fit of the sources and the array's errors together, as
    `fit_ml` finds it with a search. That fit gives the error bars and the powers. The model fails
    if a likelihood-ratio test rejects it, or if another count or a fault of the array explains the
    data far better. The manual describes each test. Doubts are returned, not raised.

    Parameters
    ----------
    array
        The sensors.
    recording
        A `Recording`, or a covariance. Only samples can reveal an offset.
    sources
        K. By default it is counted, as by `count_sources` with these tolerances.
    estimator
        As in `estimate`. Here ``global-ml`` is the best fit itself, and so allows for the
        tolerances. The default is ``ss-root-music``, or ``global-ml`` where that cannot serve.
    snapshots
        N, the number of independent snapshots. A `Recording` of samples knows its length.
    tolerances
        The errors that the array may have. ``"ordinary"`` is those that the calibration leaves, or
        without one 1 dB, 5°, 2 dB of noise, and 0.01 d₀ but at least λ/200. None allows for none.
    calibration
        It is applied first.
    remove_mean
        Subtract each channel's mean from the samples.
    progress
        Show a bar if the work takes more than two seconds.

    Examples
    --------
    >>> scene = ca.Scene.from_snr(ca.mra(5), np.deg2rad([-20, 35]), snr_db=10)
    >>> R = ca.draw_covariances(scene, snapshots=1000, trials=1)[0]
    >>> result = ca.assess(scene.array, R, snapshots=1000)
    >>> np.rad2deg(result.doas).round(), np.rad2deg(result.stderr).round(1)
    (array([-20.,  35.]), array([0.2, 0.3]))
    >>> result.model_fits, result.warnings
    (True, ())
    """
    M = checked_array(array).sensors
    data = moments(recording, array, snapshots, remove_mean)
    R = data.covariance
    N = data.snapshots
    notes: list[str] = []
    doubts: list[str] = []
    if calibration is not None:
        calibration = _checked_calibration(calibration, array)
        R = calibration.apply(R)
        doubts += [f"the calibration is in doubt: {doubt}" for doubt in calibration.warnings]
    if isinstance(tolerances, str) and tolerances == "ordinary":
        tolerances = calibration.tolerances if calibration else ordinary_tolerances(array)
    tolerances = checked_tolerances(tolerances)
    if N is None:
        notes.append(f"Give {option('snapshots')} for error bars and a test of the model")
    counted = sources is None
    fitter = Fitter(array, R[None], N or USUAL_RECORD, tolerances)

    with showing_steps(M, progress):
        best = _count(fitter, N) if counted else None
        K = best.sources if best else checks.whole_number("sources", sources)
        record, doas, converged = _estimate(array, R, K, N, estimator, counted)
        if estimator is None and record.name != _DEFAULT:
            notes.append(f"{_DEFAULT} cannot find {K} directions here, so {_BEST_FIT} gives them")
        phases = fitter.wavenumber * np.sin(doas)
        if not counted and estimator_record(_BEST_FIT).max_sources(array) >= K:
            best = fitter.search(np.vstack([phases, music_start(array, R[None], K)]), _SHARE)
        cut_short = fitter.cut_short
        valleys = [] if best is None else fitter.valleys(best, _SHARE)
        doubts += _search_doubts(array, K, counted, cut_short or fitter.cut_short)
        result = Assessment(
            doas=doas,
            stderr=None if K else np.empty(0),
            powers=np.full(K, np.nan),
            noise_power=None,
            model_fits=None,
            p_value=None,
            warnings=tuple(doubts),
            notes=tuple(notes),
            estimator=record,
            converged=converged,
            tolerances=tolerances,
            snapshots=N,
            covariance=R,
        )
        faults = list(recording._faults) if isinstance(recording, Recording) else []
        faults = faults or _faults.offset(data)
        suspicions = list(recording._suspicions) if isinstance(recording, Recording) else []
        if valleys:
            result = _judged(result, array, fitter, valleys, faults, suspicions, counted)
        else:
            doubts = [*faults, *suspicions, *doubts]
            result = replace(result, warnings=tuple(doubts), notes=(*notes, _NO_FIT))
    doubts = other_doubts(array, result.doas, N, record.name, result.converged)
    return replace(result, warnings=(*result.warnings, *doubts))


def _judged(
    result: Assessment,
    array: LinearArray,
    fitter: Fitter,
    valleys: list[Model],
    faults: list[str],
    suspicions: list[str],
    counted: bool,
) -> Assessment:
    """The result with all that the best fit tells.

    `faults` are those that the samples showed, and `suspicions` those that sources can mimic.
    """
    K = len(result.doas)
    N = result.snapshots
    name = result.estimator.name
    best = nearest = valleys[0]
    if np.isfinite(result.doas).all():
        nearest = fitter.polish(fitter.start(fitter.wavenumber * np.sin(result.doas[None]))[0])
    if counted and nearest.misfit < best.misfit:
        best = nearest
    if name == _BEST_FIT and K:
        best = fitter.polish(best.eta)
        doas = music.directions(array, best.phases[None])[0]
        result = replace(result, doas=doas, converged=best.converged)
    noise_power = max(best.eta[2 * K] - fitter.loading[0], 0) * fitter.unit[0]
    result = replace(result, noise_power=float(noise_power))

    if N is not None and array.sensors <= N:
        if not faults:  # one is cause enough, and would mislead the search for others
            faults, cut_short = _faults.diagnose(array, fitter, best, counted)
            if faults and suspicions:
                faults = suspicions
            if cut_short:
                result = replace(result, notes=(*result.notes, _UNFINISHED))
        result = replace(result, model_fits=not faults, p_value=best.p_value)

    others = () if faults else alternatives(fitter, best, valleys)
    doubts = [*faults, *result.warnings, *ambiguity(others, N)]
    # A count can add the very sources that cancel. Only a fit of the user's K clears a suspicion.
    if counted or not result.model_fits:
        doubts += [suspicion for suspicion in suspicions if suspicion not in faults]
    if K and np.isfinite(result.doas).all():
        comparison = against_fit(fitter, best, nearest, result.doas, name)
        result = replace(result, powers=comparison.powers)
        if N is not None:
            result = replace(result, stderr=comparison.stderr)
            doubts += [] if faults else comparison.doubts
    return replace(result, warnings=tuple(doubts), alternatives=others)


def _checked_calibration(calibration: object, array: LinearArray) -> Calibration:
    if not isinstance(calibration, Calibration):
        raise ValueError(
            f"calibration must be a Calibration, as Calibration.load gives; got "
            f"{checks.shown(calibration)}"
        )
    return calibration._for(array)


def _count(fitter: Fitter, snapshots: int | None) -> Model:
    if snapshots is None:
        raise ValueError(
            "counting the sources in a covariance takes the number of snapshots behind it; "
            f"give {option('snapshots')}, or give {option('sources')}"
        )
    if snapshots < 2:
        raise ValueError(f"sources cannot be counted from one snapshot; give {option('sources')}")
    music.check_size(fitter.array.aperture + 1)
    return fitter.count(_SHARE)[0]


class _Estimate(NamedTuple):
    record: EstimatorRecord
    doas: Reals  # NaN if the best fit is to give them
    converged: bool | None


def _estimate(
    array: LinearArray,
    R: Complexes,
    K: int,
    N: int | None,
    estimator: Estimator | None,
    counted: bool,
) -> _Estimate:
    """The estimator's directions. The best fit takes the default's place where that fails."""
    record = estimator_record(_DEFAULT if estimator is None else estimator)
    unknown = np.full(K, np.nan)
    if not K:
        return _Estimate(record, unknown, None)
    too_many = record.max_sources(array) < K
    if estimator is None and too_many and identifiable_sources(array) >= K:
        record = estimator_record(_BEST_FIT)
    elif counted and too_many:
        raise ValueError(
            f"{K} sources were counted, and {record.name} can find at most "
            f"{record.max_sources(array)} with this array; give {option('sources')}, or "
            f"{option('estimator', _BEST_FIT)}"
        )
    if record.name != _BEST_FIT:
        doas, converged = _find(array, R, K, record, N)
        if not (estimator is None and counted and np.isnan(doas).any()):
            return _Estimate(record, doas, None if converged is None else bool(converged.all()))
    check_estimator(_BEST_FIT, array, K)
    warn_if_real(array, R[None], K, stacklevel=3)
    warn_if_saturated(array, K, stacklevel=3)
    return _Estimate(estimator_record(_BEST_FIT), unknown, None)


def _search_doubts(array: LinearArray, sources: int, counted: bool, cut_short: bool) -> list[str]:
    """The limits that the search for the best fit ran into."""
    doubts = []
    if counted and sources == identifiable_sources(array):
        doubts.append(
            f"the count, {sources}, is the most that this array can find; there may be more "
            "sources, or the data may not fit the model"
        )
    if cut_short:
        doubt = "the search reached its limit of work, so a better fit may exist"
        if counted:
            doubt += f", with more sources or fewer; give {option('sources')} if you know them"
        doubts.append(doubt)
    return doubts

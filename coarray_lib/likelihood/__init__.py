"""Maximum likelihood under the paper's own model. This goes beyond the paper."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _kernels
from .._engine import music
from .._engine.mirror import warn_if_real
from .._types import Bools, Complexes, Reals
from ..arrays import LinearArray, checked_array, checked_sources


@dataclass(frozen=True, eq=False)
class Fit:
    """The model (3) fitted to each covariance. Leading axes are those of the covariances."""

    doas: Reals
    """Radians, (..., K), ascending. A row is NaN if the fit found fewer than K directions."""
    powers: Reals
    """The source powers, (..., K), in the order of `doas`. All are positive."""
    noise_power: Reals
    """σ², positive."""
    converged: Bools
    """False where the iteration stopped short of a maximum; its best values are returned."""
    cost: Reals
    """ln det R + tr(R⁻¹ R̂) of the fitted R, which is −(log-likelihood)/N − M ln π."""
    initial_cost: Reals
    """The same at the start. It is never below `cost`."""


def fit_ml(array: LinearArray, covariance: ArrayLike, sources: int) -> Fit:
    """Fit directions, powers and noise power by Fisher scoring from the SS-root-MUSIC estimate.

    It works for K ≥ M too, and finds the local maximum of the likelihood that this start leads to.

    Parameters
    ----------
    array
        The sensors.
    covariance
        R̂, of shape (..., M, M).
    sources
        K, below M_v.
    """
    K = checked_sources(checked_array(array), sources)
    music.check_size(array.virtual_size)
    R = _checks.covariance(covariance, array.sensors)
    stack = R.reshape(-1, array.sensors, array.sensors)
    warn_if_real(array, stack, K, stacklevel=2)
    spectra, _ = music.coarray_spectra(music.virtual_lags(array, stack), K, by_magnitude=True)
    fit = fit_from(array, stack, music.root_phases(spectra, K))
    return Fit(*(x.reshape(R.shape[:-2] + x.shape[1:])[()] for x in vars(fit).values()))


def fit_from(
    array: LinearArray,
    covariances: Complexes,
    phases: Reals,
    tolerance: float = 1e-10,
    iterations: int = 200,
) -> Fit:
    """The fit of a block of trials, each from its own starting φ."""
    M, (trials, K) = array.sensors, phases.shape
    _checks.fits_in_memory("the work space of ml", 64, (2 * K + 1) ** 2 + 3 * M**2)
    # In units of the mean sensor power, the start gives half to the noise and half to the sources.
    unit = np.einsum("tmm->t", covariances).real / M
    unit[unit <= 0] = np.nan
    eta = np.hstack([phases, np.full((trials, K), 0.5 / K), np.full((trials, 1), 0.5)])
    report = np.empty((trials, 3))
    centered = array.reduced.positions - array.reduced.positions.mean()
    scaled = covariances * (1 / unit)[:, None, None]
    _kernels.scoring.maximize_likelihood(centered, scaled, tolerance, iterations, eta, report)

    phases = np.angle(np.exp(1j * eta[:, :K]))
    order = np.argsort(phases, axis=1)
    doas = music.directions(array, phases)
    powers = eta[:, K:] * unit[:, None]
    costs = report[:, :2] + M * np.log(unit)[:, None]
    doas[np.isnan(costs[:, 1])] = np.nan
    return Fit(
        doas=doas,
        powers=np.take_along_axis(powers, order, axis=1),
        noise_power=powers[:, K],
        converged=report[:, 2] == 1,
        cost=costs[:, 1],
        initial_cost=costs[:, 0],
    )

"""Fisher information and the Cramér-Rao bound: equations (15) to (19)."""

import numpy as np

from . import _checks
from ._precision import confirmed, eigenbasis, real_coordinates
from ._types import Reals
from .scene import Scene, checked_scene


def fisher_information(scene: Scene, snapshots: int) -> Reals:
    """The FIM (15) of η = (θ_1, …, θ_K, p_1, …, p_K, σ²), of size 2K + 1. It may be singular."""
    N = _checks.snapshot_count(snapshots)
    M_theta, M_s = _whitened_jacobian(checked_scene(scene))
    jacobian = np.hstack([M_theta, M_s / scene.noise_power])
    return N * jacobian.T @ jacobian


def crb(scene: Scene, snapshots: int) -> Reals:
    """The Cramér-Rao bound (19) on the directions of uncorrelated sources.

    Parameters
    ----------
    scene
        With any number of sources for which the FIM is regular, which may exceed M_v − 1.
    snapshots
        N.

    Returns
    -------
    ndarray
        K × K in rad², in the order of ``scene.doas``.

    Raises
    ------
    IllConditionedError
        For a singular FIM, a source at ±90°, or where float64 cannot give about seven digits.
    """
    N = _checks.snapshot_count(snapshots)
    lags = len(checked_scene(scene).array.lags)
    if 2 * scene.sources + 1 > lags:
        raise _checks.IllConditionedError(
            f"the FIM is singular: {lags} distinct lags can identify at most {lags // 2} sources; "
            f"got {scene.sources} doas"
        )
    return confirmed("the CRB", _one_snapshot_crb, scene) / N


def _one_snapshot_crb(scene: Scene) -> Reals:
    M_theta, M_s = _whitened_jacobian(scene)
    K = scene.sources
    jacobian = np.hstack([M_s, M_theta])
    triangle = np.linalg.qr(jacobian, mode="r")
    independence = np.abs(np.diag(triangle)) / np.linalg.norm(jacobian, axis=0)
    if independence.min() < 1e-13:
        raise _checks.IllConditionedError(
            "the FIM is singular, or too ill-conditioned for float64 to tell: this array cannot "
            f"identify sources at the doas {_checks.shown(scene.doas)}"
        )
    # With M_s first, the last block T of the QR factor has TᵀT = M_θᴴ Π⊥ M_θ.
    inverse = np.linalg.inv(triangle[-K:, -K:])
    return np.asarray(inverse @ inverse.T)


def _whitened_jacobian(scene: Scene) -> tuple[Reals, Reals]:
    """M_θ and σ² M_s of (20) and (21), rotated into R's eigenbasis and made real.

    A column is R̄^(-1/2) (∂R̄/∂η) R̄^(-1/2), so no M² × M² matrix is needed.
    """
    _checks.fits_in_memory("sources × sensors²", 4 * scene.sources, scene.array.sensors**2)
    U, signal, A = eigenbasis(scene)
    whitening = 1 / np.sqrt(signal + 1)
    a = A.T * whitening
    a_dot = (U.conj().T @ scene.array.steering_derivative(scene.doas)).T * whitening
    half = np.einsum("k,km,kn->kmn", scene.powers / scene.noise_power, a_dot, a.conj())
    by_direction = half + half.conj().swapaxes(1, 2)
    by_power = np.einsum("km,kn->kmn", a, a.conj())
    by_noise = np.diag(whitening**2)[None]
    return (
        real_coordinates(by_direction).T,
        real_coordinates(np.concatenate([by_power, by_noise])).T,
    )

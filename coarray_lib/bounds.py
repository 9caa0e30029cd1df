"""Fisher information and the Cramér-Rao bound: equations (15) to (19)."""

import numpy as np

from . import _checks
from ._precision import adjoint, confirmed, eigenbasis, real_coordinates, snr_of
from ._types import Complexes, Reals
from .scene import Scene, checked_scene


def fisher_information(scene: Scene, snapshots: int) -> Reals:
    """The FIM (15) of η = (θ_1, …, θ_K, p_1, …, p_K, σ²), of size 2K + 1. It may be singular."""
    N = _checks.snapshot_count(snapshots)
    M_theta, M_s = _whitened_jacobian(*_model(checked_scene(scene)))
    jacobian = np.hstack([M_theta, M_s / scene.noise_power])
    return np.asarray(N * jacobian.T @ jacobian)


def crb(scene: Scene, snapshots: int) -> Reals:
    """The Cramér-Rao bound (19) on the directions of uncorrelated sources.

    Parameters
    ----------
    scene
        With any number of sources for which the FIM is regular, which may exceed M_v − 1.
    snapshots
        The number of snapshots, N.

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
    return confirmed("the CRB", lambda scene: one_snapshot_crb(*_model(scene)), scene) / N


def _model(scene: Scene) -> tuple[Complexes, Complexes, Reals]:
    array = scene.array
    _checks.fits_in_memory("sources × sensors²", 4 * scene.sources, array.sensors**2)
    return array.steering(scene.doas), array.steering_derivative(scene.doas), snr_of(scene)


def one_snapshot_crb(A: Complexes, A_dot: Complexes, snr: Reals) -> Reals:
    """(19) for N = 1. Leading axes, if any, run over scenes."""
    M_theta, M_s = _whitened_jacobian(A, A_dot, snr)
    K = A.shape[-1]
    jacobian = np.concatenate([M_s, M_theta], axis=-1)
    triangle = np.asarray(np.linalg.qr(jacobian, mode="r"))
    independence = np.abs(triangle.diagonal(0, -2, -1)) / np.linalg.norm(jacobian, axis=-2)
    if independence.min() < 1e-13:
        raise _checks.IllConditionedError(
            "the FIM is singular, or too ill-conditioned for float64 to tell: "
            f"this array cannot identify {K} sources at these doas"
        )
    # With M_s first, the last block T of the QR factor has TᵀT = M_θᴴ Π⊥ M_θ.
    inverse = np.linalg.inv(triangle[..., -K:, -K:])
    return np.asarray(inverse @ inverse.swapaxes(-1, -2))


def _whitened_jacobian(A: Complexes, A_dot: Complexes, snr: Reals) -> tuple[Reals, Reals]:
    """M_θ and σ² M_s of (20) and (21), rotated into R's eigenbasis and made real.

    A column is R̄^(-1/2) (∂R̄/∂η) R̄^(-1/2), so no M² × M² matrix is needed.
    """
    U, signal, rotated = eigenbasis(A, snr)
    whitening = 1 / np.sqrt(signal + 1)[..., None]
    a, a_dot = whitening * rotated, whitening * (adjoint(U) @ A_dot)
    half = np.einsum("...mk,...nk->...kmn", a_dot * snr[..., None, :], a.conj())
    by_direction = half + adjoint(half)
    by_power = np.einsum("...mk,...nk->...kmn", a, a.conj())
    by_noise = (whitening**2 * np.eye(A.shape[-2]))[..., None, :, :]
    return (
        real_coordinates(by_direction).swapaxes(-1, -2),
        real_coordinates(np.concatenate([by_power, by_noise], axis=-3)).swapaxes(-1, -2),
    )

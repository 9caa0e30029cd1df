"""Fisher information and the Cramér-Rao bound: equations (15) to (19)."""

from collections.abc import Callable

import numpy as np

from . import _checks
from ._precision import (
    adjoint,
    confirmed,
    departure_of,
    eigenbasis,
    real_coordinates,
    slopes_of,
    snr_of,
)
from ._types import Complexes, Reals
from .scene import Scene, checked_scene
from .tolerances import Tolerances, checked_tolerances


def fisher_information(scene: Scene, snapshots: int) -> Reals:
    """The FIM (15) of η = (θ_1, …, θ_K, p_1, …, p_K, σ²), of size 2K + 1. It may be singular."""
    N = _checks.snapshot_count(snapshots)
    M_theta, M_s, _ = _whitened_jacobian(*_model(checked_scene(scene)))
    jacobian = np.hstack([M_theta, M_s / scene.noise_power])
    return np.asarray(N * jacobian.T @ jacobian)


def crb(scene: Scene, snapshots: int, *, tolerances: Tolerances | None = None) -> Reals:
    """The Cramér-Rao bound (19) on the directions of uncorrelated sources.

    Parameters
    ----------
    scene
        With any number of sources for which the FIM is regular, which may exceed M_v − 1.
    snapshots
        The number of snapshots, N.
    tolerances
        The array's errors, for the hybrid bound: they join the parameters of (15), and the inverse
        of their covariance is added to their block. The FIM is that of the array without errors.
        This goes beyond the paper.

    Returns
    -------
    ndarray
        K × K in rad², in the order of ``scene.doas``.

    Raises
    ------
    IllConditionedError
        For a singular FIM, a source at ±90°, or where float64 cannot give about seven digits.
    """
    return _evaluated(one_snapshot_crb, scene, snapshots, tolerances)


def ml_error_covariance(
    scene: Scene, snapshots: int, *, tolerances: Tolerances | None = None
) -> Reals:
    """The error of a likelihood fit that takes the array for perfect: the CRB, plus a floor."""
    ideal = checked_scene(scene, imperfect=True).ideal()
    covariance = _evaluated(_one_snapshot_ml, ideal, snapshots, tolerances)
    if scene._departures():
        # Any ΔR̄ is the sum over m of eₘwᴴ + weₘᵀ, with W = ΔR̄/2.
        bias = _ml_slopes(*_model(ideal), departure_of(scene)[None] / 2).sum(axis=1)
        covariance += np.outer(bias, bias)
    return covariance


def _evaluated(
    one_snapshot: Callable[[Complexes, Complexes, Reals, Complexes | None], Reals],
    scene: Scene,
    snapshots: int,
    tolerances: Tolerances | None,
) -> Reals:
    N, tolerances = _checks.snapshot_count(snapshots), checked_tolerances(tolerances)
    lags = len(checked_scene(scene).array.lags)
    if 2 * scene.sources + 1 > lags:
        raise _checks.IllConditionedError(
            f"the FIM is singular: {lags} distinct lags can identify at most {lags // 2} sources; "
            f"got {scene.sources} doas"
        )

    def formula(scene: Scene) -> Reals:
        # N snapshots are to these errors as one snapshot is to errors √N times their size.
        W = slopes_of(scene, tolerances) * np.sqrt(N) if tolerances else None
        return one_snapshot(*_model(scene), W)

    return confirmed("the CRB", formula, scene) / N


def _model(scene: Scene) -> tuple[Complexes, Complexes, Reals]:
    array = scene.array
    _checks.fits_in_memory("sources × sensors²", 4 * scene.sources, array.sensors**2)
    return array.steering(scene.doas), array.steering_derivative(scene.doas), snr_of(scene)


def one_snapshot_crb(
    A: Complexes, A_dot: Complexes, snr: Reals, W: Complexes | None = None
) -> Reals:
    """(19) for N = 1, or with slopes W the hybrid bound. Leading axes, if any, run over scenes."""
    M_theta, M_s, M_e = _whitened_jacobian(A, A_dot, snr, W)
    jacobian = np.concatenate([M_e, M_s, M_theta], axis=-1)
    # What the tolerances say of each error is one more observation, of unit variance.
    prior = np.eye(M_e.shape[-1], jacobian.shape[-1]) * np.ones_like(jacobian[..., :1, :1])
    inverse = _inverse_factor(np.concatenate([jacobian, prior], axis=-2), A.shape[-1])
    return np.asarray(inverse @ inverse.swapaxes(-1, -2))


def _one_snapshot_ml(A: Complexes, A_dot: Complexes, snr: Reals, W: Complexes | None) -> Reals:
    covariance = one_snapshot_crb(A, A_dot, snr)
    return covariance if W is None else covariance + (J := _ml_slopes(A, A_dot, snr, W)) @ J.T


def _ml_slopes(A: Complexes, A_dot: Complexes, snr: Reals, W: Complexes) -> Reals:
    """How each error moves the fit, which to first order regresses M_e on M_s and M_θ."""
    M_theta, M_s, M_e = _whitened_jacobian(A, A_dot, snr, W)
    Q, triangle = np.linalg.qr(np.hstack([M_s, M_theta]))
    return np.asarray(np.linalg.solve(triangle, Q.T @ M_e)[-len(snr) :], dtype=np.float64)


def _inverse_factor(jacobian: Reals, K: int) -> Reals:
    """T⁻¹, where the last block T of the QR factor has TᵀT = M_θᴴ Π⊥ M_θ."""
    triangle = np.asarray(np.linalg.qr(jacobian, mode="r"))
    independence = np.abs(triangle.diagonal(0, -2, -1)) / np.linalg.norm(jacobian, axis=-2)
    if independence.min() < 1e-13:
        raise _checks.IllConditionedError(
            "the FIM is singular, or too ill-conditioned for float64 to tell: "
            f"this array cannot identify {K} sources at these doas"
        )
    return np.asarray(np.linalg.inv(triangle[..., -K:, -K:]), dtype=np.float64)


def _whitened_jacobian(
    A: Complexes, A_dot: Complexes, snr: Reals, W: Complexes | None = None
) -> tuple[Reals, Reals, Reals]:
    """M_θ and σ² M_s of (20) and (21), and M_e of the errors, in R's eigenbasis and made real.

    A column is R̄^(-1/2) (∂R̄/∂η) R̄^(-1/2), so no M² × M² matrix is needed.
    """
    U, signal, rotated = eigenbasis(A, snr)
    whitening, M = 1 / np.sqrt(signal + 1)[..., None], A.shape[-2]
    a, a_dot = whitening * rotated, whitening * (adjoint(U) @ A_dot)
    M_theta = _columns(a_dot * snr[..., None, :], a)
    by_noise = real_coordinates((whitening**2 * np.eye(M)).astype(np.complex128))[..., None]
    M_s = np.concatenate([_columns(a, a) / 2, by_noise], axis=-1)
    if W is None:
        return M_theta, M_s, M_s[..., :0]
    _checks.fits_in_memory("the sensors' errors × sensors²", W.size // M, 4 * M**2)
    e = whitening * adjoint(U)
    w = e[..., None, :, :] @ W
    # At high SNR, what rounding leaves of the signals in the noise subspace would pass for data.
    outside = w[..., A.shape[-1] :, :]
    outside *= np.abs(outside) > 1e-13 * np.abs(W).max(axis=(-1, -2), keepdims=True)
    by_kind = [_columns(e, kind) for kind in np.moveaxis(w, -3, 0)]
    return M_theta, M_s, np.concatenate(by_kind, axis=-1)


def _columns(x: Complexes, y: Complexes) -> Reals:
    """x_k y_kᴴ + y_k x_kᴴ for each column k, made real."""
    half = np.einsum("...mk,...nk->...kmn", x, y.conj())
    return real_coordinates(half + adjoint(half)).swapaxes(-1, -2)

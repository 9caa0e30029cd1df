"""What keeps the error formulas accurate at the extremes, and notices when they are not."""

from collections.abc import Callable

import numpy as np

from ._checks import IllConditionedError
from ._types import Complexes, Reals
from .arrays import with_positions
from .scene import Scene
from .tolerances import Tolerances, covariance_slopes

_AGREEMENT = 1e-7


def snr_of(scene: Scene) -> Reals:
    """p̄_k = p_k/σ². By (12) and Remark 1 the errors depend on the powers through these alone."""
    return scene.powers / scene.noise_power


def slopes_of(scene: Scene, tolerances: Tolerances) -> Complexes:
    """The scene's `covariance_slopes`."""
    A = scene.array.steering(scene.doas)
    return covariance_slopes(A, scene.doas, snr_of(scene), scene.array.spacing, tolerances)


def departure_of(scene: Scene) -> Complexes:
    """ΔR̄ = ΔR/σ², by which the scene's covariance differs from the model's."""
    return (scene.covariance - scene.ideal().covariance) / scene.noise_power


def adjoint(matrices: Complexes) -> Complexes:
    return matrices.conj().swapaxes(-1, -2)


def eigenbasis(A: Complexes, snr: Reals) -> tuple[Complexes, Reals, Complexes]:
    """U and the eigenvalues of A P̄ Aᴴ, and Uᴴ A. Leading axes, if any, run over scenes.

    They come from the SVD of A √P̄, since forming R would round weak sources and the noise away.
    The rows of Uᴴ A that belong to the noise subspace are exactly zero.
    """
    M, K = A.shape[-2:]
    amplitudes = np.sqrt(snr)[..., None, :]
    U, s, Vh = np.linalg.svd(A * amplitudes, full_matrices=K < M)
    eigenvalues, rotated = np.zeros(A.shape[:-1]), np.zeros_like(A)
    eigenvalues[..., :K] = s**2
    rotated[..., :K, :] = s[..., None] * Vh / amplitudes
    return U, eigenvalues, rotated


def real_coordinates(hermitian: Complexes) -> Reals:
    """Hermitian matrices as real vectors whose dot products are the traces tr(X Y)."""
    return (hermitian.real + hermitian.imag).reshape(*hermitian.shape[:-2], -1)


def refuse_endfire(scene: Scene) -> None:
    if np.abs(scene.doas).max() == np.pi / 2:
        raise IllConditionedError(
            "doas must not be ±90° (endfire): there the array's response does not change with "
            f"direction, and the variance is infinite; got {np.abs(scene.doas).max()} rad"
        )


def confirmed(what: str, formula: Callable[[Scene], Reals], scene: Scene) -> Reals:
    """A K × K covariance, if a second evaluation with other rounding errors agrees with it."""
    refuse_endfire(scene)
    try:
        with np.errstate(all="ignore"):
            first, second = formula(scene), formula(_twin(scene))
            doubt = np.abs(np.diag(second) / np.diag(first) - 1).max()
    except np.linalg.LinAlgError:
        doubt = np.inf
    if not doubt <= _AGREEMENT:
        raise IllConditionedError(
            f"the scene is too ill-conditioned to give {what} in float64: two roundings differ by "
            f"a fraction {doubt:.0e}. Sources may be too close, aliased or too many for the array"
        )
    return first


def _twin(scene: Scene) -> Scene:
    """The same scene with its sensors reversed and its directions moved in the last bits."""
    array = with_positions(scene.array, scene.array.positions[::-1])
    doas = scene.doas * (1 - 2 * np.finfo(float).eps)
    if len(np.unique(doas)) < scene.sources:
        raise np.linalg.LinAlgError
    return Scene(array, doas, scene.powers, scene.noise_power)

"""Random snapshots (2), and random sample covariances R̂."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _kernels
from ._engine.blocks import for_each_block, streams, thread_count
from ._types import Complexes, Reals
from .arrays import LinearArray
from .ensembles import Ensemble, Truth, checked_scenes
from .scene import Scene, checked_scene


def draw_snapshots(scene: Scene, snapshots: int, seed: int = 0) -> Complexes:
    """y(t) = A x(t) + n(t) of (2): an M × N matrix with one snapshot in each column."""
    array, N = checked_scene(scene).array, _checks.snapshot_count(snapshots)
    _checks.fits_in_memory("(sensors + sources) × snapshots", array.sensors + scene.sources, N)
    rng = np.random.default_rng(_checks.whole_number("seed", seed, low=0))

    def gaussian(rows: int) -> Complexes:
        return rng.normal(scale=np.sqrt(0.5), size=(rows, 2 * N)).view(np.complex128)

    x = np.sqrt(scene.powers)[:, None] * gaussian(scene.sources)
    noise = np.sqrt(scene.noise_power) * gaussian(array.sensors)
    return np.asarray(array.steering(scene.doas) @ x + noise)


def sample_covariance(samples: ArrayLike) -> Complexes:
    """R̂ = (1/N) Σ y(t) y(t)ᴴ of samples (..., M, N), which have a row for each sensor."""
    y = _checks.finite("samples", samples, allow_complex=True)
    if y.ndim < 2 or y.shape[-1] == 0 or y.shape[-2] > _checks.MAX_SENSORS:
        hint = f". {_checks.TRANSPOSE}" if y.ndim >= 2 and y.size else ""
        raise ValueError(
            f"samples must have shape (..., sensors, snapshots), with at most "
            f"{_checks.MAX_SENSORS:,} sensors and at least one snapshot; got shape {y.shape}{hint}"
        )
    y = y.astype(np.complex128, copy=False)
    return np.asarray(y @ y.conj().swapaxes(-1, -2) / y.shape[-1])


def draw_covariances(
    scene: Scene | Ensemble, snapshots: int, trials: int, seed: int = 0
) -> Complexes:
    """The sample covariances that `simulate` uses with the same seed: trials × M × M.

    They come straight from the complex Wishart law, at a cost that does not grow with N. For an
    `Ensemble`, `Ensemble.draw` gives their true directions.
    """
    M, trials = checked_scenes(scene).array.sensors, _checks.trial_count(trials)
    _checks.fits_in_memory("trials × sensors²", trials, M, M)
    draw = block_sampler(scene, snapshots, seed)
    covariances = np.empty((trials, M, M), dtype=np.complex128)
    for_each_block(
        lambda rows: np.copyto(covariances[rows], draw(rows)), trials, M, thread_count(None)
    )
    return covariances


def block_sampler(
    scene: Scene | Ensemble, snapshots: int, seed: int
) -> Callable[[slice], Complexes]:
    """A function from a block of trials to their covariances, the same in any thread or order."""
    N, seed = _checks.snapshot_count(snapshots), _checks.whole_number("seed", seed, low=0)
    M, factors = scene.array.sensors, _factors(scene, seed)

    def draw(rows: slice) -> Complexes:
        C = factors(rows)
        covariances = np.empty((rows.stop - rows.start, M, M), dtype=np.complex128)
        for part, rng in streams(rows, M, seed, "samples"):
            _kernels.wishart.draw_wishart(rng, C[part] if len(C) > 1 else C, N, covariances[part])
        return covariances

    return draw


def _factors(scene: Scene | Ensemble, seed: int) -> Callable[[slice], Complexes]:
    """A function from a block of trials to C with R = C Cᴴ: one for each trial, or one for all."""
    if isinstance(scene, Ensemble):
        return lambda rows: _cholesky(*_model(scene.array, scene._truth(rows, seed)))
    # A QR of [A√P, σI]ᴴ. `_cholesky` would round otherwise, and a seed keeps its trials to the bit.
    sources = scene.array.steering(scene.doas) * np.sqrt(scene.powers)
    root = np.hstack([sources, np.sqrt(scene.noise_power) * np.eye(scene.array.sensors)])
    triangle = np.asarray(np.linalg.qr(root.conj().T, mode="r"))
    C = np.ascontiguousarray(triangle.conj().T * np.copysign(1, triangle.diagonal().real))
    return lambda rows: C[None]


def _model(array: LinearArray, truth: Truth) -> tuple[Complexes, Reals]:
    """(3) as R = B Bᴴ + diag(noise) in each trial: B = A√P, trials × M × K, and trials × M."""
    phi = 2 * np.pi * array.spacing * np.sin(truth.doas)
    A = np.exp(1j * ((array.positions - array.positions[0])[:, None] * phi[:, None, :]))
    return A * np.sqrt(truth.powers)[:, None, :], np.outer(truth.noise_power, np.ones(A.shape[1]))


def _cholesky(B: Complexes, noise: Reals) -> Complexes:
    """The Cholesky factors of B Bᴴ + diag(noise), accurate at any SNR."""
    C = np.empty((*noise.shape, noise.shape[1]), dtype=np.complex128)
    _kernels.wishart.triangular_factors(np.ascontiguousarray(B), np.ascontiguousarray(noise), C)
    return C

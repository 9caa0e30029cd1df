"""Random snapshots (2), and random sample covariances R̂."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _kernels
from ._engine.blocks import for_each_block, stream_size, thread_count
from ._types import Complexes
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


def draw_covariances(scene: Scene, snapshots: int, trials: int, seed: int = 0) -> Complexes:
    """The sample covariances that `simulate` uses with the same seed: trials × M × M.

    They come straight from the complex Wishart law, at a cost that does not grow with N.
    """
    M, trials = checked_scene(scene).array.sensors, _checks.trial_count(trials)
    _checks.fits_in_memory("trials × sensors²", trials, M, M)
    draw = block_sampler(scene, snapshots, seed)
    covariances = np.empty((trials, M, M), dtype=np.complex128)
    for_each_block(
        lambda rows: np.copyto(covariances[rows], draw(rows)), trials, M, thread_count(None)
    )
    return covariances


def block_sampler(scene: Scene, snapshots: int, seed: int) -> Callable[[slice], Complexes]:
    """A function from a block of trials to their covariances, the same in any thread or order."""
    N, seed = _checks.snapshot_count(snapshots), _checks.whole_number("seed", seed, low=0)
    M = scene.array.sensors
    size = stream_size(M)
    # R's Cholesky factor, from a QR of [A√P, σI]ᴴ: forming R first would round the noise away.
    sources = scene.array.steering(scene.doas) * np.sqrt(scene.powers)
    root = np.hstack([sources, np.sqrt(scene.noise_power) * np.eye(M)])
    triangle = np.asarray(np.linalg.qr(root.conj().T, mode="r"))
    C = np.ascontiguousarray(triangle.conj().T * np.copysign(1, triangle.diagonal().real))

    def draw(rows: slice) -> Complexes:
        covariances = np.empty((rows.stop - rows.start, M, M), dtype=np.complex128)
        for first in range(0, len(covariances), size):
            stream = np.random.SeedSequence(seed, spawn_key=(rows.start + first,))
            rng = np.random.default_rng(stream)
            _kernels.wishart.draw_wishart(rng, C, N, covariances[first : first + size])
        return covariances

    return draw

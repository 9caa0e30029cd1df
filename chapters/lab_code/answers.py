"""The right answer to each step. Its keyword arguments are the places where a mistake can enter.

With their defaults, these functions do what the notebook's plainer solutions do.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Part = Callable[..., Any]


def same(value: Any) -> Any:
    return value


def steering(
    positions: Array,
    angles: Array,
    spacing: float,
    *,
    sign: int = 1,
    j: complex = 1j,
    turn: float = 2 * np.pi,
    unit: Part = same,
    places: Part = same,
    radians: Part = same,
    sine: Part = np.sin,
    finish: Part = same,
) -> Any:
    paths = unit(spacing) * np.outer(places(positions), sine(radians(angles)))
    return finish(np.exp(sign * j * turn * paths))


def sample_covariance(
    Y: Array,
    *,
    prepare: Part = same,
    product: Part = lambda Y: Y @ Y.conj().T,
    divisor: Part = lambda M, N: N,
    finish: Part = same,
) -> Any:
    return finish(product(prepare(Y)) / divisor(*np.shape(Y)))


def noise_subspace(
    R: Array,
    K: int,
    *,
    vectors: Part = lambda R: np.linalg.eigh(R).eigenvectors,
    keep: Part = lambda V, K: V[:, :-K],
    finish: Part = same,
) -> Any:
    return finish(keep(vectors(R), K))


def music_spectrum(
    E_n: Array,
    A: Array,
    *,
    conjugate: Part = np.conj,
    length: Part = lambda B: np.linalg.norm(B, axis=0),
    power: int = 2,
    invert: Part = np.reciprocal,
    finish: Part = same,
) -> Any:
    return finish(invert(length(conjugate(E_n).T @ A) ** power))


def local_maxima(values: Array) -> Array:
    inner = values[1:-1]
    return 1 + np.flatnonzero((inner > values[:-2]) & (inner > values[2:]))


def highest_peaks(
    values: Array,
    angles: Array,
    K: int,
    *,
    find: Part = local_maxima,
    choose: Part = lambda peaks, heights, K: peaks[np.argsort(-heights)[:K]],
    read: Part = lambda chosen, values, angles: angles[chosen],
) -> Any:
    peaks = find(values)
    return read(choose(peaks, values[peaks], K), values, angles)


def music(
    R: Array,
    positions: Array,
    spacing: float,
    K: int,
    angles: Array,
    *,
    steering: Part = steering,
    noise_subspace: Part = noise_subspace,
    music_spectrum: Part = music_spectrum,
    highest_peaks: Part = highest_peaks,
) -> Any:
    values = music_spectrum(noise_subspace(R, K), steering(positions, angles, spacing))
    return highest_peaks(values, angles, K)


def lag_matrix(positions: Array, *, combine: Any = np.subtract, finish: Part = same) -> Any:
    return finish(combine.outer(positions, positions))


def first_hole(lags: Array) -> int:
    return int(np.setdiff1d(np.arange(lags.max() + 2), lags)[0])


def virtual_size(positions: Array, *, count: Part = first_hole, finish: Part = same) -> Any:
    return finish(count(lag_matrix(positions)))


def virtual_signal(
    R: Array,
    positions: Array,
    *,
    sign: int = 1,
    wanted: Part = lambda lags, Mv: range(1 - Mv, Mv),
    merge: Part = np.mean,
    finish: Part = same,
) -> Any:
    lags = sign * lag_matrix(positions)
    kept = wanted(lags, virtual_size(positions))
    return finish(np.array([merge(np.asarray(R)[lags == lag]) for lag in kept]))


def augmented_matrix(
    z: Array,
    *,
    size: Part = lambda z: (len(z) + 1) // 2,
    entry: Part = lambda m, n, middle: middle + m - n,
    finish: Part = same,
) -> Any:
    m, n = np.indices((size(z), size(z)))
    return finish(np.asarray(z)[entry(m, n, len(z) // 2)])


def coarray_music(
    R: Array,
    positions: Array,
    spacing: float,
    K: int,
    angles: Array,
    *,
    virtual_signal: Part = virtual_signal,
    augmented_matrix: Part = augmented_matrix,
    music: Part = music,
) -> Any:
    R_v1 = augmented_matrix(virtual_signal(R, positions))
    return music(R_v1, np.arange(len(R_v1)), spacing, K, angles)

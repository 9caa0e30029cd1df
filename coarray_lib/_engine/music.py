"""The stages of MUSIC on a block of trials: each tries a kernel, and falls back to LAPACK.

A null spectrum is f(φ) = aᴴ E_n E_nᴴ a = Σ c_l exp(jlφ), stored as its coefficients c_0, c_1, ….
The phase φ is that between neighbouring positions of the reduced array.
"""

import numpy as np
from numpy.polynomial import polynomial

from .. import _kernels
from .._checks import MAX_VIRTUAL_SIZE
from .._precision import adjoint
from .._types import Bools, Complexes, Reals
from ..arrays import LinearArray
from ..augmentation import selection_entries

# The kernels hold 16 matrices at once, which stops paying when these outgrow the caches.
_LARGEST_COMPILED = 400


def virtual_lags(array: LinearArray, covariances: Complexes) -> Complexes:
    """The half z_0, …, z_{M_v − 1} of (5), which is the first column of R_v1."""
    z = np.zeros((len(covariances), array.virtual_size), dtype=np.complex128)
    weights = selection_entries(array)[1]
    _kernels.wishart.sum_by_lag(covariances, array.reduced.differences, weights, z)
    return z


def eigenvectors(z: Complexes, by_magnitude: bool) -> Complexes:
    """[E_n E_s] of one trial by LAPACK. By (7), SS ranks the eigenvalues of R_v1 by magnitude."""
    i = np.arange(len(z))
    values, vectors = np.linalg.eigh(z[np.abs(np.subtract.outer(i, i))], UPLO="L")
    return np.asarray(vectors[:, np.argsort(np.abs(values) if by_magnitude else values)])


def _decompose(z: Complexes, by_magnitude: bool, vectors: Reals) -> tuple[Complexes, Reals]:
    c, status = np.empty_like(z), np.full(len(z), _kernels.subspace.FAILED)
    if z.shape[1] <= _LARGEST_COMPILED:
        _kernels.subspace.null_polynomials(z, by_magnitude, c, status, vectors)
    return c, status


def coarray_spectra(z: Complexes, sources: int, by_magnitude: bool) -> tuple[Complexes, Bools]:
    """Each trial's null spectrum, and whether DA and SS are known to share it."""
    size = z.shape[1]
    c, status = _decompose(z, by_magnitude, np.empty((0, sources, size)))
    for t in np.flatnonzero(status == _kernels.subspace.FAILED):
        Es = eigenvectors(z[t], by_magnitude)[:, -sources:]
        c[t] = -sum(np.correlate(v, v, "full")[size - 1 :: -1] for v in Es.T)
        c[t, 0] = size - sources
    return c, status == _kernels.subspace.SHARED


def form_spectra(array: LinearArray, Q: Complexes) -> Complexes:
    """The coefficients of aᴴ Q a for each trial. For ordinary MUSIC, Q is E_n E_nᴴ of R̂ itself."""
    lags = array.reduced.differences
    c = np.zeros((len(Q), lags.max() + 1), dtype=np.complex128)
    _kernels.wishart.sum_by_lag(Q, lags, np.ones(lags.shape), c)
    return c.conj()


def spectral_phases(c: Complexes, sources: int, visible: float) -> Reals:
    """φ at the K highest peaks with |φ| ≤ visible, edges included, or NaN where there are fewer."""
    return _minima(c, sources, visible)[0]


def _minima(c: Complexes, sources: int, visible: float) -> tuple[Reals, Reals]:
    phases, depths = np.full((2, len(c), sources), np.nan)
    _kernels.peaks.lowest_minima(c, visible, phases, depths)
    return phases, depths


def root_phases(c: Complexes, sources: int, toeplitz: bool = True) -> Reals:
    """φ of the K inner roots nearest the unit circle."""
    nearest = np.empty((len(c), sources), dtype=np.complex128)
    _kernels.roots.nearest_roots(c, *_minima(c, sources, np.pi), nearest)
    unproven = np.flatnonzero(np.isnan(nearest[:, 0]))
    if unproven.size:
        inner = np.empty((len(unproven), c.shape[1] - 1), dtype=np.complex128)
        _kernels.roots.inner_roots(c[unproven], inner)
        for i in np.flatnonzero(np.isnan(inner).any(axis=1)):
            inner[i] = lapack_inner_roots(c[unproven[i]])
        if toeplitz and sources == inner.shape[1]:
            inner = _sharpened_double_roots(c[unproven], inner)
        nearest[unproven] = np.take_along_axis(inner, np.argsort(-np.abs(inner))[:, :sources], 1)
        nearest[nearest == 0] = np.nan  # a root at the origin has no direction
    return np.asarray(np.angle(nearest))


def _sharpened_double_roots(c: Complexes, z: Complexes) -> Complexes:
    """A Toeplitz matrix with one noise eigenvector has only double roots: simple ones of p′."""
    slope = polynomial.polyder(np.hstack([c[:, :0:-1].conj(), c]).T)[..., None]
    with np.errstate(all="ignore"):
        step = polynomial.polyval(z, slope, False) / polynomial.polyval(
            z, polynomial.polyder(slope), False
        )
    return np.asarray(np.where(np.abs(step) < 1e-4, z - step, z))


def lapack_inner_roots(c: Complexes) -> Complexes:
    """The inner root of each pair z, 1/z*, also if rounding has split a pair along the circle."""
    found = np.roots(np.concatenate([c[::-1], c[1:].conj()])).astype(np.complex128)
    outer = np.abs(found) > 1
    found[outer] = 1 / found[outer].conj()
    unpaired = sorted(found, key=abs)
    inner = np.zeros(len(c) - 1, dtype=np.complex128)
    for k in range(len(found) // 2):
        root = unpaired.pop()
        inner[k] = (root + unpaired.pop(np.argmin(np.abs(np.array(unpaired) - root)))) / 2
    return inner


def esprit_phases(z: Complexes, sources: int) -> Reals:
    """φ by least-squares ESPRIT on R_v2: the eigenvalues of the shift from E_s[:-1] to E_s[1:]."""
    vectors = np.zeros((len(z), sources, z.shape[1]))
    _, status = _decompose(z, True, vectors)
    V = vectors.swapaxes(1, 2).astype(np.complex128)
    Es: Complexes = V * (0.5 + 0.5j) + V[:, ::-1] * (0.5 - 0.5j)  # from the basis cas to exp
    for t in np.flatnonzero(status == _kernels.subspace.FAILED):
        Es[t] = eigenvectors(z[t], by_magnitude=True)[:, -sources:]
    # E_s[:-1] lacks only the row u of an orthonormal basis, so its Gram matrix is I − uᴴu.
    u, overlap = Es[:, -1:], adjoint(Es[:, :-1]) @ Es[:, 1:]
    rest = 1 - (u @ adjoint(u)).real
    shift = overlap + adjoint(u) @ (u @ overlap) / np.where(rest > 0, rest, 1)
    return np.where(rest[:, 0] > 0, np.angle(np.linalg.eigvals(shift)), np.nan)


def visible_phase(array: LinearArray) -> float:
    """The largest |φ| that an estimator considers."""
    return 2 * np.pi * min(array.reduced.spacing, 0.5)


def directions(array: LinearArray, phases: Reals) -> Reals:
    """θ from φ = 2π (d₀/λ) sin θ, ascending. A row with a φ that no direction has is all NaN."""
    sines = np.sort(phases, axis=1) / (2 * np.pi * array.reduced.spacing)
    sines[~(np.abs(sines) <= 1 + 1e-12).all(axis=1)] = np.nan
    return np.asarray(np.arcsin(np.clip(sines, -1, 1)))


def check_size(lags: int, advice: str = "") -> None:
    if lags > MAX_VIRTUAL_SIZE:
        raise ValueError(
            f"array must have at most {MAX_VIRTUAL_SIZE:,} lags for this estimator; "
            f"got {lags:,}{advice}"
        )

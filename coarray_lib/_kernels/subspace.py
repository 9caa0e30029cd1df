"""From the virtual array's signal z to the MUSIC null spectrum, in real arithmetic.

The null spectrum is f(φ) = a_vᴴ E_n E_nᴴ a_v = Σ c_l exp(jlφ), with c_{−l} = c_l*. In the unitary
basis where a_v(φ) has the real entries cas((i − (M_v − 1)/2) φ), with cas = cos + sin, the
Hermitian Toeplitz R_v1 is real and symmetric.
"""

from .._types import Complexes, Reals
from .jit import kernel, step
from .lanes import (
    WIDTH,
    LaneArray,
    Mask,
    gather_rows,
    scatter,
    scatter_rows,
    where,
    zeros,
)
from .tridiagonal import eigenvalues, eigenvector, orthonormalize, tridiagonalize, undo_reflections

FAILED, DIFFERENT, SHARED = 0.0, 1.0, 2.0

_RESIDUAL = 1e-14  # allowed in an eigenvector, for each row of the matrix


@kernel
def null_polynomials(
    z: Complexes, by_magnitude: bool, c: Complexes, status: Reals, vectors: Reals
) -> None:
    """c[t] from the lags z[t] = (z_0, …, z_{M_v − 1}).

    The signal subspace has the K largest eigenvalues of R_v1: by value for DA, and by magnitude for
    SS, because of (7). status[t] tells whether both rules choose alike, or that the trial FAILED.
    vectors[t], K × M_v, gets the real eigenvectors, unless `vectors` has no rows.
    """
    K, n = vectors.shape[1:]
    S, V, work = zeros((n, n)), zeros((K, n)), zeros((2, n))
    d, e, values = zeros((n,)), zeros((n,)), zeros((n,))
    row = zeros((n,), 0j)
    for first in range(0, len(z), WIDTH):
        gather_rows(z, first, row)
        real_form(row, S)
        tridiagonalize(S, d, e, work[0])
        sound = eigenvalues(d, e, values, work[0])
        shared = rank_first(values, K, by_magnitude)
        sound &= abs(values[K - 1] - values[K]) > 0  # a tie defines no subspace
        for k in range(K):
            residual = eigenvector(d, e, values[k], V[k], work)
            norm = orthonormalize(V, k)
            sound &= (residual < _RESIDUAL * n * norm) & (norm > 0.01)
        undo_reflections(S, V)
        if len(vectors):
            for k in range(K):
                for i in range(n):
                    scatter(V[k, i], vectors[:, k, i], first)
        noise_coefficients(V, row)
        scatter_rows(row, c, first)
        scatter(where(sound, where(shared, SHARED, DIFFERENT), FAILED), status, first)


@step
def real_form(z: LaneArray, S: LaneArray) -> None:
    """The lower triangle S_ij = Re z_{i−j} + Im z_{i+j−(M_v−1)}, scaled to entries of about 1."""
    n = len(z)
    largest = 0.0
    for lag in range(n):
        largest = max(largest, max(abs(z[lag].real), abs(z[lag].imag)))
    for lag in range(n):
        z[lag] /= largest
    for i in range(n):
        for j in range(i + 1):
            lag = i + j - (n - 1)
            S[i, j] = z[i - j].real + (z[lag].imag if lag >= 0 else -z[-lag].imag)


@step
def rank_first(values: LaneArray, K: int, by_magnitude: bool) -> Mask:
    """Move the K + 1 largest to the front, in order. True where both rules pick the same K."""
    lowest = values[0]
    for value in values:
        lowest = min(lowest, value)
    for k in range(K + 1):
        best = values[k]
        for i in range(k + 1, len(values)):
            other = values[i]
            better = abs(other) > abs(best) if by_magnitude else other > best
            best, values[i] = where(better, other, best), where(better, best, other)
        values[k] = best
    shared = values[0] > -lowest
    for k in range(1, K):
        shared &= values[k] > -lowest
    return shared


@step
def noise_coefficients(V: LaneArray, c: LaneArray) -> None:
    """c_l for the projector I − VᵀV: its diagonals give cos(lφ), its antidiagonals sin(lφ)."""
    K, n = V.shape
    for lag in range(n):
        c[lag] = 0.0
    for i in range(n):
        for j in range(i + 1):
            entry = 0.0
            for k in range(K):
                entry += V[k, i] * V[k, j]
            c[i - j] -= entry
            lag = i + j - (n - 1)
            weight = (0.5 if i == j else 1.0) * (1 if lag > 0 else -1)
            c[abs(lag)] += complex(0.0, weight * entry)
    c[0] = n - K

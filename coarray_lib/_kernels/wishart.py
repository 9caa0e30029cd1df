"""Sample covariances drawn from their own law, and their means along each lag."""

import math

import numpy as np

from .._types import Complexes, Ints, Reals
from .jit import kernel


@kernel
def triangular_factors(B: Complexes, noise: Reals, C: Complexes) -> None:
    """Fill C[t] with the Cholesky factor of B[t] B[t]ᴴ + diag(noise[t]), for positive noise.

    Givens rotations fold the columns of B into the noise's factor. Forming the sum first would
    round the noise away.
    """
    _, M, L = B.shape
    x = np.empty((L, M), dtype=np.complex128)
    column = np.empty(M, dtype=np.complex128)
    for t in range(len(B)):
        for k in range(L):
            for i in range(M):
                x[k, i] = B[t, i, k]
        for j in range(M):
            column[:] = 0
            square = noise[t, j]
            pivot = math.sqrt(square)
            for k in range(L):
                square += x[k, j].real ** 2 + x[k, j].imag ** 2
                length = math.sqrt(square)
                c, s = pivot / length, complex(x[k, j].real / length, x[k, j].imag / length)
                for i in range(j + 1, M):
                    u, v = column[i], x[k, i]
                    column[i] = complex(c * u.real, c * u.imag) + s.conjugate() * v
                    x[k, i] = complex(c * v.real, c * v.imag) - s * u
                pivot = length
            column[j] = pivot
            for i in range(M):
                C[t, i, j] = column[i]


@kernel
def draw_wishart(
    rng: np.random.Generator, factors: Complexes, snapshots: int, out: Complexes
) -> None:
    """Fill out[t] with R̂ of N snapshots whose covariance is C Cᴴ, for a lower triangular C.

    `factors` holds a C for each trial, or one for all.

    Bartlett's decomposition: N R̂ = (C T)(C T)ᴴ, where T is lower triangular with min(M, N)
    columns, |T_jj|² ~ Gamma(N − j), and the entries below the diagonal are CN(0, 1).
    """
    M = factors.shape[1]
    rank = min(M, snapshots)
    T = np.zeros(M, dtype=np.complex128)  # one column at a time
    CT = np.zeros((M, rank), dtype=np.complex128)
    half, scale = math.sqrt(0.5), 1 / snapshots
    for t, R in enumerate(out):
        C = factors[t % len(factors)]
        for j in range(rank):
            T[j] = math.sqrt(rng.standard_gamma(float(snapshots - j)))
            for i in range(j + 1, M):
                T[i] = complex(half * rng.standard_normal(), half * rng.standard_normal())
            for i in range(j, M):
                total = 0j
                for k in range(j, i + 1):
                    total += C[i, k] * T[k]
                CT[i, j] = total
        for i in range(M):
            for j in range(i + 1):
                total = 0j
                for k in range(min(j + 1, rank)):
                    total += CT[i, k] * CT[j, k].conjugate()
                R[i, j] = complex(total.real * scale, total.imag * scale if j < i else 0.0)
                R[j, i] = R[i, j].conjugate()


@kernel
def sum_by_lag(matrices: Complexes, lags: Ints, weights: Reals, out: Complexes) -> None:
    """Add weights[m, n] · matrices[t, m, n] to out[t, lags[m, n]], for the lags that `out` has."""
    for m in range(len(lags)):
        for n in range(len(lags)):
            lag, weight = lags[m, n], weights[m, n]
            if 0 <= lag < out.shape[1]:
                for t in range(len(out)):
                    out[t, lag] += weight * matrices[t, m, n]

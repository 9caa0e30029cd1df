"""Sample covariances drawn from their own law, and their means along each lag."""

import math

import numpy as np

from .._types import Complexes, Ints, Reals
from .jit import kernel


@kernel
def draw_wishart(rng: np.random.Generator, C: Complexes, snapshots: int, out: Complexes) -> None:
    """Fill out[t] with R̂ of N snapshots whose covariance is C Cᴴ, for a lower triangular C.

    Bartlett's decomposition: N R̂ = (C T)(C T)ᴴ, where T is lower triangular with min(M, N)
    columns, |T_jj|² ~ Gamma(N − j), and the entries below the diagonal are CN(0, 1).
    """
    M = len(C)
    rank = min(M, snapshots)
    T = np.zeros(M, dtype=np.complex128)  # one column at a time
    CT = np.zeros((M, rank), dtype=np.complex128)
    half, scale = math.sqrt(0.5), 1 / snapshots
    for R in out:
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

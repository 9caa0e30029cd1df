"""Chosen eigenvectors of real symmetric matrices, one matrix in each lane.

A tridiagonal matrix is its diagonal d and its off-diagonal e, where e[i] joins i − 1 and i.
Matrices are scaled so that their largest entry is about 1.
"""

import math

from .jit import step
from .lanes import EPSILON, LaneArray, Lanes, Mask, any_lane, where

_TINY = 1e-60  # far below rounding, yet safe to square and divide by
_MAX_SWEEPS = 30


@step
def tridiagonalize(S: LaneArray, d: LaneArray, e: LaneArray, work: LaneArray) -> None:
    """Householder's reduction of S's lower triangle.

    Row i of S is left holding the vector v of its reflection I − v vᵀ.
    """
    for i in range(len(d) - 1, 0, -1):
        squares = 0.0
        for j in range(i):
            squares += S[i, j] * S[i, j]
        d[i] = S[i, i]
        e[i] = where(S[i, i - 1] > 0, -1.0, 1.0) * math.sqrt(squares)
        half_norm = squares - S[i, i - 1] * e[i]
        scale = where(half_norm > _TINY, 1 / math.sqrt(half_norm), 0.0)
        S[i, i - 1] -= e[i]
        for j in range(i):
            S[i, j] *= scale
        _reflect_block(S, i, work)
    d[0], e[0] = S[0, 0], 0.0


@step
def _reflect_block(S: LaneArray, i: int, w: LaneArray) -> None:
    """Replace the leading i × i block B by H B H = B − v wᵀ − w vᵀ, for v in row i."""
    for j in range(i):
        v_j = S[i, j]
        total = S[j, j] * v_j
        for k in range(j):
            entry = S[j, k]
            total += entry * S[i, k]
            w[k] += entry * v_j
        w[j] = total
    overlap = 0.0
    for j in range(i):
        overlap += w[j] * S[i, j]
    for j in range(i):
        v_j = S[i, j]
        w[j] = w_j = w[j] - 0.5 * overlap * v_j
        for k in range(j + 1):
            S[j, k] = S[j, k] - v_j * w[k] - w_j * S[i, k]


@step
def eigenvalues(d: LaneArray, e: LaneArray, values: LaneArray, squares: LaneArray) -> Mask:
    """All eigenvalues, unordered, by QR sweeps with Wilkinson's shift. True where converged."""
    for i in range(len(d)):
        values[i], squares[i] = d[i], e[i] * e[i]
    converged = squares[0] == 0
    for last in range(len(d) - 1, 0, -1):
        for _ in range(_MAX_SWEEPS):
            active = squares[last] > EPSILON**2
            if not any_lane(active):
                break
            _qr_sweep(values, squares, last, active)
        converged &= squares[last] <= EPSILON**2
    return converged


@step
def _qr_sweep(d: LaneArray, squares: LaneArray, last: int, active: Mask) -> None:
    """The square-root-free sweep of Pal, Walker and Kahan. c and s are squares too."""
    half_gap = 0.5 * (d[last - 1] - d[last])
    radius = math.sqrt(half_gap * half_gap + squares[last])
    shift = d[last] - squares[last] / (half_gap + where(half_gap > 0, radius, -radius))
    c, s = 1.0, 0.0
    gamma = d[0] - shift
    p = gamma * gamma
    for i in range(last):
        coupling = squares[i + 1] + _TINY
        r = p + coupling
        squares[i] = where(active, s * r, squares[i])
        reciprocal, previous_c, previous_gamma = 1 / r, c, gamma
        c, s = p * reciprocal, coupling * reciprocal
        gamma = c * (d[i + 1] - shift) - s * previous_gamma
        d[i] = where(active, previous_gamma + (d[i + 1] - gamma), d[i])
        p = where(p > _TINY**4, gamma * gamma * (r / p), previous_c * coupling)
    squares[last] = where(active, s * p, squares[last])
    d[last] = where(active, shift + gamma, d[last])


@step
def eigenvector(d: LaneArray, e: LaneArray, value: Lanes, x: LaneArray, work: LaneArray) -> Lanes:
    """Fill x by Fernando's twisted factorization of T − λI, and return ‖(T − λI) x‖.

    Elimination from the top and from the bottom meet in the row where x is largest.
    """
    n = len(d)
    down, up = work[0], work[1]
    carried = 0.0
    for i in range(n):
        x[i] = pivot = d[i] - value - carried
        if i < n - 1:
            down[i] = e[i + 1] / where(abs(pivot) > _TINY, pivot, _TINY)
            carried = down[i] * e[i + 1]
    carried, residual, twist = 0.0, math.inf, 0.0
    for i in range(n - 1, -1, -1):
        defect = abs(x[i] - carried)
        twist, residual = where(defect < residual, i, twist), min(residual, defect)
        pivot = d[i] - value - carried
        up[i] = e[i] / where(abs(pivot) > _TINY, pivot, _TINY)
        carried = up[i] * e[i]
    x[n - 1] = 1.0
    for i in range(n - 2, -1, -1):
        x[i] = where(twist > i, -down[i] * x[i + 1], 1.0)
    for i in range(1, n):
        x[i] = where(twist < i, -up[i] * x[i - 1], x[i])
    return residual


@step
def orthonormalize(V: LaneArray, k: int) -> Lanes:
    """Make row k a unit vector orthogonal to the rows above. Return the norm that it had left."""
    for other in range(k):
        _subtract_projection(V[k], V[other], V.shape[1])
    squares = 0.0
    for i in range(V.shape[1]):
        squares += V[k, i] * V[k, i]
    norm = math.sqrt(squares)
    scale = 1 / norm
    for i in range(V.shape[1]):
        V[k, i] *= scale
    return norm


@step
def undo_reflections(S: LaneArray, V: LaneArray) -> None:
    """Turn the rows of V from eigenvectors of the tridiagonal matrix into those of S."""
    for i in range(1, len(S)):
        for k in range(len(V)):
            _subtract_projection(V[k], S[i], i)


@step
def _subtract_projection(x: LaneArray, v: LaneArray, length: int) -> None:
    overlap = 0.0
    for i in range(length):
        overlap += x[i] * v[i]
    for i in range(length):
        x[i] -= overlap * v[i]

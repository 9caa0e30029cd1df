"""Maximum likelihood under the model (3), by Fisher scoring, with one trial in each lane.

The parameters are η = (φ_1, …, φ_K, p_1, …, p_K, σ²), and the cost is the negative log-likelihood
of one snapshot, ln det R + tr(R⁻¹ R̂). With W R Wᴴ = I, all follows from the whitened steering
vectors b = W a, their derivatives ḃ = 2p W ȧ, and the misfit E = W R̂ Wᴴ − I.
"""

import math
from typing import NamedTuple

from .._types import Complexes, Reals
from .jit import kernel, step
from .lanes import (
    EPSILON,
    WIDTH,
    LaneArray,
    Lanes,
    abs2,
    any_lane,
    conj,
    expj,
    gather,
    gather_rows,
    scatter,
    where,
    zeros,
)

_MAX_HALVINGS = 25
_SHRINK = 0.02  # a power keeps at least this share of itself in one step


class Model(NamedTuple):
    """The work arrays of one evaluation. Vectors are rows."""

    a: LaneArray  # K × M
    W: LaneArray  # M × M, lower triangular
    E: LaneArray  # M × M
    work: LaneArray  # M × M


@kernel
def maximize_likelihood(
    positions: Reals,
    covariances: Complexes,
    tolerance: float,
    iterations: int,
    eta: Reals,
    report: Reals,
) -> None:
    """Improve each eta[t] in place. report[t] = (first cost, last cost, 1 if converged).

    The tolerance is on gᵀF⁻¹g: N times that is the squared step, in standard deviations.
    """
    M, size = len(positions), eta.shape[1]
    K = size // 2
    model = Model(zeros((K, M), 0j), zeros((M, M), 0j), zeros((M, M), 0j), zeros((M, M), 0j))
    R_hat, vectors = zeros((M, M), 0j), zeros((3, K, M), 0j)
    F, factor = zeros((size, size)), zeros((size, size))
    x, tried, gradient, move = zeros((size,)), zeros((size,)), zeros((size,)), zeros((size,))
    reach = 1 / (positions.max() - positions.min())  # about a sixth of the way to the first null
    for first in range(0, len(eta), WIDTH):
        for m in range(M):
            gather_rows(covariances[:, m], first, R_hat[m])
        for i in range(size):
            x[i] = gather(eta[:, i], first)
        current = cost(positions, x, R_hat, model)
        scatter(current, report[:, 0], first)
        active, converged = abs(current) < math.inf, False
        for _ in range(iterations):
            rounding = score(positions, x, model, vectors, gradient, F)
            decrement = damped_step(F, gradient, x, reach, factor, move)
            converged |= active & (decrement < max(tolerance, rounding))
            active &= ~converged
            searching, length = active, 1.0
            for _ in range(_MAX_HALVINGS):
                if not any_lane(searching):
                    break
                for i in range(size):
                    moved = x[i] + length * move[i]
                    tried[i] = where(
                        searching, max(moved, _SHRINK * x[i]) if i >= K else moved, x[i]
                    )
                reached = cost(positions, tried, R_hat, model)
                better = searching & (reached < current - 0.1 * length * decrement)
                for i in range(size):
                    x[i] = where(better, tried[i], x[i])
                current = where(better, reached, current)
                searching &= ~better
                length *= 0.5
            active &= ~searching
            if not any_lane(active):
                break
        for i in range(size):
            scatter(x[i], eta[:, i], first)
        scatter(current, report[:, 1], first)
        scatter(where(converged, 1.0, 0.0), report[:, 2], first)


@step
def cost(positions: Reals, x: LaneArray, R_hat: LaneArray, model: Model) -> Lanes:
    """ln det R + tr(R⁻¹ R̂) at the parameters x. Leaves a, W and E in the model."""
    a, W, E, L = model
    K, M = a.shape
    for k in range(K):
        for m in range(M):
            a[k, m] = expj(x[k] * positions[m])
    total = 0.0
    for i in range(M):  # row i of the Cholesky factor L, then of W = L⁻¹
        for j in range(i + 1):
            entry = 0j
            for k in range(K):
                entry += x[K + k] * a[k, i] * conj(a[k, j])
            for k in range(j):
                entry -= L[i, k] * conj(L[j, k])
            if j < i:
                L[i, j] = entry * W[j, j].real
            else:
                total += math.log(entry.real + x[2 * K])
                W[i, i] = 1 / math.sqrt(entry.real + x[2 * K])
        for j in range(i):
            entry = 0j
            for k in range(j, i):
                entry -= L[i, k] * W[k, j]
            W[i, j] = entry * W[i, i].real
    row = L[0]
    for i in range(M):
        for j in range(i + 1):
            entry = 0j
            for k in range(i + 1):
                entry += W[i, k] * R_hat[k, j]
            row[j] = entry
        for j in range(i + 1):
            E[i, j] = _inner(W[j], row, j + 1)
            E[j, i] = conj(E[i, j])
        total += E[i, i].real
        E[i, i] = E[i, i].real - 1
    return total


@step
def score(
    positions: Reals, x: LaneArray, model: Model, vectors: LaneArray, g: LaneArray, F: LaneArray
) -> Lanes:
    """Fill the gradient g and the lower triangle of the FIM (15). Return the cost's rounding."""
    a, W, E, C = model
    K, M = a.shape
    b, b_dot, product = vectors[0], vectors[1], vectors[2]
    g_noise = F_noise = spread = 0.0
    for i in range(M):  # C = W Wᴴ is the whitened ∂R/∂σ²
        for j in range(i + 1):
            C[i, j] = _inner(W[j], W[i], j + 1)
            C[j, i] = conj(C[i, j])
            g_noise -= (1 if i == j else 2) * (C[j, i] * E[i, j]).real
            F_noise += (1 if i == j else 2) * abs2(C[i, j])
        spread += C[i, i].real
    g[2 * K], F[2 * K, 2 * K] = g_noise, F_noise
    for k in range(K):
        for i in range(M):
            plain = weighted = 0j
            for j in range(i + 1):
                term = W[i, j] * a[k, j]
                plain += term
                weighted += term * positions[j]
            b[k, i], b_dot[k, i] = plain, complex(-weighted.imag, weighted.real) * (2 * x[K + k])
        for i in range(M):
            product[k, i] = _inner(E[:, i], b[k], M)
        g[k], g[K + k] = -_inner(b_dot[k], product[k], M).real, -_inner(b[k], product[k], M).real
        for i in range(M):
            product[k, i] = _inner(C[:, i], b[k], M)
        F[2 * K, k] = _inner(b_dot[k], product[k], M).real
        F[2 * K, K + k] = _inner(b[k], product[k], M).real
        for j in range(k + 1):
            bb, dd = _inner(b[k], b[j], M), _inner(b_dot[j], b_dot[k], M)
            bd, db = _inner(b[k], b_dot[j], M), _inner(b[j], b_dot[k], M)
            F[k, j] = 0.5 * (bd * db + bb * dd).real
            F[K + j, k], F[K + k, j] = (bb * db).real, (conj(bb) * bd).real
            F[K + k, K + j] = abs2(bb)
    return 4 * EPSILON * M * spread


@step
def _inner(u: LaneArray, v: LaneArray, length: int) -> Lanes:
    """uᴴv over the first entries."""
    total = 0j
    for i in range(length):
        total += conj(u[i]) * v[i]
    return total


@step
def damped_step(
    F: LaneArray, g: LaneArray, x: LaneArray, reach: float, factor: LaneArray, move: LaneArray
) -> Lanes:
    """Solve F·move = −g, and return −gᵀmove.

    Where a power would turn negative, or a direction jump, that entry of F's diagonal is raised and
    the system solved again. F stays positive definite, so the move still lowers the cost.
    """
    K = len(x) // 2
    for _ in range(4):
        solve(F, g, factor, move)
        again = False
        for i in range(len(x)):
            room = x[i] if i >= K else reach
            too_far = (-move[i] if i >= K else abs(move[i])) > room
            if any_lane(too_far):
                excess = abs(move[i]) / (0.9 * room) - 1
                F[i, i] += where(too_far, excess * _stiffness(factor, i), 0.0)
                again = True
        if not again:
            break
    decrement = 0.0
    for i in range(len(x)):
        decrement -= g[i] * move[i]
    return decrement


@step
def _stiffness(L: LaneArray, i: int) -> Lanes:
    """1/(F⁻¹)_ii: adding s times this to F_ii divides move[i] by 1 + s."""
    squares = L[i, i] * L[i, i]
    for j in range(i + 1, len(L)):  # column i of L⁻¹, kept in the unused upper triangle
        entry = 0.0
        for k in range(i, j):
            entry -= L[j, k] * L[i, k]
        L[i, j] = entry * L[j, j]
        squares += L[i, j] * L[i, j]
    return 1 / squares


@step
def solve(F: LaneArray, g: LaneArray, L: LaneArray, move: LaneArray) -> None:
    """move = −F⁻¹g by Cholesky. L's diagonal holds reciprocals."""
    for i in range(len(g)):
        for j in range(i + 1):
            entry = F[i, j]
            for k in range(j):
                entry -= L[i, k] * L[j, k]
            if j < i:
                L[i, j] = entry * L[j, j]
            else:  # the floor keeps a singular FIM, as of two merged sources, solvable
                L[i, i] = 1 / math.sqrt(max(entry, 1e-12 * F[i, i]))
        entry = -g[i]
        for k in range(i):
            entry -= L[i, k] * move[k]
        move[i] = entry * L[i, i]
    for i in range(len(g) - 1, -1, -1):
        move[i] *= L[i, i]
        for k in range(i):
            move[k] -= L[i, k] * move[i]

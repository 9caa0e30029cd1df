"""Root-MUSIC: the K roots of p(z) = z^(n−1) Σ c_l z^l that are nearest the unit circle.

The roots come in pairs z, 1/z*, so only the inner one of each pair is iterated. A trial that does
not converge, or cannot be certified, gets NaN and is left to the next, slower method.
"""

import math

from .._types import Complexes, Reals
from .jit import kernel, step
from .lanes import (
    EPSILON,
    WIDTH,
    LaneArray,
    Lanes,
    Mask,
    abs2,
    any_lane,
    conj,
    expj,
    gather,
    gather_rows,
    scatter_rows,
    where,
    zeros,
)

_MAX_POLISHING = 12
_MAX_SWEEPS = 80
_STEP_TOLERANCE = 2e-7  # of a root's distance from its mirror image; what is left is its square


@kernel
def nearest_roots(c: Complexes, phases: Reals, depths: Reals, out: Complexes) -> None:
    """Polish K guesses, and keep them if a count of the remaining roots proves them the nearest."""
    n, K = c.shape[1], out.shape[1]
    p, sizes = zeros((2 * n - 1,), 0j), zeros((2 * n - 1,))
    z, work = zeros((K,), 0j), zeros((2 * n - 1,), 0j)
    for first in range(0, len(c), WIDTH):
        _load(c, first, p, sizes)
        sound, innermost = sizes[0] >= 0, 1.0
        for k in range(K):
            radius = 1 / (1 + max(gather(depths[:, k], first), 1e-12))
            z[k] = radius * expj(gather(phases[:, k], first))
            moving = sound & (radius > 0)
            for _ in range(_MAX_POLISHING):
                # On average each of the other pairs pulls like one root at the origin.
                z[k], moving = aberth_step(p, sizes, z[k], (n - 2) / z[k], moving)
                if not any_lane(moving):
                    break
            sound &= ~moving & (radius > 0)
            innermost = min(innermost, abs2(z[k]))
            for other in range(k):
                sound &= abs2(z[k] - z[other]) > 1e-10
        sound &= count_inside(p, math.sqrt(innermost) * (1 - 0.1 / n), work) == n - 1 - K
        _store(z, sound, out, first)


@kernel
def inner_roots(c: Complexes, out: Complexes) -> None:
    """All n − 1 inner roots by Aberth's iteration, from a ring of starting points."""
    n = c.shape[1]
    p, sizes = zeros((2 * n - 1,), 0j), zeros((2 * n - 1,))
    z, unsettled = zeros((n - 1,), 0j), zeros((n - 1,))
    for first in range(0, len(c), WIDTH):
        _load(c, first, p, sizes)
        for k in range(n - 1):
            z[k] = n / (n + 2) * expj(2 * math.pi * (k + 0.37) / (n - 1))
            unsettled[k] = 1.0
        remaining = unsettled[0]
        for _ in range(_MAX_SWEEPS):
            remaining = 0.0
            for k in range(n - 1):
                if any_lane(unsettled[k] > 0):
                    z[k], moving = aberth_step(p, sizes, z[k], _pull(z, k), unsettled[k] > 0)
                    unsettled[k] = where(moving, 1.0, 0.0)
                    remaining += unsettled[k]
            if not any_lane(remaining > 0):
                break
        # Roots at the origin, as of a flat spectrum, are better removed than approached.
        _store(z, (remaining == 0) & (sizes[0] > 0), out, first)


@step
def _load(c: Complexes, first: int, p: LaneArray, sizes: LaneArray) -> None:
    """The coefficients of p from the constant upwards, and their magnitudes."""
    middle = c.shape[1] - 1
    gather_rows(c, first, p[middle:])
    for lag in range(middle + 1):
        p[middle - lag] = conj(p[middle + lag])
        sizes[middle - lag] = sizes[middle + lag] = math.sqrt(abs2(p[middle + lag]))


@step
def _store(z: LaneArray, sound: Mask, out: Complexes, first: int) -> None:
    for k in range(len(z)):
        z[k] = where(sound, z[k], math.nan)
    scatter_rows(z, out, first)


@step
def _pull(z: LaneArray, k: int) -> Lanes:
    """Σ 1/(z_k − w) + 1/(z_k − 1/w*) over the other roots w, with one division for each."""
    total = 0j
    for other in range(len(z)):
        if other != k:
            w = z[other]
            product = z[k] * conj(w) - 1
            total += (2 * product + (1 - abs2(w))) / ((z[k] - w) * product)
    return total


@step
def aberth_step(
    p: LaneArray, sizes: LaneArray, z: Lanes, pull: Lanes, moving: Mask
) -> tuple[Lanes, Mask]:
    """Newton's step on p with z's mirror image and the other roots (`pull`) divided out."""
    radius = math.sqrt(abs2(z))
    value, slope, size = 0j, 0j, 0.0
    for i in range(len(p) - 1, -1, -1):
        slope = slope * z + value
        value = value * z + p[i]
        size = size * radius + sizes[i]
    value, slope = value * (1 / size), slope * (1 / size)
    gap = 1 - abs2(z)
    change = value / (slope - value * (pull - conj(z) * (1 / gap)))
    # Once p(z) is all rounding, as at a double root, only a modest step can be believed.
    at_rounding = abs2(value) <= (len(p) * EPSILON) ** 2
    believed = ~at_rounding | (abs2(change) < 0.01 * gap * gap)
    z = where(moving & believed, z - change, z)
    z = where(moving & (abs2(z) > 1), z * (1 / abs2(z)), z)
    return z, moving & ~at_rounding & ~(abs2(change) < _STEP_TOLERANCE**2 * gap * gap)


@step
def count_inside(p: LaneArray, radius: Lanes, q: LaneArray) -> Lanes:
    """The number of roots with |z| < radius by the Schur-Cohn test, or NaN where it is unsafe.

    Subtracting a multiple k of the reversed polynomial lowers the degree. By Rouché's theorem the
    count is kept if |k| < 1, and becomes that of the roots outside if |k| > 1.
    """
    power = 1.0
    for i in range(len(p)):
        q[i] = p[i] * power
        power *= radius
    count, sign = 0.0, 1.0
    for degree in range(len(p) - 1, 0, -1):
        k = q[degree] / conj(q[0])
        count += where(abs2(k) > 1, sign * degree, 0.0)
        count = where(abs(1 - abs2(k)) > 1e-5, count, math.nan)
        sign = where(abs2(k) > 1, -sign, sign)
        for i in range(degree // 2 + 1):
            low, high = q[i], q[degree - i]
            q[i], q[degree - i] = low - k * conj(high), high - k * conj(low)
    return count

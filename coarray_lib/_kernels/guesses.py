"""Guesses at the roots behind the lowest minima of a null spectrum f(φ) = Σ c_l exp(jlφ).

Near a minimum f is close to a short Taylor series, and has a pair of zeros φ ± j·depth. Nothing
here needs to be right: `roots` polishes the guesses on the whole polynomial, and tests the result.
"""

import math

from .._types import Complexes
from .jit import step
from .lanes import LaneArray, Lanes, any_lane, expj, insert, where
from .peaks import sample

TERMS = 8
_RANKS = 2.0**22  # steps in which minima are told apart, up to the mean of f


@step
def guess_roots(
    c: LaneArray,
    circle: Complexes,
    z: LaneArray,
    grid: LaneArray,
    minima: LaneArray,
    series: LaneArray,
    work: LaneArray,
) -> None:
    """Fill z with a root inside the unit circle for each minimum, or NaN if there are too few."""
    sample(c, circle, grid)
    _lowest_on_grid(grid, c[0].real, minima)
    for k in range(len(z)):
        expand(c, expj(minima[k]), series[k], work)
    for k in range(len(z)):
        offset, depth = nearest_zeros(series[k])
        radius = (1 - depth * (0.5 - depth / 12)) / (1 + depth * (0.5 + depth / 12))  # Padé's exp
        z[k] = radius * expj(minima[k] + offset)


@step
def _lowest_on_grid(f: LaneArray, mean: Lanes, phases: LaneArray) -> None:
    """Where parabolas through the samples have their lowest minima.

    A key's whole part ranks a minimum and its fraction tells the place, so min and max sort both.
    """
    points, unit = len(f) - 2, _RANKS / mean
    f[points + 1] = f[1]
    for k in range(len(phases)):
        phases[k] = math.inf
    for g in range(1, points + 1):
        falls, rises = f[g - 1] - f[g], f[g + 1] - f[g]
        is_minimum = (falls > 0) & (rises >= 0)
        if any_lane(is_minimum):
            offset = 0.5 * (falls - rises) / (falls + rises)
            rank = math.floor((f[g] - 0.25 * (falls - rises) * offset) * unit)
            key = where(is_minimum, rank + (g + offset) * (0.5 / points), math.inf)
            insert(key, phases, len(phases))
    for k in range(len(phases)):
        phases[k] = (phases[k] - math.floor(phases[k])) * (4 * math.pi) - math.pi


@step
def expand(c: LaneArray, unit: Lanes, series: LaneArray, terms: LaneArray) -> None:
    """The Taylor coefficients of f/2 at the phase of `unit`."""
    previous, power, twice_cosine = 1 + 0j, unit, 2 * unit.real
    for lag in range(1, len(c)):
        terms[lag] = c[lag] * power
        previous, power = power, twice_cosine * power - previous
    f_0, f_1, f_2, f_3 = 0.5 * c[0].real, 0.0, 0.0, 0.0
    for lag in range(1, len(c)):
        term, x = terms[lag], float(lag)
        f_0 += term.real
        f_1 += term.imag * x
        f_2 += term.real * (x * x)
        f_3 += term.imag * (x * x * x)
    f_4 = f_5 = f_6 = f_7 = 0.0
    for lag in range(1, len(c)):
        term, x = terms[lag], float(lag)
        fourth = (x * x) * (x * x)
        f_4 += term.real * fourth
        f_5 += term.imag * (fourth * x)
        f_6 += term.real * (fourth * (x * x))
        f_7 += term.imag * (fourth * (x * x * x))
    series[0], series[1], series[2], series[3] = f_0, -f_1, f_2 * (-1 / 2), f_3 * (1 / 6)
    series[4], series[5] = f_4 * (1 / 24), f_5 * (-1 / 120)
    series[6], series[7] = f_6 * (-1 / 720), f_7 * (1 / 5040)


@step
def nearest_zeros(series: LaneArray) -> tuple[Lanes, Lanes]:
    """Offset and depth of the series' factor t² − r t − s, by Bairstow's method."""
    r, s = -series[1] / series[2], -series[0] / series[2]
    for _ in range(3):
        b_0 = b_1 = c_1 = c_2 = c_3 = 0.0  # what two divisions by the factor leave
        for i in range(TERMS - 1, -1, -1):
            c_1, c_2, c_3 = b_0 + s * c_2 + r * c_1, c_1, c_2
            b_0, b_1 = series[i] + s * b_1 + r * b_0, b_0
        reciprocal = 1 / (c_2 * c_2 - c_1 * c_3)
        r += (b_0 * c_3 - b_1 * c_2) * reciprocal
        s += (b_1 * c_1 - b_0 * c_2) * reciprocal
    return 0.5 * r, max(math.sqrt(abs(s + 0.25 * r * r)), 1e-12)

"""Lanes: one number for each of WIDTH trials, held in SIMD registers.

The matrices here are too small for vector instructions to pay within one of them, so each
instruction serves WIDTH trials at once. Code on lanes reads like scalar code, with one rule: a
branch becomes `where(mask, x, y)`, and a loop runs while `any_lane` needs it. A lane that has
finished is left unchanged, so that no trial's result depends on its neighbours.
"""

import math
from typing import Any, TypeAlias

import numpy as np

from .._types import Complexes, Reals
from ._lane_types import WIDTH, any_lane, lane, view_as_lanes, where, with_lane
from .jit import step

__all__ = ["WIDTH", "any_lane", "lane", "where", "with_lane"]

# These types exist only inside compiled code.
Lanes: TypeAlias = Any
LaneArray: TypeAlias = Any
Mask: TypeAlias = Any

EPSILON = float(np.finfo(np.float64).eps)


@step
def zeros(shape: tuple[int, ...], like: complex = 0.0) -> LaneArray:
    """An array of lanes: real, or complex if `like` is."""
    count = 2 * WIDTH if isinstance(like, complex) else WIDTH
    for length in shape:
        count *= length
    return view_as_lanes(np.zeros(count + 8), shape, like)


@step
def gather(values: Reals, first: int) -> Lanes:
    """values[first], values[first + 1], …, one in each lane. Past the end the last one repeats."""
    result = 0.0
    for i in range(WIDTH):
        result = with_lane(result, i, values[min(first + i, len(values) - 1)])
    return result


@step
def scatter(result: Lanes, values: Reals, first: int) -> None:
    """The inverse of `gather`."""
    for i in range(min(WIDTH, len(values) - first)):
        values[first + i] = lane(result, i)


@step
def gather_rows(rows: Complexes, first: int, result: LaneArray) -> None:
    """rows[first], rows[first + 1], …, one in each lane of `result`."""
    for j in range(rows.shape[1]):
        result[j] = complex(gather(rows[:, j].real, first), gather(rows[:, j].imag, first))


@step
def scatter_rows(result: LaneArray, rows: Complexes, first: int) -> None:
    """The inverse of `gather_rows`."""
    for j in range(rows.shape[1]):
        scatter(result[j].real, rows[:, j].real, first)
        scatter(result[j].imag, rows[:, j].imag, first)


@step
def conj(z: Lanes) -> Lanes:
    return complex(z.real, -z.imag)


@step
def abs2(z: Lanes) -> Lanes:
    return z.real * z.real + z.imag * z.imag


@step
def turned(angle: Lanes) -> Lanes:
    """The same angle between −π and π."""
    rounder = 1.5 * 2.0**52  # adding it leaves no bits for a fraction
    return angle - ((angle * (0.5 / math.pi) + rounder) - rounder) * (2 * math.pi)


@step
def expj(angle: Lanes) -> Lanes:
    """exp(j·angle): the Taylor series at an eighth of the reduced angle, squared three times."""
    x = turned(angle) * 0.125
    cosine = sine = 1.0
    for order in range(14, 0, -2):
        cosine = 1.0 - cosine * (x * x) * (1.0 / (order * (order - 1)))
        sine = 1.0 - sine * (x * x) * (1.0 / (order * (order + 1)))
    z = complex(cosine, sine * x)
    for _ in range(3):
        z = z * z
    return z

"""The known mistakes of each step: what to tell the student, and the parts of the answer to swap.

To teach the lab a new mistake, add a line here.
"""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from . import answers


class Mistake:
    def __init__(self, advice: str, **parts: Any) -> None:
        self.advice = advice
        self.parts = parts


def _inside(answer: answers.Part, mistakes: Iterable[Mistake]) -> list[Mistake]:
    """An earlier step's mistakes, made again by a student who does not call that step."""
    return [
        Mistake(mistake.advice, **{answer.__name__: partial(answer, **mistake.parts)})
        for mistake in mistakes
    ]


_REAL = Mistake(
    "The imaginary part is lost. An array made by `np.zeros` needs `dtype=complex`.",
    finish=np.real,
)
_DEGREES = "Degrees for radians: the angles are in radians already, and need no conversion."

STEERING = [
    Mistake("The sign of the phase is wrong. This book has $e^{+j\\cdots}$.", sign=-1),
    Mistake("The exponent lacks its $j$, which Python writes `1j`.", j=1),
    Mistake(_DEGREES, radians=np.deg2rad),
    Mistake(_DEGREES, radians=np.rad2deg),
    Mistake("Cosine for sine: our angles are from broadside, not from the axis.", sine=np.cos),
    Mistake("The sine is missing: the phase goes with $\\sin\\theta$.", sine=answers.same),
    Mistake("The phase lacks a factor of 2: a wavelength is $2\\pi$.", turn=np.pi),
    Mistake("The phase lacks its factor of $2\\pi$.", turn=1),
    Mistake("The spacing is fixed at half a wavelength. Use `spacing`.", unit=lambda _: 0.5),
    Mistake("The spacing is left out. Multiply the positions by `spacing`.", unit=lambda _: 1),
    Mistake(
        "The sensors are taken to stand at 0, 1, 2, … Use `positions`.",
        places=lambda positions: np.arange(len(positions)),
    ),
    Mistake("Rows for columns: each angle should have a column.", finish=np.transpose),
    Mistake(
        "The columns are scaled to length 1. Here each entry has modulus 1.",
        finish=lambda A: A / np.sqrt(len(A)),
    ),
    _REAL,
]

_SNAPSHOTS = "Rows for columns: a snapshot is a column of `Y`, and the result is $M \\times M$."
SAMPLE_COVARIANCE = [
    Mistake("A conjugate is missing: `.T` only transposes.", product=lambda Y: Y @ Y.T),
    Mistake(
        "The conjugate is on the wrong factor. It belongs on the second.",
        product=lambda Y: Y.conj() @ Y.T,
    ),
    Mistake(_SNAPSHOTS, product=lambda Y: Y.conj().T @ Y),
    Mistake(_SNAPSHOTS, product=lambda Y: Y.T @ Y.conj()),
    Mistake("The factor $1/N$ is missing: that is the sum, not the mean.", divisor=lambda M, N: 1),
    Mistake("You divide by the number of sensors, not of snapshots.", divisor=lambda M, N: M),
    Mistake("You divide by $N - 1$, where $N$ is due.", divisor=lambda M, N: N - 1),
    Mistake(
        "The mean is subtracted, as `np.cov` does. Ours is known to be zero, so leave it.",
        prepare=lambda Y: Y - Y.mean(axis=1, keepdims=True),
    ),
    _REAL,
]

_WRONG_END = (
    "The wrong end of the eigenvalues: the noise has the $M - K$ smallest. `eigh` puts those "
    "first, and `svd` last."
)
_UNSORTED = "`eig` does not sort its eigenvalues. Sort them, or use `eigh`, which does."
_ROWS = "Rows for columns: the eigenvectors are the columns, as in `V[:, i]`."
NOISE_SUBSPACE = [
    Mistake(_WRONG_END, keep=lambda V, K: V[:, K:]),
    Mistake(_WRONG_END, keep=lambda V, K: V[:, -K:]),
    Mistake("You keep $K$ eigenvectors, but the noise has $M - K$.", keep=lambda V, K: V[:, :K]),
    *(
        Mistake(_UNSORTED, vectors=lambda R: np.linalg.eig(R).eigenvectors, keep=keep)
        for keep in (lambda V, K: V[:, :-K], lambda V, K: V[:, K:])
    ),
    Mistake(_ROWS, finish=np.transpose),
    Mistake(_ROWS, vectors=lambda R: np.linalg.eigh(R).eigenvectors.T),
    Mistake(
        "The eigenvectors are conjugated. If they come from the `Vh` of `svd`, take `Vh.conj().T`.",
        finish=np.conj,
    ),
    Mistake(
        "The imaginary part of `R` is lost.", vectors=lambda R: np.linalg.eigh(R.real).eigenvectors
    ),
    Mistake(
        "That is the projector onto the subspace. Return its basis.",
        finish=lambda E: E @ E.conj().T,
    ),
]

MUSIC_SPECTRUM = [
    Mistake(
        "A conjugate is missing in $\\mathbf E_\\mathrm{n}^H \\mathbf a$: `.T` only transposes.",
        conjugate=np.asarray,
    ),
    Mistake("The norm is not squared.", power=1),
    Mistake("The reciprocal is missing, so a source is a dip and not a peak.", invert=answers.same),
    Mistake(
        "Rows for columns: take the norm of each column, with `axis=0`.",
        length=lambda B: np.linalg.norm(B, axis=1),
    ),
    Mistake("That is one norm for all angles. Take one for each column.", length=np.linalg.norm),
    Mistake(
        "Complex numbers are squared. Take their moduli first.",
        length=lambda B: np.sqrt(np.sum(B**2, axis=0)),
    ),
    Mistake(
        "The entries are added before they are squared. Square each modulus first.",
        length=lambda B: abs(B.sum(axis=0)),
    ),
    Mistake(
        "The moduli are added before they are squared. Square each first.",
        length=lambda B: abs(B).sum(axis=0),
    ),
    Mistake("That is in decibels. Return the plain values.", finish=lambda P: 10 * np.log10(P)),
    Mistake("That is scaled to its peak. Return the plain values.", finish=lambda P: P / P.max()),
]

HIGHEST_PEAKS = [
    Mistake(
        "Those are the $K$ highest points of the grid, which crowd on one peak. First find the "
        "points that are higher than both neighbours.",
        find=lambda values: np.arange(len(values)),
    ),
    Mistake(
        "A peak must be higher than both its neighbours, and you ask only one.",
        find=lambda values: 1 + np.flatnonzero(np.diff(values) > 0),
    ),
    Mistake("Those are dips, not peaks.", find=lambda values: answers.local_maxima(-values)),
    Mistake(
        "Those are the lowest peaks: `argsort` sorts upwards.",
        choose=lambda peaks, heights, K: peaks[np.argsort(heights)[:K]],
    ),
    Mistake(
        "Those are the first $K$ peaks. Choose them by height.",
        choose=lambda peaks, heights, K: peaks[:K],
    ),
    Mistake("Those are all peaks. Keep the $K$ highest.", choose=lambda peaks, heights, K: peaks),
    Mistake(
        "You index the grid with places in the list of peaks. Look them up in that list first.",
        choose=lambda peaks, heights, K: np.argsort(-heights)[:K],
    ),
    *(
        Mistake("Each peak is one grid point early. After `[1:-1]` or `diff`, add 1.", **part)
        for part in (
            {"find": lambda values: answers.local_maxima(values) - 1},
            {"read": lambda chosen, values, angles: angles[chosen - 1]},
        )
    ),
    Mistake("Those are indices. Return the angles.", read=lambda chosen, *_: chosen),
    Mistake(
        "Those are the peaks' heights. Return their angles.",
        read=lambda chosen, values, angles: values[chosen],
    ),
    Mistake(
        "Degrees for radians: return the angles as they were given.",
        read=lambda chosen, values, angles: np.rad2deg(angles[chosen]),
    ),
]

MUSIC = [
    Mistake("That is the spectrum. Return its peaks.", highest_peaks=lambda values, *_: values),
    *_inside(answers.steering, STEERING),
    *_inside(answers.noise_subspace, NOISE_SUBSPACE),
    *_inside(answers.music_spectrum, MUSIC_SPECTRUM),
    *_inside(answers.highest_peaks, HIGHEST_PEAKS),
]

_LAG_SIGN = "The sign of the lags is wrong: entry $(m, n)$ has the lag $\\bar d_m - \\bar d_n$."
LAG_MATRIX = [
    Mistake(_LAG_SIGN, finish=np.negative),
    Mistake("Those are distances. A lag keeps its sign.", finish=np.abs),
    Mistake("Those are sums. A lag is a difference.", combine=np.add),
    Mistake("Those are the distinct lags. Return one for each pair.", finish=np.unique),
    Mistake("The lags are in one row. Return them as a matrix.", finish=np.ravel),
]

VIRTUAL_SIZE = [
    Mistake("That is one too few: lag 0 counts too.", finish=lambda Mv: Mv - 1),
    Mistake("That is one too many: the hole does not count.", finish=lambda Mv: Mv + 1),
    Mistake("The negative lags are counted too. Start at 0.", finish=lambda Mv: 2 * Mv - 1),
    Mistake("The holes are counted too. Stop at the first.", count=lambda lags: lags.max() + 1),
    Mistake(
        "Lags beyond the first hole are counted too. Stop there.",
        count=lambda lags: len(np.unique(abs(lags))),
    ),
]

_ONE_PAIR = "Only one pair of sensors is used for each lag. Average all that have it."
VIRTUAL_SIGNAL = [
    Mistake("The entries of a lag are summed. Average them.", merge=np.sum),
    Mistake(_ONE_PAIR, merge=lambda entries: entries[0]),
    Mistake(_ONE_PAIR, merge=lambda entries: entries[-1]),
    Mistake(f"{_LAG_SIGN} And `z` starts at the most negative.", sign=-1),
    Mistake("The negative lags are missing.", wanted=lambda lags, Mv: range(Mv)),
    Mistake(
        "The last lag is missing: `range` stops before its end.",
        wanted=lambda lags, Mv: range(1 - Mv, Mv - 1),
    ),
    Mistake(
        "Lags beyond the first hole are kept. Leave them out.",
        wanted=lambda lags, Mv: np.unique(lags),
    ),
    _REAL,
]

_WINDOWS = "The windows are in the wrong order: the first column starts at lag 0."
AUGMENTED_MATRIX = [
    Mistake("Rows for columns: entry $(m, n)$ has the lag $m - n$.", finish=np.transpose),
    Mistake(_WINDOWS, finish=np.fliplr),
    Mistake("Each window is upside down: the lag rises down a column.", finish=np.flipud),
    Mistake(
        "A conjugate is missing: above the diagonal the lags are negative.",
        entry=lambda m, n, middle: middle + abs(m - n),
    ),
    Mistake("Lag 0 is in the middle of `z`, not at its start.", entry=lambda m, n, middle: m - n),
    Mistake("The matrix is one row and one column short.", size=lambda z: len(z) // 2),
    Mistake(
        "That is spatial smoothing, (6b). It works too, but this step asks for (6a).",
        finish=lambda R: R @ R / len(R),
    ),
    _REAL,
]

COARRAY_MUSIC = [
    *_inside(answers.virtual_signal, VIRTUAL_SIGNAL),
    *_inside(answers.augmented_matrix, AUGMENTED_MATRIX),
    *_inside(answers.music, MUSIC),
]

"""The steps of the lab, each with its answer, its known mistakes and the cases that try it.

The first case is small enough to print. The others are lopsided, so that no symmetry hides a fault.
"""

import inspect
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

import coarray_lib as ca

from . import answers, mistakes
from .answers import Array, Part

Case = tuple[Any, ...]


@dataclass(frozen=True, eq=False)
class Step:
    answer: Part
    mistakes: Sequence[mistakes.Mistake]
    cases: Sequence[Case]
    essence: Part = answers.same  # what all right results have in common
    slack: float = 0  # a difference that is allowed beyond rounding
    freedom: str = ""  # the same, in words

    @property
    def name(self) -> str:
        return self.answer.__name__

    @property
    def arguments(self) -> list[str]:
        return inspect.getfullargspec(self.answer).args

    def agree(self, first: Array, second: Array) -> bool:
        if first.shape != second.shape:
            return False
        expected = self.essence(second)
        rounding = 1e-4 * np.abs(expected).max(initial=0)  # single precision passes
        return np.allclose(self.essence(first), expected, rtol=0, atol=self.slack + rounding)


_GRID_STEP = 0.005
_GRID = _GRID_STEP * np.arange(-314, 315)
_POSITIONS = [
    np.array(positions)
    for positions in ([0, 1, 3], [0, 1, 2, 6, 9], [0, 2, 3, 4, 6, 9], [0, 1, 4, 10, 12, 17])
]
_SPACINGS = [0.5, 0.3, 0.4, 0.45]
_FEW = [[-0.4, 0.7], [0.3], [-0.9, -0.5, -0.1, 0.3, 0.7], [-0.7, 0.1]]
_MANY = [[-0.4, 0.7], [-0.6, 0.1, 0.5], [-0.9, -0.55, -0.2, 0.1, 0.45, 0.8], np.arange(-3, 5) / 4.5]


def _recordings(sources: Sequence[Any], snapshots: int) -> list[Array]:
    arrays = map(ca.LinearArray, _POSITIONS, _SPACINGS)
    scenes = [ca.Scene.from_snr(a, doas, 10) for a, doas in zip(arrays, sources, strict=True)]
    return [ca.draw_snapshots(scene, snapshots, seed) for seed, scene in enumerate(scenes)]


def _problems(sources: Sequence[Any], snapshots: int) -> list[Case]:
    """The arguments of an estimator."""
    covariances = map(answers.sample_covariance, _recordings(sources, snapshots))
    rows = zip(covariances, _POSITIONS, _SPACINGS, map(len, sources), strict=True)
    return [(*row, _GRID) for row in rows]


def _steps() -> list[Step]:
    rng = np.random.default_rng(0)
    few = _problems(_FEW, 20)
    many = _problems(_MANY, 2000)
    scans = [
        (positions, rng.uniform(-1.4, 1.4, count).round(2), spacing)
        for positions, count, spacing in zip(_POSITIONS, [2, 7, 1, 6], _SPACINGS, strict=True)
    ]
    recordings = [np.array([[1, 2j, 0], [1j, 1, 3]]), *_recordings(_FEW, 4), *_recordings(_MANY, 9)]
    covariances = [(R, K) for R, _, _, K, _ in few]
    # `eig` often happens to sort. It leaves a nearly diagonal matrix in the order that it has.
    covariances.append((np.diag([20, 90, 10, 70, 40]) + 0.01 * few[1][0], 2))
    bases = [answers.noise_subspace(R, K) for R, K in covariances[:4]]
    curves = [(np.array([0.0, 2, 1, 8, 9, 7, 1, 4, 0]), _GRID[314:323], 2)]
    for length, K in [(60, 3), (200, 1), (120, 5)]:
        bumps = np.convolve(rng.exponential(size=length) ** 2, np.hanning(7))
        curves.append((bumps, _GRID[: len(bumps)], K))
    signals = [(R, positions) for R, positions, *_ in few]
    arrays = [(positions,) for positions in [*_POSITIONS, np.array([0, 1, 4]), np.arange(5)]]
    # A direction may be refined between grid points, but not be the next one.
    directions: dict[str, Any] = {
        "essence": np.sort,
        "slack": 0.75 * _GRID_STEP,
        "freedom": "The angles may come in any order.",
    }
    return [
        Step(answers.steering, mistakes.STEERING, scans),
        Step(answers.sample_covariance, mistakes.SAMPLE_COVARIANCE, [(Y,) for Y in recordings]),
        Step(
            answers.noise_subspace,
            mistakes.NOISE_SUBSPACE,
            covariances,
            essence=lambda E: E @ E.conj().T,
            freedom="Any other orthonormal basis of the same subspace would do.",
        ),
        Step(
            answers.music_spectrum,
            mistakes.MUSIC_SPECTRUM,
            [(E, answers.steering(*scan)) for E, scan in zip(bases, scans, strict=True)],
        ),
        Step(answers.highest_peaks, mistakes.HIGHEST_PEAKS, curves, **directions),
        Step(answers.music, mistakes.MUSIC, few, **directions),
        Step(answers.lag_matrix, mistakes.LAG_MATRIX, arrays),
        Step(answers.virtual_size, mistakes.VIRTUAL_SIZE, arrays),
        Step(answers.virtual_signal, mistakes.VIRTUAL_SIGNAL, signals),
        Step(
            answers.augmented_matrix,
            mistakes.AUGMENTED_MATRIX,
            [(answers.virtual_signal(*case),) for case in signals],
        ),
        Step(answers.coarray_music, mistakes.COARRAY_MUSIC, many, **directions),
    ]


STEPS = _steps()

"""How often `assess` warns of sound recordings, and how often it catches each fault.

    python benchmarks/verdicts.py --trials 200

chapters/manual_trust.md gives the results.
"""

import argparse
import sys
from collections import Counter

import numpy as np
import pandas as pd

import coarray_lib as ca

ORDINARY = ca.Tolerances(gain_db=1, phase=np.deg2rad(5), position=0.01, noise_db=2)
SOUND = ("gaussian", "constant modulus", "tones")
# Each fault, and words of the message that names it.
NAMES = {
    "swap": "are swapped",
    "phases": "not aligned",
    "offset": "constant offset",
    "equal offset": "constant offset",
    "echo": "coherent echo",
    "noise": "no sign of",
    "too many": "no sign of",
    "too few": "but they fit",
}
FAULTS = tuple(NAMES)


def directions(array: ca.LinearArray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Random within ±60°, and at least half a beam apart."""
    gap, edge = min(1 / array.aperture, 1.5 / count), np.sin(np.pi / 3)
    room = 2 * edge - gap * (count - 1)
    return np.arcsin(np.sort(rng.uniform(0, room, count)) + gap * np.arange(count) - edge)


def record(
    array: ca.LinearArray, case: str, K: int, rng: np.random.Generator
) -> tuple[ca.Recording, np.ndarray]:
    """K sources at 0 to 30 dB, within 6 dB of each other, before an ordinary array."""
    M, seed = array.sensors, int(rng.integers(2**32))
    sampled = case in ("constant modulus", "tones", "offset", "equal offset")
    N = int(10 ** rng.uniform(np.log10(50) if case in SOUND else 2.3, 4 if sampled else 8))
    doas = directions(array, K + (case == "echo"), rng)
    gain_db, phase, along, across, noise_db = ca.draw_errors(array, ORDINARY, 1, seed)[0]
    path = np.outer(array.positions + along, np.sin(doas)) + np.outer(across, np.cos(doas))
    phase = rng.uniform(-np.pi, np.pi, M) if case == "phases" else phase
    B = np.exp(1j * (np.pi * path + phase[:, None])) * 10 ** (gain_db[:, None] / 20)
    B *= 10 ** ((rng.uniform(0, 24) + rng.uniform(0, 6, len(doas))) / 20) * (case != "noise")
    if case == "echo":
        B = B[:, rng.permutation(K + 1)]
        size = rng.uniform(0.5, 0.9) * np.linalg.norm(B[:, 1]) / np.linalg.norm(B[:, 0])
        B[:, 1] += size * np.exp(2j * np.pi * rng.random()) * B[:, 0]
        B = B[:, 1:]
    if case == "swap":
        i, j = rng.choice(M, 2, replace=False)
        B[[i, j]] = B[[j, i]]
    noise = 10 ** (noise_db / 20)

    def white(*shape: int) -> np.ndarray:
        return rng.normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2)

    if not sampled:  # Bartlett's decomposition of the Wishart law
        T = np.tril(white(M, M), -1) + np.diag(np.sqrt(rng.gamma(N - np.arange(M))))
        C = np.linalg.cholesky(B @ B.conj().T + np.diag(noise**2)) @ T
        return ca.Recording(C @ C.conj().T / N, N, None, case), doas
    turns = rng.random((K, N))
    if case == "tones":
        turns = turns[:, :1] + rng.random((K, 1)) * np.arange(N)
    y = B @ (np.exp(2j * np.pi * turns) if case in SOUND else white(K, N))
    y += noise[:, None] * white(M, N)
    if "offset" in case:  # as strong as a source
        y += np.sqrt(np.mean(np.abs(B) ** 2)) * (white(M, 1) if case == "offset" else 1)
    return ca.Recording(ca.sample_covariance(y), N, y, case), doas


def tally(array: ca.LinearArray, case: str, counts: range, given: bool, trials: int, seed: int):
    rng, sums = np.random.default_rng(seed), Counter()
    for _ in range(trials):
        K = int(rng.choice(counts)) + (case == "too few")
        recording, doas = record(array, case, K, rng)
        asked = K + {"too many": 1, "too few": -1}.get(case, 0)
        result = ca.assess(array, recording, asked if given else None)
        sums["warns"] += bool(result.warnings)
        sums["misfit"] += result.model_fits is False
        if case in FAULTS:
            sums["named"] += any(NAMES[case] in text for text in result.warnings)
            continue
        # Wrong: a source is lost, or lies a quarter of a beam from its estimate.
        whole = len(result.doas) == K and result.stderr is not None
        right = whole and np.abs(np.sin(result.doas) - np.sin(doas)).max() < 0.45 / array.aperture
        sums["wrong"] += not right
        sums["warns though right"] += right and bool(result.warnings)
        if whole:
            sums["whole"] += 1
            sums["covered"] += np.mean(np.abs(result.doas - doas) < 2 * result.stderr)
    if whole := sums.pop("whole", 0):
        sums["covered"] *= trials / whole
    return {name: 100 * value / trials for name, value in sums.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--arrays", nargs="+", default=["0,1,4,6", "mra:8"])
    parser.add_argument("--cases", nargs="+", choices=SOUND + FAULTS, default=SOUND + FAULTS)
    parser.add_argument("--trials", type=int, default=200, help="for each row (default: 200)")
    parser.add_argument("--seed", type=int, default=0)
    arguments, rows = parser.parse_args(), []
    for array in map(ca.parse_array, arguments.arrays):
        M = array.sensors
        for case in arguments.cases:
            crowded = [range(M, M + M // 2)] * (case in SOUND)
            for counts in (range(1, min(M, 5)), *crowded):
                for given in (True, False)[: 1 if case in FAULTS[-3:] else 2]:
                    shares = tally(array, case, counts, given, arguments.trials, arguments.seed)
                    labels = array.name, case, f"{counts[0]}-{counts[-1]}", given
                    names = "array", "case", "sources", "given"
                    rows.append(dict(zip(names, labels, strict=True)) | shares)
                    print(rows[-1], file=sys.stderr)
    print(pd.DataFrame(rows).round(1).to_string(index=False, na_rep=""))


if __name__ == "__main__":
    main()

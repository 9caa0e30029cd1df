"""How often the search stays below a fit started at the truth, and its cost in trials of `ml`.

Run it on an idle machine: python benchmarks/search.py [TRIALS]
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["NUMBA_NUM_THREADS"] = "1"

import sys
import time
import warnings
from pathlib import Path

import numpy as np

import coarray_lib as ca

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from scenes import HARD, NO_LAG_1, cost_from_the_truth, random_scenes, spread

OTHERS = [((NO_LAG_1, 8, 10, 2), 200), (("coprime:2,3", 8, 10, 6), 1000), (("mra:5", 6, 20, 4), 50)]


def seconds(scenes: ca.Ensemble, snapshots: int, trials: int, estimator: str) -> float:
    if ca.estimator_record(estimator).max_sources(scenes.array) < scenes.sources:
        return np.nan
    ca.simulate(scenes, snapshots, 1, estimator)
    start = time.process_time()
    ca.simulate(scenes, snapshots, trials, estimator, progress=False)
    return (time.process_time() - start) / trials


def main(trials: int) -> None:
    even = ca.Ensemble.from_scenes([ca.Scene(ca.coprime(3, 5), spread(12))])
    for scenes, N in [*((random_scenes(*law), N) for law, N in HARD + OTHERS), (even, 1000)]:
        array, K = scenes.array, scenes.sources
        R, truth = ca.draw_covariances(scenes, N, trials), scenes.draw(trials).doas
        fit, reference = ca.fit_ml(array, R, K, search=True), cost_from_the_truth(scenes, R)
        excess, squares = N * (fit.cost - reference), np.mean((fit.doas - truth) ** 2, axis=1)
        line = (
            f"{array.name}, K = {K}, N = {N}: below the truth's fit {np.mean(~(excess < 0.01)):.2%}"
        )
        if array.max_sources >= K and (array.name, K) != ("mra:5", 6):
            bounds = np.array([np.diag(ca.crb(scene, N)).mean() for scene in scenes.scenes(trials)])
            near = excess > -0.01
            line += f"; RMSE over the bound {np.sqrt(squares.mean() / bounds.mean()):.2f}"
            line += f", or {np.sqrt(squares[near].mean() / bounds[near].mean()):.2f} without the "
            line += f"{np.count_nonzero(~near)} trials in which a wrong valley is higher"
        local, searched = (seconds(scenes, N, trials, name) for name in ("ml", "global-ml"))
        print(f"{line}; {searched * 1e6:.0f} µs, {searched / local:.1f} times ml", end="")
        print(f"; counted right {np.mean(ca.count_sources(array, R, N) == K):.1%}", flush=True)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".*are the very most")
    main(int(sys.argv[1]) if sys.argv[1:] else 2000)

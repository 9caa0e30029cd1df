"""The engine's speed against a plain NumPy loop, as ratios in one run. Takes about three minutes.

Run it on an idle machine: python benchmarks/engine.py [--skip-fig2]
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # the baseline has one core

import argparse
import platform
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numba
import numpy as np

import coarray_lib as ca
from coarray_lib import _music, sampling

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import oracle
from scenes import ARRAYS, FIG2_DOAS, plain, spread

SCENES = [ca.Scene(array, FIG2_DOAS) for array in ARRAYS]
FIRST_ESTIMATE = "import coarray_lib as ca; ca.simulate(ca.Scene(ca.mra(10), [0.1]), 500, 1, {!r})"


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The best of several runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def baseline(scene: ca.Scene, snapshots: int, trials: int) -> float:
    """Seconds a trial: draw snapshots, smooth, eigh, np.roots."""
    rng, K = np.random.default_rng(0), scene.sources
    F = oracle.selection_matrix(scene.array.positions).astype(complex)

    def loop() -> None:
        for _ in range(trials):
            R = oracle.sample_covariance(rng, *plain(scene), snapshots)
            oracle.root_music(oracle.noise_subspace(oracle.augmented(F, R, "ss"), K), K)

    return seconds(loop, 3) / trials


def engine(
    scene: ca.Scene,
    estimator: str = "ss-root-music",
    snapshots: int = 500,
    trials: int = 20_480,
    threads: int = 1,
) -> float:
    """Seconds a trial."""
    run = partial(ca.simulate, scene, snapshots, trials, estimator, threads=threads)
    return seconds(run) / trials


def mean_engine(**options: object) -> float:
    return float(np.mean([engine(scene, **options) for scene in SCENES]))


def ratios() -> float:
    slow = np.array([baseline(scene, 500, 100) for scene in SCENES])
    fast = np.array([engine(scene) for scene in SCENES])
    one = fast.mean()
    print(f"baseline, µs a trial: {np.round(slow * 1e6)}, mean {slow.mean() * 1e6:.0f}")
    print(f"engine, µs a trial: {np.round(fast * 1e6, 1)}, mean {one * 1e6:.1f}")
    print(f"one core against the baseline: {slow.mean() / one:.0f}×")
    print(f"time of spectral over root-MUSIC: {mean_engine(estimator='ss-music') / one:.2f}")
    print(f"two threads against one: {one / mean_engine(threads=2):.2f}×")
    print(f"time of 10× the snapshots: {mean_engine(snapshots=5000) / one:.2f}")
    print(f"time of 10× the trials: {10 * mean_engine(trials=204_800) / one:.1f}")
    for K in 1, 36:
        scene = ca.Scene(ca.coprime(12, 13), spread(K))
        large = engine(scene, snapshots=1000, trials=512)
        print(
            f"M_v = {scene.array.virtual_size}, K = {scene.sources}: {large * 1e6:.0f} µs, "
            f"{baseline(scene, 1000, 3) / large:.0f}× the baseline"
        )
    scenes = [ca.Scene.from_snr(a, spread(K), s) for a in ARRAYS for K in (6, 12) for s in (0, 20)]
    costs = [engine(s, "ml", 1000, 2048) / engine(s, "ss-root-music", 1000, 2048) for s in scenes]
    print(f"time of ml over root-MUSIC: {min(costs):.1f} to {max(costs):.1f}")
    return float(slow.mean())


def memory() -> None:
    for trials in 100_000, 1_000_000:
        tracemalloc.start()
        result = ca.simulate(SCENES[0], 500, trials)
        repr(result)
        extra = tracemalloc.get_traced_memory()[1] - result.estimates.nbytes
        tracemalloc.stop()
        print(f"memory beyond the results at {trials:,} trials: {extra / 1e6:.1f} MB")


def stages() -> None:
    square = np.ones((1000, 1000))
    limit = 2e9 / seconds(lambda: square @ square.copy()) / 1e9
    print(f"arithmetic limit, by BLAS on 1000 × 1000: {limit:.0f} Gflop/s")
    for scene in SCENES:
        array, K, n, block = scene.array, scene.sources, scene.array.virtual_size, slice(0, 256)
        draw = sampling.block_sampler(scene, 500, 0)
        z = _music.virtual_lags(array, draw(block))
        c, _ = _music.coarray_spectra(z, K, True)
        work = {
            "draw": partial(draw, block),
            "subspace": partial(_music.coarray_spectra, z, K, True),
            "peaks": partial(_music.spectral_phases, c, K, np.pi),
            "roots": partial(_music.root_phases, c, K),
        }
        times = {name: seconds(stage, 50) / 256 * 1e6 for name, stage in work.items()}
        times["roots"] -= times["peaks"]
        times["rest"] = engine(scene) * 1e6 - sum(times.values())
        # Reduction, back-transformation, projector and Gram-Schmidt; the QR sweeps are left out.
        flops = 4 / 3 * n**3 + 3 * n**2 * K + 2 * n * K**2
        print(
            f"M_v = {n}, µs: " + ", ".join(f"{name} {t:.1f}" for name, t in times.items()),
            f"(subspace at {flops / times['subspace'] / 1e3 / limit:.0%} of the limit)",
        )


def start_up() -> None:
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"NUMBA_CACHE_DIR": folder}

        def process(estimator: str) -> None:
            command = [sys.executable, "-c", FIRST_ESTIMATE.format(estimator)]
            subprocess.run(command, env=environment, check=True)

        print(f"first compile: {seconds(partial(process, 'ss-root-music'), 1):.0f} s")
        print(f"first compile of ml: {seconds(partial(process, 'ml'), 1):.0f} s more")
        print(f"fresh process, cached: {seconds(partial(process, 'ss-root-music'), 3):.1f} s")


def fig2(baseline_seconds: float) -> None:
    run = partial(
        ca.sweep,
        lambda array, snr_db: ca.Scene.from_snr(array, FIG2_DOAS, snr_db),
        {"array": ARRAYS, "snr_db": np.linspace(-20, 20, 20)},
        np.linspace(10, 1000, 20).round(),
        trials=10_000,
        estimator=["da-root-music", "ss-root-music"],
        cache=False,
        threads=2,
        progress=False,
    )
    took, extrapolated = seconds(run, 1), 24e6 * baseline_seconds
    print(
        f"Fig. 2 on two cores: {took:.0f} s, against {extrapolated / 3600:.1f} h: "
        f"{extrapolated / took:.0f}×"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--skip-fig2", action="store_true")
    arguments = parser.parse_args()
    cpu = numba.core.registry.cpu_target.target_context.codegen().magic_tuple()[1]
    print(f"{cpu}, Python {platform.python_version()}, NumPy {np.__version__}", end=", ")
    print(f"numba {numba.__version__}")
    baseline_seconds = ratios()
    memory()
    stages()
    start_up()
    if not arguments.skip_fig2:
        fig2(baseline_seconds)

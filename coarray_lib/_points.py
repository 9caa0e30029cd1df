"""One grid point of a sweep, and how many of them are run: here, or on a Dask cluster."""

import contextlib
from collections.abc import Generator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _store
from .estimators import Estimator
from .scene import Scene
from .simulation import simulate_each

# For each statistic, its value for each estimator.
Result = dict[str, list[Any]]

STATISTICS = ("mse", "mse_stderr", "failure_rate", "resolution_rate", "unconverged_rate")


@dataclass(frozen=True)
class Point:
    scene: Scene
    snapshots: int
    trials: int
    estimators: tuple[Estimator, ...]
    seed: int

    def parameters(self, function_names: list[str]) -> dict[str, Any]:
        """All that the result depends on, as JSON values."""
        return {
            "positions": self.scene.array.positions.tolist(),
            "spacing": self.scene.array.spacing,
            "doas": self.scene.doas.tolist(),
            "powers": self.scene.powers.tolist(),
            "noise_power": self.scene.noise_power,
            "snapshots": self.snapshots,
            "trials": self.trials,
            "estimators": [e if isinstance(e, str) else None for e in self.estimators],
            "functions": function_names,
            "seed": self.seed,
        }

    def run(self, threads: int | None) -> Result:
        runs = simulate_each(
            self.scene, self.snapshots, self.trials, self.estimators, self.seed, threads
        )
        result: Result = {name: [getattr(run, name) for run in runs] for name in STATISTICS}
        result["bias"] = [run.bias.tolist() for run in runs]
        same = (np.all(run.estimates == runs[0].estimates, axis=1) for run in runs)
        result["agreement"] = [float(rows.mean()) for rows in same]
        return result


def _run_on_worker(point: Point, code_digest: str) -> Result:
    if code_digest != _store.CODE_DIGEST:
        raise RuntimeError(
            "a Dask worker has another version of coarray_lib, NumPy or numba than this process"
        )
    return point.run(threads=1)  # a worker runs as many points at once as it has threads


def run_on_dask(points: Mapping[int, Point], scheduler: Any) -> Generator[tuple[int, Result]]:
    """Results as they arrive. Dask gives the points of a lost worker to the others."""
    try:
        import distributed
    except ImportError:
        raise ValueError(
            "scheduler needs Dask: install this package again with the extra [dask]"
        ) from None
    dask: Any = distributed
    with contextlib.ExitStack() as stack:
        client = scheduler
        if not isinstance(scheduler, dask.Client):
            client = stack.enter_context(dask.Client(scheduler, set_as_default=False))
        options = {"code_digest": _store.CODE_DIGEST, "pure": False}
        futures = client.map(_run_on_worker, list(points.values()), **options)
        stack.callback(client.cancel, futures)
        indexes = dict(zip(futures, points, strict=True))
        for future in dask.as_completed(futures, loop=client.loop):
            yield indexes[future], future.result()

"""The points of a sweep on a Dask cluster."""

import contextlib
import os
import pickle
import queue
import sys
import threading
import time
import warnings
from collections.abc import Generator, Iterator, Mapping
from typing import Any

from coarray_lib._base.extras import how_to_install
from coarray_lib.estimators._functions import is_function
from coarray_lib.experiments._sweeps import _store
from coarray_lib.experiments._sweeps._points import Point, Result

_CONNECT_SECONDS = 10
_WARN_SECONDS = 5
_TIMEOUT_SECONDS = 60

_ONE_FUNCTION_AT_A_TIME = threading.Lock()


class _Refusal(RuntimeError, ValueError):
    """A worker cannot run the sweep. The commands report it as they do bad input."""


@contextlib.contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """A client for an address, or the client that was given."""
    try:
        import distributed
    except ImportError:
        raise ValueError(f"a scheduler needs the extra 'dask': {how_to_install('dask')}") from None
    dask: Any = distributed
    if isinstance(scheduler, dask.Client):
        yield scheduler
        return
    try:
        client = dask.Client(scheduler, set_as_default=False, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise ValueError(f"no Dask scheduler answers at {scheduler}: {error}") from None
    with client:
        yield client


def run_on_dask(points: Mapping[int, Point], scheduler: Any) -> Generator[tuple[int, Result]]:
    """Results as they arrive. Dask gives the points of a lost worker to the others."""
    setting = os.environ.get("COARRAY_WORKER_TIMEOUT") or _TIMEOUT_SECONDS
    try:
        timeout = float(setting)
    except ValueError:
        raise ValueError(f"COARRAY_WORKER_TIMEOUT must be seconds; got {setting!r}") from None
    with connected(scheduler) as client:
        tasks = [pickle.dumps(_Task(point)) for point in points.values()]
        futures = client.map(pickle.loads, tasks, key="coarray-point", pure=False)
        arrived: queue.SimpleQueue[Any] = queue.SimpleQueue()
        try:
            for future in futures:
                future.add_done_callback(arrived.put)
            indexes = dict(zip(futures, points, strict=True))
            for _ in futures:
                future = _next_result(arrived, client, timeout)
                try:
                    yield indexes[future], future.result()
                except ImportError as error:
                    raise _Refusal(
                        f"a Dask worker lacks this version of coarray_lib ({error}); install it "
                        "there"
                    ) from None
        finally:
            client.cancel(futures)


def _next_result(arrived: queue.SimpleQueue[Any], client: Any, timeout: float) -> Any:
    """Wait for as long as the scheduler has a worker, or its cluster has asked for one."""
    since = time.monotonic()
    warned = False
    while True:
        with contextlib.suppress(queue.Empty):
            return arrived.get(timeout=1)
        if client.nthreads():
            since = time.monotonic()
        waited = time.monotonic() - since
        problem = f"the Dask scheduler at {client.scheduler.address} has no workers"
        if waited > timeout and not getattr(client.cluster, "plan", None):
            raise TimeoutError(
                f"{problem}, after {timeout:g} s. Start one with `dask worker "
                f"{client.scheduler.address}`, or set COARRAY_WORKER_TIMEOUT to more seconds"
            )
        if waited > _WARN_SECONDS and not warned:
            warnings.warn(f"{problem}; waiting for one", stacklevel=1)
            warned = True


class _Task:
    """A point that runs as it is unpickled.

    Dask waits for ever for a task that it cannot unpickle. So it is given only `pickle.loads` and
    bytes, and whatever a worker cannot import becomes an ordinary error of the task.
    """

    def __init__(self, point: Point) -> None:
        self._point = point

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        has_function = any(map(is_function, self._point.estimators))
        return _run_on_worker, (cloudpickle.dumps(self._point), has_function, _versions())


def _versions() -> dict[str, str]:
    return {**_store.VERSIONS, "Python": "{}.{}".format(*sys.version_info)}


def _run_on_worker(pickled: bytes, has_function: bool, versions: dict[str, str]) -> Result:
    for name, ours in _versions().items():
        # Only a user's function travels as bytecode, which another Python cannot run.
        if versions.get(name) != ours and (name != "Python" or has_function):
            raise _Refusal(
                f"a Dask worker has another version of {name} than this process: {ours}, not "
                f"{versions.get(name)}"
            )
    try:
        point: Point = pickle.loads(pickled)
    except (ImportError, AttributeError) as error:
        raise _Refusal(
            f"a Dask worker cannot import your estimator ({error}). Install its module on every "
            "worker, or send it there with client.upload_file"
        ) from None
    with _ONE_FUNCTION_AT_A_TIME if has_function else contextlib.nullcontext():
        return point.run(threads=1)  # a worker runs as many points at once as it has threads

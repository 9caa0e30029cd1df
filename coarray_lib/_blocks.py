"""Trials go in blocks, which threads share out."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numba

from . import _checks


def block_size(sensors: int) -> int:
    """The trials in one block. Each block has its own random stream, so this is part of a seed."""
    return 256 if sensors <= 64 else 16


def thread_count(threads: int | None) -> int:
    if threads is None:
        return int(numba.get_num_threads())
    return _checks.whole_number("threads", threads, high=4096)


def for_each_block(work: Callable[[slice], None], trials: int, sensors: int, threads: int) -> None:
    """Call `work` on each block of range(trials). An error or Ctrl-C stops all threads."""
    size = block_size(sensors)
    starts = iter(range(0, trials, size))
    lock, stop = threading.Lock(), threading.Event()

    def take_blocks() -> None:
        try:
            while not stop.is_set():
                with lock:
                    start = next(starts, None)
                if start is None:
                    return
                work(slice(start, min(start + size, trials)))
        finally:
            stop.set()

    helpers = min(threads, -(-trials // size)) - 1
    with ThreadPoolExecutor(max(helpers, 1)) as pool:
        futures = [pool.submit(take_blocks) for _ in range(helpers)]
        take_blocks()
    for future in futures:
        future.result()

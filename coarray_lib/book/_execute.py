"""Execute notebooks with papermill, in kernels of this interpreter."""

import contextlib
import logging
import os
import re
import signal
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError

from coarray_lib._engine.kernels import notice
from coarray_lib.book import _forked
from coarray_lib.book._sources import Source

# Each chapter's simulations use every core. The others fill the time that it spends on plots,
# or waiting for a kernel that another is compiling.
_CHAPTERS_AT_ONCE = 3
_KERNEL = (sys.executable, "-P", str(Path(__file__).with_name("_kernel.py")))


class BuildError(Exception):
    """A chapter or the site could not be built."""


class ChapterError(BuildError):
    """A cell raised an exception."""

    def __init__(self, chapter: str, error: Any) -> None:
        self.kind = str(error.ename)
        self.reason = str(error.evalue)
        self.traceback = re.sub(r"\x1b\[[\d;]*m", "", "\n".join(error.traceback))
        super().__init__(f"{chapter} failed in cell {error.exec_count}: {self.kind}: {self.reason}")


@dataclass(frozen=True)
class Job:
    source: Source
    parameters: Mapping[str, Any]
    output: Path
    """A copy of the notebook, which is executed in place."""
    environment: Mapping[str, str]
    may_fork: bool = False
    """Whether its kernel may be a copy of a process that has loaded the libraries."""

    @property
    def figures(self) -> Path:
        return Path(self.environment["COARRAY_FIGURES"])


def execute(
    jobs: Sequence[Job], folder: Path, done: Callable[[Job], None] = lambda job: None
) -> None:
    """Execute the jobs with `folder` as their working directory. The first failure ends all."""
    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    compiling = jobs[0].output.with_name(".compiling")
    environment = {"OPENBLAS_NUM_THREADS": "1", notice.SIGNAL_VARIABLE: str(compiling)}
    can_fork = any(job.may_fork for job in jobs) and _forked.start_server(environment)
    kernels = _Kernels(environment, can_fork)
    bar = len(jobs) == 1 and sys.stderr.isatty()
    # Even one job gets a thread: in the main thread, nbclient would swallow Ctrl-C.
    with ThreadPoolExecutor(_CHAPTERS_AT_ONCE) as pool:
        try:
            futures = {pool.submit(_execute, job, folder, kernels, bar): job for job in jobs}
            while futures:
                finished, _ = wait(futures, 0.2, FIRST_COMPLETED)
                if compiling.exists():
                    notice.announce(cached=True)
                for future in finished:
                    future.result()
                    done(futures.pop(future))
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
            kernels.stop()


class _Kernels:
    """Starts kernels whatever "python3" means to the user's Jupyter, and can stop them all."""

    def __init__(self, environment: Mapping[str, str], can_fork: bool) -> None:
        self._environment = environment
        self._can_fork = can_fork
        self._stopped = False
        self._managers: list[AsyncKernelManager] = []

    def manager_class(self, job: Job) -> type[AsyncKernelManager]:
        owner = self
        environment = {**os.environ, **self._environment, **job.environment}

        class Manager(AsyncKernelManager):
            def format_kernel_cmd(self, extra_arguments: list[str] | None = None) -> list[str]:
                connection = os.path.realpath(self.connection_file)
                return [*_KERNEL, "-f", connection, *(extra_arguments or [])]

            async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
                self.kernel_spec_manager = KernelSpecManager(kernel_dirs=[])
                self.log = logging.getLogger("papermill")
                if job.may_fork and owner._can_fork:
                    self.provisioner = _forked.Provisioner(
                        kernel_spec=self.kernel_spec, parent=self
                    )
                owner._managers.append(self)
                quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
                await super().start_kernel(**{**options, **quiet, "env": environment})
                if owner._stopped:
                    owner.stop()

        return Manager

    def stop(self) -> None:
        self._stopped = True
        for manager in self._managers:
            process = getattr(manager.provisioner, "process", None)
            if process is not None:
                with contextlib.suppress(OSError):
                    process.send_signal(signal.SIGTERM)


def _execute(job: Job, folder: Path, kernels: _Kernels, progress_bar: bool) -> None:
    # papermill reads much into a path, so it gets only that of our copy, and as a format string.
    path = str(job.output).replace("{", "{{").replace("}", "}}")
    try:
        papermill.execute_notebook(
            path,
            path,
            dict(job.parameters),
            kernel_name="python3",
            language="python",
            progress_bar=progress_bar,
            request_save_on_cell_execute=False,
            start_timeout=300,
            kernel_manager_class=kernels.manager_class(job),
            resources={"metadata": {"path": str(folder)}},
        )
    except papermill.PapermillExecutionError as error:
        raise ChapterError(job.source.name, error) from None
    except DeadKernelError:
        raise BuildError(f"{job.source.name}: the kernel died, perhaps out of memory") from None

"""Kernels that start as copies of one process, which has loaded the libraries.

Loading takes most of a short chapter's time. A copy shares nothing with another, but its first cell
cannot change how the libraries load, so only the package's own chapters get one.
"""

import multiprocessing
import os
import runpy
import sys
import threading
from collections.abc import Mapping
from typing import Any

from jupyter_client.provisioning.local_provisioner import LocalProvisioner

_NOTEBOOK_BACKEND = "module://matplotlib_inline.backend_inline"


def start_server(environment: Mapping[str, str]) -> bool:
    """Load the libraries, with these variables set. Returns whether copies can be had."""
    # Windows has no fork, and on macOS it is unsafe once the system's libraries are loaded.
    if sys.platform != "linux":
        return False
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["coarray_lib.book._preloaded"])
    ours = dict(os.environ)
    os.environ.update(environment)
    os.environ["PYTHONSAFEPATH"] = "1"  # nothing is imported from the current folder
    os.environ["PYDEVD_DISABLE_FILE_VALIDATION"] = "1"  # or the unused debugger prints a warning
    os.environ.setdefault("MPLBACKEND", _NOTEBOOK_BACKEND)  # as a kernel would, but too late
    try:
        first = context.Process()
        first.start()
        first.join()
    except (OSError, EOFError):  # as where TMPDIR is too long for a socket's name
        return False
    finally:
        _set_environment(ours)
    return first.exitcode == 0


class Provisioner(LocalProvisioner):
    """Runs the command's script in a copy of the server."""

    process: Any

    async def launch_kernel(self, cmd: list[str], **options: Any) -> Any:
        _python, _flag, *script = cmd
        self.process = _Copy(script, options["env"], options["cwd"])
        return self.connection_info


class _Copy:
    """The part of `subprocess.Popen` that a provisioner uses."""

    stdin = stdout = stderr = None

    def __init__(self, *arguments: Any) -> None:
        context = multiprocessing.get_context("forkserver")
        self._process = context.Process(target=_run_script, args=arguments)
        self._process.start()

    def poll(self) -> int | None:
        return self._process.exitcode

    def wait(self) -> int | None:
        self._process.join()
        return self.poll()

    def send_signal(self, number: int) -> None:
        if self._process.pid and self.poll() is None:
            os.kill(self._process.pid, number)

    def kill(self) -> None:
        self._process.kill()

    terminate = kill


def _run_script(script: list[str], environment: Mapping[str, str], folder: str) -> None:
    os.setsid()  # out of the reach of Ctrl-C, like any kernel
    threading.Thread(target=_end_with_the_build, daemon=True).start()
    with open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), sys.stdout.fileno())
        os.dup2(nowhere.fileno(), sys.stderr.fileno())
    _set_environment(environment)
    os.chdir(folder)
    sys.argv = script
    runpy.run_path(script[0], run_name="__main__")


def _end_with_the_build() -> None:
    build = multiprocessing.parent_process()
    if build is not None:
        build.join()
        os._exit(1)


def _set_environment(environment: Mapping[str, str]) -> None:
    os.environ.clear()
    os.environ.update(environment)

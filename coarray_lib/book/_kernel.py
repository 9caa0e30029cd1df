"""The script that starts a chapter's kernel, and logs what the chapter takes from outside.

It imports nothing of the package, so that a notebook's first cell finds the process untouched.
Each line of the log is JSON: first ``["started", time]``, then ``["read", path]``,
``["wrote", path]``, or ``["untracked", event]`` for an input that cannot be checked later, such as
another program's output.
"""

import gc
import json
import os
import sys
import time
from types import FrameType
from typing import Any

_READING = {"open", "sqlite3.connect"}
_LISTING = {"os.listdir", "os.scandir"}
_UNTRACKED = {
    "os.fork",
    "os.forkpty",
    "os.posix_spawn",
    "os.spawn",
    "os.system",
    "socket.connect",
    "subprocess.Popen",
    "_winapi.CreateProcess",
}
_INSTALLED = (os.path.join(sys.prefix, ""), os.path.join(sys.base_prefix, ""))


def _is_start_up(frame: FrameType | None) -> bool:
    """Whether an installed package is being imported: Matplotlib then asks for the fonts."""
    while frame is not None and frame.f_code.co_name != "<module>":
        if frame.f_code.co_name.endswith("socketpair"):  # how asyncio wakes itself on Windows
            return True
        frame = frame.f_back
    if frame is None or frame.f_globals.get("__name__") == "__main__":
        return False
    return frame.f_code.co_filename.startswith(_INSTALLED)


def _watch(log_path: str) -> None:
    log = os.open(log_path, os.O_WRONLY | os.O_CREAT | os.O_APPEND)
    seen: set[tuple[str, str]] = set()

    def note(kind: str, what: str) -> None:
        if (kind, what) not in seen:
            seen.add((kind, what))
            os.write(log, f"{json.dumps([kind, what])}\n".encode())

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event in _READING or event in _LISTING:
            path = "." if arguments[0] is None else arguments[0]
            # Python lists every folder on its path, the book's among them, to find modules.
            if event in _LISTING and "importlib" in sys._getframe(1).f_globals.get("__name__", ""):
                return
            if isinstance(path, str | bytes | os.PathLike):
                writes = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
                note("wrote" if writes else "read", os.path.abspath(os.fsdecode(path)))
        elif event in _UNTRACKED and not _is_start_up(sys._getframe(1)):
            note("untracked", event)

    note("started", str(time.time_ns()))
    sys.addaudithook(hook)


if __name__ == "__main__":
    if not sys.flags.safe_path:
        del sys.path[0]  # this folder; the kernel adds the chapter's
    if inputs := os.environ.pop("COARRAY_INPUT_LOG", ""):
        _watch(inputs)
    # Imports, plots and compiling make millions of objects, and few that the collector could free.
    gc.set_threshold(100_000)
    sys.modules["debugpy"] = None  # type: ignore[assignment]  # slow to import, and of no use here

    from ipykernel.kernelapp import launch_new_instance

    launch_new_instance()
    gc.freeze()  # searching the libraries' objects for cycles would delay the exit

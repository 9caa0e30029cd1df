"""The `coarray` command.

``_options`` says what each command takes. The module with the command's name does the work in its
``run``, and is imported only then. It may import all of the library, and nothing imports it.
"""

import argparse
import atexit
import gc
import importlib.util
import os
import sys
import warnings
from collections.abc import Sequence

from coarray_lib._base.extras import how_to_install
from coarray_lib._cli import _options, _streams

# The extra that a command needs, and the modules that show it to be installed.
_EXTRAS = {"build": "book", "run": "book", "pdf": "pdf"}
_MODULES = {
    "book": ("ipykernel", "jupyter_book", "papermill", "sphinx_proof", "sphinx-mathjax-offline"),
    "pdf": ("playwright", "pypdf"),
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Returns 0, or 1 if a chapter or a build failed, or 2 for bad input."""
    # Imports make many objects, and few that the collector could free, be it now or at the exit.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    _streams.spell_out_missing_characters()
    parser = _options.new_parser()
    try:
        arguments = parser.parse_args(argv)
    except SystemExit as stop:
        return int(stop.code or 0)
    if arguments.command is None:
        parser.print_help()
        return 0
    try:
        with warnings.catch_warnings():
            # What one dependency deprecates in another says nothing about the user's data.
            warnings.simplefilter("ignore", DeprecationWarning)
            warnings.showwarning = lambda message, *_, **__: _complain("warning", message)
            status = _dispatch(arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        print("coarray: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        # The reader, such as `head`, has left. Python would complain again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        _complain("error", f"{error.filename}: {error.strerror}" if error.filename else error)
        return 2
    except (ValueError, MemoryError, ImportError) as error:
        _complain("error", str(error) or "out of memory")
        return 2
    return status


def _dispatch(arguments: argparse.Namespace) -> int:
    if arguments.command in _EXTRAS:
        _require(_EXTRAS[arguments.command])
    module = importlib.import_module(f"{__name__}.{arguments.command}")
    return int(module.run(arguments) or 0)


def _require(extra: str) -> None:
    missing = [name for name in _MODULES[extra] if importlib.util.find_spec(name) is None]
    if missing:
        raise ValueError(
            f"this command needs the extra '{extra}' ({missing[0]} is missing): "
            + how_to_install(extra)
        )


def _complain(kind: str, message: object) -> None:
    print(f"coarray: {kind}: {' '.join(str(message).split())}", file=sys.stderr)

"""The `coarray` command. A command imports what it needs when it runs, so help comes at once."""

import argparse
import atexit
import gc
import os
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from coarray_lib._cli import (
    _streams,
    analyze,
    benchmark,
    build,
    calibrate,
    chapters,
    estimate,
    init,
    run,
)

_COMMANDS = (build, run, chapters, init, analyze, estimate, calibrate, benchmark)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # Abbreviations would turn every new flag into a breaking change.
        super().__init__(**{"allow_abbrev": False, **options})
        # By itself argparse takes -50,-25 and -1e3 for unknown options.
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf$)")

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"coarray: error: {message} (see {self.prog} --help)\n")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        print(f"coarray-lib {version('coarray-lib')}")
        parser.exit()


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Returns 0, or 1 if a chapter or a build failed, or 2 for bad input."""
    # Imports make many objects, and few that the collector could free, be it now or at the exit.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    _streams.spell_out_missing_characters()
    parser = _Parser(
        prog="coarray",
        description="Coarray MUSIC, its error and the Cramér-Rao bound for sparse linear arrays.",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND")
    for command in _COMMANDS:
        command.add_parser(subparsers)
    try:
        arguments = parser.parse_args(argv)
    except SystemExit as stop:
        return int(stop.code or 0)
    if "run" not in arguments:
        parser.print_help()
        return 0
    try:
        with warnings.catch_warnings():
            # What one dependency deprecates in another says nothing about the user's data.
            warnings.simplefilter("ignore", DeprecationWarning)
            warnings.showwarning = lambda message, *_, **__: _report("warning", message)
            status = arguments.run(arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        print("coarray: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        # The reader, such as `head`, has left. Python would complain again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        _report("error", f"{error.filename}: {error.strerror}" if error.filename else error)
        return 2
    except (ValueError, MemoryError) as error:
        _report("error", str(error) or "out of memory")
        return 2
    return int(status or 0)


def _report(kind: str, message: object) -> None:
    print(f"coarray: {kind}: {' '.join(str(message).split())}", file=sys.stderr)

"""The options of every command. They load nothing heavy, so that help comes at once."""

import argparse
import re
from typing import Any, NoReturn

import coarray_lib as ca
from coarray_lib._cli._options import _analyze, _benchmark, _book, _recordings

COMMANDS = {
    "build": _book.add_build,
    "pdf": _book.add_pdf,
    "run": _book.add_run,
    "chapters": _book.add_chapters,
    "init": _book.add_init,
    "analyze": _analyze.add_analyze,
    "estimate": _recordings.add_estimate,
    "calibrate": _recordings.add_calibrate,
    "benchmark": _benchmark.add_benchmark,
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # Abbreviations would turn every new flag into a breaking change.
        super().__init__(**{"allow_abbrev": False, **options})
        # By itself argparse takes -50,-25 and -1e3 for unknown options.
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf$)")

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"coarray: error: {message} (see {self.prog} --help)\n")


def new_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="coarray",
        description="Coarray MUSIC, its error and the Cramér-Rao bound for sparse linear arrays.",
    )
    parser.add_argument(
        "--version",
        action="version",
        default=None,
        version=f"coarray-lib {ca.__version__}",
        help="show the version and exit",
    )
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", dest="command")
    for add_command in COMMANDS.values():
        add_command(subparsers)
    return parser

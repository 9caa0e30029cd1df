"""`coarray run`: execute one chapter with other parameters."""

import argparse
from pathlib import Path
from typing import Any

from coarray_lib._cli._book import executes_chapters


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "run",
        help="run one chapter with your own parameters",
        description="Run one chapter, and write its notebook, a page, its figures and their CSV.",
        epilog="example: coarray run fig3_resolution -p snr_db 10 -p arrays nested:3,3",
    )
    parser.add_argument("chapter", help="a name from `coarray chapters`, or a notebook's path")
    parser.add_argument(
        "-p",
        "--parameter",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="set a parameter: 10, 0,10, linspace:-20,20,9, false, 'nested:4,6;mra:10'",
    )
    parser.add_argument(
        "--profile",
        choices=("quick", "paper"),
        default="paper",
        help="the trial counts to start from (default: paper)",
    )
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="where to write (default: _build/runs/CHAPTER)"
    )
    parser.add_argument(
        "--record",
        action="store_true",
        help="make this run's verdicts the ones that a build must reproduce",
    )
    parser.set_defaults(run=run)


@executes_chapters
def run(arguments: argparse.Namespace) -> None:
    from coarray_lib.book._run import run_chapter

    given = dict(arguments.parameter)
    if arguments.record and (given or arguments.profile != "paper"):
        raise ValueError("--record takes the notebook as it stands, without -p or --profile quick")
    run_chapter(arguments.chapter, given, arguments.profile, arguments.out, arguments.record)

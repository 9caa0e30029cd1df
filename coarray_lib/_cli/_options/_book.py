"""The options of the commands that list, copy and execute chapters."""

from pathlib import Path
from typing import Any


def add_build(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "build",
        help="execute the chapters and build the book",
        description="Build the book of the current folder (a checkout, or one from `coarray "
        "init`), or else the installed one. The site starts at DIR/html/index.html.",
    )
    parser.add_argument(
        "--profile",
        choices=("quick", "paper"),
        default="quick",
        help="fewer trials, or the paper's trial counts (default: quick)",
    )
    parser.add_argument(
        "--out", type=Path, default="_build", metavar="DIR", help="where to write (default: _build)"
    )
    parser.add_argument("--seed", metavar="N", help="use this seed in every chapter")
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="run the sweeps on this Dask scheduler's workers"
    )
    parser.add_argument(
        "--fresh", action="store_true", help="run every chapter, even those that have not changed"
    )


def add_pdf(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "pdf",
        help="print the built book as one PDF",
        description="Print the site that `coarray build` made in DIR/html to DIR/book.pdf. This "
        "needs Chromium, Chrome or Edge. The variable CHROMIUM may name it.",
    )
    parser.add_argument(
        "--out",
        type=Path,
        default="_build",
        metavar="DIR",
        help="the folder of the build (default: _build)",
    )


def add_run(subparsers: Any) -> None:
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


def add_chapters(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "chapters",
        help="list the chapters, their parameters and defaults",
        description="List the chapters with their parameters, as `coarray run -p` takes them.",
    )
    parser.add_argument("chapter", nargs="?", help="show this chapter only")


def add_init(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "init",
        help="copy the chapters to a folder, for editing",
        description="Copy the book's sources to DIR. In that folder, `coarray build`, `run` and "
        "`chapters` use the copies. No existing file is overwritten.",
    )
    parser.add_argument("folder", type=Path, metavar="DIR", help="the folder to fill")

"""`coarray chapters`: list the chapters and their parameters."""

import argparse
from typing import Any


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "chapters",
        help="list the chapters, their parameters and defaults",
        description="List the chapters with their parameters, as `coarray run -p` takes them.",
    )
    parser.add_argument("chapter", nargs="?", help="show this chapter only")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    from coarray_lib.book._parameters import spell
    from coarray_lib.book._sources import chapter_paths, choose_source

    for name in [arguments.chapter] if arguments.chapter else chapter_paths():
        source = choose_source(name)
        print(f"{source.name}: {source.title}")
        for parameter, default in source.defaults.items():
            setting = f"{parameter} = {spell(default) or '(empty)'}"
            if parameter in source.quick:
                setting += f" (quick: {spell(source.quick[parameter])})"
            print(f"  {setting:<44}  {source.comments[parameter]}".rstrip())
        print()

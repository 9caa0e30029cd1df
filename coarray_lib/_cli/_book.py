"""What the commands that execute chapters share."""

import functools
import importlib.util
import sys
from argparse import Namespace
from collections.abc import Callable

_BOOK_MODULES = (
    "ipykernel",
    "jupyter_book",
    "papermill",
    "sphinx_proof",
    "sphinx-mathjax-offline",
)


def executes_chapters(command: Callable[[Namespace], None]) -> Callable[[Namespace], int]:
    """Say what to install if the book's tools are missing, and report a failed chapter."""

    @functools.wraps(command)
    def run(arguments: Namespace) -> int:
        missing = [name for name in _BOOK_MODULES if importlib.util.find_spec(name) is None]
        if missing:
            raise ValueError(
                f"this command needs the extra 'book' ({missing[0]} is missing): install "
                "coarray-lib[book] from where you got coarray-lib, in a checkout with "
                'pip install ".[book]"'
            )
        from coarray_lib.book._execute import BuildError

        try:
            command(arguments)
        except BuildError as error:
            print(f"coarray: error: {error}", file=sys.stderr)
            return 1
        return 0

    return run

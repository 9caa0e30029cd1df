"""The script that runs Jupyter Book: it loads at once, and builds when it is given the arguments.

Loading takes longer than rendering a page does, so it goes on while the chapters run.
"""

import contextlib
import gc
import importlib
import json
import os
import sys

if __name__ == "__main__":
    gc.set_threshold(100_000)

    from jupyter_book.cli.main import main
    from jupyter_book.config import get_default_sphinx_config
    from sphinx.application import builtin_extensions

    for name in (
        "jupyter_book.sphinx",
        *builtin_extensions,
        *get_default_sphinx_config()["extensions"],
        "myst_nb.sphinx_ext",
        "sphinxcontrib.bibtex",
        "pydata_sphinx_theme",
        "IPython.lib.lexers",
        *sys.argv[1:],
    ):
        with contextlib.suppress(Exception):  # Sphinx reports it, if it needs the module
            importlib.import_module(name)
    if arguments := sys.stdin.readline():
        try:
            main(json.loads(arguments))
        except SystemExit as stop:
            sys.stderr.flush()
            os._exit(int(bool(stop.code)))  # taking the interpreter apart would cost a second

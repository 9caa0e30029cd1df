"""The script that runs Jupyter Book while the chapters still run, and the extension that holds it.

Sphinx loads, and reads the pages that need no chapter. Then it waits for a line on standard input.
"""

import contextlib
import gc
import os
import sys
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment


def setup(app: Sphinx) -> dict[str, Any]:
    from coarray_lib.book._sphinx import needs_chapters

    def wait(app: Sphinx, env: BuildEnvironment, docname: str) -> None:
        if needs_chapters(env, docname):
            app.disconnect(listener)
            with contextlib.suppress(Exception):  # Sphinx will report it
                _compile_ahead(app)
            if not sys.stdin.readline():
                os._exit(1)  # the command that started us has gone

    # This event comes just before a page is read.
    listener = app.connect("env-purge-doc", wait)
    return {"parallel_read_safe": False}


def _compile_ahead(app: Sphinx) -> None:
    """The schema, lexers and templates take longer to compile than a page takes to render."""
    import nbformat
    from pygments.lexers import get_lexer_by_name

    nbformat.v4.new_notebook()  # type: ignore[no-untyped-call]
    for language in "python", "bash", "ipython3":
        get_lexer_by_name(language)
    builder: Any = app.builder
    # The names are those by which a page asks for them.
    names = ["page.html", "layout.html", "search.html"]
    for theme in map(Path, builder.theme.get_theme_dirs()):
        names += [f"{theme.name}/{path.name}" for path in theme.glob("layout.html")]
        names += [f"sections/{path.name}" for path in theme.glob("sections/*.html")]
        names += [path.name for path in theme.glob("components/*.html")]
    for name in names:
        builder.templates.environment.get_template(name)


if __name__ == "__main__":
    gc.set_threshold(100_000)

    from jupyter_book.cli.main import main

    try:
        main(["build", sys.argv[1], "--warningiserror", "--keep-going", "--quiet"])
    except SystemExit as stop:
        sys.stderr.flush()
        os._exit(int(bool(stop.code)))  # taking the interpreter apart would cost a second

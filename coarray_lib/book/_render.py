"""Render executed notebooks with Jupyter Book."""

import contextlib
import json
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import yaml

from coarray_lib.book import _output
from coarray_lib.book._execute import BuildError
from coarray_lib.book._results import write_json

_RENDERER = "coarray_lib.book._renderer"
_REFERENCES = "```{bibliography}\n```"
# MathJax comes in a dozen builds and with a speech engine. A lone page can do without.
_UNUSED_BY_ONE_PAGE = re.compile(r"mathjax/(sre/|a11y/|output/svg|(?!tex-chtml\.js)[^/]*$)|\.map$")


def read_yaml(path: Path) -> Any:
    try:
        return yaml.safe_load(path.read_text(encoding="utf-8"))
    except yaml.YAMLError as error:
        raise ValueError(f"{path} is not valid YAML: {error}") from None


@contextlib.contextmanager
def rendering_book(stage: Path) -> Iterator[Callable[[], list[str]]]:
    """Begin to render the book in `stage` to its ``_build``.

    Call what this yields once the notebooks are executed. It returns Sphinx's warnings.
    """
    with _jupyter_book(stage, read_yaml(stage / "_config.yml")) as go_on:

        def finish() -> list[str]:
            for notebook in stage.glob("chapters/*.ipynb"):
                _prepare_notebook(notebook)
            return go_on()

        yield finish


@contextlib.contextmanager
def rendering_page(notebook: Path, book: Path, stage: Path) -> Iterator[Callable[[Path], None]]:
    """Begin to render one notebook in the style of `book`.

    Once it is executed, call what this yields with the folder for the page.
    """
    config = read_yaml(book / "_config.yml")
    stage.mkdir()
    _output.copy(config.get("bibtex_bibfiles", []), book, stage)
    shutil.copyfile(notebook, stage / notebook.name)
    (stage / "_toc.yml").write_text(yaml.safe_dump({"root": notebook.stem}), encoding="utf-8")
    options = config["sphinx"].setdefault("config", {})
    options.update(coarray_single_page=True, html_sidebars={"**": []})
    options.setdefault("html_theme_options", {}).update(
        use_download_button=False, article_header_start=[]
    )
    with _jupyter_book(stage, config) as go_on:

        def finish(out: Path) -> None:
            _prepare_notebook(shutil.copyfile(notebook, stage / notebook.name), _REFERENCES)
            go_on()  # links to the other chapters are bound to give warnings here
            site = stage / "_build" / "html"
            parts = (f"{notebook.stem}.html", "searchindex.js", "_static", "_images", "checks")
            names = _output.files(site, parts)
            _output.copy((n for n in names if not _UNUSED_BY_ONE_PAGE.search(n)), site, out)

        yield finish


def _prepare_notebook(path: Path, ending: str = "") -> None:
    """Drop papermill's cell, since the page states its settings anyway, and add an ending."""
    notebook = json.loads(path.read_text(encoding="utf-8"))
    cells = notebook["cells"]
    cells[:] = [c for c in cells if "injected-parameters" not in c["metadata"].get("tags", [])]
    if ending:
        cells.append({"cell_type": "markdown", "id": "ending", "metadata": {}, "source": ending})
    write_json(path, notebook)


@contextlib.contextmanager
def _jupyter_book(stage: Path, config: dict[str, Any]) -> Iterator[Callable[[], list[str]]]:
    config.setdefault("execute", {})["execute_notebooks"] = "off"
    sphinx = config.setdefault("sphinx", {})
    sphinx["extra_extensions"] = [*(sphinx.get("extra_extensions") or []), _RENDERER]
    (stage / "_config.yml").write_text(yaml.safe_dump(config), encoding="utf-8")
    with subprocess.Popen(
        [sys.executable, "-P", "-m", _RENDERER, str(stage)],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        errors="replace",
        env={**os.environ, "NO_COLOR": "1", "PYTHONUTF8": "1", "PYTHONIOENCODING": "utf-8"},
    ) as process:

        def go_on() -> list[str]:
            _, log = process.communicate("\n")
            return _problems(log, stage) if process.returncode else []

        try:
            yield go_on
        finally:
            process.kill()


def _problems(log: str, stage: Path) -> list[str]:
    log = re.sub(r"\x1b\[[\d;]*m", "", log).replace(f"{stage}{os.sep}", "")
    problems = [
        line for line in log.splitlines() if re.search(r"\b(WARNING|ERROR|CRITICAL):", line)
    ]
    if not problems or not (stage / "_build" / "html" / "searchindex.js").exists():
        raise BuildError(f"Jupyter Book failed:\n{log}")
    return problems

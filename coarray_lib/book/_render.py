"""Render executed notebooks with Jupyter Book."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

import filelock
import yaml

from coarray_lib.book import _output
from coarray_lib.book._execute import BuildError
from coarray_lib.book._opening import show_values_used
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


class Renderer:
    """Jupyter Book for one folder, in a process that starts to load before the folder is ready."""

    def __init__(self, stage: Path) -> None:
        self.stage = stage
        stage.mkdir(exist_ok=True)
        self._preparing = filelock.FileLock(stage / ".lock")
        self._preparing.acquire()
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", _RENDERER, str(stage), self._preparing.lock_file],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
            env={**os.environ, "NO_COLOR": "1", "PYTHONUTF8": "1", "PYTHONIOENCODING": "utf-8"},
        )

    def render(self, config: dict[str, Any]) -> list[str]:
        """Render the folder to its ``_build``, and return Sphinx's warnings."""
        config.setdefault("execute", {})["execute_notebooks"] = "off"
        (self.stage / "_config.yml").write_text(yaml.safe_dump(config), encoding="utf-8")
        self._preparing.release()
        _, log = self._process.communicate()
        return _problems(log, self.stage) if self._process.returncode else []

    def close(self) -> None:
        with self._process:
            self._process.kill()
        self._preparing.release()


def render_book(book: Path, renderer: Renderer) -> list[str]:
    """Render `book`, as executed in the renderer's folder. Returns Sphinx's warnings."""
    stage = renderer.stage
    for notebook in stage.glob("chapters/*.ipynb"):
        _prepare_notebook(notebook)
    config = read_yaml(stage / "_config.yml")
    config["sphinx"].setdefault("config", {})["coarray_book"] = str(book)
    return renderer.render(config)


def render_page(notebook: Path, book: Path, renderer: Renderer, out: Path) -> None:
    """Render one executed notebook to `out`, in the style of `book`."""
    config = read_yaml(book / "_config.yml")
    stage = renderer.stage
    _output.copy(config.get("bibtex_bibfiles", []), book, stage)
    _prepare_notebook(shutil.copyfile(notebook, stage / notebook.name), _REFERENCES)
    (stage / "_toc.yml").write_text(yaml.safe_dump({"root": notebook.stem}), encoding="utf-8")
    options = config["sphinx"].setdefault("config", {})
    options.update(coarray_single_page=True, html_sidebars={"**": []})
    options.setdefault("html_theme_options", {}).update(
        use_download_button=False, article_header_start=[]
    )
    renderer.render(config)  # links to the other chapters are bound to give warnings here
    site = stage / "_build" / "html"
    parts = (f"{notebook.stem}.html", "searchindex.js", "_static", "_images", "checks")
    names = _output.files(site, parts)
    _output.copy((name for name in names if not _UNUSED_BY_ONE_PAGE.search(name)), site, out)


def _prepare_notebook(path: Path, ending: str = "") -> None:
    """Merge papermill's cell into that of the parameters, and add an ending."""
    notebook = json.loads(path.read_text(encoding="utf-8"))
    cells = notebook["cells"]
    show_values_used(cells)
    if ending:
        cells.append({"cell_type": "markdown", "id": "ending", "metadata": {}, "source": ending})
    write_json(path, notebook)


def _problems(log: str, stage: Path) -> list[str]:
    log = re.sub(r"\x1b\[[\d;]*m", "", log).replace(f"{stage}{os.sep}", "")
    problems = [
        line for line in log.splitlines() if re.search(r"\b(WARNING|ERROR|CRITICAL):", line)
    ]
    if not problems or not (stage / "_build" / "html" / "searchindex.js").exists():
        raise BuildError(f"Jupyter Book failed:\n{log}")
    return problems

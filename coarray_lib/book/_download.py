"""The Sphinx extension that puts the software on the site.

A page's ``{coarray-download}`` block becomes the links to the files, and the command that installs
them. A book without such a block publishes none.
"""

import html
import importlib.util
import re
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.util.docutils import SphinxDirective

from coarray_lib.book import _output, _software

SCRIPT = "download.js"

_FOLDER = "downloads"
_MARK = "coarray_download"
_QUICK_CHAPTER = "fig1_coarray"
_PLAIN_NAME = re.compile(r"\w[\w.-]*", re.ASCII)  # which every shell takes as it is
_COMMANDS = {
    "On Linux or macOS:": (
        "python3 -m venv coarray-env &&\n"
        'coarray-env/bin/python -m pip install \\\n  -c "{pins}" \\\n  "{wheel}" &&\n'
        "coarray-env/bin/coarray run {notebook}"
    ),
    "On Windows, in the Command Prompt:": (
        "py -m venv coarray-env && "
        r'coarray-env\Scripts\python -m pip install -c "{pins}" "{wheel}" && '
        r"coarray-env\Scripts\coarray run {notebook}"
    ),
}


def setup(app: Sphinx) -> dict[str, Any]:
    # `coarray build` renders executed copies, and says here where the sources are.
    app.add_config_value("coarray_book", "", "env")
    app.add_directive("coarray-download", _Directive)
    app.connect("html-page-context", _link_script)
    return {"parallel_read_safe": False}


def link(app: Sphinx, chapter: str) -> str:
    """A sentence for the foot of this chapter, if the book has a page with the software."""
    pages = [page for page in sorted(app.env.found_docs) if _MARK in app.env.metadata[page]]
    if not pages:
        return ""
    name = chapter.rpartition("/")[2]
    address = f"{app.builder.get_relative_uri(chapter, pages[0])}#notebook={name}"
    return f' <a href="{html.escape(address)}">Get the software</a> that runs it.'


class _Directive(SphinxDirective):
    def run(self) -> list[nodes.Node]:
        if self.env.app.builder.format != "html":
            return []
        if importlib.util.find_spec("hatchling") is None:
            return [_without_software("The package hatchling was missing where it was built.")]
        try:
            software = self._pack()
        except (OSError, ValueError) as error:
            logging.getLogger(__name__).warning(f"the site has no software to download: {error}")
            return [_without_software("It could not be packed when the site was built.")]
        self.env.metadata[self.env.docname][_MARK] = True
        root = "../" * self.env.docname.count("/")
        return [nodes.raw(text=offer(software, self._notebooks(), root), format="html")]

    def _pages(self) -> list[str]:
        paths = (self.env.doc2path(docname, base=False) for docname in self.env.found_docs)
        return sorted(Path(path).as_posix() for path in paths)

    def _notebooks(self) -> list[str]:
        paths = (Path(page) for page in self._pages() if page.endswith(".ipynb"))
        names = (path.stem for path in paths if path.parent == Path("chapters"))
        return [name for name in names if _PLAIN_NAME.fullmatch(name)]

    def _pack(self) -> _software.Software:
        book = Path(self.config.coarray_book or self.env.srcdir)
        site = Path(self.env.app.outdir)
        software = _software.pack(book, self._pages(), site / _FOLDER)
        made = (software.wheel, software.archive, _software.PINS)
        _output.note_files(site.parent, (site / _FOLDER / name for name in made))
        return software


def _without_software(reason: str) -> nodes.Node:
    text = f"This copy of the site does not carry the software. {reason} Ask its publisher."
    return nodes.warning("", nodes.paragraph(text=text))


def offer(software: _software.Software, notebooks: list[str], root: str) -> str:
    """The HTML of the block, as it reads without its script. `root` leads to the site's folder."""

    def file(name: str, attributes: str = "") -> str:
        return f'<a href="{root}{_FOLDER}/{name}" download{attributes}><code>{name}</code></a>'

    chosen = _QUICK_CHAPTER if _QUICK_CHAPTER in notebooks else min(notebooks, default="NAME")
    notebook = f'<span data-part="notebook">{chosen}.ipynb</span>'
    example = "a notebook"
    if notebooks:
        address = f"{root}_sources/chapters/{chosen}.ipynb"
        example = f'<a href="{address}" download data-file="notebook"><code>{notebook}</code></a>'
    parts = {
        "pins": f'<span data-part="pins">{_software.PINS}</span>',
        "wheel": f'<span data-part="wheel">./{software.wheel}[book]</span>',
        "notebook": notebook,
    }
    commands = "".join(
        f'<p>{system}</p><div class="highlight-text"><div class="highlight">'
        f"<pre>{html.escape(command).format(**parts)}</pre></div></div>"
        for system, command in _COMMANDS.items()
    )
    wheel = file(software.wheel, ' data-file="wheel"')
    pins = file(_software.PINS, ' data-file="pins"')
    archive = "the source of the library and the book, with the tests"
    if not software.has_tests:
        archive = (
            "the source of the library and the book. It lacks the tests and the benchmarks, "
            "because this site was built from an installed package"
        )
    return (
        f'<div class="download" data-notebooks="{" ".join(notebooks)}">'
        f'<p>Save {example}<span data-part="others">, and the wheel and the pins below,</span> '
        "in a folder. Open a terminal there, and paste the command for your system.</p>"
        f"{commands}<p>The site carries these files:</p><ul>"
        f"<li>{wheel}, the wheel: the library, with the code of the chapters.</li>"
        f"<li>{pins}, the pins: the tested version of each package that it needs.</li>"
        f"<li>{file(software.archive)}, the archive: {archive}.</li>"
        "</ul></div>"
    )


def _link_script(app: Sphinx, page: str, template: str, context: dict[str, Any], _: Any) -> None:
    if _MARK in app.env.metadata.get(page, {}):
        app.add_js_file(SCRIPT, loading_method="defer")

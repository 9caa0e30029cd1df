"""The Sphinx extension that gathers the chapters' results, whoever executed the chapters.

In a Markdown page, an empty fenced block such as ``{coarray-gallery}`` stands for an overview
from `_OVERVIEWS`. It is filled in as text, so that its headings become sections of the page.
"""

import functools
import os
import re
import shutil
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util import logging

from coarray_lib.book import (
    _dark,
    _directives,
    _download,
    _listing,
    _opening,
    _output,
    _overview,
    _repository,
)
from coarray_lib.book._overview import Executed
from coarray_lib.book._results import departures, read_results, write_json
from coarray_lib.book._sources import install_instructions, read_source

_OVERVIEWS: dict[str, Callable[[Sequence[Executed]], str]] = {
    "gallery": _overview.gallery,
    "tally": _overview.tally,
    "failures": _overview.failures,
    "filter": lambda _: '<div class="ledger-filter"></div>',
    "exceptions": _overview.exceptions,
    "paper-claims": functools.partial(_overview.ledger, ours=False),
    "our-claims": functools.partial(_overview.ledger, ours=True),
    "runs": _overview.runs,
    "estimators": lambda _: _overview.estimators(),
    "install": lambda _: install_instructions(),
}
_PLACEHOLDER = re.compile(rf"^```\{{coarray-({'|'.join(_OVERVIEWS)})\}}\s*\n```$", re.MULTILINE)
_PAGE_LINK = re.compile(r'<a href="[\w-]+\.html(#[^"]*)?">')


def setup(app: Sphinx) -> dict[str, Any]:
    app.add_config_value("coarray_single_page", False, "env")
    app.add_css_file("coarray.css")
    app.add_css_file("fit.css")
    app.add_js_file("fit.js", loading_method="defer", priority=400)  # before MathJax
    app.add_js_file("theme.js")
    app.setup_extension("coarray_lib.book._download")
    app.setup_extension("coarray_lib.book._explorer")
    app.setup_extension("coarray_lib.book._links")
    app.setup_extension("coarray_lib.book._search")
    app.add_js_file("claims.js")
    app.connect("builder-inited", _prepare)
    # A page depends on the library and on other chapters, which Sphinx does not track.
    app.connect("env-get-outdated", lambda app, env, *_: sorted(env.found_docs))
    app.connect("env-before-read-docs", _order_reading)
    app.connect("source-read", _add_directives)
    app.connect("source-read", _fill_overviews)
    app.connect("doctree-resolved", _finish_page)
    app.connect("html-page-context", _drop_thebe)
    app.connect("build-finished", _finish_site)
    return {"parallel_read_safe": False}


def _prepare(app: Sphinx) -> None:
    static = Path(__file__).parent / "static"
    app.config.html_static_path.append(str(static))
    app.config.html_favicon = app.config.html_favicon or str(static / "icon.svg")
    # Under plain jupyter-book the kernels inherit these.
    os.environ["COARRAY_CHAPTERS"] = str(Path(app.srcdir, "chapters"))
    os.environ["COARRAY_FIGURES"] = str(Path(app.outdir).parent / "figures")
    os.environ["COARRAY_FIGURES_URL"] = "../figures"
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    _output.note_files(Path(app.outdir).parent, [])


def _is_notebook(env: BuildEnvironment, docname: str) -> bool:
    return str(env.doc2path(docname)).endswith(".ipynb")


def _order_reading(app: Sphinx, env: BuildEnvironment, docnames: list[str]) -> None:
    """The chapters come first, since other pages show what they have found."""
    docnames.sort(key=lambda name: not _is_notebook(env, name))


@functools.lru_cache(maxsize=1)  # all chapters are read before the first page asks
def _executed(app: Sphinx) -> list[Executed]:
    """The chapters in the order of the table of contents, from MyST-NB's executed copies."""
    env: Any = app.env
    chapters = []
    for docname in app.config.external_site_map:
        docname = docname.removesuffix(".ipynb")
        if docname in env.found_docs and _is_notebook(env, docname):
            results = read_results(Path(env.mystnb_config.output_folder, f"{docname}.ipynb"))
            if timing := env.nb_metadata[docname].get("exec_data"):
                results.seconds = timing["runtime"]
            chapters.append(Executed(read_source(Path(env.doc2path(docname))), results))
    return chapters


def _add_directives(app: Sphinx, docname: str, source: list[str]) -> None:
    if _is_notebook(app.env, docname):
        source[0] = _directives.convert_notebook(source[0])


def _fill_overviews(app: Sphinx, docname: str, source: list[str]) -> None:
    if _PLACEHOLDER.search(source[0]):
        chapters = _executed(app)
        source[0] = _PLACEHOLDER.sub(lambda match: _OVERVIEWS[match[1]](chapters), source[0])


def _finish_page(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    if _is_notebook(app.env, docname):
        _finish_chapter(app, doctree, docname)
    page = docname + Path(app.env.doc2path(docname)).suffix
    if not app.config.coarray_single_page and (links := _repository.links(page)):
        doctree.append(nodes.raw(text=links, format="html"))


def _finish_chapter(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    _opening.place_figures(doctree)
    name = docname.rpartition("/")[2]
    link = app.builder.get_relative_uri(docname, f"_sources/{docname}").removesuffix(".html")
    if app.config.coarray_single_page:
        _unlink_other_pages(doctree)
        link = name
    footer = (
        f'<p class="notebook-link"><a href="{link}.ipynb" download>Download this notebook</a>, '
        f"or run it with your own settings: <code>coarray run {name} -p NAME VALUE</code>."
        f"{_download.link(app, docname)}</p>"
    )
    doctree.append(nodes.raw(text=footer, format="html"))


def _unlink_other_pages(doctree: nodes.document) -> None:
    ids = {id for element in doctree.findall(nodes.Element) for id in element["ids"]}
    for reference in list(doctree.findall(nodes.reference)):
        if "refid" in reference and reference["refid"] not in ids:
            reference.replace_self(reference.children)
    for raw in doctree.findall(nodes.raw):
        raw[:] = [nodes.Text(_PAGE_LINK.sub("<a>", raw.astext()))]


def _drop_thebe(app: Sphinx, page: str, template: str, context: dict[str, Any], _: Any) -> None:
    """Jupyter Book always adds a loader for Thebe, which is online, and twice, which fails."""
    scripts = context["script_files"]
    scripts[:] = [
        script
        for script in scripts
        if "thebe" not in f"{script.filename} {script.attributes.get('body')}"
    ]


def _way_back(app: Sphinx, chapter: Executed) -> _listing.WayBack:
    page = chapter.source.path.relative_to(app.srcdir).with_suffix(".html").as_posix()
    book = "" if app.config.coarray_single_page else f"../{app.config.root_doc}.html"
    return _listing.WayBack(f"../{page}", chapter.source.title, set(chapter.results.code), book)


def _finish_site(app: Sphinx, exception: Exception | None) -> None:
    if exception or app.builder.format != "html":
        return
    site = Path(app.outdir)
    out = Path(app.outdir).parent
    chapters = _executed(app)
    made = [
        _listing.write_page(name, files, site / "checks", _way_back(app, chapter))
        for chapter in chapters
        for name, files in chapter.results.listings.items()
    ]
    if app.config.coarray_single_page:
        return
    claims = _overview.claims(chapters)
    write_json(out / "claims.json", [asdict(claim) for claim in claims])
    made += [out / "claims.json", *(site / f"{docname}.html" for docname in app.env.found_docs)]

    # The site has its own copy of the figures, so that it can be published alone.
    figures = [figure["name"] for chapter in chapters for figure in chapter.results.figures]
    (site / "figures").mkdir(exist_ok=True)
    for pattern in (name + ending for name in figures for ending in (".???", "_*.csv")):
        for path in (out / "figures").glob(pattern):
            made += [path, shutil.copyfile(path, site / "figures" / path.name)]
    (site / "_images").mkdir(exist_ok=True)
    for source, _ in _overview.paper_figures(chapters):
        made.append(site / "_images" / f"{source.name}-dark.svg")
        made[-1].write_bytes(_dark.darken((out / "figures" / f"{source.name}.svg").read_bytes()))
    _output.note_files(out, made)

    problems = [problem for chapter in chapters for problem in departures(*chapter)]
    for kind, names in (("claim", [claim.id for claim in claims]), ("figure", figures)):
        problems += [
            f"the {kind} {name} occurs twice" for name, n in Counter(names).items() if n > 1
        ]
    for problem in problems:
        logging.getLogger(__name__).warning(problem)
        app.statuscode = 1

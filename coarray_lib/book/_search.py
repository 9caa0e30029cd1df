"""The Sphinx extension that cuts the pages into the passages that ``static/search.js`` searches.

Sphinx's own index would not do. It drops the 2 of "Theorem 2", cannot tell a definition from a
mention, and fetches its excerpts, which a browser refuses when the site is opened from disk.
"""

import html
import json
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from docutils import nodes
from docutils.utils.math import tex2unichar
from sphinx import addnodes
from sphinx.application import Sphinx

_SYMBOLS = tex2unichar.mathalpha | tex2unichar.mathbin | tex2unichar.mathrel | tex2unichar.mathord
_MARKUP = re.compile(r"<(script|style|svg)\b.*?</\1>|<!--.*?-->|<[^>]*>", re.DOTALL)
# Bold words with an article or a stop head their paragraph, and introduce no term.
_PARAGRAPH_HEAD = re.compile(r"^(A|An|The) |[.:?]$")
_FURNITURE = re.compile(r'\s*<p class="(claim-links|figure-files|figure-moved)"')


@dataclass
class _Passage:
    address: str
    page: str
    """The title of its page."""
    kind: str
    """``section``, ``statement`` or ``object``, which is a name of the library."""
    names: list[str]
    """Its title, and what else it is called."""
    text: str = ""
    terms: list[str] = field(default_factory=list)
    """What it has in bold, as the book has each term where it is introduced."""


def setup(app: Sphinx) -> dict[str, Any]:
    passages: list[_Passage] = []

    def collect(app: Sphinx, doctree: nodes.document, docname: str) -> None:
        app.env.metadata[docname]["no-search"] = True  # spares Sphinx the time for its own index
        title = next(doctree.findall(nodes.title), None)
        if title is not None and not app.config.coarray_single_page:
            passages.extend(_passages(doctree, app.builder.get_target_uri(docname), _plain(title)))

    def write(app: Sphinx, exception: Exception | None) -> None:
        if passages and not exception and app.builder.format == "html":
            # Of two pages that display an equation, the one that displays more comes first.
            counts = Counter(passage.page for passage in passages if passage.kind == "statement")
            passages.sort(key=lambda passage: -counts[passage.page])
            listed = json.dumps([asdict(passage) for passage in passages], separators=(",", ":"))
            script = Path(app.outdir, "_static", "passages.js")
            script.write_text(f"var coarrayPassages = {listed};\n", encoding="utf-8")

    templates = str(Path(__file__).parent / "templates")
    app.connect("config-inited", lambda _, config: config.templates_path.append(templates))
    app.connect("doctree-resolved", collect)
    app.connect("build-finished", write)
    return {"parallel_read_safe": True}


def _passages(doctree: nodes.document, address: str, page: str) -> Iterator[_Passage]:
    for node in doctree.findall(nodes.Element):
        body = node.children
        if _is_section(node):
            anchor = "" if node.parent is doctree else f"#{node['ids'][0]}"
            passage = _Passage(address + anchor, page, "section", [_plain(node[0])])
        elif isinstance(node, addnodes.desc_signature) and node["ids"]:
            name = node["ids"][0]
            passage = _Passage(f"{address}#{name}", page, "object", [name])
            body = node.parent[-1:]
        elif node.get("states") and not isinstance(node, nodes.row):
            passage = _Passage(f"{address}#{node['ids'][0]}", page, "statement", node["states"])
        else:
            continue
        parts = (part for part in body if not isinstance(part, nodes.title))
        words = (word for part in parts for word in _words(part, passage.terms))
        passage.text = " ".join("".join(words).split())
        if isinstance(node, nodes.math_block):
            passage.text = _without_tex(node.astext().partition(r"\tag")[0])
        yield passage


def _is_section(node: nodes.Element) -> bool:
    """The body of a box can be a section too, without a title."""
    return isinstance(node, nodes.section) and isinstance(node.next_node(), nodes.title)


def _plain(node: nodes.Node) -> str:
    return " ".join("".join(_words(node, [])).split())


def _words(node: nodes.Node, terms: list[str]) -> Iterator[str]:
    """The text that a reader sees, less the passages inside. Its bold terms go into `terms`."""
    if isinstance(node, nodes.Text):
        yield node.astext()
    elif isinstance(node, nodes.math):
        yield _without_tex(node.astext())
    elif isinstance(node, nodes.raw):
        if not _FURNITURE.match(node.astext()):
            gap = "" if isinstance(node.parent, nodes.TextElement) else " "
            yield html.unescape(_MARKUP.sub(gap, node.astext()))
    elif isinstance(node, nodes.math_block):
        yield " … "
    elif isinstance(node, nodes.Element) and not _is_left_out(node):
        if isinstance(node, nodes.strong) and not _PARAGRAPH_HEAD.search(node.astext()):
            terms.append(node.astext())
        for child in node.children:
            yield from _words(child, terms)
        if not isinstance(node, nodes.Inline):
            yield " "


def _is_left_out(node: nodes.Element) -> bool:
    is_folded_code = "cell_input" in node["classes"] and "cell" not in node.parent["classes"]
    is_apart = _is_section(node) or isinstance(node, addnodes.desc | nodes.comment)
    return is_folded_code or is_apart or "toctree-wrapper" in node["classes"]


def _without_tex(tex: str) -> str:
    """Near enough for an excerpt."""
    tex = re.sub(r"\\(math\w+|boldsymbol|operatorname|text|left|right)\b ?|\\\W|&", "", tex)
    tex = re.sub(r"\\([a-zA-Z]+)", lambda name: _SYMBOLS.get(name[1], name[1]), tex)
    return " ".join(re.sub(r"\{(\w*)\}", r"\1", tex).split())

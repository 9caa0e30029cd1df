"""The Sphinx extension that links a name such as "(11)" or "Lemma 4" to where the book states it.

An equation is stated where it is displayed with its ``\\tag``. A theorem or its like is stated in
its box, or, if it has none, where its name is in bold. A claim's erratum is the row or section of
the errata that links to the claim.
"""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.nodes import make_refnode

from coarray_lib.book._markdown import ERRATUM_MARK
from coarray_lib.paper.families import _FAMILIES

_KIND = r"(?P<kind>Theorem|Lemma|Corollar|Proposition|Definition)(?:y|s|ies)?\s"
_TITLE = re.compile(rf"{_KIND}(?P<first>\d+)(?: (?:to|and) (?P<last>\d+))?(?: \(|$)")
_MENTION = re.compile(
    rf"(?<![^\s(–/])(?P<equation>\(\d+[a-z]?\))(?!\w)|\b{_KIND}(?P<number>\d+)(?!\.?\w)"
    r"|(?<=\d\sand\s)\d+\b|(?<=\d\sto\s)\d+\b"
)
_PLURAL_BEFORE = re.compile(rf"{_KIND}(?<=s\s)\d+\s(?:and|to)\s$")
# "MRA (10)" is an array, and a number after code is its value.
_VALUE_BEFORE = re.compile(rf"(?:\b(?:{'|'.join(_FAMILIES)})|`)\s$", re.IGNORECASE)
# Another work's: "their (3)", "Schmidt's Theorem 1", "(3) of [2]", "Lemma 1 in Pal and ...".
_OWNER_BEFORE = re.compile(r"(?:\b(?:[Tt]heir|[Hh]is|[Hh]er)|[A-Z]\w*[a-z]['’]s)\s(?:equation\s)?$")
_OWNER_AFTER = re.compile(r"\s(?:of|in|from)\s(?:\[|[A-Z]\w*[a-z]\s(?:and\s[A-Z]|et\sal|\(\d{4}))")
_CLAIM_LINK = re.compile(r'<a href="[^"]*#claim-([\w.-]+)"')
_UNLINKED_NODES = (nodes.reference, nodes.title, nodes.literal, nodes.math, nodes.FixedTextElement)
_UNLINKED_TAGS = re.compile(r"<(/?)(?:a|summary|code)[\s>]")


class Place(NamedTuple):
    name: str
    docname: str
    anchor: str
    is_displayed: bool = True


def setup(app: Sphinx) -> dict[str, Any]:
    places: list[Place] = []
    app.connect("doctree-read", lambda app, tree: places.extend(mark(tree, app.env.docname)))
    app.connect("doctree-resolved", lambda app, tree, docname: _link(app, tree, docname, places))
    return {"parallel_read_safe": False}


def mark(doctree: nodes.document, docname: str) -> Iterator[Place]:
    """What a page states. Each such node gets an anchor if it has none, and lists its names."""
    for node in doctree.findall(nodes.Element):
        for name, stated in _stated_by(node, docname):
            if not stated["ids"]:
                stated["ids"].append(nodes.make_id(name))
            stated["states"] = [*stated.get("states", []), name]
            yield Place(name, docname, stated["ids"][0], not isinstance(node, nodes.strong))


def _stated_by(node: nodes.Element, docname: str) -> list[tuple[str, nodes.Element]]:
    if isinstance(node, nodes.math_block):
        tags = re.findall(r"\\tag\{(\d+)([a-z, ]*)\}", node.astext())
        # (9a, b) also answers to (9).
        parts = [(n, part) for n, letters in tags for part in [*re.findall(r"\w", letters), ""]]
        return [(f"Equation ({number}{part})", node) for number, part in parts]
    heads_box = isinstance(node, nodes.title) and "proof" in node.parent["classes"]
    if (heads_box or isinstance(node, nodes.strong)) and (title := _TITLE.match(node.astext())):
        numbers = range(int(title["first"]), int(title["last"] or title["first"]) + 1)
        return [(_statement(title["kind"], number), node.parent) for number in numbers]
    if isinstance(node, nodes.raw) and docname.rpartition("/")[2] == "errata":
        entry = _around(node, (nodes.row, nodes.section))
        claims = _CLAIM_LINK.findall(node.astext())
        return [(f"erratum {claim}", entry) for claim in claims if entry is not None]
    return []


def _statement(kind: str, number: object) -> str:
    return f"{kind.replace('Corollar', 'Corollary')} {number}"


def _around(node: nodes.Node, kinds: tuple[type[nodes.Element], ...]) -> nodes.Element | None:
    parent = node.parent
    while parent is not None and not isinstance(parent, kinds):
        parent = parent.parent
    return parent


def _best_places(places: list[Place], docname: str) -> dict[str, Place]:
    """Of several places for a name: that on this page, or else on the page that states the most."""
    counts = Counter(place.docname for place in places)

    def rank(place: Place) -> tuple[bool, bool, int, str]:
        elsewhere = place.docname != docname
        return not place.is_displayed, elsewhere, -counts[place.docname], place.docname

    best: dict[str, Place] = {}
    for place in sorted(places, key=rank):
        best.setdefault(place.name, place)
    return best


def _link(app: Sphinx, doctree: nodes.document, docname: str, places: list[Place]) -> None:
    if app.builder.format != "html":
        return
    best = _best_places(places, docname)
    _join_lines(doctree)

    def page_of(place: Place) -> str:
        return app.builder.get_relative_uri(docname, place.docname)

    def erratum(match: re.Match[str]) -> str:
        place = best.get(f"erratum {match[1]}")
        return f' · <a href="{page_of(place)}#{place.anchor}">erratum</a>' if place else ""

    for raw in doctree.findall(nodes.raw):
        if "<!-- erratum" in raw.astext():
            raw[:] = [nodes.Text(re.sub(ERRATUM_MARK.format(r"(\S+)"), erratum, raw.astext()))]

    # A link such as [Theorem 2](theorem2.ipynb) means the statement, not the top of its chapter.
    for reference in doctree.findall(nodes.reference):
        text = reference.astext()
        for mention in _MENTION.finditer(text):
            place = best.get(_name(mention, text[: mention.start()], ""))
            if place and mention.end() == len(text) and reference.get("refuri") == page_of(place):
                reference["refuri"] += f"#{place.anchor}"

    for prose in list(_linkable_text(doctree)):
        parts: list[nodes.Node] = []
        done = 0
        for mention in _MENTION.finditer(prose):
            name = _name(mention, *_context(prose, mention))
            if name in best and not _is_inside(prose, name):
                target = best[name]
                words = nodes.Text(mention[0])
                link = make_refnode(app.builder, docname, target.docname, target.anchor, words)
                link["classes"].append("mention")
                parts += [nodes.Text(prose[done : mention.start()]), link]
                done = mention.end()
        if parts:
            _replace(prose, [*parts, nodes.Text(prose[done:])])


def _join_lines(doctree: nodes.document) -> None:
    """Markdown gives each line a node, and "Theorem" may end one."""
    for element in list(doctree.findall(nodes.TextElement)):
        children: list[nodes.Node] = []
        for child in element.children:
            if children and isinstance(child, nodes.Text) and isinstance(children[-1], nodes.Text):
                children[-1] = nodes.Text(f"{children[-1]}{child}")
            else:
                children.append(child)
        if len(children) < len(element):
            element[:] = children


def _linkable_text(doctree: nodes.document) -> Iterator[nodes.Text]:
    """A card is Markdown between pieces of HTML, so the tags that are open have to be counted."""
    open_tags = 0
    for text in doctree.findall(nodes.Text):
        if isinstance(text.parent, nodes.raw):
            open_tags += sum(-1 if closes else 1 for closes in _UNLINKED_TAGS.findall(text))
        elif open_tags <= 0 and _MENTION.search(text) and _around(text, _UNLINKED_NODES) is None:
            yield text


def _position(text: nodes.Text) -> int:
    """By identity, since equal texts are equal nodes."""
    return next(i for i, node in enumerate(text.parent.children) if node is text)


def _replace(text: nodes.Text, parts: list[nodes.Node]) -> None:
    position = _position(text)
    text.parent[position : position + 1] = parts


def _context(text: nodes.Text, mention: re.Match[str]) -> tuple[str, str]:
    """The words before a mention and after it. Code is a backquote."""
    words = ["`" if isinstance(node, nodes.literal) else node.astext() for node in text.parent]
    position = _position(text)
    before = "".join(words[:position]) + text[: mention.start()]
    after = text[mention.end() :] + "".join(words[position + 1 :])
    return before[-40:], after


def _name(mention: re.Match[str], before: str, after: str) -> str:
    """What is mentioned, or nothing if the words only look like a name of the paper's."""
    if _OWNER_BEFORE.search(before) or _OWNER_AFTER.match(after):
        return ""
    if mention["equation"]:
        is_attached = re.search(r"[^\s(–/]\Z", before)
        return "" if is_attached or _VALUE_BEFORE.search(before) else f"Equation {mention[0]}"
    if mention["kind"]:
        return _statement(mention["kind"], mention["number"])
    plural = _PLURAL_BEFORE.search(before)
    return _statement(plural["kind"], mention[0]) if plural else ""


def _is_inside(text: nodes.Text, name: str) -> bool:
    """Whether the text is part of the statement that it names."""
    parent = text.parent
    while parent is not None and name not in parent.get("states", []):
        parent = parent.parent
    return parent is not None

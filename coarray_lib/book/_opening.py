"""Put a picture under a chapter's question, although the cell that draws it comes later.

A comment in the text marks the place. ``<!-- figure: NAME -->`` lifts that figure there, with its
caption. ``<!-- figure: NAME | A sentence. -->`` shows a preview, and leaves the figure in place.
"""

import html
import re
from itertools import takewhile

from docutils import nodes

_MARK = re.compile(r"<!--\s*figure:\s*(?P<name>[\w.-]+)\s*(?:\|(?P<sentence>.*?))?-->", re.DOTALL)


def place_figures(doctree: nodes.document) -> None:
    """A mark whose figure this run did not draw stays a comment."""
    raws = list(doctree.findall(nodes.raw))
    for mark in raws:
        if match := _MARK.fullmatch(mark.astext().strip()):
            identifier = f' id="figure-{match["name"]}"'
            image = next((raw for raw in raws if identifier in raw.astext()[:200]), None)
            if image is None:
                continue
            link = f'<a href="#figure-{match["name"]}">'
            if sentence := " ".join((match["sentence"] or "").split()):
                caption = f"{html.escape(sentence)} {link}More on this figure</a>"
                parts: list[nodes.Node] = [
                    _raw(image.astext().replace(identifier, "", 1)),
                    _raw(f'<div class="figure-caption"><p>{caption}</p></div>'),
                ]
            else:
                parts = [image, *_caption(image)]
                note = f'<p class="figure-moved">This draws {link}the opening figure</a>.</p>'
                image.parent.insert(image.parent.index(image), _raw(note))
                for part in parts:
                    part.parent.remove(part)
            classes = ["opening-figure", "preview" if sentence else "lifted"]
            mark.replace_self(nodes.container("", *parts, classes=classes))


def _caption(image: nodes.raw) -> list[nodes.Node]:
    """The nodes that follow the image, up to the end of its caption."""
    following = image.parent.children[image.parent.index(image) + 1 :]
    inside = takewhile(lambda node: "</div>" not in node.astext()[-10:], following)
    return following[: len(list(inside)) + 1]


def _raw(text: str) -> nodes.raw:
    return nodes.raw(text=text, format="html")

"""The page on which a reader sees the code behind a chapter's verdicts."""

import ast
import html
import sys
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import NamedTuple

_SHARED_MODULE = "chapter_tools"
_PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>The checks of {chapter}</title>
<style>
html {{ background: #fff; font-family: system-ui, sans-serif; line-height: 1.5; }}
body {{ background: inherit; margin: 0 auto 2rem; max-width: 56rem; padding: 0 1rem; }}
nav {{ background: inherit; border-bottom: 1px solid #8886; padding: 0.6rem 0; }}
nav {{ display: flex; gap: 1.5rem; position: sticky; top: 0; white-space: nowrap; }}
nav a:last-child {{ overflow: hidden; text-overflow: ellipsis; }}
a {{ color: #0b62a0; }}
h1 {{ font-size: 1.6rem; overflow-wrap: anywhere; }}
h2 {{ font-size: 1rem; overflow-wrap: anywhere; }}
{light}
pre {{ border-radius: 6px; font-size: 0.82rem; line-height: 1.45; overflow-x: auto; padding: 1em; }}
pre > span[id] {{ display: block; min-width: fit-content; scroll-margin-top: 4.5rem; }}
pre a {{ display: block; font-family: system-ui, sans-serif; user-select: none; }}
:target {{ background: #0b62a022; outline: 2px solid #0b62a0; outline-offset: 0.3rem; }}
</style>
<style id="dark" media="screen and (prefers-color-scheme: dark)">
html {{ background: #14181e; color-scheme: dark; }}
a {{ color: #7cc3f2; }}
{dark}
</style>
<script>
// The site's switch keeps the reader's choice here. Without one, the system's stands.
const media = {{ dark: "screen", light: "not all" }}[localStorage.getItem("mode")];
if (media) document.getElementById("dark").media = media;
</script>
{site_files}
{navigation}
<h1>The checks of <code>{chapter}</code></h1>
<p>The chapter calls each function under <code>@book.check</code>. It returns the verdict
and what it measured, or <code>None</code> if the claim does not cover the run's settings.</p>
{listings}
</html>
"""
_SITE_FILES = """<link rel="icon" href="../_static/icon.svg">
<link rel="stylesheet" href="../_static/fit.css">
<script defer src="../_static/fit.js"></script>"""


class WayBack(NamedTuple):
    """Where a page of code leads. A notebook that runs on its own has no pages to lead to."""

    chapter: str
    title: str
    claims: Collection[str]
    """The ids of the verdicts that the chapter shows."""
    book: str = ""


def code_of(function: Callable[..., object]) -> tuple[str, dict[str, str]]:
    """The name of the page for a check, and the text of each file on it.

    The files are the check's own, the rest of its package, and what all chapters share. A check
    in a notebook's cell has none.
    """
    package = function.__module__.partition(".")[0]
    page = package.removesuffix("_code")
    own = _file_of(function.__module__)
    if own is None or package == "__main__":
        return page, {}
    paths = {own.name: own}
    if (own.parent / "__init__.py").is_file():
        others = sorted(own.parent.glob("[!_.]*.py"))
        paths = {f"{own.parent.name}/{path.name}": path for path in [own, *others]}
    shared = _file_of(_SHARED_MODULE)
    if shared is not None:
        paths[shared.name] = shared
    return page, {name: path.read_text(encoding="utf-8") for name, path in paths.items()}


def _file_of(module: str) -> Path | None:
    file = getattr(sys.modules.get(module), "__file__", None)
    return Path(file) if file else None


def write_page(
    name: str, files: Mapping[str, str], folder: Path, back: WayBack | None = None
) -> Path:
    """Write the files as a page that stands alone. A claim's id is its check's anchor."""
    from pygments.formatters import HtmlFormatter

    page = _PAGE.format(
        chapter=html.escape(name),
        light=HtmlFormatter(style="default").get_style_defs("pre"),
        dark=HtmlFormatter(style="github-dark").get_style_defs("pre"),
        site_files=_SITE_FILES if back else "",
        navigation=_navigation(back) if back else "",
        listings="\n".join(_listing(file, source, back) for file, source in files.items()),
    )
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{name}.html"
    path.write_text(page, encoding="utf-8")
    return path


def _link(address: str, text: str) -> str:
    return f'<a href="{html.escape(address)}">{html.escape(text)}</a>'


def _navigation(back: WayBack) -> str:
    book = _link(back.book, "The book") if back.book else ""
    return f"<nav>{book}{_link(back.chapter, back.title)}</nav>"


def _listing(name: str, source: str, back: WayBack | None) -> str:
    import pygments
    from pygments.formatters import HtmlFormatter
    from pygments.lexers.python import PythonLexer

    code = pygments.highlight(source, PythonLexer(stripnl=False), HtmlFormatter(nowrap=True))
    lines = code.splitlines(keepends=True)
    for statement in ast.parse(source).body:
        match statement:
            case ast.FunctionDef(
                decorator_list=[ast.Call(args=[ast.Constant(str(id)), *_], lineno=first)],
                end_lineno=int(last),
            ):
                start = f'<span id="{html.escape(id)}">'
                if back and id in back.claims:
                    start += _link(f"{back.chapter}#claim-{id}", "← The verdict, in its chapter")
                lines[first - 1] = start + lines[first - 1]
                lines[last - 1] += "</span>"
    return f"<h2>{html.escape(name)}</h2>\n<pre>{''.join(lines)}</pre>"

"""The code that the package ships for a chapter, and the page on which a reader can see it."""

import ast
import html
import importlib
import importlib.util
from pathlib import Path
from types import ModuleType
from typing import Literal

_HERE = Path(__file__).parent
_PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>The checks of {chapter}</title>
<style>
html {{ color-scheme: light dark; font-family: system-ui, sans-serif; line-height: 1.5; }}
body {{ margin: 2rem auto; max-width: 56rem; padding: 0 1rem; }}
h2 {{ font-size: 1rem; overflow-wrap: anywhere; }}
{light}
@media (prefers-color-scheme: dark) {{ {dark} }}
pre {{ border-radius: 6px; font-size: 0.82rem; line-height: 1.45; overflow-x: auto; padding: 1em; }}
pre > span[id] {{ display: block; min-width: fit-content; scroll-margin-top: 3rem; }}
:target {{ background: #0b62a022; outline: 2px solid #0b62a0; outline-offset: 0.3rem; }}
</style>
<h1>The checks of <code>{chapter}</code></h1>
<p>Each function under <code>@claim</code> takes its inputs from the chapter. It returns the verdict
and what it measured, or <code>None</code> if the claim does not cover the run's settings.</p>
{listings}
</html>
"""


def find_module(package: Literal["_checks", "_reports"], chapter: str) -> ModuleType | None:
    name = f"{__package__}.{package}.{chapter}"
    if not chapter.isidentifier() or importlib.util.find_spec(name) is None:
        return None
    return importlib.import_module(name)


def write_page(chapter: str, folder: Path) -> Path:
    """Write the chapter's code as a page that stands alone. A claim's id is its check's anchor."""
    from pygments.formatters import HtmlFormatter

    # The files are read, not imported: that would load pandas and Matplotlib into the renderer.
    names = (f"_checks/{chapter}.py", f"_reports/{chapter}.py", "_checks/_shared.py")
    light, dark = (
        HtmlFormatter(style=style).get_style_defs("pre") for style in ("default", "github-dark")
    )
    listings = "\n".join(_listing(name) for name in names if (_HERE / name).is_file())
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{chapter}.html"
    page = _PAGE.format(chapter=chapter, light=light, dark=dark, listings=listings)
    path.write_text(page, encoding="utf-8")
    return path


def _listing(name: str) -> str:
    import pygments
    from pygments.formatters import HtmlFormatter
    from pygments.lexers.python import PythonLexer

    source = (_HERE / name).read_text(encoding="utf-8")
    code = pygments.highlight(source, PythonLexer(), HtmlFormatter(nowrap=True))
    lines = code.splitlines(keepends=True)
    for statement in ast.parse(source).body:
        match statement:
            case ast.FunctionDef(
                decorator_list=[ast.Call(args=[ast.Constant(str(id)), *_], lineno=first)],
                end_lineno=int(last),
            ):
                lines[first - 1] = f'<span id="{html.escape(id)}">{lines[first - 1]}'
                lines[last - 1] += "</span>"
    return f"<h2>coarray_lib/book/{name}</h2>\n<pre>{''.join(lines)}</pre>"

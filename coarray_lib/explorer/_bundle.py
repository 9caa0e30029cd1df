"""Join the JavaScript modules into one script, since a page opened from disk cannot import any.

Each module becomes a function call, so that its names stay its own. Only the plainest imports and
exports are understood, and anything else is an error.
"""

import functools
import re
from pathlib import Path

MARK = '<div class="coarray-explorer"'

_OWN_FILES = re.compile(r"<(style|script) data-coarray-explorer>.*?</\1>", re.DOTALL)
_FOLDER = Path(__file__).parent
_IMPORT = re.compile(r'^import (\{[\w\s,]+\}) from "(\.[\w./-]+\.js)";$', re.MULTILINE)
_EXPORT = re.compile(r"^export ((?:const|(?:async )?function\*?|class) (\w+))", re.MULTILINE)
# The last two would end the script, or hide its end, where it stands inside a page.
_UNSAFE = re.compile(r"^(?:import|export)\b.*|</script|<!--", re.MULTILINE | re.IGNORECASE)


def joined(entry: Path) -> str:
    """An expression that runs this module and all that it imports, and gives its exports."""
    names: dict[Path, str] = {}
    definitions = []

    def include(path: Path, importers: tuple[Path, ...]) -> str:
        if path in importers:
            raise ValueError(f"{path.name} imports itself by way of {importers[-1].name}")
        if path not in names:

            def link(match: re.Match[str]) -> str:
                module = include((path.parent / match[2]).resolve(), (*importers, path))
                return f"const {match[1]} = {module};"

            source = _IMPORT.sub(link, path.read_text(encoding="utf-8"))
            exports = ", ".join(name for _, name in _EXPORT.findall(source))
            source = _EXPORT.sub(r"\1", source)
            unsafe = _UNSAFE.search(source)
            if unsafe:
                raise ValueError(f"{path.name} cannot be joined, because of {unsafe[0]!r}")
            names[path] = f"${len(names)}"
            definitions.append(
                f"const {names[path]} = (() => {{\n{source}return {{{exports}}};\n}})();"
            )
        return names[path]

    last = include(entry.resolve(), ())
    return "\n".join(['(() => {\n"use strict";', *definitions, f"return {last};\n}})()"])


@functools.cache
def script(entry: str) -> str:
    return joined(_FOLDER / "js" / entry)


@functools.cache
def style_sheet() -> str:
    return (_FOLDER / "explorer.css").read_text(encoding="utf-8")


def with_own_files(text: str) -> str:
    """An explorer's HTML with all that it needs, for a notebook."""
    return (
        f"<style data-coarray-explorer>{style_sheet()}</style>{text}"
        f"<script data-coarray-explorer>{script('page.js')}</script>"
    )


def without_own_files(text: str) -> str:
    """For a site, whose pages share one script and one style sheet."""
    return _OWN_FILES.sub("", text)

"""Print the pages of a site with headless Chromium. print.js and print.css make them a book's."""

import contextlib
import os
import re
import shutil
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any
from urllib.request import url2pathname

import matplotlib as mpl
from playwright.sync_api import Browser, BrowserType, Error, Page, Route, sync_playwright

from coarray_lib.explorer import _bundle

_FOLDER = Path(__file__).parent
_OLDEST_CHROMIUM = 131  # the first that can print in a page's margin
_TEXT_WIDTH = 627  # pixels between the margins of print.css
# Of the site's scripts and style sheets, these draw the content. The others serve a screen.
# Without its script, a live figure shows its still picture.
_WANTED = re.compile(r"/(mathjax/.*|pygments\.css|coarray\.css)(\?.*)?$")
# Matplotlib brings these, so the book looks the same wherever it is printed.
_FONTS = {
    "STIXGeneral": "font-family: book-text",
    "STIXGeneralItalic": "font-family: book-text; font-style: italic",
    "STIXGeneralBol": "font-family: book-text; font-weight: bold",
    "STIXGeneralBolIta": "font-family: book-text; font-weight: bold; font-style: italic",
    "DejaVuSans": "font-family: book-sans",
    "DejaVuSans-Bold": "font-family: book-sans; font-weight: bold",
    "DejaVuSansMono": "font-family: book-code",
    "DejaVuSansMono-Bold": "font-family: book-code; font-weight: bold",
}


@dataclass
class Chapter:
    """A page of the site, as the contents list it."""

    part: str
    title: str
    address: str
    first_page: int = 0


@dataclass
class Printed:
    pdf: bytes
    sections: dict[str, str]  # the title for each id


class Printer:
    """One tab of the browser, on the site whose first page is `start`."""

    def __init__(self, tab: Page, start: Path) -> None:
        self._tab = tab
        tab.set_default_timeout(120_000)
        tab.emulate_media(media="print", color_scheme="light")
        tab.route("**/*", _filter)
        tab.goto(start.as_uri())
        self._cover = self._call("readCover")
        self.title: str = self._cover["title"]
        self.chapters = [Chapter(**chapter) for chapter in self._call("readContents")]
        if not self.chapters:
            raise ValueError(f"{start} has no table of contents: run `coarray build` again")

    def chapter(self, chapter: Chapter) -> Printed:
        # To load MathJax takes as long as to print a chapter, so the tab stays on a page with it.
        if not self._tab.evaluate("'MathJax' in window"):
            self._tab.goto(chapter.address)
        html = Path(url2pathname(chapter.address.removeprefix("file:"))).read_text("utf-8")
        addresses = [other.address for other in self.chapters]
        sections = self._call("setChapter", _style(), html, asdict(chapter), addresses)
        return Printed(self._print(), dict(sections))

    def front_matter(self, edition: str) -> bytes:
        """The title page and the contents, once every chapter has its first page."""
        chapters = [asdict(chapter) for chapter in self.chapters]
        self._call("setFrontMatter", _style(), self._cover, edition, chapters)
        return self._print()

    def _call(self, function: str, *arguments: Any) -> Any:
        module = _bundle.joined(_FOLDER / "print.js")
        return self._tab.evaluate(f"values => {module}.{function}(...values)", list(arguments))

    def _print(self) -> bytes:
        return self._tab.pdf(prefer_css_page_size=True, print_background=True)


@contextlib.contextmanager
def printer(start: Path) -> Iterator[Printer]:
    with sync_playwright() as playwright, _launch(playwright.chromium) as browser:
        if int(browser.version.partition(".")[0]) < _OLDEST_CHROMIUM:
            raise ValueError(
                f"the PDF needs Chromium {_OLDEST_CHROMIUM} or later, got {browser.version}"
            )
        try:
            yield Printer(browser.new_page(viewport={"width": _TEXT_WIDTH, "height": 900}), start)
        except Error as error:
            raise ValueError(f"the browser failed: {error.message}") from None


def _launch(chromium: BrowserType) -> Browser:
    named = os.environ.get("CHROMIUM")
    names = [named] if named else ["chromium", "chromium-browser", "google-chrome"]
    choices: list[dict[str, Any]] = [
        {"executable_path": path} for path in map(shutil.which, names) if path
    ]
    if not named:
        # Playwright knows where Chrome and Edge install themselves, and may have its own browser.
        choices += [{"channel": "chrome"}, {"channel": "msedge"}, {}]
    for choice in choices:
        with contextlib.suppress(Error):
            return chromium.launch(**choice, args=["--disable-gpu"])
    fault = f"CHROMIUM is {named}, which does not start" if named else "none was found that starts"
    raise ValueError(
        f"the PDF needs a browser, and {fault}: install Chromium, Chrome or Edge, or run "
        "`playwright install chromium`; if it is in an unusual place, set CHROMIUM to its path"
    )


def _filter(route: Route) -> None:
    """Nothing comes from the network, and nothing of the theme."""
    request = route.request
    is_content = request.resource_type not in ("script", "stylesheet") or _WANTED.search(
        request.url
    )
    if request.url.startswith("file:") and is_content:
        route.continue_()
    else:
        route.abort()


def _style() -> str:
    folder = Path(mpl.get_data_path(), "fonts", "ttf")
    faces = (
        f'@font-face {{ {face}; src: url("{(folder / name).as_uri()}.ttf"); }}\n'
        for name, face in _FONTS.items()
    )
    return "".join(faces) + (_FOLDER / "print.css").read_text(encoding="utf-8")

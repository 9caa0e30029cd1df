"""The explorer's page, opened from disk."""

import contextlib

import browser
import pytest

from coarray_lib.explorer import _bundle, _html, _state

_VISIT = """
async address => {
  history.replaceState(null, "", "#");
  const changed = new Promise(done => addEventListener("hashchange", done, {once: true}));
  location.hash = address;
  await changed;
  while (!document.querySelector("tbody tr")) await new Promise(requestAnimationFrame);
}
"""
_READ = """
async () => {
  do await new Promise(requestAnimationFrame);
  while (document.querySelector(".cx-readout[aria-busy]"));
  const text = selector => document.querySelector(selector)?.textContent ?? "";
  const cells = row => [...row.cells].map(cell => cell.dataset.value ?? "nan");
  return {
    table: [...document.querySelectorAll("tbody tr")].map(cells),
    shown: [...document.querySelectorAll("tbody tr")].map(row => row.cells[1].textContent),
    problem: text(".cx-problem"),
    warning: text(".cx-errors .cx-empty") || text(".cx-errors .cx-warning"),
    python: text("[data-language=python]"),
    command: text("[data-language=shell]"),
    broken: /NaN|Infinity|undefined/.test(document.querySelector(".cx-panels").outerHTML),
  };
}
"""


class Screen:
    def __init__(self, started, path, address="", width=1100, **options):
        self.tab = started.new_page(viewport={"width": width, "height": 700}, **options)
        self.errors = []
        self.tab.on("pageerror", lambda error: self.errors.append(error))
        self.tab.goto(f"{path.as_uri()}#{address}")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.tab.close()
        assert self.errors == []

    def read(self):
        return self.tab.evaluate(_READ)

    def visit(self, address):
        self.tab.evaluate(_VISIT, address)
        return self.read()

    def module(self, name):
        """The exports of one of the JavaScript modules."""
        return self.tab.evaluate_handle(_bundle.script(name))


@pytest.fixture(scope="module")
def chromium():
    with browser.chromium() as started:
        yield started


@pytest.fixture(scope="module")
def screen_browser(chromium):
    """The browser of `screen` and `open_screen`. A module can put `each_browser` in its place."""
    return chromium


@pytest.fixture(scope="package")
def page_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("explorer") / "explorer.html"
    figure = _bundle.with_own_files(_html.element(_state.OPENING, "full", follow_address=True))
    path.write_text(
        '<!doctype html><meta charset="utf-8"><meta name="viewport" content="width=device-width">'
        f'{figure}<h2 id="section" style="margin-top: 300vh">A section</h2>',
        encoding="utf-8",
    )
    return path


@pytest.fixture(scope="module")
def screen(screen_browser, page_file):
    """One tab for all tests that can share it, since a new one costs a second."""
    with Screen(screen_browser, page_file) as shared:
        yield shared


@pytest.fixture
def open_screen(screen_browser, page_file):
    with contextlib.ExitStack() as stack:
        yield lambda *given, path=page_file, **options: stack.enter_context(
            Screen(screen_browser, path, *given, **options)
        )

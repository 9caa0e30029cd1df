"""Open pages in headless Chromium or Firefox, and list what a reader would find broken.

A test that takes the fixture `each_browser` (conftest.py) runs once in each of the two.
"""

import contextlib
import functools
import json
import os
import shutil
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote, urldefrag

import pytest

_FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
# No request gets out. Playwright's routes would do this too, but they turn the cache off.
_FLAGS += ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--disable-gpu"]
# Each window would load its address bar as two web pages, for a second. Only the last such flag
# counts, so the last two lines repeat what matters here of Playwright's.
_UNUSED = "WebUIOmniboxPopup,WebUIOmniboxAimPopup,SpareRendererForSitePerProcess,RenderDocument,"
_UNUSED += "AvoidUnnecessaryBeforeUnloadCheckSync,DestroyProfileOnBrowserClose,PaintHolding,"
_UNUSED += "HttpsUpgrades,MediaRouter,OptimizationHints,NetworkTimeServiceQuerying,AimEnabled"
_FLAGS += [f"--disable-features={_UNUSED}"]
# No name is looked up and no proxy is asked, so no request gets out of Firefox either.
_PREFERENCES = {"network.dns.disabled": True, "network.proxy.type": 0, "network.trr.mode": 5}
# As in Playwright's Chromium, Back loads a page again. It would wait for ever for a kept one.
_PREFERENCES["browser.sessionhistory.max_total_viewers"] = 0
_PROGRAMS = {
    "chromium": ("chromium", "chromium-browser", "google-chrome"),
    "firefox": ("firefox-esr", "firefox"),
}
NAMES = tuple(_PROGRAMS)
_running = contextlib.ExitStack()

_INSPECT = r"""
async () => {
  await window.MathJax?.startup?.promise;
  const all = selector => [...document.querySelectorAll(selector)];
  const problems = [];
  const report = (kind, texts) => texts.forEach(text => problems.push(`${kind}: ${text}`));
  report("math error", all("mjx-merror").map(e => e.dataset.mjxError));
  // MathJax shows an unknown command in red.
  report("math error", all("mjx-container mtext[mathcolor=red]").map(e => e.textContent));
  report("raw TeX", all(".math").filter(e => !e.querySelector("mjx-container"))
    .map(e => e.textContent));
  report("broken image", all("img").filter(e => e.complete && !e.naturalWidth)
    .map(e => e.src.slice(0, 100)));
  report("no alt text", all("article img").filter(e => !e.alt).map(e => e.src.slice(0, 100)));

  const prose = document.body.cloneNode(true);
  prose.querySelectorAll("pre, code, script, style, mjx-container, .math, .sig")
    .forEach(e => e.remove());
  report("raw TeX", prose.textContent.match(/\$[^$\n]+\$|\$\$|\\[a-zA-Z]{2,}|\\[(\[]/g) ?? []);
  const [links, ids] = [all("a[href]").map(e => e.href), all("[id]").map(e => e.id)];
  return JSON.stringify({problems, links, ids});  // Playwright is slow to hand over long lists
}
"""


def unavailable(reason):
    """Skip, except in CI, where a test that does not run is a failure."""
    if os.environ.get("COARRAY_REQUIRE_BROWSER"):
        pytest.fail(reason)
    pytest.skip(reason)


@functools.cache
def _playwright():
    from playwright.sync_api import sync_playwright

    return _running.enter_context(sync_playwright())


@functools.cache
def _started(name):
    """One of each browser for the whole run, since a start costs seconds. `stop` ends them."""
    programs = (os.environ.get(name.upper(), ""), *_PROGRAMS[name])
    path = next(filter(None, map(shutil.which, programs)), None)
    if path is None:
        unavailable(f"no {name.title()} on PATH, and {name.upper()} names none")
    if name == "chromium":
        browser = _playwright().chromium.launch(executable_path=path, args=_FLAGS)
        return _running.enter_context(browser)
    return _start_firefox(path)


def _start_firefox(path):
    """An ordinary Firefox, driven by WebDriver BiDi, whose commands are still growing."""
    from playwright.sync_api import Error

    browser = _playwright().firefox.launch(
        executable_path=path, channel="moz-firefox", firefox_user_prefs=_PREFERENCES
    )
    try:
        browser.new_context().close()
    except Error as error:
        browser.close()
        unavailable(f"{path} is too old for this Playwright (see constraints.txt): {error}")
    return _running.enter_context(browser)


def stop():
    _running.close()
    _started.cache_clear()
    _playwright.cache_clear()


@contextlib.contextmanager
def started(name):
    """One of the browsers in `NAMES`. The tabs that are opened meanwhile are closed at the end."""
    browser = _started(name)
    earlier = list(browser.contexts)
    try:
        yield browser
    finally:
        for context in [context for context in browser.contexts if context not in earlier]:
            context.close()


def chromium():
    return started("chromium")


class _QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def end_headers(self):
        # Otherwise each page would ask again for every file of a site that was just built.
        self.send_header("Cache-Control", "max-age=3600")
        super().end_headers()


@contextlib.contextmanager
def serve(folder):
    handler = functools.partial(_QuietHandler, directory=folder)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/"
        finally:
            server.shutdown()


def problems(site, pages):
    """What is wrong with these pages of the site, one line each."""
    found, seen = [], {}
    with chromium() as browser, serve(site) as root:
        tab = browser.new_page()

        def check_address(request):
            if not request.url.startswith((root, "data:", "blob:")):
                found.append(f"{tab.url}: request leaves the site: {request.url}")

        def check_status(response):
            if response.status >= 400 and not response.url.endswith("favicon.ico"):
                found.append(f"{tab.url}: missing file: {response.url}")

        def check_message(message):
            # A missing file is logged too, and has been reported.
            if message.type == "error" and not message.text.startswith("Failed to load resource"):
                found.append(f"{tab.url}: logged error: {message.text}")

        tab.on("console", check_message)
        tab.on("request", check_address)
        tab.on("response", check_status)
        tab.on("pageerror", lambda error: found.append(f"{tab.url}: script error: {error}"))
        for page in pages:
            url = root + page.relative_to(site).as_posix()
            tab.goto(url)
            seen[url] = json.loads(tab.evaluate(_INSPECT))

    for url, page in seen.items():
        found += [f"{url}: {problem}" for problem in page["problems"]]
        for link in set(page["links"]):
            target, fragment = urldefrag(link)
            if "=" in fragment:  # the explorer's scene, and no place in a page
                fragment = ""
            if target.startswith(root) and (
                not (site / unquote(target.removeprefix(root))).is_file()
                or (fragment and target in seen and unquote(fragment) not in seen[target]["ids"])
            ):
                found.append(f"{url}: broken link: {link}")
    return [problem.replace(root, "") for problem in found]

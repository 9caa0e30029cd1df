"""Open pages in headless Chromium, and list what a reader would find broken."""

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
def _started():
    """One Chromium for the whole run, since each costs seconds. `stop` ends it."""
    names = (os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        unavailable("no Chromium on PATH, and CHROMIUM names none")
    from playwright.sync_api import sync_playwright

    playwright = _running.enter_context(sync_playwright())
    return _running.enter_context(playwright.chromium.launch(executable_path=path, args=_FLAGS))


def stop():
    _running.close()
    _started.cache_clear()


@contextlib.contextmanager
def chromium():
    """The browser. The tabs that are opened meanwhile are closed at the end."""
    browser = _started()
    earlier = list(browser.contexts)
    try:
        yield browser
    finally:
        for context in [context for context in browser.contexts if context not in earlier]:
            context.close()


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

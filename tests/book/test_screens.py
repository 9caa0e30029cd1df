"""The built site on a phone, a tablet, a laptop and paper."""

import json
import re
from pathlib import Path

import browser
import pytest

WIDTHS = (320, 390, 768, 1280)
CUT_OFF = Path(__file__).with_name("screens.js").read_text(encoding="utf-8")
# Between them these have every kind of formula, box, table, card and live figure.
SAMPLE = ("model", "appendices", "ledger", "explorer")

LONG_SUM = " + ".join(f"x_{{{k}}}" for k in range(30))
UNBREAKABLE = rf"\frac{{{LONG_SUM}}}{{2}}"
FORMULAS = (
    rf'<div class="math">\[{UNBREAKABLE} \tag{{1}}\]</div>'
    rf'<div class="math">\[y = {LONG_SUM}, \qquad z = {UNBREAKABLE} \tag{{2a}}\]</div>'
    rf'<div class="math"><span class="eqno">(3)</span>\[{UNBREAKABLE}\]</div>'
    rf'<div class="amsmath math">\[\begin{{align*}} a &amp;= {LONG_SUM} \tag{{4}} \\'
    r" b &amp;= 1 \tag{5} \end{align*}\]</div>"
    rf'<p>Take <span class="math">\(y = {LONG_SUM} = {UNBREAKABLE}\)</span>.</p>'
)
PLACES = (
    "{}",
    '<div class="proof theorem admonition"><section><ol><li>{}</li></ol></section></div>',
    '<details class="claim"><summary>Claim</summary><ul><li>{}</li></ul></details>',
    '<div class="pst-scrollable-table-container"><table class="table"><tr><td>{}</table></div>',
)

# Each glyph's place above the first one's, so that a formula can be compared with itself in parts.
HEIGHTS = """
() => [...document.querySelectorAll("div.math mjx-math")].map(formula => {
  const tops = [...formula.querySelectorAll("mjx-c")].map(c => c.getBoundingClientRect().top);
  return tops.map(top => top - tops[0]);
})
"""
# The lightness of each kind of ink and paper, from 0 to 1, at the moment of printing.
ON_PAPER = """
() => addEventListener("beforeprint", () => {
  const lightness = (selector, property) => [...document.querySelectorAll(selector)].map(e => {
    const [r, g, b, opacity = 1] = getComputedStyle(e)[property].match(/[\\d.]+/g).map(Number);
    return 1 - opacity * (1 - (0.2126 * r + 0.7152 * g + 0.0722 * b) / 255);
  });
  const inks = ["article p", "pre span", "td", ".claim summary", ".verdict", ".cx", "mjx-math"];
  const papers = ["body", "pre", "tr", ".claim", ".cx-panel"];
  window.onPaper = {
    inks: Object.fromEntries(inks.map(kind => [kind, lightness(kind, "color")])),
    papers: Object.fromEntries(papers.map(kind => [kind, lightness(kind, "backgroundColor")])),
    figures: [...document.querySelectorAll("img.book-figure")]
      .filter(image => image.checkVisibility()).map(image => image.className),
  };
})
"""


@pytest.fixture(scope="module")
def root(site):
    with browser.serve(site) as address:
        yield address


@pytest.fixture(scope="module")
def tab(each_browser):
    """One tab for each browser, which must have logged no error from its first visit on."""
    tab = each_browser.new_page()
    tab.errors = []
    tab.on("pageerror", lambda error: tab.errors.append(str(error)))
    tab.on("console", lambda line: line.type == "error" and tab.errors.append(line.text))
    return tab


def visit(tab, address, width):
    tab.set_viewport_size({"width": width, "height": 700})
    tab.goto(address)
    tab.evaluate("async () => { await window.MathJax?.startup?.promise; }")


def cut_off(tab, address, widths):
    """From wide to narrow, since a formula that has been in parts stays so."""
    found = []
    visit(tab, address, max(widths))
    for width in sorted(widths, reverse=True):
        tab.set_viewport_size({"width": width, "height": 700})
        found += [(address, width, *fault) for fault in json.loads(tab.evaluate(CUT_OFF))]
    return found


def test_a_first_visit_logs_no_error(tab, root):
    visit(tab, f"{root}chapters/explorer.html", 390)
    assert tab.errors == []


@pytest.mark.parametrize("name", SAMPLE)
def test_nothing_is_cut_off_at_any_width(tab, root, name):
    assert cut_off(tab, f"{root}chapters/{name}.html", WIDTHS) == []


def test_no_page_is_cut_off_on_the_narrowest_phone(site, root):
    pages = [*site.glob("chapters/*.html"), site / "search.html", site / "checks" / "crb.html"]
    with browser.chromium() as chromium:
        tab = chromium.new_page()
        addresses = [root + page.relative_to(site).as_posix() for page in sorted(pages)]
        assert [fault for page in addresses for fault in cut_off(tab, page, [320])] == []


def test_formulas_that_no_screen_holds_can_be_read_wherever_they_stand(tab, site, tmp_path):
    page = (site / "chapters" / "errata.html").read_text(encoding="utf-8")
    planted = "<h1>Planted</h1>" + "".join(place.format(FORMULAS) for place in PLACES)
    article = re.compile(r'(?<=<article class="bd-article">).*(?=</article>)', re.DOTALL)
    page = article.sub(lambda _: planted, page)
    with browser.serve(tmp_path) as here:
        (tmp_path / "_static").symlink_to(site / "_static")
        (tmp_path / "page.html").write_text(page, encoding="utf-8")
        assert cut_off(tab, f"{here}page.html", WIDTHS) == []
    assert tab.locator("mjx-merror").count() == 0

    for box in ("div.math > mjx-container", ".pst-scrollable-table-container"):
        scroller = tab.locator(box).first
        scroller.press("ArrowRight")
        tab.wait_for_function("box => box.scrollLeft > 0", arg=scroller.element_handle())


def test_the_main_equations_need_no_scrolling_on_a_phone(tab, root):
    for name in ("model", "theorem2", "crb"):
        visit(tab, f"{root}chapters/{name}.html", 390)
        tab.evaluate(CUT_OFF)
        hidden = tab.locator("div.math, div.math > mjx-container").evaluate_all(
            "boxes => boxes.map(box => box.scrollWidth - box.clientWidth)"
        )
        assert max(hidden) <= 2, name


def test_a_formula_in_parts_keeps_each_glyph_at_its_height(tab, root):
    visit(tab, f"{root}chapters/model.html", 1280)
    tab.evaluate(CUT_OFF)
    whole = tab.evaluate(HEIGHTS)
    tab.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert tab.locator("formula-part").count() > len(whole)
    for before, after in zip(whole, tab.evaluate(HEIGHTS), strict=True):
        assert after == pytest.approx(before, abs=1)


@pytest.mark.parametrize("name", ["errata", "explorer"])
def test_the_drawers_close_when_a_section_is_chosen(tab, root, name):
    visit(tab, f"{root}chapters/{name}.html", 390)
    drawer = tab.locator("dialog[open]")
    tab.locator(".primary-toggle:visible").click()
    drawer.locator("a.current").click()
    assert drawer.count() == 0

    tab.locator(".secondary-toggle:visible").click()
    link = drawer.locator(".toc-h2 > a").nth(1)
    section = link.get_attribute("href")
    link.click()
    assert drawer.count() == 0
    tab.wait_for_function(
        "id => Math.abs(document.querySelector(id).getBoundingClientRect().top - 100) < 100",
        arg=section,
    )


def test_the_dark_theme_prints_dark_on_white(each_browser, root):
    tab = each_browser.new_page()
    tab.add_init_script("localStorage.setItem('mode', 'dark')")
    visit(tab, f"{root}chapters/fig3_resolution.html", 1280)
    tab.locator(".coarray-explorer").first.scroll_into_view_if_needed()
    tab.wait_for_selector(".cx-panel")
    tab.evaluate(ON_PAPER)
    tab.pdf(page_ranges="1")

    seen = tab.evaluate("onPaper")
    assert [kind for kind, values in seen["inks"].items() if max(values) > 0.55] == []
    assert [kind for kind, values in seen["papers"].items() if min(values) < 0.9] == []
    assert seen["figures"]
    assert all("on-light" in classes for classes in seen["figures"])
    tab.wait_for_function("document.documentElement.dataset.theme === 'dark'")

"""What the explorer keeps and what it drops, as a reader moves about."""

import io
import re
from pathlib import Path

import pytest
from sphinx.application import Sphinx

import coarray_lib as ca
from coarray_lib.explorer import _bundle, _html, _state

TWO = "array=0,1,4,6&doas=-20,35&snr=10&snapshots=500"
PAIR = "array=nested:4,6&doas=29.2,30.8&snr=0&snapshots=500"


def press(screen, name):
    screen.tab.get_by_role("button", name=name, exact=True).click()
    return screen.read()


def type_in(screen, name, text):
    box = screen.tab.get_by_role("textbox", name=name)
    box.select_text()
    box.press_sequentially(text)
    box.press("Enter")
    return screen.read()


@pytest.fixture(scope="module")
def screen_browser(each_browser):
    return each_browser


@pytest.fixture
def small_page(page_file):
    def write(address, view):
        path = page_file.with_name(f"{view}.html")
        figure = _bundle.with_own_files(_html.element(address, view))
        links = '<a id="end" href="#end">A section</a> <a href="explorer.html">Away</a>'
        path.write_text(f'<!doctype html><meta charset="utf-8">{figure}{links}', encoding="utf-8")
        return path

    return write


def test_a_preset_is_lit_only_while_its_scene_is_on_the_screen(screen):
    screen.visit(_state.OPENING)
    lit = screen.tab.locator(".cx-stories [aria-pressed=true]")
    story = screen.tab.locator(".cx-stories p")
    assert lit.all_inner_texts() == ["More sources than sensors"]
    assert "Four sensors" in story.inner_text()
    press(screen, "Add a sensor")
    assert lit.count() == 0
    assert "of your own" in story.inner_text()

    # Nothing may move under the pointer when the story ends.
    press(screen, "The floor at high SNR")
    before = screen.tab.locator(".cx-floor").bounding_box()["y"]
    type_in(screen, "SNR (dB)", "30")
    assert lit.count() == 0
    assert screen.tab.locator(".cx-floor").bounding_box()["y"] == before


def test_a_failed_sensor_belongs_to_its_own_array(screen):
    press(screen, "A failed sensor")
    type_in(screen, "SNR (dB)", "5")
    assert "--array 0,1,4,10,16,22," in press(screen, "Add a sensor")["command"]
    press(screen, "A failed sensor")
    screen.tab.get_by_role("combobox").select_option(label="Uniform, 4")
    assert "--array 0,1,2,3,4 " in press(screen, "Add a sensor")["command"]
    assert not screen.tab.locator(".cx-failed").get_attribute("d")


def test_a_link_to_a_section_leaves_the_scene_in_the_address(open_screen):
    tab = open_screen(TWO).tab
    tab.evaluate("location.hash = 'section'")
    tab.wait_for_function("address => scrollY > 1000 && location.hash === address", arg=f"#{TWO}")


def test_a_scene_after_a_question_mark_is_shown(open_screen, page_file):
    screen = open_screen()
    for query, fragment in {TWO: TWO, "highlight=array": "", "snr=loud": ""}.items():
        screen.tab.goto(f"{page_file.as_uri()}?{query}")
        screen.tab.wait_for_selector("tbody tr")
        seen = screen.read()
        assert screen.tab.url.partition("#")[2] == fragment
        assert len(seen["table"]) == (2 if fragment else 5)
        assert ("was not used" in seen["problem"]) == ("loud" in query)


def test_back_finds_a_small_figure_as_it_was_left(open_screen, small_page):
    screen = open_screen(path=small_page(TWO, "small"))
    tab = screen.tab
    tab.get_by_role("button", name="Add a source").click()
    tab.get_by_role("link", name="A section").click()
    tab.get_by_role("button", name="Add a source").click()
    tab.get_by_role("link", name="Away").click()
    tab.wait_for_selector("tbody tr")
    tab.go_back()
    tab.wait_for_selector("output.cx-doas:text-is('4')")
    tab.get_by_role("button", name="Reset").click()
    tab.wait_for_selector("output.cx-doas:text-is('2')")


def test_snapshots_may_have_their_thousands_set_apart(screen):
    screen.visit(TWO)
    for text, count in {"1,000": 1000, "20 000": 20_000, "1,000,000": 1_000_000}.items():
        assert type_in(screen, "Snapshots", text)["command"].endswith(f"--snapshots {count}")
    assert "A number is needed" in type_in(screen, "Snapshots", "1,5")["problem"]
    assert screen.visit("snapshots=2,000")["command"].endswith("--snapshots 2000")
    assert _state.read_address("snapshots=2,000")[1] == 2000


def test_one_source_is_never_too_many(screen):
    warning = screen.visit("array=0,2,5&doas=10")["warning"]
    assert "no two sensors are 1 apart" in warning
    assert "too many" not in screen.tab.locator(".cx").inner_text().lower()


def test_a_close_up_follows_the_sources_out_and_back(open_screen, small_page):
    screen = open_screen(path=small_page(PAIR, "resolution"))

    def width():
        screen.tab.wait_for_selector(".cx-spectrum text")
        labels = screen.tab.locator(".cx-spectrum text").all_text_contents()
        ticks = [float(x[:-1].replace("−", "-")) for x in labels if re.fullmatch(r".*°", x)]
        return max(ticks) - min(ticks)

    assert width() < 5
    type_in(screen, "Separation", "40")
    assert width() > 30
    type_in(screen, "Separation", "0.5")
    assert 1 < width() < 5
    press(screen, "Zoom out")
    type_in(screen, "Separation", "1")
    assert width() == 180


def test_a_small_figure_of_a_presets_scene_keeps_its_own_layout(open_screen, small_page):
    tab = open_screen(path=small_page(PAIR, "resolution")).tab
    tab.wait_for_selector(".cx-pile text")
    spectrum = tab.locator(".cx-spectrum").bounding_box()
    assert tab.locator(".cx-pile").bounding_box()["y"] == spectrum["y"]


def test_the_contents_button_opens_the_contents_on_a_phone(open_screen, tmp_path):
    pytest.importorskip("myst_nb")
    (tmp_path / "chapters").mkdir()
    (tmp_path / "index.md").write_text("# Book\n```{toctree}\nchapters/explorer\n```")
    page = Path(__file__).parents[2] / "chapters" / "explorer.md"
    (tmp_path / "chapters" / "explorer.md").write_bytes(page.read_bytes())
    options = {
        "extensions": ["myst_nb", "coarray_lib.book._explorer"],
        "html_theme": "sphinx_book_theme",
        "html_theme_options": {"navbar_persistent": []},  # as in the book
    }
    site = tmp_path / "site" / "html"
    Sphinx(
        tmp_path, None, site, site.parent / "trees", "html", options, None, io.StringIO()
    ).build()

    path = site / "chapters" / "explorer.html"
    tab = open_screen(TWO, path=path, width=390, has_touch=True, is_mobile=True).tab
    tab.locator(".secondary-toggle:visible").click()
    tab.get_by_role("link", name="Share a scene", exact=True).click()
    tab.wait_for_function("address => scrollY > 1000 && location.hash === address", arg=f"#{TWO}")
    tab.reload()
    tab.set_viewport_size({"width": 1280, "height": 800})
    assert tab.locator(".secondary-toggle:visible, .bd-sidebar-secondary:visible").count() == 0


def test_a_family_that_the_figure_lacks_travels_as_positions():
    address = _state.write_address(ca.Scene(ca.golomb(5), [0.0]), 10)
    assert address.startswith("array=0,1,4,9,11&")

"""The book's links to the explorer are valid, and the lecturers' do what their page says."""

import html
import re
from pathlib import Path

import pytest

from coarray_lib.explorer import _state

BOOK = Path(__file__).parents[2]
PAGES = [BOOK / "README.md", *BOOK.glob("chapters/*.md"), *BOOK.glob("chapters/*.ipynb")]
LINK = re.compile(r'(?:explorer\.(?:html|md)|href=\\?")[#?](\w+=[^\s"<>()`\\]*)')
PLAN = (BOOK / "chapters" / "lecturers.md").read_text(encoding="utf-8")
SCENES = {
    title: html.unescape(address)
    for address, title in re.findall(r'<a href="explorer\.html#(.*?)">(.*?)</a>', PLAN)
}


def test_every_link_is_a_scene_that_the_explorer_can_show():
    texts = [page.read_text(encoding="utf-8") for page in PAGES]
    addresses = {html.unescape(address) for text in texts for address in LINK.findall(text)}
    assert addresses > set(SCENES.values())
    for address in addresses:
        _state.write_address(*_state.read_address(address))


def type_in(name, text):
    def act(tab):
        box = tab.get_by_role("textbox", name=name)
        box.fill(text)
        box.press("Enter")

    return act


def keys(handle, *pressed):
    def act(tab):
        tab.get_by_role("slider", name=handle, exact=True).focus()
        for key in pressed:
            tab.keyboard.press(key)

    return act


def click(name):
    return lambda tab: tab.get_by_role("button", name=name).click()


# For each scene, by turns: words that the panels show, and what the lecturer does next.
SCRIPTS = {
    "No method cures a grating lobe": [
        "The dots are its estimates",
        type_in("Spacing", "1"),
        "MUSIC reports it at −13.5°",
    ],
    "Four sensors in a row": ["up to 3 sources", click("Add a source"), "Too many sources"],
    "Five sources on four sensors": [
        "Too many sources",
        keys("Sensor 4", *["ArrowRight"] * 3),
        keys("Sensor 3", *["ArrowRight"] * 2),
        "reaches ±6",
        "The dots are its estimates",
    ],
    "The array of Fig. 1": ["One hole, at ±8", keys("Sensor 3", "Delete"), "can find none"],
    "The error as a random variable": [click("Draw 300 recordings"), "In 301 recordings"],
    "The floor": [
        "RMSE of 0.25",
        type_in("SNR", "40"),
        "RMSE of 0.13",
        type_in("Snapshots", "4000"),
        "RMSE of 0.06",
    ],
    "The distance from the bound": [
        "efficiency is 0.24",
        type_in("SNR", "20"),
        "efficiency is 0.003",
    ],
    "Two sources merging": [
        "The dots are its estimates",
        keys("Source 2", *["ArrowLeft"] * 14),
        "not every source has a peak of its own",
    ],
    "The threshold": [
        "Theorem 2 predicts an RMSE",
        type_in("Snapshots", "500"),
        "of runs lose a source",
        "0.675°",
        click("Draw 300 recordings"),
        "The recordings contradict Theorem 2",
    ],
}


@pytest.mark.parametrize("title", SCENES)
def test_a_lecturers_scene_shows_what_the_plan_says(screen, title):
    screen.visit(SCENES[title])
    panels = screen.tab.locator(".cx-panels")
    for cue in SCRIPTS[title]:
        if callable(cue):
            cue(screen.tab)
        else:
            panels.filter(has_text=cue).wait_for()

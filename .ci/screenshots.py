"""Photograph the built site for the README, in both themes: python .ci/screenshots.py"""

import io
import sys
from pathlib import Path

from PIL import Image

CHECKOUT = Path(__file__).resolve().parents[1]
sys.path.append(str(CHECKOUT / "tests"))
import browser  # noqa: E402

with browser.chromium() as chromium:
    for theme in "light", "dark":
        tab = chromium.new_page(viewport={"width": 1400, "height": 1120}, color_scheme=theme)
        tab.goto((CHECKOUT / "_build/html/chapters/explorer.html").as_uri())
        tab.get_by_role("button", name="Draw 300").click()
        tab.wait_for_timeout(10_000)
        tab.evaluate("scrollTo(0, 0)")
        picture = Image.open(io.BytesIO(tab.screenshot()))
        picture.save(CHECKOUT / ".github" / f"site-{theme}.webp", quality=85)

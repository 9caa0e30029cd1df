"""A figure's files, and its form for the dark theme."""

import base64
import io
import re

import browser
import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from PIL import Image

from coarray_lib import plots
from coarray_lib.book import _figures


@pytest.fixture
def publish(tmp_path, monkeypatch):
    monkeypatch.setenv("COARRAY_FIGURES", str(tmp_path))
    with mpl.rc_context():
        plots.use_style()
        yield lambda figure: _figures.publish(figure, "demo", pd.DataFrame(), "alt")[0]


def curve():
    figure = Figure((3, 2))
    figure.subplots().plot([1, 3, 2])
    figure.axes[0].set(xticks=[], yticks=[1, 3], ylabel="error", title="title")
    return figure


def test_one_layout_gives_the_files_of_three(publish, tmp_path):
    figure = curve()
    publish(figure)
    png, svg = io.BytesIO(), io.StringIO()
    curve().savefig(png, dpi=200)
    curve().savefig(svg, format="svg")
    assert (tmp_path / "demo.png").read_bytes() == png.getvalue()
    ours, plain = (
        np.array(re.findall(r"translate\((\S+) (\S+)\)", text), float)
        for text in ((tmp_path / "demo.svg").read_text(encoding="utf-8"), svg.getvalue())
    )
    np.testing.assert_allclose(ours, plain, atol=2)  # points
    assert figure.get_constrained_layout()
    assert figure.dpi == curve().dpi


def test_paper_and_ink_change_places_and_a_scale_stays(publish):
    def drawing(cmap):
        figure = Figure((4, 1), layout="none")
        left, right = figure.add_axes((0, 0, 0.5, 1)), figure.add_axes((0.5, 0, 0.5, 1))
        left.imshow([[0, 1]], cmap=cmap, aspect="auto", interpolation="nearest")
        left.grid(False)
        left.plot([0.25], [0], "ws", ms=12)
        right.set(xlim=(0, 4), ylim=(-1, 1), xticks=[], yticks=[])
        for x, color in [(1, "black"), (2, "#D55E00")]:
            right.plot([x], [0], "s", color=color, ms=12)
        return figure

    # The map's two ends, the mark on it, the ink, the palette's orange, the paper.
    places = [(50, 50), (150, 50), (75, 50), (250, 50), (300, 50), (350, 50)]
    seen = {}
    with browser.chromium() as chromium:
        tab = chromium.new_page(viewport={"width": 400, "height": 100})
        for cmap in ("viridis", "Blues"):
            (dark,) = re.findall(r"data:image/svg[^\"]+", publish(drawing(cmap)))
            tab.set_content(f'<body style="margin: 0"><img src="{dark}" width="400">')
            picture = Image.open(io.BytesIO(tab.screenshot())).convert("RGB")
            seen[cmap] = np.array([picture.getpixel(place) for place in places]) / 255

    low, high, mark, ink, orange, paper = seen["viridis"]
    np.testing.assert_allclose([low, high], mpl.colormaps["viridis"]([0.0, 1.0])[:, :3], atol=0.01)
    np.testing.assert_allclose(orange, mpl.colors.to_rgb("#D55E00"), atol=0.01)
    assert mark.min() == 1
    assert ink.min() > 0.85
    assert paper.max() < 0.15
    # A map that starts from white shades the paper, whichever that is.
    low, high = seen["Blues"][:2]
    np.testing.assert_allclose(low, paper, atol=0.04)
    assert high[2] > max(high[0], 0.7)


def test_marks_drawn_as_a_bitmap_are_no_heat_map(publish):
    figure = Figure((1, 1), layout="none")
    ax = figure.add_axes((0, 0, 1, 1))
    ax.plot([0, 1], "o", rasterized=True)
    ax.axline((0, 0), slope=1, color="black")
    (dark,) = re.findall(r"data:image/svg[^,]+,([^\"]+)", publish(figure))
    assert b"#000000" not in base64.b64decode(dark)

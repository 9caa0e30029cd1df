"""The drawing of three arrays' beams."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from chapter_tools import Reals
from coarray_lib import book, plots


def three_arrays(
    chapter: book.Chapter,
    layouts: dict[str, Reals],
    patterns: dict[str, Reals],
    angles: Reals,
    theta: float,
) -> None:
    fig, axes = plots.panels(list(layouts), height=(0.35, 1.5))
    longest = max(np.ptp(positions) for positions in layouts.values())
    for ax, name, style in zip(axes, layouts, plots.styles(["ula", "nested", "mra"]), strict=True):
        _draw_lobes(ax, angles, patterns[name], theta, style.color)
        positions = layouts[name]
        centred = positions - (positions.min() + positions.max()) / 2
        ax.plot(1.8 * centred / longest, np.full(len(positions), -0.1), "^", color=style.color)
    columns = {f"power_{name.replace(' ', '_')}": power for name, power in patterns.items()}
    chapter.figure(
        fig,
        "beams_three_arrays",
        data=pd.DataFrame({"angle_deg": np.rad2deg(angles), **columns}),
        alt="Three beam patterns as lobes on half discs, each above its row of sensors: close "
        "together, spread evenly and spread unevenly.",
        caption="The three patterns. The further a lobe reaches in a direction, the more power "
        f"comes through from there. The arrow is at {np.rad2deg(theta):g}°, and the triangles are "
        "the sensors.",
    )
    rows = [
        (name, np.ptp(layouts[name]), *_lobes(angles, power, theta))
        for name, power in patterns.items()
    ]
    headers = ["sensors", "aperture (λ)", "main lobe, null to null (°)", "highest other lobe"]
    chapter.table(pd.DataFrame(rows, columns=headers), digits=2)


def _draw_lobes(ax: Axes, angles: Reals, power: Reals, theta: float, color: str) -> None:
    right = np.sin(angles)
    up = np.cos(angles)
    ax.fill(right, up, fill=False, edgecolor="0.75", linewidth=0.8)
    ax.fill([0, *power * right], [0, *power * up], color=color, alpha=0.75, linewidth=0.6)
    towards = np.array([np.sin(theta), np.cos(theta)])
    arrow = {"arrowstyle": "-|>", "color": "0.3", "shrinkA": 0, "shrinkB": 0}
    ax.annotate("", tuple(1.22 * towards), tuple(1.03 * towards), arrowprops=arrow)
    ax.set(xlim=(-1.25, 1.25), ylim=(-0.2, 1.25), aspect="equal")
    ax.set_axis_off()


def _lobes(angles: Reals, power: Reals, theta: float) -> tuple[float, float]:
    """The width in degrees between the dips beside `theta`, and the most power beyond them."""
    falling = np.diff(power) < 0
    dips = angles[1:-1][falling[:-1] & ~falling[1:]]
    left = dips[dips < theta].max(initial=angles[0])
    right = dips[dips > theta].min(initial=angles[-1])
    beyond = power[(angles < left) | (angles > right)]
    return np.rad2deg(right - left), beyond.max() if beyond.size else np.nan

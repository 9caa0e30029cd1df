"""Still pictures of one source before an array: its delays, its phases and its beam."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

import coarray_lib as ca
from coarray_lib._base.types import Reals
from coarray_lib.plots._style import COLORS

BLUE, ORANGE = COLORS[:2]
ANGLES_DEG = np.linspace(-90, 90, 3601)
_DEEPEST = -40  # dB


def _extra_paths(scene: ca.Scene) -> Reals:
    """How much further the wave travels to the first sensor than to each, in wavelengths."""
    positions = np.sort(scene.array.positions)
    return np.asarray((positions - positions[0]) * scene.array.spacing * np.sin(scene.doas[0]))


def wavefronts(ax: Axes, scene: ca.Scene, snapshots: int) -> str:
    """In units of the distance between the first two sensors."""
    theta = scene.doas[0]
    towards = np.sin(theta) + 1j * np.cos(theta)
    near = np.copysign(0.5, theta)
    far = -near
    corner = far + abs(np.sin(theta)) * towards
    for crest in near + towards * np.arange(4) / 2:
        ends = crest + 3j * towards * np.array([-1, 1])
        ax.plot(ends.real, ends.imag, color=ORANGE, alpha=0.3)
    for sensor in (near, far):
        ax.plot([sensor, sensor + 3 * towards.real], [0, 3 * towards.imag], ":", color=ORANGE)
    ax.plot([far, corner.real], [0, corner.imag], color=ORANGE, lw=4, label="extra path")
    ax.plot([-0.5, 0.5], [0, 0], "s", color=BLUE, ms=8, clip_on=False)
    ax.set(xlim=(-1.2, 1.2), ylim=(0, 1.5), aspect="equal", yticks=[])
    ax.set_xticks([-0.5, 0.5], ["sensor 1", "sensor 2"])
    ax.legend(loc="upper left")
    return (
        f"A wave from {np.rad2deg(theta):.4g}° travels {abs(_extra_paths(scene)[1]):.2f} "
        "wavelengths further to one of the first two sensors than to the other."
    )


def sinusoids(ax: Axes, scene: ca.Scene, snapshots: int) -> str:
    time = np.linspace(0, 2, 201)
    paths = _extra_paths(scene)
    for m in range(2):
        ax.plot(time, np.cos(2 * np.pi * (time + paths[m])), label=f"sensor {m + 1}")
    ax.set(xlabel="time (periods)", ylim=(-1.1, 1.7), yticks=[])
    ax.legend(ncols=2, loc="upper center")
    return f"They hear the same sinusoid, {360 * abs(paths[1]):.0f}° of phase apart."


def _arrows(ax: Axes, starts: ArrayLike, steps: ArrayLike, color: str) -> None:
    start = np.asarray(starts, complex)
    step = np.asarray(steps, complex)
    to_scale: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "scale": 1}
    ax.quiver(start.real, start.imag, step.real, step.imag, color=color, width=0.008, **to_scale)
    ax.plot((start + step).real, (start + step).imag, ls="")  # makes room for the tips
    ax.set_aspect("equal", adjustable="datalim")
    ax.set_axis_off()


def dials(ax: Axes, scene: ca.Scene, snapshots: int) -> str:
    a = np.exp(2j * np.pi * _extra_paths(scene))
    centres = 2.3 * np.arange(a.size)
    rims = centres + np.exp(2j * np.pi * np.linspace(0, 1, 61))[:, None]
    ax.plot(rims.real, rims.imag, color="0.7", lw=0.8)
    _arrows(ax, centres, a, BLUE)
    ax.set_title("the phase at each sensor")
    return f"The phases of a wave from {np.rad2deg(scene.doas[0]):.4g}°, as one arrow a sensor."


def chain(ax: Axes, scene: ca.Scene, snapshots: int) -> str:
    a = np.exp(2j * np.pi * _extra_paths(scene))
    _arrows(ax, np.cumsum(a) - a, a, BLUE)
    _arrows(ax, [0], [a.sum()], ORANGE)
    ax.set_title("head to tail, and their sum")
    return f"Laid head to tail they reach {abs(a.sum()):.2f}, of a possible {a.size}."


def _pattern(array: ca.LinearArray, doa: float) -> Reals:
    """|aᴴ a₀|² / M² in dB, at `ANGLES_DEG`."""
    gain = array.steering(np.deg2rad(ANGLES_DEG)).conj().T @ array.steering([doa])[:, 0]
    return np.asarray(20 * np.log10(np.maximum(np.abs(gain) / array.sensors, 1e-12)))


def _draw_pattern(ax: Axes, scene: ca.Scene) -> Reals:
    level = _pattern(scene.array, scene.doas[0])
    ax.plot(ANGLES_DEG, level, color=BLUE)
    ax.axvline(np.rad2deg(scene.doas[0]), color=ORANGE, ls=":")
    ax.set(xlabel="direction (degrees)", ylabel="power (dB)", xlim=(-90, 90), ylim=(_DEEPEST, 6))
    return level


def _main_lobe(level: Reals, doa: float) -> tuple[float, float]:
    """The nearest dip on each side of the source in degrees, or an infinity where there is none."""
    dips = ANGLES_DEG[1:-1][(level[1:-1] < level[:-2]) & (level[1:-1] <= level[2:])]
    below = dips[dips < np.rad2deg(doa)]
    above = dips[dips > np.rad2deg(doa)]
    return below.max(initial=-np.inf), above.min(initial=np.inf)


def beamwidth(ax: Axes, scene: ca.Scene, snapshots: int) -> str:
    low, high = _main_lobe(_draw_pattern(ax, scene), scene.doas[0])
    ax.axvspan(max(low, -90), min(high, 90), color=ORANGE, alpha=0.12, lw=0)
    opening = f"The beam pattern of {scene.array.sensors} sensors. Its main lobe"
    if np.isinf(high - low):
        return f"{opening} runs on to the end of the view."
    return f"{opening} is {high - low:.1f}° wide between the first nulls."


def grating(ax: Axes, scene: ca.Scene, snapshots: int) -> str:
    _draw_pattern(ax, scene)
    step = scene.array.reduced.spacing
    turns = np.arange(1, 2 * step + 1)
    sines = np.sin(scene.doas[0]) + np.concatenate([-turns[::-1], turns]) / step
    lobes = np.rad2deg(np.arcsin(sines[np.abs(sines) <= 1]))
    ax.plot(lobes, np.full(lobes.size, 3), "v", color=ORANGE, clip_on=False)
    opening = f"The beam pattern at a spacing of {scene.array.spacing:g} wavelengths"
    if lobes.size:
        return f"{opening}. Triangles mark its grating lobes, which are as high as the main lobe."
    wider = ca.LinearArray(scene.array.positions, spacing=1.5)
    ax.fill_between(ANGLES_DEG, _DEEPEST, _pattern(wider, scene.doas[0]), color="0.85", lw=0)
    return (
        f"{opening} has one full peak, at the source. The pale one, at 1.5 wavelengths, has "
        "others that are as high: its grating lobes."
    )


def thinning(ax: Axes, scene: ca.Scene, snapshots: int) -> str:
    array = scene.array
    filled = ca.ula(array.aperture + 1, spacing=array.spacing)
    ax.fill_between(ANGLES_DEG, _DEEPEST, _pattern(filled, scene.doas[0]), color="0.85", lw=0)
    level = _draw_pattern(ax, scene)
    low, high = _main_lobe(level, scene.doas[0])
    sidelobes = level[(low > ANGLES_DEG) | (high < ANGLES_DEG)]
    opening = (
        f"The beam pattern of {array.sensors} sensors, over the pale one of the {filled.sensors} "
        "that would fill the same length."
    )
    if not sidelobes.size:
        return opening
    ax.axhline(sidelobes.max(), color=ORANGE, ls="--", lw=1)
    return f"{opening} Its highest sidelobe is {abs(sidelobes.max()):.1f} dB below the main lobe."

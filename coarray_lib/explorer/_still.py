"""The picture that stands in for an explorer where JavaScript is off."""

import base64
import html
import io
import warnings
from collections.abc import Callable

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import coarray_lib as ca
from coarray_lib import plots
from coarray_lib._base.types import Complexes, Reals
from coarray_lib.explorer import _still_beams as beams
from coarray_lib.explorer import _still_subspaces as subspaces
from coarray_lib.predictions._curve import ErrorCurve

_WIDTH = 7.0  # inches
_HEIGHT = 2.4
# Fixed, since a layout that Matplotlib works out takes as long as the drawing.
_MARGINS = {"left": 0.1, "right": 0.98, "bottom": 0.2, "top": 0.89, "wspace": 0.25}
_DPI = 160  # sharp enough for the PDF, which shows these
_SNR_DB = range(-20, 61, 4)
_RECORDINGS = 60


def _coarray(ax: Axes, scene: ca.Scene, snapshots: int) -> str:
    array = scene.array
    plots.draw_coarray(ax, array)
    return f"The coarray of {array.sensors} sensors, which can find {array.max_sources} sources."


def _spectrum(ax: Axes, scene: ca.Scene, snapshots: int) -> str:
    array = scene.array
    doas = np.rad2deg(scene.doas)
    if scene.sources > array.max_sources:
        raise ValueError(f"MUSIC can find at most {array.max_sources} sources with this array")
    margin = 0.75 * np.ptp(doas) if 0 < np.ptp(doas) < 10 else 180
    angles = np.linspace(max(doas.min() - margin, -90), min(doas.max() + margin, 90), 1801)
    smoothed = ca.spatial_smoothing(array, subspaces.sample_covariance(scene, snapshots))
    spectrum = subspaces.spectrum(array.virtual_array, smoothed, scene.sources, angles)
    plots.draw_spectrum(ax, angles, spectrum, doas)
    return f"The MUSIC spectrum of {scene.sources} sources, whose true directions are dotted."


def _louder(scene: ca.Scene) -> list[ca.Scene]:
    return [ca.Scene.from_snr(scene.array, scene.doas, snr, scene.powers) for snr in _SNR_DB]


def _draw_rmse(ax: Axes, variances: list[float], label: str, line: str = "-") -> None:
    ax.semilogy(_SNR_DB, np.rad2deg(np.sqrt(variances)), line, label=label)
    ax.set(xlabel="SNR (dB)", ylabel="RMSE (degrees)")
    ax.legend()


def _bound(ax: Axes, scene: ca.Scene, snapshots: int) -> str:
    array = scene.array
    formulas = {"Theorem 2": ca.error_covariance, "√CRB": ca.crb}
    if scene.sources > array.max_sources:
        del formulas["Theorem 2"]
    for name, formula in formulas.items():
        _draw_rmse(ax, [np.diag(formula(each, snapshots)).mean() for each in _louder(scene)], name)
    return f"The bound for {scene.sources} sources and {array.sensors} sensors, against the SNR."


def _floor(ax: Axes, scene: ca.Scene, snapshots: int) -> str:
    _bound(ax, scene, snapshots)
    curves = [ErrorCurve(each) for each in _louder(scene)]
    _draw_rmse(ax, [curve.source_mse(snapshots).mean() for curve in curves], "forecast", "--")
    ax.set_ylim(top=min(ax.get_ylim()[1], 180))
    return f"The predicted RMSE of {scene.sources} sources, its forecast and its bound, by SNR."


def _errors_deg(scene: ca.Scene, R_v: Complexes) -> Reals:
    """MUSIC's errors on a grid, for one matrix. They are NaN if it has too few peaks."""
    K = scene.sources
    signal = np.linalg.eigh(R_v)[1][:, -K:]
    height = np.sum(np.abs(np.fft.fft(signal, 4096, axis=0)) ** 2, axis=1)
    sines = np.fft.fftfreq(height.size, scene.array.reduced.spacing)
    is_peak = (height > np.roll(height, 1)) & (height >= np.roll(height, -1)) & (np.abs(sines) <= 1)
    if is_peak.sum() < K:
        return np.full(K, np.nan)
    highest = sines[is_peak][np.argsort(height[is_peak])[-K:]]
    return np.asarray(np.rad2deg(np.arcsin(np.sort(highest)) - np.sort(scene.doas)))


def _augmentations(ax: Axes, scene: ca.Scene, snapshots: int) -> str:
    R = [subspaces.sample_covariance(scene, snapshots, seed) for seed in range(_RECORDINGS)]
    direct = [_errors_deg(scene, R_v) for R_v in ca.direct_augmentation(scene.array, R)]
    smoothed = [_errors_deg(scene, R_v) for R_v in ca.spatial_smoothing(scene.array, R)]
    alike = np.isclose(direct, smoothed, equal_nan=True).all(axis=1).sum()
    ax.axline((0, 0), slope=1, color="0.5", lw=0.8)
    ax.plot(np.ravel(smoothed), np.ravel(direct), ".")
    ax.set(xlabel="error of SS-MUSIC (°)", ylabel="error of DA-MUSIC (°)")
    return (
        f"DA-MUSIC's errors against SS-MUSIC's, with {snapshots:,} snapshots. In {alike} of "
        f"{_RECORDINGS} recordings they are the same, and lie on the diagonal."
    )


_PANELS: dict[str, list[Callable[[Axes, ca.Scene, int], str]]] = {
    "full": [_coarray, _spectrum, _floor],
    "small": [_spectrum],
    "coarray": [_coarray],
    "floor": [_floor],
    "resolution": [_spectrum],
    "delay": [beams.wavefronts, beams.sinusoids],
    "steering": [beams.dials, beams.chain],
    "beamwidth": [beams.beamwidth],
    "grating": [beams.grating],
    "thinning": [beams.thinning],
    "eigenvalues": [subspaces.eigenvalues],
    "music": [subspaces.music_and_beam],
    "roots": [subspaces.roots],
    "limit": [subspaces.eigenvalues, subspaces.music],
    "augmentations": [_augmentations],
    "bound": [_bound],
}


def still(scene: ca.Scene, snapshots: int, view: str) -> str:
    """An image and its caption, as HTML."""
    panels = _PANELS[view]
    sentences = []
    file = io.BytesIO()
    with mpl.rc_context(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*aliasing")  # the live figure speaks of it
        plots.use_style()
        if view == "full":
            figure = Figure(figsize=(_WIDTH, _HEIGHT * len(panels)))
            axes = figure.subplots(len(panels), squeeze=False)
        else:
            mpl.rcParams["figure.constrained_layout.use"] = False
            figure = Figure(figsize=(_WIDTH, _HEIGHT))
            axes = figure.subplots(ncols=len(panels), squeeze=False, gridspec_kw=_MARGINS)
        for ax, draw in zip(axes.flat, panels, strict=True):
            try:
                sentences.append(draw(ax, scene, snapshots))
            except ValueError:
                sentences.append("One panel is left out, since it has no answer for this scene.")
                ax.set_visible(False)
        figure.savefig(file, format="png", dpi=_DPI, metadata={"Software": None})
    data = base64.b64encode(file.getvalue()).decode()
    text = html.escape(" ".join(sentences))
    return (
        f'<div class="cx-still"><img src="data:image/png;base64,{data}" alt="{text}">'
        f"<p>{text} With JavaScript, you can change this figure.</p></div>"
    )

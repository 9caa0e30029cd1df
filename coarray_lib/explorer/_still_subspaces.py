"""Still pictures of a recording's eigenvalues, and of MUSIC on the sensors themselves."""

import numpy as np
from matplotlib.axes import Axes

import coarray_lib as ca
from coarray_lib._base.types import Complexes, Reals
from coarray_lib.explorer._still_beams import ANGLES_DEG, BLUE, ORANGE
from coarray_lib.paper.music import noise_subspace, null_polynomial

_LONGEST = 50_000  # snapshots; more would cost memory, and hardly show
_LOWEST_BAR = -10  # dB


def sample_covariance(scene: ca.Scene, snapshots: int, seed: int = 0) -> Complexes:
    """From snapshots, since `draw_covariances` would have the page wait for the compiler."""
    return ca.sample_covariance(ca.draw_snapshots(scene, min(snapshots, _LONGEST), seed))


def spectrum(array: ca.LinearArray, R: Complexes, sources: int, angles_deg: Reals) -> Reals:
    """MUSIC's spectrum for a covariance of this array, likewise without the compiler."""
    E_n = noise_subspace(R, sources)
    depth = np.linalg.norm(E_n.conj().T @ array.steering(np.deg2rad(angles_deg)), axis=0)
    return np.asarray(np.maximum(depth, 1e-8) ** -2)


def eigenvalues(ax: Axes, scene: ca.Scene, snapshots: int) -> str:
    M = scene.array.sensors
    K = min(scene.sources, M)
    values = np.linalg.eigvalsh(sample_covariance(scene, snapshots))[::-1] / scene.noise_power
    heights = 10 * np.log10(np.maximum(values / 10 ** (_LOWEST_BAR / 10), 1))
    ax.bar(np.arange(M) + 1, heights, bottom=_LOWEST_BAR, color=[ORANGE] * K + [BLUE] * (M - K))
    ax.axhline(0, color="black", ls="--", lw=1)
    ax.set(xlabel="eigenvalue, largest first", ylabel="dB above the noise")
    ax.locator_params(axis="x", integer=True)
    return (
        f"The {M} eigenvalues of a sample covariance, as bars: {K} for the sources in orange, and "
        f"{M - K} for the noise in blue. The dashed line is the noise power."
    )


def _draw_scan(ax: Axes, power: Reals, label: str, color: str) -> None:
    ax.plot(ANGLES_DEG, 10 * np.log10(power / power.max()), label=label, color=color)


def music(ax: Axes, scene: ca.Scene, snapshots: int) -> str:
    for doa in np.rad2deg(scene.doas):
        ax.axvline(doa, color=ORANGE, ls=":", lw=1)
    ax.set(xlabel="direction (degrees)", ylabel="dB below the peak", xlim=(-90, 90))
    if scene.sources >= scene.array.sensors:
        ax.set(yticks=[], ylabel="", title="no noise eigenvector is left")
        return "No noise eigenvector is left, so MUSIC has no spectrum."
    R = sample_covariance(scene, snapshots)
    _draw_scan(ax, spectrum(scene.array, R, scene.sources, ANGLES_DEG), "MUSIC", BLUE)
    return (
        "MUSIC's spectrum, with the true directions dotted. It needs a noise eigenvector, so it "
        f"can find at most {scene.array.sensors - 1} sources with this array."
    )


def music_and_beam(ax: Axes, scene: ca.Scene, snapshots: int) -> str:
    A = scene.array.steering(np.deg2rad(ANGLES_DEG))
    power = np.abs(np.sum(A.conj() * (sample_covariance(scene, snapshots) @ A), axis=0))
    _draw_scan(ax, power, "beam scan", "0.5")
    music(ax, scene, snapshots)
    ax.legend(loc="upper left")
    apart = np.rad2deg(np.ptp(scene.doas))
    return (
        f"Two scans of one recording of two sources, {apart:.4g}° apart: the beam scan in grey, "
        "and MUSIC in blue. The true directions are dotted."
    )


def roots(ax: Axes, scene: ca.Scene, snapshots: int) -> str:
    array = scene.array.reduced
    K = scene.sources
    E_n = noise_subspace(sample_covariance(scene, snapshots), K)
    filled = np.zeros((array.aperture + 1, E_n.shape[1]), complex)
    filled[array.positions - array.positions.min()] = E_n
    z = np.roots(null_polynomial(filled))
    inner = z[np.argsort(np.abs(z))][: len(z) // 2]
    circle = np.exp(2j * np.pi * np.linspace(0, 1, 181))
    rays = np.outer([0, 1.4], np.exp(2j * np.pi * array.spacing * np.sin(scene.doas)))
    ax.plot(circle.real, circle.imag, color="0.5", lw=1)
    ax.plot(rays.real, rays.imag, ":", color=ORANGE)
    ax.plot(z.real, z.imag, "o", color=BLUE, mfc="none", label="roots")
    ax.plot(inner[-K:].real, inner[-K:].imag, "o", color=BLUE, label="chosen")
    ax.set(xlim=(-3, 3), ylim=(-1.6, 1.6), aspect="equal")
    ax.set(xlabel="real part", ylabel="imaginary part")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return (
        "The roots of root-MUSIC's polynomial, in pairs about the unit circle. It chooses the "
        f"{K} nearest to the circle from inside. Dotted rays mark the true phases."
    )

"""The picture that the lab aims at, and the same picture from the student's code."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

import coarray_lib as ca
from chapter_tools import Complexes, Reals
from coarray_lib import book, plots

from . import answers


def goal(chapter: book.Chapter, scene: ca.Scene, Y: Complexes, angles: Reals) -> None:
    array = scene.array
    R_v1 = ca.direct_augmentation(array, ca.sample_covariance(Y))
    E_n = answers.noise_subspace(R_v1, scene.sources)
    spectrum = answers.music_spectrum(E_n, array.virtual_array.steering(angles))
    found = answers.highest_peaks(spectrum, angles, scene.sources)
    _draw(chapter, "lab_goal", "What your code will draw", scene, angles, spectrum, found)


def yours(
    chapter: book.Chapter, scene: ca.Scene, angles: Reals, spectrum: ArrayLike, found: ArrayLike
) -> None:
    found = np.sort(np.real(found))
    _draw(chapter, "lab_yours", "Drawn by your code", scene, angles, np.real(spectrum), found)
    if len(found) < scene.sources:
        chapter.say(f"In this recording the spectrum has fewer than {scene.sources} peaks.")
        return
    degrees = np.rad2deg([np.sort(scene.doas), found]).round(1)
    chapter.table(pd.DataFrame({"true (°)": degrees[0], "your estimate (°)": degrees[1]}))


def _draw(
    chapter: book.Chapter,
    name: str,
    title: str,
    scene: ca.Scene,
    angles: Reals,
    spectrum: Reals,
    found: Reals,
) -> None:
    angles_deg = np.rad2deg(angles)
    spectrum_db = 10 * np.log10(spectrum / spectrum.max())
    chosen = np.abs(np.subtract.outer(angles, found)).argmin(axis=0)
    fig, ax = plt.subplots(figsize=(7.0, 2.9))
    plots.draw_spectrum(ax, angles_deg, spectrum, np.rad2deg(scene.doas))
    ax.plot(angles_deg[chosen], spectrum_db[chosen], "o", color="black", mfc="none")
    ax.set_xticks(np.arange(-90, 91, 30))
    data = pd.DataFrame({"angle_deg": angles_deg, "spectrum_db": spectrum_db})
    counts = f"$K = {scene.sources}$ and $M = {scene.array.sensors}$"
    chapter.figure(
        fig,
        name,
        data=data.assign(estimate=data.index.isin(chosen)),
        alt="A MUSIC spectrum against direction, with a circle on each peak that was chosen.",
        caption=f"{title}: the spectrum of coarray MUSIC for {counts}. Dotted lines are the true "
        "directions, and circles the estimates.",
    )

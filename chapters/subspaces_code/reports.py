"""The drawing of a beam's scan beside MUSIC's spectrum."""

import pandas as pd

from chapter_tools import Reals, decibels_below_peak
from coarray_lib import book, plots


def spectra(
    chapter: book.Chapter, angles_deg: Reals, beam: Reals, music: Reals, doas_deg: Reals
) -> None:
    fig, axes = plots.panels(["a beam", "MUSIC"], height=(0.7, 1.9), sharey=True)
    for ax, spectrum, style in zip(axes, (beam, music), plots.styles(["ula", "mra"]), strict=True):
        plots.draw_spectrum(ax, angles_deg, spectrum, doas_deg, style)
        ax.set_xlim(max(doas_deg.min() - 40, -90), min(doas_deg.max() + 40, 90))
    axes[0].set_ylabel("dB below the peak")
    axes[1].set_ylabel("")
    columns = {"beam_db": decibels_below_peak(beam), "music_db": decibels_below_peak(music)}
    chapter.figure(
        fig,
        "subspaces_spectra",
        data=pd.DataFrame({"angle_deg": angles_deg, **columns}),
        alt="The power of a beam and the MUSIC spectrum against direction, side by side, with the "
        "true directions marked.",
        caption="The two curves of the code above, each in decibels below its own peak. Dotted "
        "lines are the true directions.",
    )

"""A figure's files, and the HTML that shows it."""

import base64
import html
import os
from pathlib import Path

import matplotlib as mpl
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from coarray_lib._values import inert

_DPI = 200
_SCREEN_DPI = 110
_FORMATS = ("svg", "pdf", "png", "csv")


def as_frame(data: pd.DataFrame | xr.Dataset | xr.DataArray) -> pd.DataFrame:
    """The data as a table in which every label is a column."""
    if isinstance(data, xr.DataArray):
        data = data.to_dataset(name=data.name or "value")
    if isinstance(data, xr.Dataset):
        data = data.to_dataframe()
    labelled = any(data.index.names) or not pd.api.types.is_integer_dtype(data.index)
    return data.reset_index(drop=not labelled)


def publish(figure: Figure, name: str, data: pd.DataFrame, alt: str) -> tuple[str, str]:
    """Write the figure's files. Returns the HTML of the image, and that of the links."""
    folder = Path(os.environ.get("COARRAY_FIGURES", "_build/figures"))
    folder.mkdir(parents=True, exist_ok=True)
    # Without dates and random identifiers, the same numbers give the same files.
    with mpl.rc_context({"svg.hashsalt": name}):
        figure.savefig(folder / f"{name}.png", dpi=_DPI, facecolor="white")
        figure.savefig(folder / f"{name}.svg", dpi=_DPI, metadata={"Date": None})
        figure.savefig(folder / f"{name}.pdf", dpi=_DPI, metadata={"CreationDate": None})
    data.map(inert).rename(columns=inert).to_csv(folder / f"{name}.csv", index=False)

    picture = base64.b64encode((folder / f"{name}.png").read_bytes()).decode()
    image = (
        f'<img class="book-figure" src="data:image/png;base64,{picture}" '
        f'alt="{html.escape(alt)}" width="{figure.get_figwidth() * _SCREEN_DPI:.0f}">'
    )
    base = html.escape(os.environ.get("COARRAY_FIGURES_URL", folder.as_posix()))
    links = (f'<a href="{base}/{name}.{kind}" download>{kind.upper()}</a>' for kind in _FORMATS)
    return image, f'<p class="figure-files">{" ".join(links)}</p>'

"""`coarray estimate`: directions from a recording."""

import argparse
import sys
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from coarray_lib._cli import _posterior, _reading, _report

if TYPE_CHECKING:
    from coarray_lib import EstimatorRecord, LinearArray, Recording
    from coarray_lib._types import Reals


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "estimate",
        help="estimate directions from a recording",
        description="Estimate the directions of narrowband, far-field, uncorrelated sources, "
        "in degrees from broadside.",
        epilog="example: coarray estimate recording.npy --array 0,1,4,6 --sources 5",
    )
    parser.add_argument(
        "file",
        nargs="+",
        help="NumPy, MATLAB, Octave, HDF5, CSV, WAV, FLAC, SigMF or raw; or one a channel",
    )
    _report.add_array_options(parser)
    parser.add_argument("--sources", metavar="K", help="how many (default: counted from the data)")
    parser.add_argument(
        "--snapshots", metavar="N", help="how many went into a covariance; needed to count sources"
    )
    _report.add_result_options(parser)
    _posterior.add_options(parser, "Powers are in the recording's units, squared.")
    _reading.add_file_options(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    import numpy as np

    from coarray_lib import _checks

    array, estimator = _report.read_common_options(arguments)
    sources = snapshots = None
    if arguments.sources is not None:
        sources = _report.count(arguments.sources, "--sources", _checks.MAX_APERTURE)
    if arguments.snapshots is not None:
        snapshots = _report.count(arguments.snapshots, "--snapshots", _checks.MAX_SNAPSHOTS)
    recording = _reading.read(arguments.file, arguments, array)
    snapshots = snapshots or recording.snapshots
    notes = [f"Read: {recording.description}"]
    if sources is None:
        sources = _count_sources(array, recording, snapshots)
        notes.append(f"Sources: {sources}, counted from the data, since --sources was not given")
    answer, intervals_deg = None, None
    if sources and arguments.estimator == _posterior.NAME:
        prior = _posterior.read_prior(arguments)
        answer = _posterior.infer(array, recording.covariance, sources, snapshots, prior)
        intervals_deg = np.rad2deg(answer.interval(_posterior.LEVEL)).T.tolist()
    if answer is None:
        doas, converged = _estimate(array, recording, sources, estimator, snapshots)
    else:
        doas, converged = answer.doas, bool(answer.mixed and not answer.contradicted)
    if snapshots is not None and snapshots < max(array.sensors, sources):
        warnings.warn(
            f"{snapshots} snapshots are too few for the sources to appear uncorrelated; "
            "the directions may be far off",
            stacklevel=1,
        )
    doas_deg = np.rad2deg(doas).tolist()
    if arguments.plot and answer is not None:
        _posterior.plot(arguments.plot, Path(arguments.file[0]).name, answer)
    elif arguments.plot:
        _plot(arguments.plot, Path(arguments.file[0]).name, array, recording, doas_deg, estimator)

    print(*notes, sep="\n", file=sys.stderr if arguments.json else sys.stdout)
    if arguments.json:
        result = {
            "doas_deg": doas_deg,
            "intervals_deg": intervals_deg,
            "sources": sources,
            "sources_counted": arguments.sources is None,
            "estimator": estimator.name,
            "converged": converged,
            "snapshots": snapshots,
            "description": recording.description,
        }
        _report.print_json(result)
    elif intervals_deg:
        print(f"Posterior means and {_posterior.LEVEL:.0%} intervals, in degrees from broadside:")
        for doa, (low, high) in zip(doas_deg, intervals_deg, strict=True):
            print(f"{doa:10.3f}   {low:8.3f} to {high:8.3f}")
    elif doas_deg:
        print(f"Directions by {estimator.name}, in degrees from broadside:")
        print(*(f"{doa:10.3f}" for doa in doas_deg), sep="\n")


def _count_sources(array: "LinearArray", recording: "Recording", snapshots: int | None) -> int:
    import coarray_lib as ca

    if snapshots is None:
        raise ValueError(
            "the file holds a covariance, and counting its sources takes the number of snapshots "
            "behind it; give --snapshots, or give --sources"
        )
    if snapshots < 2:
        raise ValueError("sources cannot be counted from one snapshot; give --sources")
    sources = int(ca.count_sources(array, recording.covariance, snapshots))
    if sources == array.max_sources:
        warnings.warn(
            f"the count, {sources}, is the most that this array can find; there may be more "
            "sources, or the data may not fit the model",
            stacklevel=1,
        )
    return sources


def _estimate(
    array: "LinearArray",
    recording: "Recording",
    sources: int,
    estimator: "EstimatorRecord",
    snapshots: int | None,
) -> "tuple[Reals, bool | None]":
    """The directions, and for an estimator that iterates whether it converged."""
    import numpy as np

    from coarray_lib.estimators import _find

    if sources == 0:
        return np.empty(0), None
    doas, converged = _find(array, recording.covariance, sources, estimator, snapshots)
    if np.isnan(doas).any():
        beyond = (
            "; a source near endfire can seem to lie beyond it, which ss-music reports as ±90"
            if array.spacing < 0.5 and estimator.name != "ss-music"
            else ""
        )
        raise ValueError(
            f"{estimator.name} found fewer than {sources} directions in this recording; lower "
            f"--sources, check --array and --spacing, or try another --estimator{beyond}"
        )
    if np.isclose(np.abs(doas), np.pi / 2).any():
        warnings.warn(
            "a direction of ±90 is the end of the range: that source is near endfire, or "
            "--spacing is too small or --sources too large",
            stacklevel=1,
        )
    if converged is not None and not converged.all():
        warnings.warn(
            f"{estimator.name} did not converge, and these directions are its last step; there "
            "may be fewer sources, or the data may not fit the model",
            stacklevel=1,
        )
    return doas, None if converged is None else bool(converged.all())


def _plot(
    path: Path,
    name: str,
    array: "LinearArray",
    recording: "Recording",
    doas_deg: list[float],
    estimator: "EstimatorRecord",
) -> None:
    import numpy as np

    import coarray_lib as ca
    from coarray_lib import plots

    if not doas_deg:
        warnings.warn("no source was found, so --plot has no spectrum to draw", stacklevel=1)
        return
    # An estimator with no spectrum of its own is drawn over one that the array allows.
    records = (estimator, *map(ca.estimator_record, ("ss-music", *ca.ESTIMATORS)))
    spectral = next(
        (r for r in records if r.has_spectrum and r.max_sources(array) >= len(doas_deg)), None
    )
    K, spectral = (len(doas_deg), spectral) if spectral else (1, ca.estimator_record("mvdr"))
    angles_deg = np.union1d(np.linspace(-90, 90, 3601), doas_deg)
    spectrum = ca.music_spectrum(array, recording.covariance, K, np.deg2rad(angles_deg), spectral)
    figure = _report.new_figure(height=3.8)
    ax = figure.subplots()
    plots.draw_spectrum(ax, angles_deg, spectrum, doas_deg)
    ax.set_title(
        f"{plots.escape(name)}\n{spectral.label} spectrum; dotted: estimates by {estimator.label}"
    )
    figure.savefig(path)

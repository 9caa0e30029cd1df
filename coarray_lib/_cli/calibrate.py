"""`coarray calibrate`: gains and phases from recordings of a source at known directions."""

import argparse
import sys
from pathlib import Path
from typing import Any

from coarray_lib._cli import _metres, _reading, _report, _trust, _wideband


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "calibrate",
        help="find each channel's gain and phase from a source at known directions",
        description="Find each channel's gain and phase from recordings of one source at known "
        "directions, and write them to a file for coarray estimate --calibration. Two directions "
        "or more, well apart, let it check itself. For sound it finds each channel's delay.",
        epilog="example: coarray calibrate left.npy right.npy --doas -30,30 --array 0,1,4,6",
    )
    parser.add_argument(
        "files", nargs="+", metavar="file", help="a recording for each direction, in that order"
    )
    parser.add_argument(
        "--doas", required=True, metavar="LIST", help="the directions, in degrees from broadside"
    )
    _report.add_array_options(parser)
    parser.add_argument(
        "--snapshots", metavar="N", help="how many went into a covariance; one number, or one each"
    )
    _trust.add_mean_option(parser)
    parser.add_argument(
        "--output",
        type=Path,
        default=Path("calibration.json"),
        metavar="FILE",
        help="where to write (default: %(default)s)",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace an earlier calibration")
    parser.add_argument("--json", action="store_true", help="print that file instead of a table")
    _wideband.add_options(parser, over_time=False)
    _reading.add_file_options(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    import numpy as np

    import coarray_lib as ca
    from coarray_lib import _values

    array = _report.read_array(arguments) if arguments.positions_m is None else None
    metres = [] if array else _metres.positions(arguments).tolist()
    sensors, output = array.sensors if array else len(metres), arguments.output.expanduser()
    doas_deg, snapshots = _values.numbers(arguments.doas, "--doas"), arguments.snapshots
    _values.check_within(doas_deg, "--doas", -90, 90)
    snapshots = None if snapshots is None else _values.integers(snapshots, "--snapshots")
    files, count = arguments.files, len(doas_deg)
    if len(files) not in (count, count * sensors):
        raise ValueError(
            f"each direction of --doas takes one file, or one for each of the {sensors} "
            f"channels; got {len(files)} files for {count} directions"
        )
    _check_output(output, files, arguments.overwrite)
    each = len(files) // count
    recordings = [
        _reading.read(files[i : i + each], arguments, array or metres)
        for i in range(0, len(files), each)
    ]
    if _wideband.applies(arguments, None if array else recordings[0]):
        _wideband.calibrate(arguments, recordings, doas_deg, output)
        return
    if array is None:
        if len({recording.frequency for recording in recordings}) > 1:
            raise ValueError("the recordings differ in frequency, and a calibration holds at one")
        _metres.find_grid(arguments, recordings[0])
        array = _report.read_array(arguments)
    with _trust.in_the_commands_words():
        calibration = ca.calibrate(
            array,
            recordings,
            np.deg2rad(doas_deg),
            snapshots=snapshots,
            remove_mean=arguments.remove_mean,
        )
    calibration.save(output, overwrite=arguments.overwrite)

    factor = _report.common_factor(arguments, array)
    left = _trust.as_typed(calibration.tolerances, factor)
    lines = [f"Read at {d:g}°: {r.description}" for d, r in zip(doas_deg, recordings, strict=True)]
    if not arguments.json:
        lines.append("channel  gain (dB)  phase (degrees)")
        lines += [
            f"{m:7d} {20 * np.log10(abs(gain)):z10.2f} {np.angle(gain, deg=True):z16.1f}"
            for m, gain in enumerate(calibration.gains)
        ]
    lines.append(
        f"Good to about {left['gain_db']:.2f} dB and {left['phase_deg']:.1f}°, with an allowance "
        f"for drift. estimate will assume --tolerances {_trust.as_option(left)}"
    )
    if np.ptp(doas_deg) == 0:
        lines.append(
            "Note: one direction cannot reveal swapped channels, a wrong sign or spacing, or an "
            "echo; add a recording from another"
        )
    lines.append(f"Wrote {output}, for coarray estimate --calibration")
    print(*lines, sep="\n", file=sys.stderr if arguments.json else sys.stdout)
    if arguments.json:
        print(output.read_text(encoding="utf-8"), end="")


def _check_output(output: Path, files: list[str], overwrite: bool) -> None:
    _report.check_writable(output, "--output")
    if not output.exists():
        return
    if any(Path(file).exists() and output.samefile(file) for file in files):
        raise ValueError(f"--output must not be one of the recordings, got {str(output)!r}")
    if not overwrite:
        raise ValueError(f"{output} exists; give --overwrite to replace it, or another --output")

"""Files and an array in, a checked recording out."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from coarray_lib._base.checks import shown
from coarray_lib._base.options import option
from coarray_lib.paper.arrays import LinearArray
from coarray_lib.recordings._readers import _arrange, _health, _lazy, _spectrum
from coarray_lib.recordings._readers._formats import read_matrix
from coarray_lib.recordings._readers._index import set_indices_aside
from coarray_lib.recordings._readers._lazy import Lazy, held
from coarray_lib.recordings._readers._long_form import widen
from coarray_lib.recordings._readers._matrix import AXES, Matrix, some, widened
from coarray_lib.recordings._readers._options import Options
from coarray_lib.recordings._readers._recording import Recording, Stream, warn_if_off_tune
from coarray_lib.recordings._readers._span import choose_span, span_option
from coarray_lib.recordings._readers._tally import Tally

# A recording of so many blocks stays in memory, and outlives its file.
_KEPT_BLOCKS = 4

_Path = str | os.PathLike[str]


def read_recording(
    path: _Path | Sequence[_Path],
    array: LinearArray | Sequence[float] | NDArray[Any] | int,
    *,
    variable: str | None = None,
    channels: Sequence[int] | None = None,
    layout: Literal["rows", "columns"] | None = None,
    kind: Literal["snapshots", "covariance"] | None = None,
    iq: Literal["interleaved", "blocks"] | None = None,
    conjugate: bool = False,
    encoding: str | None = None,
    decimal: Literal["point", "comma"] | None = None,
    sensor_axis: int | None = None,
    slice: str | None = None,
    span: tuple[float | None, float | None] | None = None,
    raw: str | None = None,
    raw_channels: int | None = None,
    rate: float | None = None,
    frequency: float | None = None,
    progress: bool = True,
) -> Recording:
    """Read samples or a covariance: NumPy, MATLAB, Octave, HDF5, CSV, WAV, FLAC, SigMF or raw.

    An option is needed only where the file is ambiguous, and the error then names it.
    Nothing is unpickled, and a long file is read block by block into R̂ = Σ y(t) y(t)ᴴ / N. Signs
    of a faulty recording, and options that have no effect, get a warning.

    Parameters
    ----------
    path : str or path, or a list of them
        The file, whose format is known by its content; or the files of the channels, in order.
    array : LinearArray, sequence of float, or int
        The array that made the recording. Its k-th position is that of the k-th channel.
        With positions in any unit, or just their number, real samples of a known rate are
        read too. A LinearArray is for one wavelength, and they are refused for it.
    variable : str, optional
        Which variable to read: ``"y"``, a field or cell such as ``"run(2).y"`` or ``"c{1}"``, two
        parts ``"I,Q"``, or a variable for each channel, as ``"west,mid,east"`` or ``"ch*"``.
    channels : sequence of int, optional
        The file's channel for each sensor, counted from 0, after index columns are set aside
        and I and Q are joined.
    layout : {"rows", "columns"}, optional
        Whether each sensor is a row or a column of the snapshots. In a raw file, ``"rows"`` is
        one whole channel after another.
    kind : {"snapshots", "covariance"}, optional
        What the matrix holds. By default it is a covariance if it is Hermitian.
    iq : {"interleaved", "blocks"}, optional
        The order of unnamed real parts: I, Q, I, Q, ... or every I and then every Q.
    conjugate : bool
        Conjugate the data, for a file whose phase has the sign opposite to (1).
    encoding : str, optional
        The encoding of a text file. UTF-8, UTF-16 and legacy code pages need none.
    decimal : {"point", "comma"}, optional
        The decimal mark of a text file.
    sensor_axis : int, optional
        The axis of the sensors, counted from 0. All other axes then hold snapshots.
    slice : str, optional
        A part of an array, in NumPy's notation: ``":,:,3"`` or ``"0:10,..."``.
    span : (start, stop), optional
        The part to read, in seconds if the rate is known and otherwise in samples. None is the
        recording's own start or end.
    raw : str, optional
        The type of a file of bare samples, by SigMF's name or NumPy's: ``"ci16"``, ``"float32"``.
    raw_channels : int, optional
        How many channels such a file has. With several files, 1 by default.
    rate, frequency : float, optional
        In hertz. They replace what the file says. A frequency of 0 means an analytic signal.
    progress : bool
        Show a bar on standard error once reading has taken two seconds.

    Returns
    -------
    Recording

    Raises
    ------
    ValueError
        If the file is missing, damaged or ambiguous, or does not fit the array.

    Examples
    --------
    >>> import tempfile
    >>> array = ca.LinearArray([0, 1, 4, 6])
    >>> y = ca.draw_snapshots(ca.Scene.from_snr(array, np.deg2rad([-20, 35]), 10), 500, 1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.save(f"{folder}/y.npy", y.T)
    ...     recording = ca.read_recording(f"{folder}/y.npy", array)
    >>> recording.description
    '.npy file; 500 snapshots of 4 sensors in columns'
    >>> np.rad2deg(ca.estimate(array, recording.covariance, 2)).round().tolist()
    [-20.0, 35.0]
    """
    options = Options(
        array, variable, channels, layout, kind, iq, conjugate, encoding, decimal,
        sensor_axis, slice, span, raw, raw_channels, rate, frequency,
    )  # fmt: skip
    paths = list(path) if np.iterable(path) and not isinstance(path, str) else [path]
    names = [os.fspath(p) for p in paths if isinstance(p, str | os.PathLike)]
    if not names or len(names) < len(paths):
        raise ValueError(f"path must be a file or a list of files, got {shown(repr(path))}")
    try:
        # Overflow and NaN are looked for below, where the message can say where they are.
        with np.errstate(all="ignore"):
            file = read_matrix([Path(name).expanduser().absolute() for name in names], options)
            return _interpret(file, options, progress)
    except OSError as error:
        raise ValueError(f"{some(names, 2)}: cannot be read ({error.strerror})") from error
    except ValueError as error:
        raise ValueError(f"{some(names, 2)}: {error}") from error.__cause__


def _find_sensors(matrix: Matrix, options: Options) -> tuple[Matrix, int, bool]:
    """The channels, their axis, and whether the matrix is their covariance."""
    sensors = options.sensors
    picking = bool(options.channels)
    kind = options.use("kind")
    rate = options.rate or matrix.rate
    if matrix.is_signal:
        if kind == "covariance":
            raise ValueError(f"this format holds samples; leave out {option('kind', kind)}")
        return _arrange.make_complex(matrix, options, 1, options.use("iq"), rate)[0], 1, False
    axis = None if options.layout is None else AXES.index(options.layout)
    wide = widen(matrix, options)
    iq = None if wide else options.use("iq")
    if wide:
        matrix = wide
        axis = wide.axis
    matrix = set_indices_aside(matrix, sensors, picking)
    if axis is None and matrix.axis is not None:
        fits = picking or options.sensor_axis is not None or matrix.shape[matrix.axis] == sensors
        axis = matrix.axis if fits else None
    matrix, axis = _arrange.make_complex(matrix, options, axis, iq, rate)
    if _arrange.is_covariance(matrix, kind, axis):
        if not matrix.is_complex and kind is None:
            raise ValueError("the matrix is real and symmetric, so it cannot tell θ from -θ")
        return matrix, 1, True
    return matrix, _arrange.sensor_axis(matrix, sensors, options.channels, axis), False


def _interpret(file: Matrix, options: Options, progress: bool) -> Recording:
    matrix, axis, holds_covariance = _find_sensors(file, options)
    if options.layout == AXES[axis] and not holds_covariance:
        options.use("layout")
    picked = _arrange.pick_channels(matrix, axis, options.positions, options.use("channels"))
    matrix = matrix.transposed() if axis else matrix
    is_settled = holds_covariance or matrix.is_signal or options.sensor_axis is not None
    channels = _channels(matrix, picked, options, None if is_settled else AXES[axis])
    if holds_covariance and options.span:
        raise ValueError("the file holds a covariance, which has no span of time to choose")
    rate = options.use("rate") or file.rate
    span, tuned, left_out = choose_span(file, matrix.shape[1], options.use("span"), rate)
    frequency = tuned if options.use("frequency") is None else options.frequency
    values = matrix.source.take(0, picked).take(1, picked if holds_covariance else span)
    is_conjugated = (matrix.is_complex or holds_covariance) and options.use("conjugate")
    values = values.map(np.conj) if is_conjugated else values
    options.report_unused()
    if holds_covariance and options.sensor_axis is not None:
        options.warn_unused("sensor_axis")

    if holds_covariance:
        found = _covariance(values, matrix, picked, channels)
        steps = [f"a {len(picked)} × {len(picked)} covariance"]
    else:
        stream = Stream(values, matrix.shape[0], progress)
        found = _samples(stream, matrix, picked, span, rate, channels)
        content = f"{len(span)} {'snapshots' if matrix.is_complex else 'real samples'}"
        steps = [
            f"{content} of {len(picked)} sensors" + f" in {AXES[axis]}" * (not matrix.is_signal)
        ]
        if found["independent_snapshots"] < len(span):
            steps.append(f"worth {found['independent_snapshots']} independent snapshots")
        if found["_is_relative"]:
            steps.append("phases relative to one channel")
    if options.channels:
        numbers = matrix.numbers(0)
        listed = ", ".join(str(numbers[c]) for c in picked)
        steps.append(f"channels {listed} of {numbers[-1] + 1}, counted from 0")
    steps += left_out
    if options.span:
        steps.append(f"samples {span[0]} to {span[-1]} of {matrix.shape[1]}")
    steps += _hertz("rate", rate, file.rate) + _hertz("frequency", frequency, tuned)
    steps += ["conjugated"] * bool(is_conjugated)

    recording = object.__new__(Recording)
    description = "; ".join([*matrix.steps, *steps])
    vars(recording).update(found, description=description, rate=rate, frequency=frequency)
    vars(recording)["_tuned"] = tuned
    for fault in [*recording._faults, *recording._suspicions]:
        warnings.warn(fault, stacklevel=3)
    if isinstance(options.array, LinearArray):
        warn_if_off_tune(recording, "the spacing must be in wavelengths at the signal's frequency")
    return recording


def _hertz(name: str, value: float | None, own: float | None) -> list[str]:
    if not value:
        return []
    replaced = f" in place of the file's {own:.12g}" if own and own != value else ""
    return [f"{name} {value:.12g} Hz{replaced}"]


def _channels(
    matrix: Matrix, picked: list[int], options: Options, layout: str | None
) -> _health.Channels:
    labels = matrix.labels[0]
    numbers = matrix.numbers(0)

    def leave_out(sensors: list[int]) -> str:
        others = [numbers[c] for sensor, c in enumerate(picked) if sensor not in sensors]
        which = "its sensor" if len(sensors) == 1 else "their sensors"
        if not isinstance(options.positions, range):
            which += f", at {some([str(options.positions[sensor]) for sensor in sensors])},"
        advice = f"leave {which} out of the array and give {option('channels', others)}"
        return f"{advice} and {option('layout', layout)}" if layout else advice

    names = [f"channel {numbers[c]}" + (f" ({shown(labels[c])})" if labels else "") for c in picked]
    return _health.Channels(names, leave_out)


def _missing(place: str, count: int) -> ValueError:
    return ValueError(
        f"a value is missing, NaN or infinite at {place}"
        + f", the first of {count}" * (count > 1)
        + "; remove that snapshot, or leave the sensor out of the array and of "
        + option("channels")
    )


def _covariance(
    values: Lazy, matrix: Matrix, picked: list[int], channels: _health.Channels
) -> dict[str, Any]:
    """The fields of a Recording. The matrix is the transpose of the file's."""
    stored = widened(values.load()).T.astype(np.complex128)
    missing = np.argwhere(~np.isfinite(stored))
    if len(missing):
        row, column = missing[0]
        raise _missing(matrix.place(picked[column], picked[row]), len(missing))
    covariance = (stored + stored.conj().T) / 2
    _health.check_covariance(covariance, channels, _arrange.rounding(matrix))
    faults = _health.copies(covariance, channels)
    return {"covariance": covariance, "snapshots": None, "samples": None, "_faults": faults}


def _samples(
    stream: Stream,
    matrix: Matrix,
    picked: list[int],
    span: range,
    rate: float | None,
    channels: _health.Channels,
) -> dict[str, Any]:
    """The fields of a Recording, from one pass over the samples."""
    found: dict[str, Any] = {"_stream": stream}
    if stream.samples.size <= _KEPT_BLOCKS * _lazy.BLOCK:
        found = {"samples": stream.load()}
        stream = Stream(held(found["samples"]), len(picked))
    tally = Tally(len(picked), len(span), matrix.is_complex)
    for block in stream:
        tally.add(block)
    if tally.missing:
        sensor, snapshot = tally.first_missing
        raise _missing(matrix.place(picked[sensor], span[snapshot]), tally.missing)
    _health.check_samples(tally, channels)

    is_relative = _health.is_relative(tally)
    found |= {"snapshots": tally.count, "mean": tally.mean, "_is_relative": is_relative}
    if not matrix.is_complex:
        return found | {"independent_snapshots": tally.count}
    independent = _spectrum.independent_snapshots(tally.loudest, tally.count)
    if is_relative:
        independent = round(independent / _spectrum.kurtosis(tally.loudest))
    faults, suspicions = _health.faults(
        tally, independent, channels, lambda cut: span_option(span[cut], rate)
    )
    return found | {
        "covariance": tally.covariance,
        "independent_snapshots": independent,
        "_faults": faults,
        "_suspicions": suspicions,
        "_offsets": _spectrum.signal_offsets(tally.loudest),
    }

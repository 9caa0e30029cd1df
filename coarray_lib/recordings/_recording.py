"""A file and an array in, a checked covariance out."""

import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from .._checks import shown
from ..arrays import LinearArray
from . import _arrange
from ._formats import read_matrix
from ._index import set_indices_aside
from ._long_form import widen
from ._matrix import AXES, Matrix

# In fewer, two sources can cancel at a healthy sensor.
_ENOUGH_SNAPSHOTS = 20

_Dead = Callable[[int, str], ValueError]


@dataclass(frozen=True, eq=False)
class Recording:
    """What :func:`read_recording` found in a file.

    Attributes
    ----------
    covariance : ndarray, shape (M, M)
        The sample covariance R̂, with the sensors in the order of the array's positions.
    snapshots : int or None
        N, or None if the file holds a covariance.
    samples : ndarray of shape (M, N), or None
        The snapshots y(t), or None if the file holds a covariance.
    description : str
        How the file was read, in one line.
    """

    covariance: NDArray[np.complex128] = field(repr=False)
    snapshots: int | None
    samples: NDArray[np.complex128] | None = field(repr=False)
    description: str


def read_recording(
    path: str | os.PathLike[str],
    array: LinearArray,
    *,
    variable: str | None = None,
    channels: Sequence[int] | None = None,
    layout: Literal["rows", "columns"] | None = None,
    kind: Literal["snapshots", "covariance"] | None = None,
    iq: Literal["interleaved", "blocks"] | None = None,
    conjugate: bool = False,
    encoding: str | None = None,
    decimal: Literal["point", "comma"] | None = None,
) -> Recording:
    """Read snapshots or a covariance from a NumPy, MATLAB, Octave, HDF5 or CSV file.

    An option is needed only where the file is ambiguous, and the error then names it.
    Nothing is unpickled.

    Parameters
    ----------
    path : str or path
        The file. Its format is known by its content.
    array : LinearArray
        The array that made the recording. Its k-th position is that of the k-th channel.
    variable : str, optional
        Which variable to read: ``"y"``, a field or cell such as ``"run(2).y"`` or ``"c{1}"``, two
        parts ``"I,Q"``, or a variable for each channel, as ``"west,mid,east"`` or ``"ch*"``.
    channels : sequence of int, optional
        The file's channel for each sensor, counted from 0, after index columns are set aside
        and I and Q are joined.
    layout : {"rows", "columns"}, optional
        Whether each sensor is a row or a column of the snapshots.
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

    Returns
    -------
    Recording

    Raises
    ------
    ValueError
        If the file is missing, damaged or ambiguous, or does not fit the array.
    """
    if not isinstance(array, LinearArray):
        raise ValueError(f"array must be a LinearArray, got {array!r}")
    _check_choice("layout", layout, AXES)
    _check_choice("kind", kind, ("snapshots", "covariance"))
    _check_choice("iq", iq, ("interleaved", "blocks"))
    _check_choice("decimal", decimal, ("point", "comma"))
    picked = None if channels is None else _check_channels(channels, array.sensors)
    axis = None if layout is None else AXES.index(layout)
    try:
        insist = bool(picked or iq or kind)
        file = Path(path).expanduser()
        matrix = read_matrix(file, array.sensors, variable, insist, encoding, decimal)
        # Overflow and NaN are looked for below, where the message can say where they are.
        with np.errstate(all="ignore"):
            if wide := widen(matrix, array.sensors, bool(picked), iq):
                matrix, axis, iq = wide, wide.axis, None
            matrix = set_indices_aside(matrix, array.sensors, bool(picked))
            if axis is None and matrix.axis is not None:
                fits = picked or matrix.values.shape[matrix.axis] == array.sensors
                axis = matrix.axis if fits else None
            matrix, axis = _arrange.make_complex(
                matrix, array.sensors, bool(picked), axis, iq, kind
            )
            return _interpret(matrix, array, picked, axis, kind, conjugate)
    except OSError as error:
        raise ValueError(f"{os.fspath(path)}: cannot be read ({error.strerror})") from error
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from error.__cause__


def _check_choice(name: str, value: str | None, choices: tuple[str, str]) -> None:
    if value is not None and value not in choices:
        raise ValueError(f"{name} must be {choices[0]!r} or {choices[1]!r}, got {value!r}")


def _check_channels(channels: Sequence[int], sensors: int) -> list[int]:
    given = list(channels) if np.iterable(channels) else []
    picked = [int(c) for c in given if isinstance(c, Integral) and int(c) >= 0]
    if not len(given) == len(set(picked)) == sensors:
        raise ValueError(
            f"channels must be {sensors} different whole numbers, one for each sensor and "
            f"counted from 0, got {channels!r}"
        )
    return picked


def _interpret(
    matrix: Matrix,
    array: LinearArray,
    channels: list[int] | None,
    axis: int | None,
    kind: str | None,
    conjugate: bool,
) -> Recording:
    holds_covariance = _arrange.is_covariance(matrix, kind, axis)
    axis = 1 if holds_covariance else _arrange.sensor_axis(matrix, array.sensors, channels, axis)
    picked = _arrange.pick_channels(matrix, axis, array.positions.tolist(), channels)
    indices = [
        picked if holds_covariance or a == axis else range(matrix.values.shape[a]) for a in (0, 1)
    ]
    values = matrix.values[np.ix_(*indices)].astype(np.complex128, copy=False)
    if len(missing := np.argwhere(~np.isfinite(values))):
        row, column = missing[0]
        raise ValueError(
            f"a value is missing, NaN or infinite at "
            f"{matrix.place(indices[0][row], indices[1][column])}"
            + (f", the first of {len(missing)}" if len(missing) > 1 else "")
            + "; remove that snapshot, or leave the sensor out of the array and of channels=..."
        )
    values = values.conj() if conjugate else values
    labels = matrix.labels[axis]
    numbers = matrix.numbers(axis)
    names = [f"channel {numbers[c]}" + (f" ({shown(labels[c])})" if labels else "") for c in picked]

    def dead(index: int, symptom: str) -> ValueError:
        others = [numbers[c] for c in picked if c != picked[index]]
        return ValueError(
            f"{names[index]}, counted from 0, is dead: {symptom}; leave its sensor, at "
            f"{array.positions[index]}, out of the array and give channels={others}"
            + f" and layout={AXES[axis]!r}"
            * (not holds_covariance)
        )

    if holds_covariance:
        samples, covariance = None, values
        content = f"a {array.sensors} × {array.sensors} covariance"
    else:
        samples = np.ascontiguousarray(values.T if axis else values)
        _check_samples(samples, names, dead)
        covariance = samples @ samples.conj().T / samples.shape[1]
        content = f"{samples.shape[1]} snapshots of {array.sensors} sensors in {AXES[axis]}"
    covariance = (covariance + covariance.conj().T) / 2
    _check_powers(covariance, dead)
    if samples is None or samples.shape[1] >= _ENOUGH_SNAPSHOTS:
        _warn_of_gains(covariance, names)
    if holds_covariance:
        _check_definite(covariance, _arrange.rounding(matrix))

    steps = [*matrix.steps, content]
    if channels:
        listed = ", ".join(str(numbers[c]) for c in picked)
        steps.append(f"channels {listed} of {numbers[-1] + 1}, counted from 0")
    steps += ["conjugated"] * bool(conjugate)
    snapshots = None if samples is None else samples.shape[1]
    return Recording(covariance, snapshots, samples, "; ".join(steps))


def _check_samples(samples: NDArray[np.complex128], names: list[str], dead: _Dead) -> None:
    if not samples.any():
        raise ValueError("every sample is zero")
    if not samples.imag.any() or not samples.real.any():
        raise ValueError(
            "the samples are real-valued (every I or every Q is zero), so they cannot tell θ "
            "from -θ; convert them to complex baseband"
        )
    constant = np.all(samples == samples[:, :1], axis=1)
    if constant.any() and not constant.all():
        index = int(constant.argmax())
        raise dead(index, f"every sample is {samples[index, 0]:g}")
    if samples.shape[1] < _ENOUGH_SNAPSHOTS:
        return
    for name, channel in zip(names, samples, strict=True):
        if not channel.imag.any() or not channel.real.any():
            _warn(f"every I or every Q of {name} is zero")
    if min(samples.real.min(), samples.imag.min()) >= 0:
        _warn(
            "no I or Q is negative: subtract the converter's offset, which otherwise looks "
            "like a source at 0°"
        )


def _check_powers(covariance: NDArray[np.complex128], dead: _Dead) -> None:
    powers = covariance.diagonal().real
    if not np.isfinite(covariance).all() or powers.max() < 1e-300:
        raise ValueError("the channels' powers are zero, negative or beyond float64; rescale them")
    typical = np.sort(powers)[len(powers) // 2]
    weakest = int(powers.argmin())
    if powers[weakest] <= 1e-6 * typical:
        raise dead(weakest, f"its power is {powers[weakest]:.3g} against {typical:.3g}")


def _warn_of_gains(covariance: NDArray[np.complex128], names: list[str]) -> None:
    levels = 10 * np.log10(covariance.diagonal().real)
    levels -= np.median(levels)
    odd = int(np.abs(levels).argmax())
    if abs(levels[odd]) > 10:
        _warn(
            f"the power of {names[odd]} is {levels[odd]:+.0f} dB from the median, and the model "
            "gives every sensor the same; check that channel and its gain"
        )


def _check_definite(covariance: NDArray[np.complex128], rounding: float) -> None:
    smallest = np.linalg.eigvalsh(covariance)[0]
    if smallest < -len(covariance) * rounding:
        raise ValueError(
            f"the matrix is Hermitian but has the eigenvalue {smallest:.3g}, and a covariance "
            "has no negative one; check how it was computed"
        )


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=5)

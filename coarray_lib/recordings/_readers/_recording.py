"""A recording: its covariance, and its samples in memory or in their file."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from coarray_lib._base.options import option
from coarray_lib._engine.progress import progress_bar
from coarray_lib.recordings._readers import _lazy, _spectrum
from coarray_lib.recordings._readers._lazy import Lazy, held
from coarray_lib.recordings._readers._matrix import widened

_OFF_TUNE = 0.005  # of the frequency, which turns a source at 45° by 0.3°


@dataclass(frozen=True)
class Stream:
    """The samples, with a row for each sensor."""

    samples: Lazy
    #: How many rows are read to get those of the sensors.
    width: int
    progress: bool = False

    def __iter__(self) -> Iterator[NDArray[Any]]:
        sensors, length = self.samples.shape
        step = max(1, _lazy.BLOCK // self.width)
        with progress_bar(length, " samples", self.progress and length > step) as advance:
            for start in range(0, length, step):
                stop = min(start + step, length)
                block = self.samples.read((slice(0, sensors), slice(start, stop)))
                yield np.ascontiguousarray(widened(block))
                advance(stop - start)

    def load(self) -> NDArray[Any]:
        samples = np.empty(0)
        start = 0
        for block in self:
            if not start:
                samples = np.empty(self.samples.shape, block.dtype)
            samples[:, start : start + block.shape[1]] = block
            start += block.shape[1]
        return samples


@dataclass(frozen=True, eq=False)
class Recording:
    """What :func:`read_recording` found in a file.

    Attributes
    ----------
    covariance : ndarray, shape (M, M)
        The sample covariance R̂, with the sensors in the order of the array's positions.
        Real samples have none that tells θ from -θ, and asking for it raises ValueError.
    snapshots : int or None
        N, or None if the file holds a covariance.
    samples : ndarray of shape (M, N), or None
        The snapshots y(t), or None if the file holds a covariance. Those of a long file are
        loaded when they are first asked for; :meth:`blocks` needs no such memory.
    description : str
        How the file was read, in one line.
    rate, frequency : float or None
        The samples a second, and the frequency to which the receiver was tuned, in hertz.

    Examples
    --------
    >>> y = ca.draw_snapshots(ca.Scene.from_snr(ca.ula(4), [0.3], 10), 500, 1)
    >>> y = y.repeat(8, axis=1)  # oversampled
    >>> recording = ca.Recording(ca.sample_covariance(y), 4000, y, "simulated")
    >>> round(recording.snapshots / recording.independent_snapshots)  # 5.4 by the formula
    5
    """

    covariance: NDArray[np.complex128] = field(repr=False)
    snapshots: int | None
    samples: NDArray[np.complex128] | None = field(repr=False)
    description: str
    rate: float | None = None
    frequency: float | None = None

    # The reader sets these.
    _faults: ClassVar[Sequence[str]] = ()  # the warnings by which no model can fit
    _suspicions: ClassVar[Sequence[str]] = ()  # faults, unless the model fits in spite of them
    _is_relative: ClassVar[bool] = False  # whether the phases were taken against one channel
    _tuned: ClassVar[float | None] = None  # the frequency that the file itself gives
    _offsets: ClassVar[Sequence[float]] = ()  # of the signals from it, in cycles a sample

    @cached_property
    def independent_snapshots(self) -> int | None:
        """How many independent snapshots would make R̂ as precise: N, unless it is oversampled.

        It is N / Σₖ ρᵢ(k) ρⱼ(k)*, by Bartlett's formula, with the mean taken over pairs of
        autocorrelations of the whitened channels. `assess` and `calibrate` go by this number.
        """
        if self.samples is None or self.snapshots is None or self.is_real:
            return self.snapshots
        if self.snapshots != np.shape(self.samples)[1]:
            return self.snapshots
        return _spectrum.independent_snapshots(next(self.blocks()), self.snapshots)

    @cached_property
    def mean(self) -> NDArray[Any] | None:
        """Each channel's mean, which the covariance includes; None if there are no samples."""
        return None if self.samples is None else np.mean(self.samples, axis=1)

    @property
    def is_real(self) -> bool:
        """Whether the samples are real-valued, as sound is."""
        return self.mean is not None and not np.iscomplexobj(self.mean)

    def blocks(self) -> Iterator[NDArray[Any]]:
        """The samples in order, as arrays of shape (M, n). Each call begins anew."""
        if "samples" not in vars(self):
            stream: Stream = vars(self)["_stream"]
            return iter(stream)
        if self.samples is None:
            raise ValueError("the recording is a covariance, and has no samples")
        return iter(Stream(held(np.asarray(self.samples)), len(self.samples)))

    def __getstate__(self) -> dict[str, Any]:
        state = vars(self) | {"samples": self.samples}
        return {name: value for name, value in state.items() if name != "_stream"}

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            """The fields that the reader leaves unset."""
            if name == "samples" and "_stream" in vars(self):
                return vars(self).setdefault(name, self._stream.load())
            if name == "covariance" and "mean" in vars(self):
                raise ValueError(
                    "the samples are real-valued, so their covariance cannot tell θ from -θ; "
                    "sound needs a covariance for each frequency"
                )
            raise AttributeError(f"a Recording has no attribute {name!r}")


def warn_if_off_tune(recording: Recording, advice: str) -> None:
    """For whoever takes the wavelength from the recording's frequency."""
    assumed = recording.frequency
    rate = recording.rate
    if not assumed or not rate or not recording._offsets:
        return
    offsets = rate * np.array(recording._offsets)
    offset = offsets[np.abs(offsets).argmax()]
    # A frequency that replaces the file's may already be the signal's own.
    own = recording._tuned
    is_corrected = own and np.abs(own + offsets - assumed).max() < _OFF_TUNE * assumed
    if is_corrected or abs(offset) < _OFF_TUNE * assumed:
        return
    if own == assumed and np.ptp(offsets) < _OFF_TUNE * assumed:
        advice += f", or give {option('frequency', _rounded(own + offset, 4))}"
    warnings.warn(
        f"a signal's frequency is {_rounded(offset, 3):+.9g} Hz from the tuned {assumed:.9g} Hz, "
        f"so the sine of its direction comes out {abs(offset) / assumed:.1%} too "
        f"{'large' if offset > 0 else 'small'}; {advice}",
        stacklevel=2,
    )


def _rounded(hertz: float, digits: int) -> float:
    return float(f"{hertz:.{digits}g}")

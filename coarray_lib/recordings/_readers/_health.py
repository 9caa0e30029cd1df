"""The signs of a faulty channel or a faulty record, in a tally or in a covariance."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from coarray_lib._base.types import Complexes, Reals
from coarray_lib.recordings._readers._matrix import some
from coarray_lib.recordings._readers._spectrum import whitener
from coarray_lib.recordings._readers._tally import Tally

# In fewer, two sources can cancel at a healthy sensor.
_ENOUGH_SNAPSHOTS = 20
_CLIPPED_SHARE = 1e-3
# What stands out more often than this is a source that comes and goes.
_GLITCH_SHARE = 5e-3
_SAME_POWER_DB = 2


@dataclass(frozen=True)
class Channels:
    """How messages speak of the sensors' channels."""

    names: list[str]
    #: The advice to go without these sensors.
    leave_out: Callable[[list[int]], str]

    def dead(self, index: int, symptom: str) -> ValueError:
        return ValueError(
            f"{self.names[index]}, counted from 0, is dead: {symptom}; {self.leave_out([index])}"
        )


def check_covariance(covariance: Complexes, channels: Channels, rounding: float) -> None:
    """Of a file that holds nothing else."""
    _check_range(covariance)
    _check_powers(covariance, channels)
    _warn_of_gains(covariance, channels)
    smallest = np.linalg.eigvalsh(covariance)[0]
    if smallest < -len(covariance) * rounding:
        raise ValueError(
            f"the matrix is Hermitian but has the eigenvalue {smallest:.3g}, and a covariance "
            "has no negative one; check how it was computed"
        )


def is_relative(tally: Tally) -> bool:
    """Whether the phases were taken against one channel, as by y(t) / y₀(t).

    That channel's phase is 0 throughout. Against a stuck channel the others would keep no phase.
    """
    if not tally.is_complex:
        return False
    has_no_phase = tally.lowest[0] >= 0
    has_no_phase &= np.maximum(tally.highest[1], -tally.lowest[1]) < 1e-6 * tally.highest[0]
    if has_no_phase.sum() != 1:
        return False
    steadiness = _coherences(tally.covariance)[has_no_phase, ~has_no_phase].mean()
    return bool(steadiness > np.clip(10 / tally.count, 0.02, 0.5))


def check_samples(tally: Tally, channels: Channels) -> None:
    if np.all(tally.lowest == 0) and np.all(tally.highest == 0):
        raise ValueError("every sample is zero")
    _check_range(tally.covariance)
    is_zero = (tally.lowest == 0) & (tally.highest == 0)
    if is_zero.all(axis=1).any():
        raise ValueError(
            "the samples are real-valued (every I or every Q is zero), so they cannot tell θ "
            "from -θ; convert them to complex baseband"
        )
    has_reference = is_relative(tally)
    if not has_reference:
        _check_constants(tally, channels)
    _check_powers(tally.covariance, channels)
    if tally.count < _ENOUGH_SNAPSHOTS:
        return
    _warn_of_gains(tally.covariance, channels)
    if not has_reference:
        _warn_of_converters(tally, channels, is_zero.any(axis=0).tolist())


def _check_range(covariance: Complexes) -> None:
    if not np.isfinite(covariance).all() or covariance.diagonal().real.max() < 1e-300:
        raise ValueError("the channels' powers are zero, negative or beyond float64; rescale them")


def _check_constants(tally: Tally, channels: Channels) -> None:
    constant = np.all(tally.lowest == tally.highest, axis=0)
    if constant.any() and not (constant.all() and tally.is_complex):
        index = int(constant.argmax())
        value = complex(*tally.lowest[:, index]) if tally.is_complex else tally.lowest[0, index]
        symptom = f"every sample is {value:g}" if value else "it is silent throughout"
        raise channels.dead(index, symptom)


def _check_powers(covariance: Complexes, channels: Channels) -> None:
    powers = covariance.diagonal().real
    typical = np.sort(powers)[len(powers) // 2]
    weakest = int(powers.argmin())
    if powers[weakest] <= 1e-6 * typical:
        raise channels.dead(weakest, f"its power is {powers[weakest]:.3g} against {typical:.3g}")


def _warn_of_gains(covariance: Complexes, channels: Channels) -> None:
    levels = 10 * np.log10(covariance.diagonal().real)
    levels -= np.median(levels)
    odd = int(np.abs(levels).argmax())
    if abs(levels[odd]) > 10:
        _warn(
            f"the power of {channels.names[odd]} is {levels[odd]:+.0f} dB from the median, and "
            "the model gives every sensor the same; check that channel and its gain"
        )


def _warn_of_converters(tally: Tally, channels: Channels, lack_a_part: list[bool]) -> None:
    for name, lacks in zip(channels.names, lack_a_part, strict=True):
        if lacks:
            _warn(f"every I or every Q of {name} is zero")
    if tally.is_complex and tally.lowest.min() >= 0:
        _warn(
            "no I or Q is negative: subtract the converter's offset, which otherwise looks "
            "like a source at 0°"
        )
    shares = tally.clipped.mean(axis=0) / tally.count
    count = int(np.sum(shares > _CLIPPED_SHARE))
    if count:
        _warn(
            f"{channels.names[shares.argmax()]} is clipped in {shares.max():.1%} of its samples"
            + f", the worst of {count} channels" * (count > 1)
            + "; that distorts the signals and can add false sources, so lower the gain"
        )


def faults(
    tally: Tally, independent: int, channels: Channels, span: Callable[[slice], str]
) -> tuple[list[str], list[str]]:
    """What passes for a source in complex samples, and what a healthy array could show too.

    `span` gives the option that takes a part.
    Sound is left to the wideband fit, which compares its channels frequency by frequency.
    """
    if tally.count < _ENOUGH_SNAPSHOTS:
        return [], []
    if is_relative(tally):
        return _noise(tally.covariance, independent, channels)
    found = _glitches(tally, span) or copies(tally.covariance, channels)
    if found:
        return found, []
    # A converter's offset is no signal that the channels share.
    centred = tally.covariance - np.outer(tally.mean, tally.mean.conj())
    return _noise(centred, independent, channels)


def _glitches(tally: Tally, span: Callable[[slice], str]) -> list[str]:
    """A few snapshots that add more to some dimension of R̂ than chance does, which is √(M/N)."""
    outliers = np.concatenate([np.empty(0, np.intp), *tally.outliers])
    if not 0 < len(outliers) <= 1 + _GLITCH_SHARE * tally.count:
        return []
    white = whitener(tally.products)
    share = np.linalg.eigvalsh(white @ tally.outlying @ white.conj().T)[-1]
    if share < min(np.sqrt(len(tally.sums) / tally.count), 0.5):
        return []
    edges = np.r_[-1, outliers, tally.count]
    widest = np.diff(edges).argmax()
    clean = slice(edges[widest] + 1, edges[widest + 1])
    power = tally.outlying.trace().real / tally.products.trace().real
    return [
        f"a glitch or a short pulse, in {len(outliers)} of the {tally.count} snapshots, holds "
        f"{100 * power:.3g}% of the power and can pass for a source; the longest stretch without "
        f"it is {span(clean)}"
    ]


def copies(covariance: Complexes, channels: Channels) -> list[str]:
    """Two receivers have noise of their own, so neither is a real multiple of the other."""
    scale = np.sqrt(covariance.diagonal().real)
    is_same = np.abs(covariance.real / np.outer(scale, scale)) > 1 - 1e-7
    original = int(is_same.sum(axis=1).argmax())
    same = [channels.names[index] for index in np.flatnonzero(is_same[original])]
    if len(same) < 2:
        return []
    return [
        f"{some(same, 4)}, counted from 0, are copies of one channel, down to its noise, and "
        "copies look like a source at 0°; check how the channels were recorded and saved"
    ]


def _noise(
    covariance: Complexes, snapshots: int, channels: Channels
) -> tuple[list[str], list[str]]:
    """Channels that share no more than chance with the others, where most share far more.

    Sources can cancel at all the lags of a healthy sensor, as two at ±30° do at odd lags. That
    leaves its power alone, so a channel with the others' power is only suspected.
    """
    sensors = len(covariance)
    shared = (_coherences(covariance).sum(axis=1) - 1) / (sensors - 1)
    # One pair's coherence is exponential with a mean of 1/N. Crosstalk may add to it.
    chance = max(7 / snapshots, 1e-3)
    alone = np.flatnonzero(shared < chance).tolist()
    if not alone or np.sum(shared > 6 * chance) <= sensors / 2:
        return [], []
    names = some([channels.names[index] for index in alone], 4)
    claim = f"only noise is in {names}, counted from 0"
    reason = "the other channels share a signal that is not there"
    advice = f"check the cable, or {channels.leave_out(alone)}"
    levels = 10 * np.log10(covariance.diagonal().real)
    if np.abs(levels[alone] - np.median(levels)).max() < _SAME_POWER_DB:
        return [], [f"{claim}, unless the sources cancel at its lags: {reason}; {advice}"]
    return [f"{claim}: {reason}; {advice}"], []


def _coherences(covariance: Complexes) -> Reals:
    powers = covariance.diagonal().real
    return np.asarray(np.abs(covariance / np.sqrt(powers) / np.sqrt(powers)[:, None]) ** 2)


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=2)

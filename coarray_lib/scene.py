"""Sources and noise before an array: the signal model, equations (2) and (3)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._types import Complexes, Reals
from .arrays import LinearArray, checked_array


class Scene:
    """K uncorrelated, narrowband, far-field sources in white noise.

    Parameters
    ----------
    array
        The sensors.
    doas
        The directions θ_k in radians from broadside, distinct, in any order. A positive angle
        advances the phase towards higher positions, as in (1).
    powers
        The source powers p_k: one for all, or one each.
    noise_power
        σ², the variance of the noise at each sensor.

    Notes
    -----
    A scene may hold more sources than coarray MUSIC can find, since the CRB may still exist.
    """

    def __init__(
        self, array: LinearArray, doas: ArrayLike, powers: ArrayLike = 1.0, noise_power: float = 1.0
    ) -> None:
        self._array = checked_array(array)
        self._doas = _checks.frozen(_checks.angles("doas", doas))
        distinct, counts = np.unique(self._doas, return_counts=True)
        if counts.max() > 1:
            raise ValueError(f"doas must be distinct; got {distinct[counts > 1][0]} more than once")
        self._powers = _checks.frozen(_checked_powers(powers, len(self._doas)))
        self._noise_power = _checks.positive_number("noise_power", noise_power)
        snr_db = 10 * (np.log10(self._powers) - np.log10(self._noise_power))
        if np.abs(snr_db).max() > _checks.MAX_SNR_DB + 1e-9:
            raise ValueError(
                f"powers must lie within ±{_checks.MAX_SNR_DB} dB of noise_power; "
                f"got {_checks.shown(powers)} and {self._noise_power}"
            )

    @classmethod
    def from_snr(
        cls, array: LinearArray, doas: ArrayLike, snr_db: float, powers: ArrayLike = 1.0
    ) -> "Scene":
        """The scene whose weakest source is `snr_db` above the noise, as in Section V."""
        snr_db = _checks.number("snr_db", snr_db)
        if abs(snr_db) > _checks.MAX_SNR_DB:
            raise ValueError(f"snr_db must lie within ±{_checks.MAX_SNR_DB} dB; got {snr_db}")
        weakest = _checked_powers(powers, _checks.angles("doas", doas).size).min()
        return cls(array, doas, powers, weakest * 10 ** (-snr_db / 10))

    @property
    def array(self) -> LinearArray:
        """The sensors."""
        return self._array

    @property
    def doas(self) -> Reals:
        """θ_k in radians, in the order given."""
        return self._doas

    @property
    def powers(self) -> Reals:
        """p_k, one for each source."""
        return self._powers

    @property
    def noise_power(self) -> float:
        """σ²."""
        return self._noise_power

    @property
    def sources(self) -> int:
        """K, the number of sources."""
        return len(self.doas)

    @property
    def covariance(self) -> Complexes:
        """R = A P Aᴴ + σ² I of (3)."""
        A = self.array.steering(self.doas)
        return (A * self.powers) @ A.conj().T + self.noise_power * np.eye(self.array.sensors)

    def __repr__(self) -> str:
        return (
            f"Scene({self.array!r}, doas={self.doas.tolist()}, powers={self.powers.tolist()}, "
            f"noise_power={self.noise_power})"
        )


def _checked_powers(powers: ArrayLike, sources: int) -> Reals:
    values = _checks.finite("powers", powers)
    if values.shape not in {(), (1,), (sources,)}:
        raise ValueError(
            f"powers must be one number, or one for each of the {sources} doas; "
            f"got {_checks.shown(values)}"
        )
    if (values <= 0).any():
        raise ValueError(f"powers must be positive (not dB); got {_checks.shown(values)}")
    return np.full(sources, values, dtype=np.float64)


def checked_scene(scene: Any) -> Scene:
    if not isinstance(scene, Scene):
        raise ValueError(f"scene must be a Scene(array, doas, ...); got {_checks.shown(scene)}")
    return scene

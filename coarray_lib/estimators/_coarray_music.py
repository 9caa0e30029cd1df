"""The paper's estimators: MUSIC on R_v1 of (6a) and on R_v2 of (6b), and ESPRIT beside them."""

import numpy as np

from .._engine import music
from .._types import Bools, Complexes, Reals
from ._record import Batch, Found


def lags(batch: Batch) -> Complexes:
    return music.virtual_lags(batch.array, batch.covariances)


def _null_spectra(batch: Batch, smoothed: bool) -> tuple[Complexes, Bools]:
    """Where DA and SS pick the same eigenvectors, the second to ask takes the first's work."""
    z, other = batch.shared(lags), batch.finished.get((_null_spectra, not smoothed))
    if other is None:
        return music.coarray_spectra(z, batch.sources, by_magnitude=smoothed)
    spectra, alike = other[0].copy(), other[1]
    spectra[~alike] = music.coarray_spectra(z[~alike], batch.sources, by_magnitude=smoothed)[0]
    return spectra, alike


def phases(batch: Batch, smoothed: bool, root: bool) -> Reals:
    def search(spectra: Complexes) -> Reals:
        if root:
            return music.root_phases(spectra, batch.sources)
        return music.spectral_phases(spectra, batch.sources, music.visible_phase(batch.array))

    spectra, alike = batch.shared(_null_spectra, smoothed)
    other = batch.finished.get((phases, not smoothed, root))
    if other is None:
        return search(spectra)
    found: Reals = other.copy()
    found[~alike] = search(spectra[~alike])
    return found


def find(batch: Batch, smoothed: bool, root: bool) -> Found:
    return Found(music.directions(batch.array, batch.shared(phases, smoothed, root)))


def noise_subspaces(batch: Batch, smoothed: bool = True) -> Complexes:
    """E_n of each trial, by LAPACK."""
    vectors = [music.eigenvectors(z, by_magnitude=smoothed) for z in batch.shared(lags)]
    return np.array(vectors)[..., : -batch.sources]


def esprit(batch: Batch) -> Found:
    shifts = music.esprit_phases(batch.shared(lags), batch.sources)
    return Found(music.directions(batch.array, shifts))

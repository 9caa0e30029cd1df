"""The paper's arrays and scenes, for the tests."""

import numpy as np

import coarray_lib as ca

ARRAYS = [ca.coprime(3, 5), ca.nested(4, 6), ca.mra(10)]
FIG2_DOAS = np.deg2rad(np.linspace(-67.5, 56.25, 11))
# Beamformers are biased by the other sources however long the record, and a mean is no maximum.
CONSISTENT = [name for name in ca.ESTIMATORS if name not in ("bartlett", "mvdr", "posterior")]


def spread(sources):
    """The directions of Figs. 4 and 6."""
    return np.deg2rad(np.linspace(-60, 60, sources) if sources > 1 else [0.0])


def uneven_scene():
    """A scene without any symmetry that could hide a wrong sign or transpose."""
    array = ca.LinearArray([4, -2, 1, -1, 9, 2], spacing=0.4)
    return ca.Scene(array, [0.5, -0.8, 0.1], [1.0, 2.5, 0.6], 0.7)


def plain(scene):
    """A scene as the oracle's first arguments."""
    return scene.array.positions, scene.doas, scene.powers, scene.noise_power


def make_scene(array, snr_db):
    return ca.Scene.from_snr(array, [0.4, -0.3], snr_db)


def small_sweep(snr_db=(0, 10), **options):
    axes = {"array": [ca.mra(4), ca.nested(2, 3)], "snr_db": snr_db}
    return ca.sweep(
        make_scene, axes, **{"snapshots": 50, "trials": 300, "progress": False} | options
    )

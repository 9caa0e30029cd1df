import pickle
import re
import subprocess
import sys

import numpy as np
import oracle
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scenes import uneven_scene

import coarray_lib as ca

ARRAYS = [ca.ula(4), ca.mra(4), ca.coprime(2, 3), ca.LinearArray([0, 2, 5, 9])]


@pytest.mark.parametrize("name", ca.ESTIMATORS)
@pytest.mark.parametrize("array", ARRAYS, ids=lambda array: array.name)
@pytest.mark.filterwarnings("ignore:.*did not converge", "ignore:.*are the very most")
def test_a_record_says_exactly_what_its_estimator_takes(name, array):
    record = pickle.loads(pickle.dumps(ca.estimator_record(name)))
    most, R = record.max_sources(array), ca.draw_covariances(ca.Scene(array, [0.3]), 50, 1)[0]
    if most:
        assert ca.estimate(array, R, most, record, snapshots=50).shape == (most,)
    with pytest.raises(ValueError, match=f"at most {most}; got {most + 1}") as refusal:
        ca.estimate(array, R, most + 1, name, snapshots=50)
    if other := re.search(r"The estimator (\S+) can", str(refusal.value)):
        assert ca.estimate(array, R, most + 1, other[1], snapshots=50).shape == (most + 1,)


def test_the_table_does_not_wait_for_numba():
    code = "import sys, coarray_lib as ca; ca.ESTIMATORS; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def literal_spectrum(name, array, R, K, angles):
    d = array.positions
    A = oracle.steering(d, angles, array.spacing)
    if name == "bartlett":
        return np.einsum("ma,mn,na->a", A.conj(), R, A).real
    if name == "mvdr":
        return 1 / np.einsum("ma,mn,na->a", A.conj(), np.linalg.inv(R), A).real
    smoothed = oracle.augmented(oracle.selection_matrix(d), R, "ss")
    Es = np.linalg.eigh(smoothed)[1][:, -K:]
    # The shortest w with w[0] = 1 and Esᴴ w = 0.
    w = np.r_[1, np.linalg.lstsq(Es[1:].conj().T, -Es[0].conj())[0]]
    return 1 / np.abs(w.conj() @ oracle.steering(np.arange(len(w)), angles, array.spacing)) ** 2


@pytest.mark.parametrize("name", ["bartlett", "mvdr", "ss-min-norm"])
def test_the_baselines_take_the_highest_peaks_of_their_textbook_spectra(name):
    scene = uneven_scene()
    array, angles = ca.LinearArray(scene.array.positions), np.arcsin(np.linspace(-1, 1, 40_000))
    for R in ca.draw_covariances(ca.Scene(array, scene.doas, scene.powers), 30, 5):
        literal = literal_spectrum(name, array, R, 3, angles)
        ours = ca.music_spectrum(array, R, 3, angles, name)
        assert_allclose(ours / ours[0], literal / literal[0], rtol=1e-7)
        ring = literal[:-1]
        peaks = np.flatnonzero((ring > np.roll(ring, 1)) & (ring > np.roll(ring, -1)))
        highest = np.sort(angles[peaks[np.argsort(-ring[peaks])[:3]]])
        assert_allclose(np.sin(ca.estimate(array, R, 3, name)), np.sin(highest), atol=1e-4)


@pytest.mark.parametrize("name", ["bartlett", "mvdr"])
def test_a_beamformer_finds_one_source_from_a_singular_covariance(name):
    a = ca.mra(5).steering([0.4])
    assert_allclose(ca.estimate(ca.mra(5), a @ a.conj().T, 1, name), [0.4], atol=1e-6)


def test_a_stacked_function_sees_many_covariances_at_once():
    shapes = []

    @ca.stacked
    def network(array, covariances, sources):
        shapes.append(covariances.shape)
        doas = ca.estimate(array, covariances, sources, "music")
        return doas[:, ::-1]

    scene = uneven_scene()
    ours, theirs = (ca.simulate(scene, 100, 300, e).estimates for e in (network, "music"))
    assert_array_equal(ours, theirs)
    assert len(shapes) <= 2
    assert sum(shape[0] for shape in shapes) == 300
    with pytest.raises(ValueError, match=r"3 directions for each of its 5 .* shape \(3, 5\)"):
        ca.simulate(scene, 100, 5, ca.stacked(lambda _, R, K: np.zeros((K, len(R)))))

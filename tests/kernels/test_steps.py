"""Each step of the kernels against NumPy, on sixteen different problems at once."""

import numba
import numpy as np
import oracle
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scenes import ARRAYS, FIG2_DOAS, plain, uneven_scene

import coarray_lib as ca
from coarray_lib._engine import music
from coarray_lib._kernels import descent, lanes, peaks, roots, scoring, subspace, tridiagonal
from coarray_lib._kernels.jit import step
from coarray_lib._kernels.lanes import WIDTH, where

# Steps take lanes, which exist only in compiled code, so each test compiles a small caller.
compiled = numba.njit(error_model="numpy")


@step
def load(rows):
    """Complex rows, WIDTH × n, as n lanes."""
    result = lanes.zeros((rows.shape[1],), 0j)
    lanes.gather_rows(rows, 0, result)
    return result


@step
def load_real(rows):
    result = lanes.zeros((rows.shape[1],))
    for j in range(len(result)):
        result[j] = lanes.gather(rows[:, j], 0)
    return result


@step
def numbers(values):
    """An array of real lanes as WIDTH flat rows."""
    flat = values.ravel()
    result = np.empty((WIDTH, len(flat)))
    for j in range(len(flat)):
        lanes.scatter(flat[j], result[:, j], 0)
    return result


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="module")
def spectra():
    """Null spectra from the breakdown region, where the nearest roots are hard to tell."""
    R = ca.draw_covariances(ca.Scene.from_snr(ARRAYS[0], FIG2_DOAS, -10), 20, 2000)
    return music.coarray_spectra(music.virtual_lags(ARRAYS[0], R), 11, True)[0]


def derivative(c, phases, order):
    lags = np.arange(1 - len(c), len(c))
    terms = np.r_[c[:0:-1].conj(), c] * (1j * lags) ** order
    return (np.exp(1j * np.outer(phases, lags)) @ terms).real


def test_lane_arithmetic(rng):
    @compiled
    def compute(rows):
        z, out = load(rows), np.empty_like(rows)
        a, b = z[0], z[1]
        z[0] = (2 - a) * lanes.conj(b) / (b + 1j) - a.real / 3
        z[1] = where((a.real > 0) & ~(b.imag > 0), lanes.expj(40 * a.imag), max(a.real, -b.real))
        lanes.scatter_rows(z, out, 0)
        return out

    rows = rng.normal(size=(WIDTH - 3, 4)).view(complex)
    a, b = rows.T
    chosen = np.where((a.real > 0) & (b.imag <= 0), np.exp(40j * a.imag), np.fmax(a.real, -b.real))
    expected = [(2 - a) * b.conj() / (b + 1j) - a.real / 3, chosen]
    assert_allclose(compute(rows).T, expected, atol=1e-13)


def test_eigenvalues_and_eigenvectors(rng):
    @compiled
    def decompose(rows, n):
        S, V = load_real(rows).reshape((n, n)), lanes.zeros((n, n))
        d, e, values, work = (
            lanes.zeros((n,)),
            lanes.zeros((n,)),
            lanes.zeros((n,)),
            lanes.zeros((2, n)),
        )
        tridiagonal.tridiagonalize(S, d, e, work[0])
        converged = tridiagonal.eigenvalues(d, e, values, work[0])
        for k in range(n):
            tridiagonal.eigenvector(d, e, values[k], V[k], work)
            tridiagonal.orthonormalize(V, k)
        inner = numbers(V)
        tridiagonal.undo_reflections(S, V)
        return (
            numbers(d),
            numbers(e),
            numbers(values),
            inner,
            numbers(V),
            lanes.any_lane(~converged),
        )

    matrices = rng.normal(size=(WIDTH, 7, 7))
    matrices += matrices.swapaxes(1, 2)
    matrices[0] = np.diag([3, 0, -1, 2, 5, -4, 1])  # nothing to reflect, and zero pivots
    matrices[1] = np.eye(7, k=1) + np.eye(7, k=-1)
    *results, failed = decompose(matrices.reshape(WIDTH, -1), 7)
    assert not failed
    for S, d, e, values, inner, V in zip(matrices, *results, strict=True):
        T = np.diag(d) + np.diag(e[1:], 1) + np.diag(e[1:], -1)
        assert_allclose(np.linalg.eigvalsh(T), np.linalg.eigvalsh(S), atol=1e-13)
        assert_allclose(np.sort(values), np.linalg.eigvalsh(S), atol=1e-13)
        for matrix, vectors in (T, inner.reshape(7, 7)), (S, V.reshape(7, 7)):
            assert_allclose(vectors.T @ np.diag(values) @ vectors, matrix, atol=1e-12)


@pytest.mark.parametrize("n", [4, 5])
def test_the_real_form_keeps_the_quadratic_forms(rng, n):
    @compiled
    def transform(z, vector):
        n = z.shape[1]
        S, c, out = lanes.zeros((n, n)), lanes.zeros((n,), 0j), np.empty_like(z)
        subspace.real_form(load(z), S)
        subspace.noise_coefficients(load_real(vector).reshape((1, n)), c)
        lanes.scatter_rows(c, out, 0)
        return numbers(S)[0].reshape(n, n), out[0]

    z = np.r_[1.0, rng.uniform(-1, 1, 2 * n - 2).view(complex)]
    v = np.linalg.qr(rng.normal(size=(n, 1)))[0].T
    S, c = transform(z[None], v)
    angles = (np.arange(n) - (n - 1) / 2) * 0.7
    a, cas = np.exp(1j * angles), np.cos(angles) + np.sin(angles)
    R = oracle.augmented(np.eye(2 * n - 1), np.r_[z[:0:-1].conj(), z], "da")
    assert_allclose(cas @ (S + np.tril(S, -1).T) @ cas, a.conj() @ R @ a)
    assert_allclose(derivative(c, [0.7], 0), n - (v @ cas) ** 2)


@pytest.mark.parametrize("by_magnitude", [False, True])
def test_ranking(rng, by_magnitude):
    @compiled
    def rank(rows, by_magnitude):
        values = load_real(rows)
        shared = subspace.rank_first(values, 2, by_magnitude)
        values[-1] = where(shared, 1.0, 0.0)
        return numbers(values)

    rows = rng.normal(0.7, 1, (WIDTH, 6))
    largest, greatest = np.argsort(-rows), np.argsort(-np.abs(rows))
    ranked = rank(rows, by_magnitude)
    expected = np.take_along_axis(rows, greatest if by_magnitude else largest, 1)
    assert_array_equal(ranked[:, :3], expected[:, :3])
    assert_array_equal(ranked[:, -1], np.all(largest[:, :2] == greatest[:, :2], axis=1))


@pytest.mark.parametrize("n", [17, 18])
def test_the_grid_and_single_points_of_a_spectrum(spectra, n):
    @compiled
    def values(c, circle):
        f = lanes.zeros((len(circle) + 1,))
        peaks.sample(load(c), circle, f)
        return numbers(f)[3], peaks.evaluate(c[3], circle[5])

    c, phases = spectra[:WIDTH, :n].copy(), np.linspace(0, 2 * np.pi, 8 * n + 1)
    grid, jet = values(c, np.exp(1j * phases[:-1]))
    assert_allclose(grid, derivative(c[3], phases - np.pi, 0), atol=1e-12)
    assert_allclose(jet, [derivative(c[3], phases[5], order)[0] for order in range(3)])


def test_what_is_proved_of_a_cell_is_true(spectra, rng):
    examine = compiled(lambda left, right, width, fifth: peaks.examine(left, right, width, fifth))
    outcomes = set()
    for c in spectra[:1000]:
        width = rng.uniform(0.01, 0.15)
        phases = rng.uniform(-3, 3) + np.linspace(0, width, 100)
        f, slope, curvature = jets = np.array([derivative(c, phases, order) for order in range(3)])
        fifth = 2 * np.abs(c) @ np.arange(18) ** 5
        possible, convex, floor = examine(tuple(jets[:, 0]), tuple(jets[:, -1]), width, fifth)
        assert possible or not np.any((slope[:-1] < 0) & (slope[1:] >= 0))
        assert not convex or curvature.min() > 0
        assert not possible or floor <= f.min()
        outcomes.add((possible, convex))
    assert len(outcomes) == 4


def test_minima_within_one_wide_cell_are_isolated_and_refined(spectra):
    @compiled
    def search(c, fifth):
        minima, stack = np.empty((5, 40)), np.empty((20, 4))
        cell = (0.0, 3.0, peaks.evaluate(c, 1 + 0j), peaks.evaluate(c, np.exp(3j)))
        count = peaks.isolate(c, cell, fifth, stack, minima, 0)
        peaks.refine(c, minima, count)
        return minima[2, :count]

    for c in spectra[:20]:
        found = search(c, 2 * np.abs(c) @ np.arange(18) ** 5)
        slope = derivative(c, np.linspace(0, 3, 5000), 1)
        assert len(found) == np.sum((slope[:-1] < 0) & (slope[1:] >= 0))
        assert_allclose(derivative(c, found, 1), 0, atol=1e-10)


def test_counting_roots(rng):
    @compiled
    def count(p, radii):
        radius = load_real(radii)
        radius[0] = roots.count_inside(load(p), radius[0], load(p))
        return numbers(radius)[:, 0]

    p, radii = rng.normal(size=(WIDTH, 60)).view(complex), rng.uniform(0.8, 1.2, (WIDTH, 1))
    expected = np.sum(np.abs([np.roots(row[::-1]) for row in p]) < radii, axis=1)
    assert_array_equal(count(p, radii), expected)


def test_aberth_finds_every_inner_root(spectra):
    found = np.empty((40, 17), dtype=complex)
    roots.inner_roots(spectra[:40], found)
    for c, inner in zip(spectra, found, strict=False):
        expected = np.roots(np.r_[c[::-1], c[1:].conj()])
        assert_allclose(np.sort(inner), np.sort(expected[np.abs(expected) < 1]), atol=1e-11)


@pytest.mark.parametrize("disturbance", [0, 0.03])
def test_certified_roots_are_the_nearest_whatever_the_start(spectra, rng, disturbance):
    phases, depths = music._minima(spectra, 11, np.pi)
    nearest, inner = np.empty((2000, 11), dtype=complex), np.empty((2000, 17), dtype=complex)
    roots.nearest_roots(spectra, rng.normal(phases, disturbance), depths, nearest)
    roots.inner_roots(spectra, inner)
    certified = ~np.isnan(nearest[:, 0])
    assert 0.1 < certified.mean() < 0.9
    expected = np.take_along_axis(inner, np.argsort(-np.abs(inner))[:, :11], 1)
    assert_allclose(np.sort(nearest[certified]), np.sort(expected[certified]), atol=1e-10)


def test_cost_gradient_information_and_step():
    @compiled
    def one_step(positions, eta, R):
        K, M, size, zeros = 3, len(positions), 7, lanes.zeros
        model = scoring.Model(
            zeros((K, M), 0j), zeros((M, M), 0j), zeros((M, M), 0j), zeros((M, M), 0j)
        )
        x, g, F, move = load_real(eta), zeros((size,)), zeros((size, size)), zeros((size,))
        cost = scoring.cost(positions, x, load(R).reshape((M, M)), model)
        scoring.score(positions, x, model, zeros((3, K, M), 0j), g, F)
        information = numbers(F)[0].reshape(size, size)
        room = load_real(np.full((1, 2 * size), np.inf)).reshape((2, size))
        descent.damped_step(F, g, room, zeros((size, size)), move)
        return lanes.lane(cost, 0), numbers(g)[0], information, numbers(move)[0]

    scene = uneven_scene()
    d, R, R_hat = scene.array.positions, scene.covariance, ca.draw_covariances(scene, 200, 1)[0]
    eta = np.r_[0.8 * np.pi * np.sin(scene.doas), scene.powers, scene.noise_power]
    cost, g, F, move = one_step(d.astype(float), eta[None], R_hat.reshape(1, -1))
    inverse = np.linalg.inv(R)
    per_phase = np.r_[1 / (0.8 * np.pi * np.cos(scene.doas)), np.ones(4)]
    jacobian = oracle.jacobian(d, scene.doas, scene.powers, 0.4) * per_phase
    expected = oracle.fisher_information(*plain(scene), 1, 0.4) * np.outer(per_phase, per_phase)
    assert_allclose(cost, np.linalg.slogdet(R)[1] + np.trace(inverse @ R_hat).real)
    assert_allclose(g, (jacobian.conj().T @ oracle.vec(inverse @ (R - R_hat) @ inverse)).real)
    assert_allclose(F, np.tril(expected), atol=1e-10)
    assert_allclose(move, -np.linalg.solve(expected, g))

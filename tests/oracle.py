"""The paper transcribed literally into NumPy. It shares no code with the library.

Positions d are integers, `spacing` is d0/λ and angles are radians.
"""

import numpy as np
from scipy.linalg import khatri_rao
from scipy.optimize import brentq


def vec(X):
    return X.reshape(-1, order="F")


def steering(d, doas, spacing=0.5):
    """(1)"""
    return np.exp(1j * np.outer(d, 2 * np.pi * spacing * np.sin(doas)))


def steering_derivative(d, doas, spacing=0.5):
    return 1j * np.outer(d, 2 * np.pi * spacing * np.cos(doas)) * steering(d, doas, spacing)


def covariance(d, doas, p, noise, spacing=0.5):
    """(3)"""
    A = steering(d, doas, spacing)
    return A @ np.diag(p) @ A.conj().T + noise * np.eye(len(d))


def sample_covariance(rng, d, doas, p, noise, N, spacing=0.5):
    """R̂ of N snapshots (2)."""

    def gaussian(rows):
        return (rng.standard_normal((rows, N)) + 1j * rng.standard_normal((rows, N))) / np.sqrt(2)

    x = np.sqrt(p)[:, None] * gaussian(len(doas))
    y = steering(d, doas, spacing) @ x + np.sqrt(noise) * gaussian(len(d))
    return y @ y.conj().T / N


def virtual_size(d):
    lags, size = {m - n for m in d for n in d}, 0
    while size in lags:
        size += 1
    return size


def selection_matrix(d):
    """Definition 1"""
    M, Mv, Delta = len(d), virtual_size(d), np.subtract.outer(d, d)
    F = np.zeros((2 * Mv - 1, M * M))
    for p in range(M):
        for q in range(M):
            if abs(Delta[p, q]) < Mv:
                F[Delta[p, q] + Mv - 1, p + q * M] = 1 / np.count_nonzero(Delta == Delta[p, q])
    return F


def subarray_selector(Mv, i):
    """Γ_i, for i from 1 to M_v"""
    return np.hstack([np.zeros((Mv, i - 1)), np.eye(Mv), np.zeros((Mv, Mv - i))])


def augmented(F, R, kind):
    """(6a) for "da", and (6b) for "ss"."""
    z, Mv = F @ vec(R), (len(F) + 1) // 2
    Z = np.column_stack([z[i : i + Mv] for i in range(Mv)])
    return Z[:, ::-1] if kind == "da" else Z @ Z.conj().T / Mv


def noise_subspace(R, K):
    return np.linalg.eigh(R)[1][:, :-K]


def polynomial_roots(En):
    projector, n = En @ En.conj().T, len(En)
    return np.roots([np.trace(projector, lag) for lag in range(n - 1, -n, -1)])


def root_music(En, K, spacing=0.5):
    roots = polynomial_roots(En)
    inside = roots[np.abs(roots) < 1]
    nearest = inside[np.argsort(1 - np.abs(inside))[:K]]
    sines = np.sort(np.angle(nearest)) / (2 * np.pi * spacing)
    return np.arcsin(sines) if np.abs(sines).max() <= 1 else np.full(K, np.nan)


def spectral_peaks(En, d, spacing=0.5, points=2**16):
    """Every peak's direction and null-spectrum value, highest peak first."""
    taps = np.zeros((max(d) - min(d) + 1, En.shape[1]), dtype=complex)
    taps[np.asarray(d) - min(d)] = En
    # The grid only brackets the peaks. One transform serves all noise vectors.
    projector = taps @ taps.conj().T
    grid = np.fft.hfft([np.trace(projector, -lag) for lag in range(len(taps))], points)

    def slope(phi):
        a = np.exp(1j * phi * np.asarray(d))
        return np.vdot(En.conj().T @ a, En.conj().T @ (1j * np.asarray(d) * a)).real

    def null(phi):
        return np.linalg.norm(En.conj().T @ np.exp(1j * phi * np.asarray(d))) ** 2

    step, edge, peaks = 2 * np.pi / points, 2 * np.pi * spacing, []
    for i in np.flatnonzero((grid < np.roll(grid, 1)) & (grid <= np.roll(grid, -1))):
        phi = np.angle(np.exp(1j * brentq(slope, (i - 1) * step, (i + 1) * step, xtol=1e-15)))
        if abs(phi) > edge:  # it shows at the lower of the edges that can roll down to it
            paths = [
                np.linspace(e, e + np.sign(e) * (np.sign(e) * (phi - e) % (2 * np.pi)), 200)
                for e in (-edge, edge)
            ]
            ends = [path[0] for path in paths if np.all(np.diff([null(x) for x in path]) < 0)]
            if not ends:
                continue
            phi = min(ends, key=null)
        peaks.append((null(phi), np.arcsin(phi / edge)))
    values, doas = np.reshape(sorted(peaks), (-1, 2)).T
    return doas, values


def spectral_music(En, d, K, spacing=0.5):
    doas, _ = spectral_peaks(En, d, spacing)
    return np.sort(doas[:K]) if len(doas) >= K else np.full(K, np.nan)


def esprit(R, K, spacing=0.5):
    Es = np.linalg.eigh(R)[1][:, -K:]
    phi = np.angle(np.linalg.eigvals(np.linalg.pinv(Es[:-1]) @ Es[1:]))
    return np.sort(np.arcsin(phi / (2 * np.pi * spacing)))


def error_terms(d, doas, spacing=0.5):
    """ξ_k as rows, and γ_k: (9)"""
    Mv, F = virtual_size(d), selection_matrix(d)
    Av = steering(np.arange(Mv), doas, spacing)
    Av_dot = steering_derivative(np.arange(Mv), doas, spacing)
    Gamma = np.vstack([subarray_selector(Mv, i) for i in range(Mv, 0, -1)])
    Pi = np.eye(Mv) - Av @ np.linalg.pinv(Av)
    xi, gamma = [], []
    for k in range(len(doas)):
        alpha, beta = -np.linalg.pinv(Av)[k], Pi @ Av_dot[:, k]
        xi.append(F.T @ Gamma.T @ np.kron(beta, alpha))
        gamma.append((Av_dot[:, k].conj() @ Pi @ Av_dot[:, k]).real)
    return np.array(xi), np.array(gamma)


def first_order_error(d, doas, p, noise, R_hat, spacing=0.5):
    """(8)"""
    xi, gamma = error_terms(d, doas, spacing)
    return -(xi @ vec(R_hat - covariance(d, doas, p, noise, spacing))).real / (gamma * p)


def error_covariance(d, doas, p, noise, N, spacing=0.5):
    """(10)"""
    xi, gamma = error_terms(d, doas, spacing)
    R = covariance(d, doas, p, noise, spacing)
    return (xi.conj() @ np.kron(R, R.T) @ xi.T).real / (N * np.outer(p * gamma, p * gamma))


def high_snr_limit(d, doas, N, spacing=0.5):
    """(13)"""
    xi, gamma = error_terms(d, doas, spacing)
    A = steering(d, doas, spacing)
    return np.linalg.norm(xi.conj() @ np.kron(A, A.conj()), axis=1) ** 2 / (N * gamma**2)


def jacobian(d, doas, p, spacing=0.5):
    """(18)"""
    A, A_dot = steering(d, doas, spacing), steering_derivative(d, doas, spacing)
    Ad_dot = khatri_rao(A_dot.conj(), A) + khatri_rao(A.conj(), A_dot)
    return np.column_stack([Ad_dot @ np.diag(p), khatri_rao(A.conj(), A), vec(np.eye(len(d)))])


def fisher_information(d, doas, p, noise, N, spacing=0.5):
    """(15)"""
    inverse = np.linalg.inv(covariance(d, doas, p, noise, spacing))
    slopes = [x.reshape(len(d), len(d), order="F") for x in jacobian(d, doas, p, spacing).T]
    return N * np.real([[np.trace(m @ inverse @ n @ inverse) for n in slopes] for m in slopes])


def crb(d, doas, p, noise, N, spacing=0.5):
    """(19)"""
    R, K = covariance(d, doas, p, noise, spacing), len(doas)
    values, vectors = np.linalg.eigh(np.kron(R.T, R))
    whitened = (vectors / np.sqrt(values)) @ vectors.conj().T @ jacobian(d, doas, p, spacing)
    M_theta, M_s = whitened[:, :K], whitened[:, K:]
    Pi = np.eye(len(M_s)) - M_s @ np.linalg.pinv(M_s)
    return np.linalg.inv(M_theta.conj().T @ Pi @ M_theta).real / N


# Beyond the paper: arrays with errors. `sizes` are the tolerances of gain, phase, position, noise.


def imperfect_covariance(d, doas, p, noise, errors, spacing=0.5):
    """R for five rows of errors: gain in dB, phase, u, v, and noise in dB."""
    gain_db, psi, u, v, noise_db = errors
    path = np.outer(d + u, np.sin(doas)) + np.outer(v, np.cos(doas))
    A = np.diag(10 ** (gain_db / 20) * np.exp(1j * psi)) @ np.exp(2j * np.pi * spacing * path)
    return A @ np.diag(p) @ A.conj().T + np.diag(noise * 10 ** (noise_db / 10))


def slopes_by_errors(function, d, doas, p, noise, sizes, spacing):
    """The numerical derivative of function(R) by each error, and that error's variance."""
    deviations, step = np.repeat(np.array(sizes)[[0, 1, 2, 2, 3]], len(d)), 1e-5

    def value(errors):
        return function(imperfect_covariance(d, doas, p, noise, errors.reshape(5, -1), spacing))

    steps = step * np.eye(len(deviations))[deviations > 0]
    slopes = [(value(x) - value(-x)) / (2 * step) for x in steps]
    return np.array(slopes), deviations[deviations > 0] ** 2


def floor(estimator, d, doas, p, noise, sizes, spacing=0.5):
    """J S Jᵀ for any function from R to directions."""
    J_T, variances = slopes_by_errors(estimator, d, doas, p, noise, sizes, spacing)
    return J_T.T @ np.diag(variances) @ J_T


def hybrid_crb(d, doas, p, noise, N, sizes, spacing=0.5):
    R, K = covariance(d, doas, p, noise, spacing), len(doas)
    by_errors, variances = slopes_by_errors(vec, d, doas, p, noise, sizes, spacing)
    D = np.hstack([jacobian(d, doas, p, spacing), by_errors.T])
    fim = N * (D.conj().T @ np.linalg.inv(np.kron(R.T, R)) @ D).real
    fim[2 * K + 1 :, 2 * K + 1 :] += np.diag(1 / variances)
    return np.linalg.inv(fim)[:K, :K]

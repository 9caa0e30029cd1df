"""(11) and the inverse of (15) in 80-digit arithmetic, with no regard for conditioning."""

import mpmath as mp
import numpy as np


def _inverse(X):
    return np.array(mp.inverse(mp.matrix(X.tolist())).tolist())


def _steering(d, doas, spacing):
    factor = 2 * mp.pi * mp.mpf(spacing)
    A = np.array([[mp.expj(int(m) * factor * mp.sin(t)) for t in doas] for m in d])
    return A, A * np.array([[1j * int(m) * factor * mp.cos(t) for t in doas] for m in d])


@mp.workdps(80)
def variances(scene):
    """Each source's MSE (None for K ≥ M_v) and CRB, for one snapshot."""
    d, spacing, Mv = scene.array.positions, scene.array.spacing, scene.array.virtual_size
    doas, p = [mp.mpf(t) for t in scene.doas], np.array([mp.mpf(x) for x in scene.powers])
    M, K = len(d), len(doas)
    A, A_dot = _steering(d, doas, spacing)
    identity = np.eye(M, dtype=int).astype(object)
    R = (A * p) @ A.conj().T + identity * mp.mpf(scene.noise_power)

    halves = [np.outer(A_dot[:, k], A[:, k].conj()) * p[k] for k in range(K)]
    slopes = [X + X.conj().T for X in halves] + [np.outer(a, a.conj()) for a in A.T] + [identity]
    inverse = _inverse(R)
    products = [X @ inverse for X in slopes]
    fim = np.array([[mp.re(np.sum(X * Y.T)) for Y in products] for X in products])
    crb = np.diag(_inverse(fim))[:K].astype(float)
    if Mv <= K:
        return None, crb

    Av, Av_dot = _steering(range(Mv), doas, spacing)
    pseudoinverse = _inverse(Av.conj().T @ Av) @ Av.conj().T
    betas = Av_dot - Av @ (pseudoinverse @ Av_dot)
    Delta, mse = np.subtract.outer(d, d), []
    for k in range(K):
        outer = np.outer(-pseudoinverse[k], betas[:, k])
        sums = {x: np.trace(outer, -x) / int(np.sum(Delta == x)) for x in range(1 - Mv, Mv)}
        Xi = np.array([[sums.get(x, mp.mpf(0)) for x in row] for row in Delta])
        gamma = mp.re(Av_dot[:, k].conj() @ betas[:, k])
        mse.append(mp.re(np.sum(Xi.conj() * (R.T @ Xi @ R.T))) / (p[k] * gamma) ** 2)
    return np.array(mse, dtype=float), crb


@mp.workdps(120)
def hybrid_variances(scene, N, tolerances):
    """The hybrid bound's diagonal, by finite differences of R in all its parameters."""
    d, M, K = scene.array.positions, scene.array.sensors, scene.sources
    gain_db, phase, position, noise_db = vars(tolerances).values()
    deviations = np.repeat([gain_db, phase, position, position, noise_db], M)

    def covariance(x):
        doas, p, noise, errors = x[:K], x[K : 2 * K], x[2 * K], x[2 * K + 1 :].reshape(5, M).T
        wavenumber, A = 2 * mp.pi * mp.mpf(scene.array.spacing), []
        for m, (g, psi, u, v, _) in zip(d, errors, strict=True):
            paths = [(int(m) + u) * mp.sin(t) + v * mp.cos(t) for t in doas]
            A.append([10 ** (g / 20) * mp.expj(psi + wavenumber * path) for path in paths])
        return (A * p) @ np.conj(A).T + np.diag(noise * 10 ** (errors[:, 4] / 10))

    values = [*scene.doas, *scene.powers, scene.noise_power, *0 * deviations]
    x, step = np.array([mp.mpf(value) for value in values]), mp.mpf(10) ** -50
    R = covariance(x)
    inverse = _inverse(R)
    products = [(covariance(x + step * e) - R) / step @ inverse for e in np.eye(len(x), dtype=int)]
    fim = N * np.array([[mp.re(np.sum(X * Y.T)) for Y in products] for X in products])
    fim += np.diag([0] * (2 * K + 1) + [1 / mp.mpf(s) ** 2 for s in deviations])
    return np.diag(_inverse(fim))[:K].astype(float)

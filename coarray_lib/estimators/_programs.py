"""The semidefinite programs of `_convex`, posed in cvxpy and compiled once for an array."""

import functools
import threading
import warnings
from typing import Any

import numpy as np

from coarray_lib._base.extras import how_to_install
from coarray_lib._base.types import Complexes
from coarray_lib.paper.arrays import LinearArray

try:
    import cvxpy as cp
except ModuleNotFoundError as error:
    raise ImportError(
        f"the convex baselines need cvxpy, of the extra 'convex': {how_to_install('convex')}",
        name="cvxpy",
    ) from error

# cvxpy keeps global state, and a problem holds the data of one trial.
_LOCK = threading.Lock()


class _Data:
    """A complex parameter as two real ones. With a complex one, cvxpy may compile at each solve."""

    def __init__(self, *shape: int) -> None:
        self.real = cp.Parameter(shape)
        self.imag = cp.Parameter(shape)
        self.expression = self.real + 1j * self.imag


class Programs:
    """Each program returns t, the first column of T, or NaN if the solver failed."""

    def __init__(self, array: LinearArray) -> None:
        M = array.sensors
        L = array.aperture + 1
        self._differences = array.differences
        self._known = array.lags[array.lags > 0]
        self._t = cp.Variable(2 * L - 1)  # the real parts, and the imaginary parts from lag 1 on
        self._G = _Data(M, M)
        self._H = _Data(M, M)
        self._z = _Data(len(self._known))
        G = self._G.expression
        H = self._H.expression

        real = self._t[:L]
        imag = cp.hstack([np.zeros(1), self._t[L:]])
        lags = np.subtract.outer(np.arange(L), np.arange(L))
        T_real = real[np.abs(lags)]
        T_imag = cp.multiply(np.sign(lags), imag[np.abs(lags)])
        # This real matrix has the eigenvalues of T, and half the rows that cvxpy would give T.
        semidefinite = T_real - T_imag[:, ::-1] >> 0
        S = np.eye(L)[array.positions - array.positions.min()]
        C = S @ T_real @ S.T + 1j * (S @ T_imag @ S.T)

        # The solver sees H C Hᴴ, which is near I at any SNR. Two steps keep it linear in H.
        HC = cp.Variable((M, M), complex=True)
        white = HC @ H.H
        X = cp.Variable((M, M), hermitian=True)  # X ⪰ Gᴴ white⁻¹ G, by Schur's complement
        self._weighted_fit = cp.Problem(
            cp.Minimize(cp.real(cp.trace(X) + cp.trace(white))),
            [semidefinite, HC == H @ C, cp.bmat([[X, G.H], [G, white]]) >> 0],
        )
        U = cp.Variable((M, M), complex=True)
        self._transport = cp.Problem(
            cp.Minimize(cp.real(cp.trace(C) - 2 * cp.trace(U @ G))),
            [semidefinite, cp.bmat([[C, U], [U.H, np.eye(M)]]) >> 0],
        )
        self._completion = cp.Problem(
            cp.Minimize(cp.trace(T_real)),
            [semidefinite, real[self._known] == self._z.real, imag[self._known] == self._z.imag],
        )

    def weighted_fit(self, G: Complexes, H: Complexes) -> Complexes:
        """Minimize tr(G Gᴴ C⁻¹) + tr(Hᴴ H C)."""
        return self._solve(self._weighted_fit, {self._G: H @ G, self._H: H})

    def transport(self, G: Complexes) -> Complexes:
        """Minimize tr(C − V − Vᴴ) with [C, V; Vᴴ, G²] ⪰ 0. V = U G lets G be singular."""
        return self._solve(self._transport, {self._G: G})

    def completion(self, t: Complexes) -> Complexes:
        """Minimize tr T, keeping the lags of t that the array has. Lag 0 is free to shed noise."""
        return self._solve(self._completion, {self._z: t[self._known]})

    def covariance(self, t: Complexes) -> Complexes:
        """C = S T Sᵀ."""
        entries = t[np.abs(self._differences)]
        return np.where(self._differences < 0, entries.conj(), entries)

    def lag_means(self, R: Complexes) -> Complexes:
        """The mean of R's entries at each lag, and 0 at a hole."""
        t = np.zeros(self._differences.max() + 1, dtype=np.complex128)
        for lag in (0, *self._known):
            t[lag] = R[self._differences == lag].mean()
        return t

    def _solve(self, problem: Any, data: dict[_Data, Complexes]) -> Complexes:
        L = self._differences.max() + 1
        with _LOCK:
            for parameter, values in data.items():
                parameter.real.value = values.real
                parameter.imag.value = values.imag
            if not _is_solved(problem):
                return np.full(L, np.nan, dtype=np.complex128)
            return np.asarray(self._t.value[:L] + 1j * np.r_[0, self._t.value[L:]])


def _is_solved(problem: Any) -> bool:
    """To Clarabel's full accuracy, or to the reduced one at which it stops if it stalls."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            # A warm start would make a trial depend on those before it.
            problem.solve(solver=cp.CLARABEL, warm_start=False, enforce_dpp=True)
    except cp.SolverError:
        return False
    except BaseException as error:
        if type(error).__name__ != "PanicException":  # Clarabel's, which cannot be imported
            raise
        return False
    return problem.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE)


@functools.lru_cache(maxsize=2)  # a large array's solver holds a gigabyte
def programs_for(array: LinearArray) -> Programs:
    with _LOCK:
        return Programs(array)

"""`ClassicKalmanTakens.filter_record` beside the same filter in plain NumPy with a SciPy k-d tree."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial import cKDTree

from demos.systems import Floats, lorenz63, noisy, rmse
from demos.tables import table
from ktstream import ClassicKalmanTakens

NEIGHBORS, LOCKOUT, TAU = 20, 600, 2000


def _power(matrix: Floats, power: float) -> Floats:
    values, vectors = np.linalg.eigh((matrix + matrix.T) / 2)
    return (vectors * np.maximum(values, 0) ** power) @ vectors.T


def _offsets(P: Floats) -> Floats:
    root = _power(len(P) * P, 0.5)
    return np.vstack([root, -root])


def _analog_forecast(tree: cKDTree, following: Floats, members: Floats, now: int) -> Floats:
    """Ask for twice the neighbours, and for more only when too many of them are locked out."""
    asked = 2 * NEIGHBORS
    while True:
        found = tree.query(members, min(asked, tree.n))[1]
        allowed = np.abs(found - now) > LOCKOUT // 2
        chosen = allowed & (allowed.cumsum(axis=1) <= NEIGHBORS)
        if chosen.sum() == NEIGHBORS * len(members):
            return following[found[chosen]].reshape(-1, NEIGHBORS).mean(axis=1)
        if asked >= tree.n:
            raise ValueError("the record is too short for the lock-out")
        asked *= 2


def plain_filter(readings: Floats, delays: int) -> Floats:
    """The equations of docs/method.md for one channel, written down directly. The tests use it as a reference."""
    dim, count = delays + 1, 2 * (delays + 1)
    tree, following = cKDTree(sliding_window_view(readings[:-1], dim)[:, ::-1]), readings[dim:]
    R = np.mean(np.diff(readings, 2) ** 2) / 6
    x, P, Q = np.full(dim, readings[0]), R * np.eye(dim), R / 4 * np.eye(dim)
    values, before = np.empty(len(readings)), None
    for k, y in enumerate(readings):
        offsets = _offsets(P)
        members = x + offsets
        advanced = np.column_stack([_analog_forecast(tree, following, members, k - dim), members[:, :-1]])
        x = advanced.mean(axis=0)
        F = np.linalg.lstsq(offsets, advanced - x)[0].T
        propagated, prior = F @ P @ F.T, (advanced - x).T @ (advanced - x) / count + _power(Q, 1)

        offsets = _offsets(prior)
        observed = offsets[:, :1]
        H = np.linalg.lstsq(offsets, observed)[0].T
        Py = observed.T @ observed / count + max(R, 0)
        K, innovation = offsets.T @ observed / count / Py, y - x[0]
        x, P = x + K[:, 0] * innovation, prior - K @ Py @ K.T
        values[k] = x[0]

        if before is not None and k >= 20:
            H1, K1, innovation1, propagated1, prior1 = before
            HF = H @ F
            C = (innovation + HF @ K1 * innovation1) * innovation1 - HF @ propagated1 @ H1.T
            Q = Q + (HF.T / (HF @ HF.T + 1e-3 * H @ H.T) @ C @ np.linalg.pinv(H1).T - Q) / (2 * TAU)
            R += (innovation1**2 - (H1 @ prior1 @ H1.T).item() - R) / TAU
        before = H, K, innovation, propagated, prior
    return values


def _ours(readings: Floats, delays: int) -> Floats:
    return ClassicKalmanTakens(delays=delays).filter_record(readings).value


def _timed(call: Callable[[], Floats]) -> tuple[float, Floats]:
    start = time.process_time()
    values = call()
    return time.process_time() - start, values


def run(quick: bool = False) -> None:
    """Print the CPU time of both, index building included, as medians of runs that take turns."""
    samples, repeats = (1200, 1) if quick else (8000, 5)
    truth = lorenz63(samples, dynamical_noise=0.8)[:, 0]
    readings = noisy(truth, 20)
    _ours(readings[:1200], 2)  # loads the kernels
    rows = []
    for delays in (2, 4):
        runs = [[_timed(partial(method, readings, delays)) for method in (_ours, plain_filter)] for _ in range(repeats)]
        ours, plain = np.median([[seconds for seconds, _ in pair] for pair in runs], axis=0) / samples * 1e6
        errors = [f"{rmse(values, truth):.3f}" for _, values in runs[0]]
        rows.append([str(delays), f"{ours:.0f} µs", f"{plain:.0f} µs", ours / plain, *errors])
    print(table(["Delays", "`filter_record`", "NumPy and cKDTree", "Ratio", "RMSE", "RMSE of the plain one"], rows))

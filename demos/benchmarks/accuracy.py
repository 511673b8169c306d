"""The default filter with no settings, beside three common filters that are tuned with the true signal in hand."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from filterpy.common import Q_discrete_white_noise, kinematic_kf
from OneEuroFilter import OneEuroFilter
from scipy.optimize import minimize
from scipy.signal import lfilter
from scipy.stats import gmean

from demos.systems import Floats, noisy, rmse
from demos.tables import table
from ktstream import KalmanTakens

from ._signals import Signals, first_samples, simulated

SAMPLES, QUICK_SAMPLES = 10_000, 400
NOISES, QUICK_NOISES = (0.1, 0.3, 1.0), (0.3,)  # in standard deviations of the signal
UNSCORED = 0.2  # the share of the record, at its start, that no filter is scored on
REFINEMENTS = 25  # runs for each setting, at most, after the grid


class Peer(NamedTuple):
    """A filter, and for each of its settings the powers of ten from which tuning starts."""

    denoise: Callable[..., Floats]
    grid: tuple[Floats, ...]


def exponential_average(readings: Floats, weight: float) -> Floats:
    return readings[0] + lfilter([weight], [1, weight - 1], readings - readings[0])


def constant_velocity(readings: Floats, acceleration_variance: float) -> Floats:
    """Only the ratio of Q to R matters, so R stays at 1."""
    kalman, values = kinematic_kf(dim=1, order=1), []
    kalman.x[0], kalman.Q = readings[0], Q_discrete_white_noise(2, var=acceleration_variance)
    for reading in readings.tolist():
        kalman.predict()
        kalman.update(reading)
        values.append(kalman.x[0, 0])
    return np.array(values)


def one_euro(readings: Floats, cutoff: float, beta: float, slope_cutoff: float) -> Floats:
    return np.array(list(map(OneEuroFilter(1, cutoff, beta, slope_cutoff), readings.tolist())))


PEERS = {
    "Exponential average": Peer(exponential_average, (np.linspace(-3, 0, 13),)),
    "Constant-velocity Kalman": Peer(constant_velocity, (np.linspace(-12, 3, 6),)),
    "1€": Peer(one_euro, (np.linspace(-4, 1, 6), np.linspace(-4, 1, 6), np.linspace(-3, 1, 4))),
}


def error(values: Floats, truth: Floats) -> float:
    start = int(UNSCORED * len(truth))
    return rmse(values[start:], truth[start:])


def tuned_error(peer: Peer, readings: Floats, truth: Floats) -> float:
    """Try the whole grid, then refine its best point."""

    def error_at(powers: Floats) -> float:
        return error(peer.denoise(readings, *(10**powers).tolist()), truth)

    best = min(np.array(list(itertools.product(*peer.grid))), key=error_at)
    inward = [(axis[1] - axis[0]) / (2 if at < axis[-1] else -2) for axis, at in zip(peer.grid, best, strict=True)]
    options = {
        "initial_simplex": np.vstack([best, best + np.diag(inward)]),
        "maxfev": REFINEMENTS * len(best),
        "xatol": 0.2,
        "fatol": 1e-3 * error(readings, truth),
    }
    bounds = [(axis[0], axis[-1]) for axis in peer.grid]
    return float(minimize(error_at, best, method="Nelder-Mead", bounds=bounds, options=options).fun)


def compare(truth: Floats, noise: float) -> Floats:
    """Return the error of each peer and of ktstream over that of the readings, then ktstream's over the best peer's."""
    readings = noisy(truth, noise**2)
    peers = np.array([tuned_error(peer, readings, truth) for peer in PEERS.values()])
    ours = error(KalmanTakens().filter(readings).value, truth)
    return np.append(np.append(peers, ours) / error(readings, truth), ours / peers.min())


def run(quick: bool = False, recordings: Signals | None = None) -> None:
    """Print a row for each signal and level of noise."""
    samples, rows = QUICK_SAMPLES if quick else SAMPLES, []
    signals = first_samples(recordings, samples) if recordings else simulated(samples)
    for noise in QUICK_NOISES if quick else NOISES:
        found = {name: compare(truth, noise) for name, truth in signals.items()}
        found["**Geometric mean**"] = gmean(list(found.values()))
        rows += [[name, f"{noise:.0%}", *figures] for name, figures in found.items()]
    print(table(["Recording" if recordings else "Signal", "Noise", *PEERS, "ktstream", "Over the best peer"], rows))

"""The time of an `update`, beside a step of filterpy's unscented filter in the same run, and the longest pause."""

import time
from collections.abc import Callable

import numpy as np
from filterpy.kalman import JulierSigmaPoints, UnscentedKalmanFilter

from demos.systems import SAMPLE_TIME, Floats, lorenz63, noisy
from demos.tables import table
from ktstream import KalmanTakens

R = 20.0
HISTORY, QUICK_HISTORY = KalmanTakens().options["history"], 500
ROUNDS = 10  # in which the two filters take turns, so that a change in the machine's load meets both
TURNS = 3  # of the history's ring, in the search for the longest pause
REPEATS = 3

Step = Callable[[float], object]


def _euler_step(state: Floats, dt: float) -> Floats:
    """Lorenz-63 by one short Euler step: about the cheapest model that the peer could be given."""
    x, y, z = state
    return state + dt * np.array([10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z])


def unscented_peer() -> Step:
    peer = UnscentedKalmanFilter(3, 1, SAMPLE_TIME / 10, lambda state: state[:1], _euler_step, JulierSigmaPoints(3))
    peer.R *= R

    def step(reading: float) -> None:
        peer.predict()
        peer.update([reading])

    return step


def _microseconds(step: Step, readings: Floats) -> float:
    """Return the processor time for each reading."""
    values, start = readings.tolist(), time.process_time()
    for value in values:
        step(value)
    return 1e6 * (time.process_time() - start) / len(values)


def beside_peer(readings: Floats, history: int) -> list[str | float]:
    """Time the last `history` readings: a whole turn of the ring, so that the upkeep of the index is counted."""
    model, peer = KalmanTakens(history=history), unscented_peer()
    model.filter(readings[:-history])
    parts = np.array_split(readings[-history:], ROUNDS)
    ours, theirs = np.mean([[_microseconds(step, part) for step in (model.update, peer)] for part in parts], axis=0)
    return [f"{len(readings) - history:,}", f"{ours:.1f} µs", f"{theirs:.1f} µs", ours / theirs]


def waits(readings: Floats, history: int) -> Floats:
    """Return the seconds that each update takes.

    The filter is deterministic, so its own pauses recur at the same readings. The least of several runs keeps
    those and drops the machine's.
    """
    seconds = np.empty((REPEATS, len(readings)))
    for repeat in range(REPEATS):
        model = KalmanTakens(history=history)
        for k, reading in enumerate(readings.tolist()):
            start = time.perf_counter()
            model.update(reading)
            seconds[repeat, k] = time.perf_counter() - start
    return seconds.min(axis=0)


def run(quick: bool = False) -> None:
    """Print the mean cost of an update, then the longest ones."""
    history = QUICK_HISTORY if quick else HISTORY
    busy = noisy(lorenz63(11 * history, dynamical_noise=0.8)[:, 0], R)
    cases = {
        "Busy": busy[: 2 * history],
        "Busy, ten times the length": busy,
        "Steady": noisy(np.zeros(2 * history), R),
    }
    rows = [[name, *beside_peer(readings, history)] for name, readings in cases.items()]
    print(table(["Signal", "Readings before", "`update`", "filterpy's step", "Ratio"], rows), end="\n\n")

    seconds = waits(busy[: TURNS * history], history)
    stages = {"While the history grows": seconds[:history], "While it makes room": seconds[history:]}
    rows = [
        [name, *(f"{wait:.3f} ms" for wait in 1e3 * np.percentile(part, [50, 99, 100]))]
        for name, part in stages.items()
    ]
    print(table(["Wait for one `update`", "Median", "99th percentile", "Longest"], rows))

"""The rate of change with no settings, beside the slope of a constant-velocity Kalman filter tuned in hindsight."""

import numpy as np
from scipy.stats import gmean

from demos.systems import Floats, noisy
from demos.tables import table
from ktstream import KalmanTakens

from ._signals import Signals, first_samples, simulated
from ._tracker import tracked_slope
from .accuracy import error

SAMPLES, QUICK_SAMPLES = 10_000, 400
NOISE = 0.3  # in standard deviations of the signal
GAINS, DAMPINGS = np.geomspace(0.003, 0.99, 30), (1, 2, 4)
NO_DERIVATIVE = ("Steps", "Random walk")


def compare(truth: Floats) -> list[float]:
    """Return the peer's error and ktstream's, over that of saying that nothing changes, and their ratio."""
    readings, slope = noisy(truth, NOISE**2), np.gradient(truth)
    peer = min(error(tracked_slope(readings, gain, damping), slope) for gain in GAINS for damping in DAMPINGS)
    ours, still = error(KalmanTakens().filter(readings).rate, slope), error(0 * slope, slope)
    return [peer / still, ours / still, ours / peer]


def run(quick: bool = False, recordings: Signals | None = None) -> None:
    """Print a row for each signal."""
    samples = QUICK_SAMPLES if quick else SAMPLES
    signals = first_samples(recordings, samples) if recordings else simulated(samples)
    found = {name: compare(truth) for name, truth in signals.items() if name not in NO_DERIVATIVE}
    found["**Geometric mean**"] = gmean(list(found.values()))
    header = ["Recording" if recordings else "Signal", "Constant-velocity slope", "`rate`", "Over the peer"]
    print(table(header, ([name, *figures] for name, figures in found.items())))

"""`smooth` with no settings, beside Gaussian and Savitzky-Golay smoothers tuned in hindsight, and its time."""

import time

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import savgol_filter
from scipy.stats import gmean

from demos.systems import Floats, noisy, rmse
from demos.tables import table
from ktstream import KalmanTakens

from ._signals import Signals, first_samples, simulated

SAMPLES, QUICK_SAMPLES = 10_000, 300
NOISE = 0.3  # in standard deviations of the signal
WIDTHS = np.geomspace(0.3, 100, 25)  # of the Gaussian, in samples
WINDOWS, ORDERS = np.unique(2 * np.geomspace(2, 128, 16).round().astype(int) + 1), (2, 4)


def compare(truth: Floats) -> list[float]:
    """Return each smoother's error over the readings', ours over the best peer's, and our time over `filter`'s."""
    readings = noisy(truth, NOISE**2)
    gaussian = min(rmse(gaussian_filter1d(readings, width), truth) for width in WIDTHS)
    polynomial = min(rmse(savgol_filter(readings, window, order), truth) for window in WINDOWS for order in ORDERS)
    start = time.process_time()
    KalmanTakens().filter(readings)
    middle = time.process_time()
    ours = rmse(KalmanTakens().smooth(readings).value, truth)
    passes, raw = (time.process_time() - middle) / (middle - start), rmse(readings, truth)
    return [gaussian / raw, polynomial / raw, ours / raw, ours / min(gaussian, polynomial), passes]


def run(quick: bool = False, recordings: Signals | None = None) -> None:
    """Print a row for each signal."""
    samples = QUICK_SAMPLES if quick else SAMPLES
    signals = first_samples(recordings, samples) if recordings else simulated(samples)
    KalmanTakens().smooth(noisy(np.zeros(QUICK_SAMPLES), 1))  # loads the kernels
    found = {name: compare(truth) for name, truth in signals.items()}
    found["**Geometric mean**"] = gmean(list(found.values()))
    first = "Recording" if recordings else "Signal"
    header = [first, "Gaussian", "Savitzky-Golay", "`smooth`", "Over the best peer", "Time over `filter`"]
    print(table(header, ([name, *figures] for name, figures in found.items())))

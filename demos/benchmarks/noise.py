"""Sensors whose noise is not white, beside the peers of `accuracy` with and without a running median in front."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d
from scipy.signal import lfilter
from scipy.stats import gmean

from demos.systems import Floats
from demos.tables import table
from ktstream import KalmanTakens

from ._signals import read_columns, standardised
from ._tracker import tracked_level
from .accuracy import PEERS, Peer, error, tuned_error

SAMPLES, QUICK_SAMPLES = 10_000, 300
MEDIANS, QUICK_MEDIANS = (3, 5, 9), (3,)
FITS, FIT_REACH = 4, 4.5  # rounds of fitting the reference, each without the readings so many median errors off
DRIFT_MEDIAN, DRIFT_MEAN = 401, 201  # readings; a slower difference between the instruments is no noise

# filterpy's Kalman filter is too slow to tune once for each median, so its steady state stands in for it.
RIVALS = [PEERS["Exponential average"], PEERS["1€"], Peer(tracked_level, (np.linspace(-2.5, -0.001, 11),))]


class Pair(NamedTuple):
    readings: Floats
    truth: Floats
    times: Floats | None = None


def simulated(samples: int) -> dict[str, Pair]:
    """One slowly moving quantity, through five poor sensors."""
    rng = np.random.default_rng([0, 2])
    truth = standardised(lfilter([1], np.poly([0.99, 0.99]), rng.normal(size=samples)))
    white, k = rng.normal(0, 0.1, samples), np.arange(samples)
    echoing = np.convolve(rng.random(samples) < 0.03, np.ones(3), "same") > 0
    readings = {
        "Spikes": truth + white + (rng.random(samples) < 0.02) * rng.normal(0, 3, samples),
        "False echoes": np.where(echoing, truth - 2, truth) + white,
        "Coarse steps": np.round(2 * (truth + white / 3)) / 2,
        "Vibration": truth + white + 0.5 * np.sin(1.1 * k + 0.05 * rng.normal(size=samples).cumsum()),
        "Correlated": truth + lfilter([2], [1, -0.6], white),
    }
    return {name: Pair(values, truth) for name, values in readings.items()}


def read(files: Sequence[Path]) -> dict[str, Pair]:
    """Read each file's sensor `y`, its reference `ref` and any seconds `t`, from the rows that have both readings."""
    pairs = {}
    for path in files:
        columns = read_columns(path)
        if not {"y", "ref"} <= columns.keys():
            raise ValueError(f"{path} needs the numeric columns y, for the sensor, and ref, for a better instrument")
        whole = np.isfinite(columns["y"] + columns["ref"])
        readings, times = columns["y"][whole], columns["t"][whole] if "t" in columns else None
        pairs[path.stem] = Pair(readings, matched(columns["ref"][whole], readings), times)
    return pairs


def matched(reference: Floats, readings: Floats) -> Floats:
    """Give the reference the gain, offset and drift of the sensor, since no filter can know of those."""
    line, trusted = reference, np.ones(len(readings), bool)
    for _ in range(FITS):
        line = np.polynomial.Polynomial.fit(reference[trusted], readings[trusted], 1)(reference)
        trusted = np.abs(readings - line) <= FIT_REACH * np.median(np.abs(readings - line))
    return line + uniform_filter1d(median_filter(readings - line, DRIFT_MEDIAN), DRIFT_MEAN)


def running_median(readings: Floats, width: int) -> Floats:
    """Take the median of each reading and those just before it."""
    return median_filter(readings, width, mode="nearest", origin=(width - 1) // 2)


def compare(pair: Pair, medians: Sequence[int]) -> list[float]:
    """Return the errors of the best peer, the best behind a median and ktstream over the readings', and the ratio."""
    unit = error(pair.readings, pair.truth)
    readings, truth = pair.readings / unit, pair.truth / unit
    plain, *robust = (
        min(tuned_error(rival, running_median(readings, width), truth) for rival in RIVALS) for width in (1, *medians)
    )
    ours = error(KalmanTakens().filter(pair.readings, pair.times).value, pair.truth) / unit
    return [plain, min(robust), ours, ours / min(plain, *robust)]


def run(quick: bool = False, recordings: dict[str, Pair] | None = None) -> None:
    """Print a row for each sensor."""
    pairs = recordings or simulated(QUICK_SAMPLES if quick else SAMPLES)
    found = {name: compare(pair, QUICK_MEDIANS if quick else MEDIANS) for name, pair in pairs.items()}
    found["**Geometric mean**"] = gmean(list(found.values()))
    first = "Real sensor" if recordings else "Simulated sensor"
    header = [first, "Best peer", "Best peer behind a median", "ktstream", "Over the best of both"]
    print(table(header, ([name, *figures] for name, figures in found.items())))

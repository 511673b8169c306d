"""Smooths a stream of any length in overlapping pieces, each of which fades into the next."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ktstream import KalmanTakens

from ..files.cells.arrays import Floats

PIECE = 1 << 16  # readings at most; each piece first learns the signal, so long ones waste less but take memory
OVERLAP = 2048  # readings that two pieces share; a piece is least sure at its ends
NOISE_WINDOW = 256  # readings over which the noise is measured

# Arrays of these have the shape (readings, channels).
GIVEN = np.dtype([("raw", "f8"), ("time", "f8"), ("rushed", "?")])
FOUND = np.dtype([*((name, "f8") for name in ("value", "std", "rate", "noise", "score")), ("outlier", "?")])

Table = NDArray[np.void]


def spans(count: int) -> list[tuple[int, int]]:
    """Return the start and stop of each piece. All but the first start `OVERLAP` before the last one stops."""
    edges = np.linspace(0, count, -(-count // PIECE) + 1).astype(int).tolist()
    return [(max(0, start - OVERLAP), stop) for start, stop in pairwise(edges)]


def smooth_piece(given: Table, options: Mapping[str, Any]) -> Table:
    """Smooth some readings. The rate is for each second if they have times."""
    raw, times, rushed = given["raw"], given["time"][:, 0], given["rushed"][:, 0]
    # Arrival times that come in bursts give the mean pace, and nothing about any one reading.
    pace = (np.nanmax(times) - np.nanmin(times)) / max(1, len(times) - 1) if rushed.any() else 0.0
    told = times[0] + pace * np.arange(len(times)) if pace and rushed.mean() > 0.5 else np.where(rushed, np.nan, times)
    whole = KalmanTakens(**options).smooth(raw, told)
    found = np.empty(raw.shape, FOUND)
    found["value"], found["std"], found["rate"], found["outlier"] = whole.value, whole.std, whole.rate, whole.outlier
    with np.errstate(all="ignore"):
        left = np.abs(_nearest(raw - whole.value, options.get("period")))
        # What the value takes up of the noise is missing from what is left, and shows in its deviation.
        variance = np.where(whole.outlier, np.nan, left**2 + whole.std**2)
        found["noise"] = options.get("noise_std") or np.sqrt(np.apply_along_axis(_running_mean, 0, variance))
        found["score"] = np.where(left == 0, 0.0, left / found["noise"])
    return found


def faded(old: Table, new: Table, period: float | None) -> Table:
    """Go over from one estimate of the same readings to another, leaning on the surer where one is in a gap."""
    along = ((np.arange(len(old)) + 0.5) / len(old))[:, None]
    with np.errstate(all="ignore"):
        share = along / (along + (1 - along) * (new["std"] / old["std"]) ** 2)
    share = np.where(np.isfinite(share), share, np.where(np.isnan(new["value"]), 0.0, 1.0))
    joined: Table = np.where(share < 0.5, old, new)
    for name in ("value", "std", "rate", "noise"):
        apart = np.nan_to_num(_nearest(new[name] - old[name], period if name == "value" else None))
        joined[name] += np.where(share < 0.5, share, share - 1) * apart
    value = joined["value"]
    if period:
        start = -0.5 * period * (np.fmin(old["value"], new["value"]) < 0).any(axis=0)
        value[:] = (value - start) % period + start
    for c in np.flatnonzero((np.diff([old["value"], new["value"]], axis=1) >= 0).all(axis=(0, 1))):  # a counter
        value[:, c] = np.minimum(np.maximum.accumulate(value[:, c]), max(old["value"][0, c], new["value"][-1, c]))
    return joined


def _running_mean(values: Floats) -> Floats:
    """Average the known values around each place. Running sums would be spoilt for good by one huge value."""
    known, window = np.isfinite(values), np.ones(min(NOISE_WINDOW, len(values)))
    return np.convolve(np.where(known, values, 0.0), window, "same") / np.convolve(known, window, "same")


def _nearest(difference: Floats, period: float | None) -> Floats:
    return (difference + period / 2) % period - period / 2 if period else difference

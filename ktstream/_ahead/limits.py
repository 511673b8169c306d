"""The limits that a stream keeps to: a floor that it rests on, and hours at which it always does."""

import numpy as np

from .._inputs import Floats
from .series import in_rows, quantile

AT_THE_FLOOR, RESTING = 0.01, 0.1  # so near its lowest, as a share of the range, for this share of the time
LEAST_RESTING = 2  # bins; the end of a short trend is no floor
NIGHT_HOURS = 3.0  # on end, that a stream must rest each day for that to be its night
NIGHTS = 7  # that are recalled


def resting_floor(past: Floats) -> float | None:
    """Return the level that the stream rests on, as sunshine does at zero, if there is one."""
    known = past[np.isfinite(past)]
    floor, low, high = quantile(known, RESTING), known.min(), known.max()
    return floor if RESTING * len(known) >= LEAST_RESTING and floor - low < AT_THE_FLOOR * (high - low) else None


def nightly_ceiling(past: Floats, day: int, floor: float | None) -> Floats:
    """Return for each of the next `day` bins the highest value seen then, in the night; infinity at other hours."""
    if floor is None or len(past) < day:
        return np.full(day, np.inf)
    rows = in_rows(past[-NIGHTS * day :], day)
    highest, top = np.fmax.reduce(rows, axis=0), np.nanmax(past[-NIGHTS * day :], initial=floor)
    dark = highest - floor < AT_THE_FLOOR * (top - floor)
    width = max(round(NIGHT_HOURS * day / 24), 1)
    around = (np.arange(day)[:, None] + np.arange(width)) % day
    night = np.zeros(day, bool)
    night[around[dark[around].all(axis=1)]] = True
    return np.where(night, highest, np.inf)

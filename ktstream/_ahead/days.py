"""Forecasts minutes to weeks ahead from evenly spaced means: cuts them into bins, and the result into steps."""

import math

import numpy as np

from .._core.memory.coarse import DAY, SLOT
from .._inputs import Floats
from .pool import forecast_bins
from .series import bridged, in_rows, known_mean, without_junk

MOST_DAYS = 28  # ahead
GROUPS = (1, 3, 6, 12, 24)  # slots in a bin
FEWEST_BINS, MOST_BINS = 96, 800  # in a forecast, if the step allows: fewer lose detail, and more cost time
LONGEST_BRIDGE = 3 * 3600.0  # seconds without a reading that are filled by a straight line
NO_DAY = 256  # bins that stand for a day in a series of blocks, which is too short to have one


def forecast_days(
    means: Floats, now: float, step: float, count: int, noise: float, value: float
) -> tuple[Floats, Floats]:
    """Return the mean over each of `count` steps of so many seconds, and its deviation.

    `means` holds the slots up to the present one, of which the share `now` has passed. `noise` is the sensor's,
    and `value` the best estimate of the signal now.
    """
    means = bridged(without_junk(means), LONGEST_BRIDGE / SLOT)
    known = np.flatnonzero(np.isfinite(means))
    since = (len(means) - 2 - known[-1] + now) * SLOT  # from the end of the last known slot
    slots = (since + step * count) / SLOT
    fitting = [group for group in GROUPS if group * SLOT <= step and group * FEWEST_BINS <= max(slots, DAY)]
    group = max([*fitting, next((group for group in GROUPS if slots <= group * MOST_BINS), GROUPS[-1])])
    past = known_mean(in_rows(means[known[0] : known[-1] + 1], group), 1)
    if len(past) > 4 and (known[-1] + 1 - known[0]) % group:
        past = past[1:]  # a part of a bin would bend a trend
    width = group * SLOT
    return _over_steps(
        past[np.argmax(np.isfinite(past)) :], since / width, step / width, count, DAY // group, noise, value
    )


def forecast_blocks(means: Floats, width: float, age: float, step: float, count: int) -> tuple[Floats, Floats]:
    """The same from blocks that are `width` seconds apart, and whose last one has its middle `age` seconds ago."""
    return _over_steps(means, age / width - 0.5, step / width, count, NO_DAY, 0.0, means[-1])


def _over_steps(
    past: Floats, start: float, step: float, count: int, day: int, noise: float, value: float
) -> tuple[Floats, Floats]:
    """`start` and `step` are in bins, counted from the end of the last."""
    origin, unit = past[-1], float(np.nanmax(past) - np.nanmin(past)) + noise or 1.0
    edges = start + step * np.arange(count + 1)
    ahead = max(math.ceil(edges[-1] + 0.5 * (step < 1.0)), 1)
    path, variance = forecast_bins(
        (past - origin) / unit, ahead, day, max(round(step), 1), noise / unit, (value - origin) / unit
    )
    mean, variance = _averaged(np.append(0.0, path), edges), _averaged(np.append(variance[0], variance), edges)
    return origin + unit * mean, unit * np.sqrt(np.maximum(variance, 0.0))


def _averaged(path: Floats, edges: Floats) -> Floats:
    """Average a path, which starts with the last known bin, between edges."""
    if edges[1] - edges[0] < 0.999:
        return np.interp((edges[1:] + edges[:-1]) / 2, np.arange(len(path)) - 0.5, path)
    integral = np.concatenate([[0.0], np.cumsum(path)])
    return np.asarray(np.diff(np.interp(edges, np.arange(-1, len(path)), integral)) / np.diff(edges))

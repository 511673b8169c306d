"""Forecasts hours or days ahead, from the coarse memory.

Each analog is an earlier day, taken at the same time of day. Several ways of averaging them, and of fading today's
departure from them, are tried on the stream's own last weeks. They share the forecast by how they did there, and
their errors there give its band.
"""

import math
from itertools import product

import numpy as np
from numpy.typing import NDArray

from .._core.memory.coarse import DAY, SLOT

Floats = NDArray[np.float64]

GROUP = 3  # slots in a bin, where the step is no shorter; finer detail is not foreseeable
MOST_DAYS = 28  # ahead
TRIALS_A_DAY, TRIAL_DAYS = 6, 21
RECALLED_DAYS = (1.5, 5.0, 20.0)  # memories of the usual day
RECALLED_WEEKS = 4.0
FADING_HOURS = (0.5, 2.0, 8.0, 48.0)  # of today's departure
LEVEL_SHARES = (0.0, 0.5)  # of the last whole day's departure, which does not fade
SHARPNESS = 0.5  # how much each trial day sharpens the shares
LEAST_DAYS = 1.5  # of trials, that the wide first guess at the band counts for less than
EVEN_SHARE = 0.15  # of the variance that is the same at all times of day
WIDENING = 1.08  # for errors that have heavier tails than a Gaussian's
AT_THE_END, RESTING = 1e-3, 0.1  # so near an end of the range, for this share of the time, is resting there
LONGEST_BRIDGE = 3 * 3600.0  # seconds without a reading that are filled by a straight line


def forecast_days(means: Floats, now: float, step: float, count: int, std: float) -> tuple[Floats, Floats]:
    """Return the mean over each of `count` steps of so many seconds, and its deviation.

    `means` holds the slots up to the present one, of which the share `now` has passed. `std` is the least deviation.
    """
    group = GROUP if step >= GROUP * SLOT else 1
    day, width = DAY // group, group * SLOT
    past = _bins(means, group)
    edges = (np.arange(count + 1) * step - (1.0 - now) * SLOT) / width
    ahead = max(math.ceil(edges[-1]), 1)
    origins = len(past) - np.arange(0, TRIAL_DAYS * day, day // TRIALS_A_DAY)
    origins = origins[(origins > day) | (origins == len(past))]
    at = origins[:, None] + np.arange(ahead)
    truth = np.pad(past, (0, ahead), constant_values=np.nan)[at]

    ways = _ways(past, origins, ahead, day)
    squares = np.nan_to_num((ways - truth) ** 2).mean(axis=(1, 2))
    days = np.isfinite(truth[:, 0]).sum() / TRIALS_A_DAY
    shares = ((squares.min() + 1e-300) / (squares + 1e-300)) ** (SHARPNESS * days + 1.0)
    paths = np.tensordot(shares / shares.sum(), ways, 1)

    mean = _over_steps(np.clip(paths[0], *_limits(past)), edges)
    variance = _variances(paths - truth, at, day, max(round(step / width), 1), past, days)
    return mean, np.sqrt(_over_steps(variance, edges) + std**2)


def _bins(means: Floats, group: int) -> Floats:
    known = np.flatnonzero(np.isfinite(means))
    slots = np.arange(known[0], len(means))
    after = np.searchsorted(known, slots)
    bridged = (known[after] == slots) | ((known[after] - known[after - 1]) * SLOT <= LONGEST_BRIDGE)
    filled = np.where(bridged, np.interp(slots, known, means[known]), np.nan)
    return _mean(np.pad(filled, (-len(filled) % group, 0), constant_values=np.nan).reshape(-1, group), 1, np.nan)


def _mean(values: Floats, axis: int, otherwise: float | Floats) -> Floats:
    known = np.isfinite(values).sum(axis)
    return np.where(known > 0, np.nansum(values, axis) / np.maximum(known, 1), otherwise)


def _usual(past: Floats, period: int, memory: float, otherwise: Floats) -> Floats:
    """Return for each bin, and for one period more, the fading mean of the bins whole periods before it."""
    rows = np.pad(past, (0, -len(past) % period), constant_values=np.nan).reshape(-1, period)
    usual, weight = np.zeros((len(rows) + 1, period)), np.zeros((len(rows) + 1, period))
    for n, row in enumerate(rows):
        known = np.isfinite(row)
        weight[n + 1] = weight[n] * (1.0 - known / memory) + known
        usual[n + 1] = usual[n] + np.where(known, row - usual[n], 0.0) / np.maximum(weight[n + 1], 1.0)
    size = len(past) + period
    return np.where(weight.ravel()[:size] > 0, usual.ravel()[:size], np.pad(otherwise, (0, size), "edge")[:size])


def _ways(past: Floats, origins: NDArray[np.int64], ahead: int, day: int) -> Floats:
    """Return each way's forecast from each origin, made from the bins before that origin alone."""
    known = np.isfinite(past)
    held = past[np.maximum.accumulate(np.where(known, np.arange(len(past)), 0))]
    level = np.nancumsum(past) / np.cumsum(known)
    leads, last = np.arange(ahead), origins - 1
    profiles = [(_usual(past, day, memory, level), day) for memory in RECALLED_DAYS]
    if len(past) > 8 * day:
        daily = profiles[1][0]
        profiles.append((_usual(past, 7 * day, RECALLED_WEEKS, np.r_[daily, np.tile(daily[-day:], 6)]), 7 * day))
    profiles.append((np.zeros(len(past) + day), day))  # no daily pattern at all
    ways = []
    for usual, period in profiles:
        departure = np.nan_to_num(past - usual[: len(past)])
        sums = np.concatenate([[0.0], np.cumsum(departure)]), np.concatenate([[0], np.cumsum(known)])
        lately, seen = (part[origins] - part[np.maximum(origins - day, 0)] for part in sums)
        lately, shape = lately / np.maximum(seen, 1), usual[origins[:, None] + leads % period]
        for hours, share in product(FADING_HOURS, LEVEL_SHARES if usual.any() else (1.0,)):
            fading = np.exp(-(leads + 1) * 24.0 / day / hours)
            ways.append(shape + share * lately[:, None] + np.outer(held[last] - usual[last] - share * lately, fading))
    return np.array(ways)


def _limits(past: Floats) -> tuple[float, float]:
    """A level that the stream rests at, as sunshine does at zero, is a limit. Otherwise there is room to spare."""
    low, high = np.nanmin(past), np.nanmax(past)
    resting = [np.mean(np.abs(past - end) <= AT_THE_END * (high - low)) > RESTING for end in (low, high)]
    return low - (high - low) * (not resting[0]), high + (high - low) * (not resting[1])


def _variances(errors: Floats, at: NDArray[np.int64], day: int, together: int, past: Floats, days: float) -> Floats:
    """Return the variance at each lead of a mean over so many bins `together`: a growth times a daily shape."""
    leads, wide = np.arange(errors.shape[1]), 2.0 * np.nanvar(past)
    if len(past) < day:  # a stream that has not been seen for a whole day may do much more than it has
        wide *= np.clip((leads + 1) / len(past), 1.0, day / len(past)) ** 2
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(errors, ((0, 0), (0, together - 1)), "edge"), together, 1)
    squares = windows.mean(axis=2) ** 2
    known = np.isfinite(squares)
    if not known.any():
        return np.full(len(leads), wide)
    growth = _mean(squares, 0, wide)
    growth = np.maximum.accumulate(np.convolve(np.pad(growth, 2, "edge"), np.full(5, 0.2), "valid"))
    hours, relative = at % day * 24 // day, (squares / (growth + 1e-300))[known]
    shape = (np.bincount(hours[known], relative, 24) + 1.0) / (np.bincount(hours[known], minlength=24) + 1.0)
    shape = EVEN_SHARE + (1.0 - EVEN_SHARE) * (0.5 * shape + 0.25 * (np.roll(shape, 1) + np.roll(shape, -1)))
    doubt = 1.0 / (1.0 + (days / LEAST_DAYS) ** 4)
    return np.asarray(WIDENING**2 * (1.0 - doubt) * growth * shape[hours[0]] + doubt * wide)


def _over_steps(path: Floats, edges: Floats) -> Floats:
    """Average a path, which is constant within each bin, between edges that are given in bins."""
    integral = np.concatenate([[-path[0], 0.0], np.cumsum(path)])
    return np.asarray(np.diff(np.interp(edges, np.arange(-1, len(path) + 1), integral)) / np.diff(edges))

"""Estimates the bins of one gap: the usual day or week, plus a bridge between what departs from it on either side.

Several such ways are tried on stretches of the same length nearby. That weighs them, and gives the deviation.
"""

from collections.abc import Iterator

import numpy as np

from .._inputs import Floats
from .band import daily_shape
from .jumps import find_jumps
from .limits import nightly_ceiling, resting_floor
from .pool import forecast_bins
from .series import TINY, Indexes, filled, fit_line, in_rows, known_mean, lean_on, moving_means

TRIALS_A_DAY = 5
FADING_HOURS = (1.0, 6.0, 36.0)  # of the departures at the gap's ends
SHARPNESS, LEAST_SHARPNESS = 0.5, 2.0  # shares go by a power of the errors: so much for each trial that stands apart
FEW_TRIALS = 2.0  # over the number of those: the share of variance that they have not shown
DAILY_JUMPS = 0.7  # a day: so frequent, they are part of the daily pattern
UNUSUAL = 6.0  # times the median departure: a change across the gap that is so unlike others was a jump
UNEXPLAINED = 0.1  # of the variance: if the bridge leaves more, forecasts from both sides are tried too
WHOLE_DAY = 0.9  # the share of a day that must be known, to take its mean


def bridge(bins: Floats, start: int, stop: int, day: int) -> tuple[Floats, Floats]:
    """Return the means and variances from `start` up to `stop`. The bins on either side of those are known."""
    jumps, count = find_jumps(bins), stop - start
    steady = jumps.steady if len(jumps.sizes) < DAILY_JUMPS * np.isfinite(bins).sum() / day else bins
    known, along = np.isfinite(steady), np.arange(1, count + 1) / (count + 1)
    starts = np.arange(1, len(bins) - count, max(day // TRIALS_A_DAY, 1))
    starts = np.append(start, starts[known[starts - 1] & known[starts + count] & known[starts + count // 2]])
    at = starts[:, None] + np.arange(count)
    floor = resting_floor(steady)
    ways = np.array([way for usual in _patterns(steady, day) for way in _ways(steady, usual, at, day)])
    ways = ways if floor is None else np.maximum(ways, np.nanmin(steady))
    apart = np.isfinite(steady[at]).sum() / max(count, day)
    losses = np.nansum((ways - steady[at]) ** 2, axis=(1, 2)) + TINY
    shares = (losses.min() / losses) ** (SHARPNESS * apart + LEAST_SHARPNESS)
    if apart < 1.0:  # too few to go by: the last pattern, and a straight bridge
        shares = np.arange(len(ways)) == len(ways) - 1.0
    paths = np.tensordot(shares / shares.sum(), ways, 1)
    variance = _variances(paths - steady[at], at, day, apart, fit_line(filled(steady))[1] ** 2)
    before, after = (bins - steady)[[start - 1, stop]]  # they differ if the series jumped somewhere in the gap
    jump = abs(after - before) + _unusual(steady[starts + count] - steady[starts - 1])
    mean = np.minimum(paths[0], nightly_ceiling(steady, day, floor)[(at[0] - len(bins)) % day])
    mean, std = mean + before + along * (after - before), np.sqrt(variance + along * (1.0 - along) * jump**2)
    if variance.mean() > UNEXPLAINED * np.nanvar(steady):  # it may be a cycle that is not a day long
        for side, way in ((bins[:start], 1), (bins[stop:][::-1], -1)):
            if np.isfinite(side).sum() > day + 2 * count:
                path, doubt = forecast_bins(side[np.argmax(np.isfinite(side)) :], count, day)
                lean_on(path, np.sqrt(doubt), mean[::way], std[::way])
    return mean, std**2


def _unusual(changes: Floats) -> float:
    """Return by how much the first change differs from the others, if that is far more than they do."""
    departures = np.abs(changes - np.median(changes))
    return float(departures[0]) if departures[0] > UNUSUAL * np.median(departures) else 0.0


def _patterns(bins: Floats, day: int) -> Iterator[Floats]:
    """Yield no pattern, and then the weekly and the daily one, each bin's from the other weeks or days alone."""
    yield np.zeros(len(bins))
    known = np.isfinite(bins)
    for period, least in ((7 * day, 2.5), (day, 1.0)):
        if known.sum() < least * period or period < 2:
            continue
        whole = moving_means(known * 1.0, period) >= WHOLE_DAY
        level = (
            np.where(whole, moving_means(filled(bins), period), np.nan) if whole.any() else np.full(1, np.nanmean(bins))
        )
        level = np.pad(
            level,
            ((len(bins) - len(level)) // 2, (len(bins) - len(level) + 1) // 2),
            "constant",
            constant_values=np.nan,
        )
        rows = in_rows(bins - _extended(level), period)
        seen = np.isfinite(rows)
        others = seen.sum(axis=0) - seen
        usual = np.where(others > 0, (np.nansum(rows, axis=0) - np.nan_to_num(rows)) / np.maximum(others, 1), rows)
        yield filled(usual.ravel()[-len(bins) :])


def _extended(level: Floats) -> Floats:
    """Fill a slow level, and carry it on to both ends at its mean rate."""
    known, places = np.flatnonzero(np.isfinite(level)), np.arange(len(level))
    rate = (level[known[-1]] - level[known[0]]) / max(known[-1] - known[0], 1)
    return np.asarray(filled(level) + rate * (places - np.clip(places, known[0], known[-1])))


def _ways(bins: Floats, usual: Floats, at: Indexes, day: int) -> Iterator[Floats]:
    left, count = bins - usual, at.shape[1]
    ends = at[:, 0] - 1, at[:, -1] + 1
    first, last = (left[end, None] for end in ends)
    padded = np.lib.stride_tricks.sliding_window_view(np.pad(left, day, constant_values=np.nan), day)
    before, after = known_mean(padded[ends[0] + 1], 1)[:, None], known_mean(padded[ends[1] + day], 1)[:, None]
    places = np.arange(count + 2)
    between_days = before + (after - before) * (places + (day - 1) / 2) / (count + day)
    for level in (np.full((1, count + 2), np.nanmean(left)), between_days):
        for hours in FADING_HOURS:
            fading = np.exp(-places * 24.0 / day / hours)
            fading = ((fading - fading[-1] * fading[::-1]) / (1.0 - fading[-1] ** 2))[1:-1]
            yield usual[at] + level[:, 1:-1] + (first - level[:, :1]) * fading + (last - level[:, -1:]) * fading[::-1]
    yield usual[at] + first + (last - first) * places[1:-1] / (count + 1)


def _variances(errors: Floats, at: Indexes, day: int, apart: float, guess: float) -> Floats:
    squares = errors**2
    if apart < 1.0:
        return np.full(at.shape[1], 2.0 * guess)
    growth = filled(known_mean(squares, 0))
    reach = len(growth) // 12
    growth = moving_means(np.pad((growth + growth[::-1]) / 2, reach, "edge"), 2 * reach + 1)
    return np.asarray(growth * daily_shape(squares / (growth + TINY**2), at, day) * (1.0 + FEW_TRIALS / apart))

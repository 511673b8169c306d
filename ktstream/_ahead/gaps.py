"""Fills the gaps of hours or days in a smoothed record, across which the filter's own prediction does not reach."""

from collections.abc import Iterator

import numpy as np

from .._core.memory.coarse import DAY, SLOT
from .._core.smoothing import Whole
from .._inputs import Floats
from .._options import Options
from .bridge import bridge
from .days import forecast_days
from .series import Indexes, bridged, lean_on, noise_of, quantile, without_junk

SHORTEST_GAP, LEAST_MISSED = 2 * 3600.0, 4  # seconds, and usual intervals
AROUND_DAYS = 14  # on either side of a gap, that its pattern is taken from
LONGEST_DAYS = 56  # of a gap that is filled
WIDTHS = SLOT * np.array([3, 6, 12, 24, 36, 72])  # of a bin: the first that holds a reading
FILTER_REACH = 48.0  # readings into a gap, over which the filter's own estimate gives way
RESETS = 0.01  # falls for each rise, that a total may have


def fill_gaps(whole: Whole, values: Floats, times: Floats, options: Options) -> Whole:
    """Improve `whole` in place. Angles, held values and records whose times are out of order stay as they are."""
    timed = np.flatnonzero(np.isfinite(times))
    if options.period or options.hold or (np.diff(times[timed]) < 0).any():
        return whole
    for c in range(values.shape[1]):
        seen = timed[np.isfinite(values[timed, c]) & np.isfinite(whole.value[timed, c])]
        steps = np.diff(whole.value[seen, c])
        is_total = np.count_nonzero(steps < 0) < RESETS * np.count_nonzero(steps > 0)
        for rows, mean, std in _estimates(times, timed, seen, whole.value[:, c]):
            after = int(np.searchsorted(seen, rows[0]))
            ends = seen[max(after - 1, 0) : after + 1]
            reach = np.exp(-((np.abs(rows[:, None] - ends).min(axis=1) / FILTER_REACH) ** 2))
            reach[np.isfinite(values[rows]).any(axis=1)] = 1.0  # another channel carries this one
            lean_on(whole.value[rows, c], whole.std[rows, c], mean, std, reach)
            low = whole.value[seen[after - 1], c] if after else -np.inf
            high = whole.value[seen[after], c] if after < len(seen) else np.inf
            if is_total and low <= high:
                mean = np.clip(np.maximum.accumulate(mean), low, high)
            mean = np.clip(mean, *(options.valid_range or (-np.inf, np.inf)))
            whole.value[rows, c], whole.std[rows, c] = (
                mean,
                np.maximum(std, quantile(whole.std[seen[max(after - DAY, 0) : after + DAY], c], 0.5)),
            )
            whole.rate[rows, c] = _rates(mean, times[rows])
    return whole


def _estimates(times: Floats, timed: Indexes, seen: Indexes, value: Floats) -> Iterator[tuple[Indexes, Floats, Floats]]:
    """Yield the rows of each long gap, with their means and deviations."""
    t, x = times[seen], value[seen]
    intervals = np.diff(t)
    if np.count_nonzero(intervals) < 2 * LEAST_MISSED or len(seen) == len(timed):
        return
    interval = quantile(intervals[intervals > 0], 0.5)
    width = WIDTHS[min(np.searchsorted(WIDTHS, 0.95 * interval), len(WIDTHS) - 1)]
    lengths = np.diff(np.concatenate([times[timed[:1]], t, times[timed[-1:]]]))
    bounds = np.concatenate([[-1], np.searchsorted(timed, seen), [len(timed)]])
    long = (lengths >= max(SHORTEST_GAP, LEAST_MISSED * max(interval, width))) & (lengths <= LONGEST_DAYS * DAY * SLOT)
    for gap in np.flatnonzero(long & (np.diff(bounds) > 1)):
        rows = timed[bounds[gap] + 1 : bounds[gap + 1]]
        around = np.array([-1, 1]) * AROUND_DAYS * DAY * SLOT + t.take([gap - 1, gap], mode="clip")
        first, last = np.searchsorted(t, around)
        if gap == len(t):
            yield rows, *_beyond(t[first:], x[first:], times[rows])
        elif gap == 0:
            yield rows, *_beyond(-t[:last][::-1], x[:last][::-1], -times[rows])
        else:
            yield rows, *_between(t[first:last], x[first:last], gap - first, times[rows], width, interval)


def _binned(places: Floats, x: Floats) -> Floats:
    """Return the mean of `x` between each two whole numbers of `places`, from the first."""
    at = (np.floor(places) - np.floor(places[0])).astype(int)
    with np.errstate(invalid="ignore"):
        return np.bincount(at, x) / np.bincount(at)


def _beyond(t: Floats, x: Floats, wanted: Floats) -> tuple[Floats, Floats]:
    """Forecast a gap at the end of a record."""
    count, noise = int((wanted.max() - t[-1]) / SLOT) + 1, noise_of(x)
    found = forecast_days(_binned((t - t[-1]) / SLOT + 0.5, x), 0.5, SLOT, count, noise, x[-1])
    mean, std = (np.interp(wanted, t[-1] + SLOT * (np.arange(count) + 0.5), part) for part in found)
    return mean, np.hypot(std, noise)


def _between(t: Floats, x: Floats, gap: int, wanted: Floats, width: float, interval: float) -> tuple[Floats, Floats]:
    """Bridge the gap before the reading `gap`. Bins are laid so that a whole one ends where the gap starts."""
    origin, unit = x[gap - 1], float(np.ptp(x)) or 1.0
    edge = t[gap - 1] + min(interval, width) / 2
    places, x = (t - edge) / width, (x - origin) / unit
    start = -int(np.floor(places[0]))
    stop, raw = start + int(places[gap]), _binned(places, x)
    bins = bridged(without_junk(raw), 1)
    bins[start:stop], bins[[start - 1, stop]] = np.nan, raw[[start - 1, stop]]
    mean, variance = bridge(bins, start, stop, round(DAY * SLOT / width))
    known = np.flatnonzero(np.isfinite(bins))
    within = np.minimum((x - np.interp(places, known - start + 0.5, bins[known])) ** 2, np.nanvar(bins) * 25).mean()
    middles = edge + width * (np.arange(stop - start) + 0.5)
    mean = np.interp(wanted, np.r_[t[gap - 1], middles, t[gap]], np.r_[0.0, mean, x[gap]])
    variance = variance + within * variance / (variance.mean() or 1.0)  # readings also vary within a bin
    return origin + unit * mean, unit * np.sqrt(np.interp(wanted, middles, variance))


def _rates(values: Floats, times: Floats) -> Floats:
    stamps, first = np.unique(times, return_index=True)
    return np.interp(times, stamps, np.gradient(values[first], stamps)) if len(stamps) > 1 else np.zeros(len(times))

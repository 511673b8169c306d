"""The time until a channel reaches a level: by its trend, or by how it came back to that level before.

All series here are shifted and scaled so that the present value is 0 and the level is 1.
"""

import math

import numpy as np

from .._core.memory.coarse import DAY, SLOT
from .._inputs import Floats
from .jumps import find_jumps
from .memory import Memory, Series
from .recurrence import LEAST_RETURNS, next_return, returns
from .series import filled, in_rows, known_mean, quantile, without_junk
from .trend import LEAST_VALUES, NEVER, Waits, daily_pattern, extrapolate, last_change_of_pace, without_pattern

GROUPS = (1, 2, 3, 4, 6, 12, 24, 48, 96, 144, DAY)  # slots that may be merged, as they divide a day
MOST_VALUES = 1400  # in a series; more resolves finer cycles and costs time
FARTHEST = 1e12  # distances to the level, so that squares stay finite
ENOUGH_RETURNS = 6  # from which a finer series is preferred to a longer one
BRIEF = (48, 24, 12)  # values in a brief stretch, as when a heater has just come on
RECENT_REACH = 16.0  # times its own length, that a recent trend is followed
FINER_WITHIN = 4  # values of one series, within which a change of pace is left to the next finer one
AT_THE_LEVEL = 1.0  # deviations of the value


def time_to_level(memory: Memory, level: float, period: float | None) -> Waits:
    """Return seconds or, without times, readings. An angle may come round to the level either way."""
    distance = level - memory.value
    if math.isnan(distance) or memory.misleading:
        return NEVER
    ways = [distance % period, distance % period - period] if period else [distance]
    if 0.0 in ways:
        return Waits(0.0, 0.0, 0.0)
    waits = min(_time_to_cover(memory, each) for each in ways)
    if waits.expected == math.inf and min(map(abs, ways)) <= AT_THE_LEVEL * memory.std:
        return Waits(0.0, 0.0, math.inf)
    return Waits(waits.expected, min(waits.earliest, waits.expected), max(waits.latest, waits.expected))


def _time_to_cover(memory: Memory, distance: float) -> Waits:
    ladder = _ladder(memory, distance)
    if not ladder:
        return NEVER
    doubt = memory.std / abs(distance)
    steady, refills = zip(*map(_without_jumps, ladder), strict=True)
    stretch, is_new = _present_stretch(steady)
    by_trend = _scaled(extrapolate(stretch.values, stretch.day, doubt), stretch.width)
    if refills[0] < 0.0 or (is_new and by_trend.expected < math.inf):
        return by_trend
    by_return = NEVER if refills[0] else _by_recurrence(ladder)
    if by_return.expected < math.inf:
        return by_return
    if by_trend.earliest < math.inf:
        return by_trend
    return _by_recent_trend(steady, is_new, bool(np.nanmax(ladder[0].values) >= 1.0), doubt)


def _ladder(memory: Memory, distance: float) -> list[Series]:
    """Return the longest series that the memory holds, and then ever finer and shorter ones."""

    found = _from_slots(without_junk(memory.slots), memory.now)
    finest = min((series.width for series in found), default=math.inf)
    found += [series for series in memory.blocks if series.width < finest / 1.5 and len(series.values) >= LEAST_VALUES]
    found.sort(key=lambda series: -series.width)
    longest = max((series.span for series in found), default=0.0)
    while len(found) > 1 and found[1].span > 0.8 * longest:
        del found[0]
    with np.errstate(over="ignore"):
        scaled = [np.clip((series.values - memory.value) / distance, -FARTHEST, FARTHEST) for series in found]
    return [series._replace(values=values) for series, values in zip(found, scaled, strict=True)]


def _from_slots(slots: Floats, now: float) -> list[Series]:
    """Return all the slots in bins that are few enough, and the latest ones as finely as the readings allow."""
    known = np.flatnonzero(np.isfinite(slots))
    if len(known) < LEAST_VALUES:
        return []
    spacing, silent = quantile(np.diff(known), 0.5), len(slots) - 1 - known[-1]
    slots = slots[known[0] : known[-1] + 1]
    finest = max(group for group in GROUPS if group <= spacing)
    coarsest = min((group for group in GROUPS if len(slots) <= MOST_VALUES * group), default=DAY)
    found = []
    for group in {finest, max(finest, coarsest)}:
        whole_bins = (len(slots) + int(spacing) - 1) // group
        values = known_mean(in_rows(slots, group), 1)[-min(whole_bins, MOST_VALUES) :]
        age = silent + max(now + group - spacing, 0.0) / 2
        found.append(Series(values, group * SLOT, age * SLOT, DAY // group))
    return found


def _without_jumps(series: Series) -> tuple[Series, float]:
    """Return also the sign of the refills. A jump toward the level that is still going on stays."""
    jumps = find_jumps(series.values)
    steady = filled(jumps.steady)
    if len(jumps.sizes) and jumps.sizes[-1] > 0.0 and jumps.stops[-1] == len(steady) - 1:
        start = jumps.starts[-1]
        steady = np.append(steady[:start] - jumps.sizes[-1], filled(series.values)[start:])
    return series._replace(values=steady), jumps.refill


def _present_stretch(ladder: tuple[Series, ...]) -> tuple[Series, bool]:
    """Return the series since its pace last changed, as finely as it is known, and whether it has changed at all."""
    stretch, is_new, least, tested = ladder[0], False, 0.0, math.inf
    for series in ladder:
        if is_new and series.span >= stretch.span:
            count = (stretch.span - stretch.width + stretch.age - series.age) / series.width
            stretch = series = series._replace(values=series.values[-max(round(count) + 1, 1) :])
            tested = math.inf
        values = without_pattern(series.values, daily_pattern(series.values, series.day))
        while start := last_change_of_pace(values, least, tested / series.width):
            values, is_new, least, tested = values[start:], True, 0.0, math.inf
            stretch = series._replace(values=series.values[-len(values) :])
        tested = FINER_WITHIN * series.width
        # What a finer series has not seen before may be common in this one.
        if len(earlier := np.diff(series.values[-len(values) : -2])):
            least = max(least, float(np.abs(earlier - earlier.mean()).max()) / 2)
    return stretch, is_new


def _by_recurrence(ladder: list[Series]) -> Waits:
    whole = [series._replace(values=filled(series.values)) for series in reversed(ladder)]
    series, found = max(
        ((each, returns(each.values)) for each in whole), key=lambda pair: min(len(pair[1]), ENOUGH_RETURNS)
    )
    if len(found) < LEAST_RETURNS:
        return NEVER
    waits = _scaled(next_return(series.values, found, series.day), series.width)
    return Waits(*(max(wait - series.age, wait / 4) if wait < math.inf else wait for wait in waits))


def _by_recent_trend(ladder: tuple[Series, ...], is_new: bool, seen: bool, doubt: float) -> Waits:
    """Follow the trend of the last half or, toward a level `seen` before, of a brief stretch. It may not last."""
    stretches = [] if is_new else [(ladder[0], len(ladder[0].values) // 2)]
    stretches += [(series, count) for series in ladder if seen for count in BRIEF if count < len(series.values)]
    for series, count in stretches:
        values = series.values[-count:]
        if _is_straight(values) and (waits := extrapolate(values, series.day, doubt)).expected < RECENT_REACH * count:
            return _scaled(Waits(waits.expected, waits.earliest / 1.5, math.inf), series.width)
    return NEVER


def _is_straight(values: Floats) -> bool:
    first, second = values[len(values) // 2] - values[0], values[-1] - values[len(values) // 2]
    return bool(first / 2 < second < 2 * first)


def _scaled(waits: Waits, width: float) -> Waits:
    return Waits(*(float(wait * width) for wait in waits))

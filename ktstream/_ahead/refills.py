"""Refills and resets in a forecast: foreseen if they have come at one level or by the clock, else left to the band."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._inputs import Floats
from .jumps import Jumps
from .ways import Trials

REGULAR = 0.12  # of a cycle: the most by which the moment of a refill may vary, for it to be foreseen
FEW = 0.03  # of a cycle, over the number of refills: doubt that is added to how their levels varied
RECALLED = 8  # refills
OVERDUE = 3.0  # deviations, after which a refill that has not come is no longer expected
SOONER = 0.15  # of a refill: how far above all earlier ones an irregular one may come
MOST_AHEAD = 100  # refills in one forecast


class Refills(NamedTuple):
    added: Floats  # to each trial's path, at each lead
    foreseen: NDArray[np.bool_]  # for each trial
    variance: Floats  # at each lead from the present, from doubt about when they come


def expect_refills(past: Floats, jumps: Jumps, trials: Trials, paths: Floats) -> Refills:
    """`paths` keep the trend from each origin. Here refills are turned so that they rise."""
    sign, origins, leads = jumps.refill, trials.origins, trials.leads
    starts, stops = (ends[jumps.sizes * sign > 0] for ends in (jumps.starts, jumps.stops))
    none = Refills(np.zeros(paths.shape), np.zeros(len(origins), bool), np.zeros(len(leads)))
    past, falling = sign * past, np.minimum.accumulate(sign * paths, axis=1)
    lows, highs, intervals = past[starts[-RECALLED:]], past[stops[-RECALLED:]], np.diff(stops)[-RECALLED:]
    if not len(stops) or (size := float(np.mean(highs - lows))) <= 0.0:
        return none
    may_come = lows.max() + SOONER * size
    chance = np.cumsum(falling[0] < may_come) * len(stops) / np.count_nonzero(past < may_come)
    irregular = none._replace(variance=np.minimum(chance, 1.0) * (highs.mean() - falling[0]) ** 2)
    if len(stops) < 2:
        return irregular
    cycle, middles = float(intervals.mean()), (starts + stops + 1) / 2
    by_level = float(np.std(lows, ddof=1)) / size + FEW / len(lows)
    by_clock = float(np.std(intervals, ddof=1)) / cycle if len(intervals) > 1 else np.inf
    if min(by_level, by_clock) > REGULAR:
        return irregular
    seen, rate, drift = np.searchsorted(stops, origins), size / cycle, min(by_clock, REGULAR / 2)
    if by_clock < by_level:
        due = middles[np.maximum(seen - 1, 0)] + cycle - origins
        doubt = np.full(len(origins), by_clock * cycle + 0.1)
    else:
        low = float(lows.mean())
        outside = np.maximum(falling[:, -1] - low, 0.0) + np.minimum(past[origins - 1] - low, 0.0)
        due = (falling > low).sum(axis=1) + outside / rate + np.mean(middles - starts) - 1.0
        doubt = np.hypot(by_level * cycle, drift * due) + 0.1
    foreseen = (seen > 0) & (due > -OVERDUE * doubt - 1.0)
    due, added, variance, risen = np.maximum(due, doubt / 2), none.added, none.variance, np.zeros(len(origins))
    for n in range(min(int(len(leads) / cycle) + 2, MOST_AHEAD)):
        moment, spread = due + n * cycle, np.hypot(doubt, np.sqrt(n) * drift * cycle)
        at = np.minimum(moment.astype(int), len(leads) - 1)
        reached = falling[np.arange(len(origins)), at] - (moment - at) * rate
        rise = foreseen * np.maximum(highs.mean() - reached - risen, 0.0)
        chance = 0.5 + 0.5 * np.tanh((leads + 0.5 - moment[:, None]) / spread[:, None])
        added, risen = added + sign * rise[:, None] * chance, risen + rise
        variance = variance + rise[0] ** 2 * chance[0] * (1.0 - chance[0])
    return Refills(added, foreseen, variance if foreseen[0] else irregular.variance)

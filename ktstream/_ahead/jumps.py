"""Finds refills, resets and one-off shifts, so that a trend can be measured without them."""

from typing import NamedTuple

import numpy as np

from .._inputs import Floats
from .series import Indexes, filled, fit_line, quantile, runs

QUICK, LARGE = 2.5, 10.0  # usual steps: each step of a jump exceeds the first, and the whole jump the second
LEAST_SHARE = 0.05  # of the series' range, for a jump
FINEST = 1e-3  # of that range: the least that a usual step is taken to be
SPEED_LAG = 12  # values over which the usual speed is measured, which says how far a series may go in a gap
LONE, ALIKE = 2, 3.0  # a jump is a one-off if at most so many are within that factor of it, or larger
OUTWEIGHS = 2.5  # a refill is so many times the usual jump the other way; an on-off load has none such
DRAINED = 0.3  # the share of the refills that the rest of the series must undo
CLEAR = 5.0  # times its deviation about a line, that the rest must move
STEADY = 0.3  # of its mean rate, that it must have at the median; a quick decay to a resting level does not


class Jumps(NamedTuple):
    steady: Floats  # the series without the jumps, ending where it did
    starts: Indexes  # the last value before each jump,
    stops: Indexes  # and the first one after it
    sizes: Floats
    refill: float  # the sign of the jumps that undo a steady trend, or 0 if there are none


def find_jumps(values: Floats) -> Jumps:
    """Jumps that recur and make the trend, such as an energy total's bursts, are left in."""
    at = np.flatnonzero(np.isfinite(values))
    none = Jumps(values, at[:0], at[:0], values[:0], 0.0)
    if len(at) < 8:
        return none
    known, gaps, lag = values[at], np.diff(at), min(max(len(at) // 16, 1), SPEED_LAG)
    slopes = (known[lag:] - known[:-lag]) / (at[lag:] - at[:-lag])
    extent, surplus = np.ptp(known), np.diff(known) - quantile(slopes, 0.5) * gaps
    usual = max(quantile(np.abs(surplus), 0.75), FINEST * extent)
    allowed = QUICK * usual + 1.5 * quantile(np.abs(slopes), 0.75) * (gaps - 1)
    if not (np.abs(surplus) > allowed).any():
        return none
    starts, stops = np.concatenate([runs(surplus > allowed), runs(surplus < -allowed)], axis=1)
    sums = np.concatenate([[0.0], np.cumsum(surplus)])
    sizes = sums[stops] - sums[starts]
    abrupt = (starts > 0) | (stops <= 2)  # a series that starts fast and slows down has no jump there
    large = np.flatnonzero(abrupt & (np.abs(sizes) > max(LARGE * usual, LEAST_SHARE * extent)))
    if not len(large):
        return none
    large = large[np.argsort(starts[large])]
    starts, stops, sizes = at[starts[large]], at[stops[large]], sizes[large]
    heights = np.abs(sizes)
    chosen = len(sizes) - np.searchsorted(np.sort(heights), heights / ALIKE) <= LONE
    for sign in (1.0, -1.0):
        opposite = heights[(sign * sizes < 0) & ~chosen]
        refills = sign * sizes > (OUTWEIGHS * quantile(opposite, 0.75) if len(opposite) else 0.0)
        if heights[refills].sum() > heights[sign * sizes > 0].sum() / 2:
            steady = _without(values, starts, stops, sizes * (refills | chosen))
            if _drains(-sign * filled(steady), heights[refills]):
                taken = refills | chosen
                return Jumps(steady, starts[taken], stops[taken], sizes[taken], sign)
    return Jumps(_without(values, starts, stops, sizes * chosen), starts[chosen], stops[chosen], sizes[chosen], 0.0)


def _drains(rising: Floats, refills: Floats) -> bool:
    lag, total = max(len(rising) // (4 * len(refills) + 4), 1), rising[-1] - rising[0]
    usual = quantile(rising[lag:] - rising[:-lag], 0.5) / lag
    return bool(
        total > max(DRAINED * refills.sum(), CLEAR * fit_line(rising)[1]) and usual > STEADY * total / len(rising)
    )


def _without(values: Floats, starts: Indexes, stops: Indexes, sizes: Floats) -> Floats:
    """Within a jump the values are joined by a straight line."""
    shifts, inside = np.zeros(len(values)), np.zeros(len(values) + 1)
    np.add.at(shifts, stops, sizes)
    np.add.at(inside, starts + 1, sizes != 0)
    np.add.at(inside, stops, -1.0 * (sizes != 0))
    steady = np.where(np.cumsum(inside[:-1]) > 0, np.nan, values + sizes.sum() - np.cumsum(shifts))
    return np.where(np.isnan(values), np.nan, filled(steady))

"""Arithmetic on evenly spaced series, in which NaN marks a value that is not known."""

import numpy as np
from numpy.typing import NDArray

from .._inputs import Floats

Indexes = NDArray[np.intp]

TINY = 1e-12  # keeps a ratio of two scaled quantities finite
MEAN_TO_NOISE = 0.51  # white noise's deviation, over the mean size of its second differences
HANDICAP = 1.5  # times smaller that a second estimate's deviation must be, for it to count half
JUNK_BLOCKS = 16  # the parts of a series whose extremes say what is usual
JUNK_REACH = 3.0  # usual ranges beyond the usual range, from which a short excursion is junk
JUNK_SHARE = 0.1  # of the series: a longer excursion is real
LOAD_BURSTS, LOAD_SIZE = 3, 100.0  # so many excursions are a load, unless they are so many usual ranges high


def quantile(values: Floats, share: float) -> float:
    """Return the nearest order statistic, at a tenth of the cost of `np.quantile`."""
    rank = min(int(share * len(values)), len(values) - 1)
    return float(np.partition(values, rank)[rank])


def known_mean(values: Floats, axis: int, otherwise: float | Floats = np.nan) -> Floats:
    known = np.isfinite(values)
    count = known.sum(axis)
    return np.where(count > 0, np.where(known, values, 0.0).sum(axis) / np.maximum(count, 1), otherwise)


def in_rows(values: Floats, width: int) -> Floats:
    """Cut a series into rows, of which the last is whole and the first is padded."""
    return np.concatenate([np.full(-len(values) % width, np.nan), values]).reshape(-1, width)


def filled(values: Floats) -> Floats:
    """Join the known values by straight lines, and hold the first and the last."""
    known = np.flatnonzero(np.isfinite(values))
    return values if len(known) == len(values) else np.interp(np.arange(len(values)), known, values[known])


def bridged(values: Floats, longest: float) -> Floats:
    """Fill the gaps that are at most `longest`, or that are no rarity for this series."""
    known = np.flatnonzero(np.isfinite(values))
    if len(known) in (1, len(values)):
        return values
    gaps = np.diff(known)
    short = np.repeat(gaps <= max(longest, 3 * quantile(gaps, 0.5)), gaps)
    wanted = np.concatenate([np.zeros(known[0], bool), short, np.zeros(len(values) - known[-1], bool)])
    return np.where(wanted, filled(values), values)


def runs(flags: NDArray[np.bool_]) -> tuple[Indexes, Indexes]:
    """Return where each run of true flags starts and stops."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2]


def noise_of(values: Floats) -> float:
    """Return the deviation of the white noise on a whole series."""
    return MEAN_TO_NOISE * float(np.abs(np.diff(values, 2)).mean()) if len(values) > 2 else 0.0


def fit_line(values: Floats) -> tuple[float, float]:
    """Return the slope of the best line through a whole series, and the deviation about it."""
    places = np.arange(len(values)) - (len(values) - 1) / 2
    slope = float(places @ (values - values[0]) / max(places @ places, 0.5))
    unit = float(np.ptp(values)) or 1.0  # the squares of the values themselves may overflow
    return slope, unit * float(np.std((values - values[0] - slope * places) / unit, ddof=min(2, len(values) - 1)))


def moving_means(values: Floats, width: int) -> Floats:
    sums = np.concatenate([[0.0], np.cumsum(values)])
    return np.asarray((sums[width:] - sums[:-width]) / width)


def lean_on(near: Floats, doubt: Floats, mean: Floats, std: Floats, weight: float | Floats = 1.0) -> None:
    """Blend another estimate of the first entries into `mean` and `std`, as far as it is clearly the surer."""
    with np.errstate(all="ignore"):
        share = np.nan_to_num(weight / (1.0 + (HANDICAP * doubt / std[: len(near)]) ** 4))
    mean[: len(near)] += np.nan_to_num(share * (near - mean[: len(near)]))
    std[: len(near)] += np.nan_to_num(share * (doubt - std[: len(near)]))


def without_junk(values: Floats) -> Floats:
    """Blank the rare and short excursions far beyond the usual range, which the filter believed at the time.

    One that is still going on stays, as it may be a new level.
    """
    at = np.flatnonzero(np.isfinite(values))
    if len(at) < 4:
        return values
    known = values[at]
    starts = np.arange(0, len(known), max(len(known) // JUNK_BLOCKS, 1))
    low = quantile(np.minimum.reduceat(known, starts), 0.3)
    high = quantile(np.maximum.reduceat(known, starts), 0.7)
    beyond = np.maximum(known - high, low - known)
    far = beyond > JUNK_REACH * (high - low)
    if not far.any():
        return values
    spans = list(zip(*runs(far), strict=True))
    sizes = np.array([beyond[start:stop].max() for start, stop in spans])
    values = values.copy()
    for (start, stop), size in zip(spans[:-1] if far[-1] else spans, sizes, strict=False):
        recurs = np.count_nonzero((size / 4 < sizes) & (sizes / 4 < size)) >= LOAD_BURSTS
        is_load = recurs and (high == low or (known[start] > high and size < LOAD_SIZE * (high - low)))
        if not is_load and stop - start <= max(JUNK_SHARE * len(known), 1):
            values[at[start:stop]] = np.nan
    return values

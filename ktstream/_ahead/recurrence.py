"""When a series that keeps coming back to 1 will next do so: as soon as it did from the most similar moments."""

import numpy as np

from .._inputs import Floats
from .series import Indexes, noise_of, quantile
from .trend import NEVER, Waits, daily_pattern

LEAST_RETURNS, MOST_RETURNS = 3, 40
SWING, ABOVE_NOISE = 0.3, 3.0  # deviations, of the series and of its noise, by which it must have left the level
OVERDUE = 3.0  # times the longest interval between returns, after which they have ceased
LAGS = np.array([0, 1 / 32, 1 / 16, 1 / 8, 1 / 4])  # of the usual interval: the delay vector of a moment
LAG_WEIGHTS = np.array([0.4, 0.2, 0.15, 0.15, 0.1])
DAILY = 0.5  # the share of the variance that a daily pattern must explain, for the time of day to count
NEIGHBORS = 12
CLOCK_WEIGHT = 0.5
UNLIKE = 1.5  # variances: at this distance no moment is like the present
NEARLY_AS_LIKE = 4.0  # times the distance of the best moments, within which others count too


def returns(values: Floats) -> Indexes:
    """Return where the series rose to 1 from clearly below it."""
    if len(values) < 16 or not values.min() < 1.0 <= values.max():
        return np.empty(0, np.intp)
    noise, spread = noise_of(values), float(values.std())
    if spread < 2.0 * noise:
        return np.empty(0, np.intp)
    low = min(1.0 - max(SWING * spread, ABOVE_NOISE * noise), values.max())
    low = max(low, (1.0 + quantile(values, 0.05)) / 2) if quantile(values, 0.05) < 1.0 - ABOVE_NOISE * noise else low
    clear = np.flatnonzero((values >= 1.0) | (values < low))
    above = values[clear] >= 1.0
    return clear[1:][above[1:] & ~above[:-1]][-MOST_RETURNS:]


def next_return(values: Floats, found: Indexes, day: int) -> Waits:
    """Return waits in values. Each interval between two returns gives the one moment that is most like the present."""
    intervals = np.diff(found)
    if len(values) - found[-1] > OVERDUE * intervals.max():
        return NEVER
    first = max(found[0] - int(intervals.max()), 0)
    moments = np.arange(first, found[-1])
    lags = np.round(LAGS * min(quantile(intervals, 0.5), day or np.inf)).astype(int)
    lags = np.maximum(lags, np.arange(len(lags)))
    distances = LAG_WEIGHTS @ (values[np.maximum(moments - lags[:, None], 0)] - values[-1 - lags, None]) ** 2
    distances /= values.var()
    if daily_pattern(values, day).var() > DAILY * values[first:].var():
        distances += CLOCK_WEIGHT * (1.0 - np.cos(2 * np.pi * (len(values) - 1 - moments) / day))
    distances[values[moments] >= 1.0] = np.inf
    parts = np.split(distances, found[:-1] - first)
    chosen = np.array([start + part.argmin() for start, part in zip([0, *(found[:-1] - first)], parts, strict=True)])
    usual = quantile(distances[chosen], 0.25)
    if usual > UNLIKE:
        return NEVER
    chosen = chosen[np.argsort(distances[chosen])[:NEIGHBORS]]
    chosen = moments[chosen[distances[chosen] <= NEARLY_AS_LIKE * usual + 0.02]]
    above = np.flatnonzero(values >= 1.0)
    ends = above[np.searchsorted(above, chosen)]
    waits = np.sort(ends - chosen - (values[ends] - 1.0) / (values[ends] - values[ends - 1]))
    middle, room = float(np.median(waits)), 1.0 + 4.0 / len(waits)
    margin = 1.0 + 0.3 * middle / len(waits)
    earliest = max(middle - room * (middle - waits[0]), waits[0] / room) - margin
    return Waits(middle, max(float(earliest), 0.0), float(middle + room * (waits[-1] - middle) + margin))

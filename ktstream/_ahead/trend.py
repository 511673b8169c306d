"""When a series that ends at 0 will have risen to 1, if it keeps its trend and its daily pattern."""

import math
from typing import NamedTuple

import numpy as np

from .._inputs import Floats
from .series import TINY, fit_line, moving_means, noise_of

LEAST_VALUES = 6  # that a trend is measured on
BLOCKS = 12  # into which a series is cut, to tell a trend from a random walk
SIGNIFICANT, SIGNIFICANT_IN_NOISE = 3.0, 4.0  # standard errors of the rate: of a random walk, and of white noise
WHITE = 1.4  # times what white noise would leave about a fit: within that, nothing else is left
ONE_WAY = 0.85  # the share of its movement that a series keeps, from which it has a trend however uneven
PATTERN_DAYS = 14  # that the daily pattern is averaged over
NEW_PACE = 2.5  # times the largest departure from the earlier rate: a stretch beyond that has a rate of its own
SPAN_GROWTH = 1.5  # from one such stretch to the next that is tried
SAME_PACE = 0.05  # of the rate: a departure that is always allowed
CURVED, CURVED_IN_NOISE = 8.0, 1.6  # times closer than a line that a curve must fit; and if it leaves only noise
LEVELLED_OFF, SLOWED = 0.35, 2.0  # until its rate is down to that share, a curve makes the wait at most so much longer
CURVE_DOUBT = 0.4  # of its bend, to either end of the range
RANGE = 2.45  # deviations to either end of the 95% range; more than 1.96, as they are estimated from few spans
EXTRAPOLATION = 0.04  # the least doubt about a rate that is carried as far ahead as it was seen
SPANS = 6  # into which the wait is cut, to measure how the rate varies and for how long
UNSEEN = 0.19  # of a rate that is seen to wander: how far it may go beyond what it has shown


class Waits(NamedTuple):
    """Infinite where the level is not foreseen."""

    expected: float
    earliest: float
    latest: float


NEVER = Waits(math.inf, math.inf, math.inf)


def daily_pattern(values: Floats, day: int) -> Floats:
    """Return the usual departure from the trend at each of the next `day` values, as far as the days agree on it."""
    days = min((len(values) - 1) // day, PATTERN_DAYS) if day > 1 else 0
    if days < 2:
        return np.zeros(1)
    steps = np.diff(values[-days * day - 1 :]).reshape(days, day)
    rows = np.cumsum(steps - steps.mean(axis=1, keepdims=True), axis=1)
    rows -= rows.mean(axis=1, keepdims=True)
    pattern = rows.mean(axis=0)
    chance = np.mean((rows - pattern) ** 2) / (days - 1)
    return np.asarray(pattern * max(1.0 - 2.0 * chance / (np.mean(pattern**2) + TINY**2), 0.0))


def without_pattern(values: Floats, pattern: Floats) -> Floats:
    """Take the pattern out, and leave the last value as it is."""
    return values if len(pattern) == 1 else values - pattern[np.arange(-len(values), 0) % len(pattern)] + pattern[-1]


def last_change_of_pace(values: Floats, least: float, within: float) -> int:
    """Return where the series took up a rate that it never had before, or 0.

    That is sought `within` so many values of the end, and the series must have departed by more than `least`.
    """
    best, found, longest = NEW_PACE, 0, min(len(values) - 2 * LEAST_VALUES, 0.9 * len(values), within)
    if longest < 3:
        return 0
    for span in np.geomspace(3, longest, int(math.log(longest / 3, SPAN_GROWTH)) + 2).astype(int).tolist():
        end = len(values) - span
        lag = min(span, end // 4)
        width = max(lag // 3, 1)
        means = moving_means(values, width)
        earlier = (means[lag : end - width + 1] - means[: end - width + 1 - lag]) / lag
        usual = earlier.mean()
        departure = abs((means[-1] - means[-1 - span]) / span - usual)
        largest = np.abs(earlier - usual).max() * (1.0 + 4.0 * lag / end)  # few spans show less than there is
        novelty = departure / (largest + least / span + SAME_PACE * abs(usual) + TINY)
        if novelty > best:
            best, found = novelty, span
    if not found:
        return 0
    part = values[-min(3 * found, len(values)) :]
    corner = int(np.argmax(np.abs(part - np.linspace(part[0], part[-1], len(part)))[1:-1])) + 1
    return len(values) - len(part) + corner


def significant_rate(values: Floats) -> float:
    """Return the rate for each value, or 0 if noise or a random walk could have made it."""
    if len(values) < LEAST_VALUES:
        return 0.0
    size = max(len(values) // BLOCKS, 1)
    means = values[len(values) % size :].reshape(-1, size).mean(axis=1)
    steps, (slope, left) = np.diff(means), fit_line(means)
    net, count = means[-1] - means[0], len(steps)
    walks = abs(net) > SIGNIFICANT * (1.0 + 20.0 / count**2) * steps.std() * math.sqrt(count)
    one_way = count >= BLOCKS - 1 and abs(net) > ONE_WAY * np.abs(steps).sum()
    white = left < WHITE * noise_of(values) / math.sqrt(size)
    in_noise = white and abs(slope) * math.sqrt(len(means) ** 3 / 12) > SIGNIFICANT_IN_NOISE * left * (1 + 1 / size)
    if not (walks or one_way or in_noise):
        return 0.0
    return float(slope if white else net / count) / size


def extrapolate(values: Floats, day: int, doubt: float) -> Waits:
    """Return waits in values. `doubt` is the deviation of the present level."""
    pattern = daily_pattern(values, day)
    values = without_pattern(values, pattern)
    usual = significant_rate(values)
    if usual <= 0.0:
        return NEVER
    rate, spread = _rate_ahead(values, usual)
    spread = RANGE * math.hypot(spread / rate, EXTRAPOLATION / math.sqrt(rate * len(values)))
    near, far = 1.0 - RANGE * doubt, 1.0 + RANGE * doubt
    expected = _wait(1.0, rate, 0.0, pattern)
    earliest = _wait(near, rate * (1.0 + spread), 0.0, pattern)
    latest = _wait(far, rate / (1.0 + spread + spread**2 / 2), 0.0, pattern) if spread < 2.0 else math.inf
    if curve := _curve(values) or _curve(values[len(values) // 2 :]):
        rate, growth = curve
        plain = rate < LEVELLED_OFF * usual
        expected = min(_wait(1.0, rate, growth, pattern), math.inf if plain else SLOWED * expected)
        earliest = min(earliest, _wait(near, rate, growth + CURVE_DOUBT * abs(growth), pattern))
        latest = max(latest, _wait(far, rate, growth - CURVE_DOUBT * abs(growth), pattern))
    return Waits(expected, max(earliest - 1.0, earliest / 1.1), min(latest + 1.0, latest * 1.1))


def _rate_ahead(values: Floats, usual: float) -> tuple[float, float]:
    """Return the mean rate until the level, and its deviation. The rate's departures are taken to decay evenly."""
    wait = 1.0 / usual
    span = int(max(min(wait / SPANS, len(values) / (2 * SPANS)), len(values) / 100, 1))
    means = moving_means(values, span)
    departures = (means[span:] - means[:-span]) / span - usual
    power = float(np.mean(departures**2))
    alike = float(np.mean(departures[span:] * departures[:-span])) / (power + TINY**2)
    lasting = -span / math.log(min(max(alike + 2.0 * span / len(values), 0.1), 0.97))
    decays = wait / lasting
    kept = -math.expm1(-decays) / decays
    # The usual rate is in doubt too: by chance if departures are brief, and by a fixed share if they last.
    share = 2.0 * (1.0 - kept) / decays - kept**2 + (1.0 - max(alike, 0.0)) * 2.0 * lasting / len(values)
    unseen = max(alike, 0.0) * min(UNSEEN * usual, 2.0 * math.sqrt(power))
    return max(usual + kept * float(departures[-1]), usual / 5.0), math.sqrt(power * max(share, 0.15) + unseen**2)


def _curve(values: Floats) -> tuple[float, float] | None:
    """Return the present rate and its relative growth, if the series plainly levels off or speeds up."""
    if len(values) < BLOCKS:
        return None
    size = max(len(values) // (2 * BLOCKS), 1)
    means = values[len(values) % size :].reshape(-1, size).mean(axis=1)
    means = means - means[-1]
    # A rate that is linear in the level makes the level linear in the time and in its own integral.
    terms = np.stack([np.ones(len(means)), np.arange(len(means)), np.cumsum(means) - means / 2], axis=1)
    weights = np.linalg.lstsq(terms, means)[0]
    fitted = terms @ weights
    left, straight = float(np.std(means - fitted)), fit_line(means)[1]
    noise = noise_of(values) / math.sqrt(size)
    if straight <= max(left * (CURVED_IN_NOISE if left < WHITE * noise else CURVED), 1e-4 * np.ptp(means)):
        return None
    rate, growth = (weights[1] + weights[2] * fitted[-1]) / size, weights[2] / size
    return float(rate * math.exp(min(max(growth * size / 2, -1.0), 1.0))), float(growth)


def _wait(distance: float, rate: float, growth: float, pattern: Floats) -> float:
    """Return when a rate that grows by the share `growth` with each value, plus the pattern, covers a distance."""
    if distance <= 0.0:
        return 0.0
    swing = pattern - pattern[-1]
    rest = max(distance - swing.max(), 0.0)
    if rate <= 0.0 or growth * rest / rate <= -1.0:
        return math.inf
    soonest = math.log1p(growth * rest / rate) / growth if growth else rest / rate
    if len(pattern) == 1 or soonest > 1e9:
        return soonest
    ahead = int(soonest) + np.arange(len(pattern) + 2)
    path = rate * (np.expm1(growth * ahead) / growth if growth else ahead) + swing[(ahead - 1) % len(pattern)]
    first = max(int(np.argmax(path >= distance)), 1)
    return float(np.interp(distance, path[first - 1 : first + 1], ahead[first - 1 : first + 1]))

"""The band of a long forecast: its errors in the trials, and a wide guess for as long as those are few."""

import numpy as np

from .._inputs import Floats
from .series import TINY, Indexes, filled, fit_line, known_mean
from .ways import Trials

LEAST_DAYS = 1.5  # of trials, from which they count for more than the guess
EVEN_SHARE = 0.15  # of the variance, that is the same at all times of day
WIDENING = 1.08  # for errors that have heavier tails than a Gaussian's
FEW_TRIALS = 2.0  # over the number of trials that do not overlap: the share of variance that they have not shown
SURGE = 1.5  # times the usual squared error: when the latest trials have more, the band widens with them
LEAST_TRIALS = 4  # at a lead, for its errors to count
UNSEEN, UNSEEN_AT_FIRST = 2.0, 1.5  # times its spread so far, that a young stream may move; and more within a day
TREND_DOUBT = 0.3  # of the distance that a young stream's trend is carried


def variances(errors: Floats, trials: Trials, together: int, guess: Floats) -> Floats:
    """Return the variance at each lead of a mean over so many bins `together`: a growth times a daily shape."""
    leads, day = trials.leads, trials.day
    sums = np.cumsum(np.pad(np.nan_to_num(errors), ((0, 0), (1, 0))), axis=1)
    starts = np.maximum(np.minimum(leads - together // 2, len(leads) - together), 0)
    stops = np.minimum(starts + together, len(leads))
    known = np.isfinite(errors[:, starts] + errors[:, stops - 1])
    squares = np.where(known, ((sums[:, stops] - sums[:, starts]) / (stops - starts)) ** 2, np.nan)
    tested = np.flatnonzero(known.sum(axis=0) >= LEAST_TRIALS)
    if not len(tested):
        return guess
    span = trials.origins[0] - trials.origins[-1]
    reach = min(tested[-1], max(span // 2, tested[0]))
    growth = filled(known_mean(squares, 0))
    growth = np.maximum.accumulate(np.convolve(np.pad(growth, 2, "edge"), np.full(5, 0.2), "valid"))
    relative = squares / (growth + TINY**2)
    lately = relative[trials.origins[0] - trials.origins <= max(len(leads), day)]
    surge = max(float(known_mean(lately.ravel(), 0, 0.0)) / SURGE, 1.0)
    shape = surge * daily_shape(relative, trials.origins[:, None] + leads, day)
    power = np.clip(np.log2((growth[reach] + TINY**2) / (growth[reach // 2] + TINY**2)), 0.5, 2.0)
    growth = np.maximum(growth, (leads > reach) * growth[reach] * ((leads + 1) / (reach + 1)) ** power)
    growth *= WIDENING**2 * (1.0 + FEW_TRIALS * np.minimum(leads + 1, span) / span)
    doubt = 1.0 / (1.0 + (span / np.minimum(LEAST_DAYS * day, 4.0 * (leads + 1))) ** 4)
    return np.asarray((1.0 - doubt) * growth * shape + doubt * guess)


def daily_shape(relative: Floats, at: Indexes, day: int) -> Floats:
    """Return the factor on the variance at the bins `at[0]`, from squared errors over their usual size at all `at`."""
    hours, known = at % day * 24 // day, np.isfinite(relative)
    totals, counts = np.bincount(hours[known], relative[known], 24), np.bincount(hours[known], minlength=24)
    shape = (totals + LEAST_TRIALS) / (counts + LEAST_TRIALS)
    shape = 0.5 * shape + 0.25 * (np.roll(shape, 1) + np.roll(shape, -1))
    return np.asarray(EVEN_SHARE + (1.0 - EVEN_SHARE) * shape[hours[0]] / shape.mean())


def guessed_variances(steady: Floats, trials: Trials, noise: float) -> Floats:
    """A stream that has not been seen for a whole day may do much more than it has."""
    whole, leads = filled(steady), trials.leads + 1
    slope, left = fit_line(whole)
    young, older = min(trials.day / len(whole), 1.0), min(len(whole) / trials.day, 1.0)
    seen = left**2 + noise**2 + (1.0 - older) * np.var(whole)
    unseen = np.clip(leads / len(whole), 1.0, 1.0 / older) * (UNSEEN + (1.0 - older) * UNSEEN_AT_FIRST)
    return np.asarray(seen * unseen**2 + (TREND_DOUBT * (1.0 + young) * slope * leads) ** 2)

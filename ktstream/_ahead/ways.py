"""Simple ways to forecast from earlier days and from a trend, each made from many origins at once.

An origin is the number of bins that are known. Each way is an array of the shape (origins, leads).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._inputs import Floats
from .series import Indexes, filled

RECALLED_DAYS = (1.5, 5.0, 20.0)  # memories of the usual day
RECALLED_WEEKS = 4.0
BLUR_HOURS = 0.75  # by which the usual day is also smoothed, for habits that keep no exact time
FADING_HOURS = (0.5, 2.0, 8.0, 48.0)  # of today's departure
LEVEL_SHARES = (0.0, 0.5)  # of the last whole day's departure, which does not fade
SCALE_HOURS = ((0.5, 2.0), (1.5, 8.0), (8.0, 48.0))  # over which today's scale is measured, and in which it fades
SCALE_PRIOR = 0.1  # of the usual mean: so much weight keeps the scale at 1 where little is usual
SETTLING_HOURS = (1.0, 8.0)  # in which a level returns to its trend
PERSISTING_HOURS = (3.0, 24.0)  # for which a departure of the rate goes on
LINE_DAYS = (0.05, 0.25, 1.0, 3.0, 21.0)  # over which a straight line is measured


class Trials(NamedTuple):
    origins: Indexes  # the first is the present
    leads: Indexes
    day: int  # bins

    def fading(self, hours: float) -> Floats:
        return np.asarray(np.exp(-(self.leads + 1) * 24.0 / self.day / hours))

    def faded(self, departures: Floats, hours: float) -> Floats:
        """Let one departure for each origin fade. Single floats are precise enough, and halve the time."""
        return np.asarray(departures.astype(np.float32)[:, None] * self.fading(hours).astype(np.float32))


def level_ways(past: Floats, trials: Trials, floor: float | None) -> Iterator[Floats]:
    """The usual day or week, with today's departure fading. Above a `floor`, the departure may be a factor."""
    origins, day, last = trials.origins, trials.day, trials.origins - 1
    held = past[np.maximum.accumulate(np.where(np.isfinite(past), np.arange(len(past)), 0))]
    for usual, period, blurred in _profiles(past, day):
        rows = np.lib.stride_tricks.sliding_window_view(usual, period)[origins]
        shape = (_blurred(rows, BLUR_HOURS * day / 24) if blurred else rows)[:, trials.leads % period].astype(
            np.float32
        )
        departure = np.nan_to_num(past - usual[: len(past)])
        lately, now = _recent_mean(departure, origins, day), departure[last]
        for share in LEVEL_SHARES:
            lasting = shape + (share * lately[:, None]).astype(np.float32)
            for hours in FADING_HOURS:
                yield lasting + trials.faded(now - share * lately, hours)
        if floor is None:
            continue
        for measured, hours in SCALE_HOURS:
            span, height = max(round(measured * day / 24), 1), usual[: len(past)] - floor
            expected = _recent_mean(height, origins, span) + SCALE_PRIOR * abs(rows.mean(axis=1) - floor)
            surplus = np.clip(_recent_mean(departure, origins, span) / (np.abs(expected) + 1e-9), -1.0, 1.0)
            yield shape + trials.faded(surplus, hours) * np.asarray(shape - floor)
    for days in (1, 7):  # no daily pattern at all
        mean = _recent_mean(held, origins, days * day)
        for hours in (0.1, *FADING_HOURS):
            yield mean[:, None] + trials.faded(held[last] - mean, hours)
    yield np.repeat(held[last, None], len(trials.leads), axis=1)


def trend_ways(steady: Floats, trials: Trials) -> Iterator[Floats]:
    """The usual day's changes, and straight lines. They are given as rises from the last bin before each origin."""
    origins, day, leads = trials.origins, trials.day, trials.leads
    whole = filled(steady)
    steps = np.diff(steady, prepend=np.nan)
    for usual, period, blurred in _profiles(steps, day) if len(steady) > day else ():
        if blurred:
            continue
        shape = np.cumsum(usual[origins[:, None] + leads % period], axis=1)
        departure = np.cumsum(np.nan_to_num(steps - usual[: len(steps)]))
        yield shape
        for hours in SETTLING_HOURS:
            above = departure[origins - 1] - _recent_mean(departure, origins, max(round(hours * day / 24), 2))
            yield shape - np.outer(above, 1.0 - trials.fading(hours / 4))
        for hours in PERSISTING_HOURS:
            rate = _line(departure, origins, max(round(hours * day / 48), 2))[1]
            yield shape + np.outer(rate, hours * day / 24 * (1.0 - trials.fading(hours)))
    for days in LINE_DAYS:
        span = max(round(days * day), 2)
        offset, rate = _line(whole, origins, span)
        yield offset[:, None] + np.outer(rate, leads + 1)
        if days in (1.0, 3.0) and len(whole) > 3 * span:  # and a rate that goes on changing, for as long again
            bend = (rate - _line(whole, np.maximum(origins - span, 2), span)[1]) / span * (origins > 2 * span)
            rates = rate[:, None] + np.outer(bend, 0.6 * span + np.minimum(leads, 2 * span))
            yield offset[:, None] + np.cumsum(rates, axis=1)


def _profiles(past: Floats, day: int) -> Iterator[tuple[Floats, int, bool]]:
    """Yield what is usual for each bin and for one period more, the period, and whether to blur it."""
    known = np.isfinite(past)
    mean = np.cumsum(np.where(known, past, 0.0)) / np.maximum(np.cumsum(known), 1)
    daily = _usual(past, day, np.array(RECALLED_DAYS), mean)
    yield from ((usual, day, False) for usual in daily)
    yield from ((usual, day, True) for usual in daily[1:])
    if len(past) > 8 * day:
        otherwise = np.concatenate([daily[1], np.tile(daily[1][-day:], 6)])
        yield _usual(past, 7 * day, np.array([RECALLED_WEEKS]), otherwise)[0], 7 * day, False


def _usual(past: Floats, period: int, memories: Floats, otherwise: Floats) -> Floats:
    """Return for each memory the fading mean of the bins that lie whole periods before each bin."""
    rows = np.append(past, np.full(-len(past) % period, np.nan)).reshape(-1, period)
    known, size = np.isfinite(rows), len(past) + period
    rows, kept = np.where(known, rows, 0.0), 1.0 - known[:, None] / memories[:, None]
    total, weight = np.zeros((2, len(rows) + 1, len(memories), period))
    for n, row in enumerate(rows):
        total[n + 1], weight[n + 1] = total[n] * kept[n] + row, weight[n] * kept[n] + known[n]
    total, weight = (part.swapaxes(0, 1).reshape(len(memories), -1)[:, :size] for part in (total, weight))
    return np.where(
        weight > 0, total / np.maximum(weight, 1.0), otherwise[np.minimum(np.arange(size), len(otherwise) - 1)]
    )


def _blurred(rows: Floats, width: float) -> Floats:
    gains = np.exp(-2.0 * (np.pi * width * np.fft.rfftfreq(rows.shape[1])) ** 2)
    return np.fft.irfft(np.fft.rfft(rows) * gains, rows.shape[1])


def _recent_mean(values: Floats, origins: Indexes, span: int | Indexes) -> Floats:
    sums, starts = np.concatenate([[0.0], np.cumsum(values)]), np.maximum(origins - span, 0)
    return np.asarray((sums[origins] - sums[starts]) / np.maximum(origins - starts, 1))


def _line(values: Floats, origins: Indexes, span: int) -> tuple[Floats, Floats]:
    """Return a line through two means `span` apart: its height above the last value, and its slope."""
    width = np.maximum(np.minimum(span, origins) // 5, 1)
    apart = np.minimum(span, origins - width)
    mean = _recent_mean(values, origins, width)
    rate = (mean - _recent_mean(values, origins - apart, width)) / np.maximum(apart, 1)
    short = np.minimum(width, 4)
    return _recent_mean(values, origins, short) + rate * (short - 1) / 2 - values[origins - 1], rate

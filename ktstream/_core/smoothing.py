"""Whole records: a forward and a backward run, each of which already knows the signal, are joined."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._options import Options
from .base.records import Array
from .engine import Engine, new_batch
from .kalman.sensor import LONGEST_PREDICTION

LAG = 16
REHEARSED, LEAST_REHEARSED = 0.6, 200  # the share of the record, from its far end, that is learned first; and readings
UNSETTLED, UNSETTLED_DOUBT = 4, 30.0  # the first readings of a run go unjudged, and count as so much less certain
CLEARLY_APART = 3.0  # deviations of the noise


class Whole(NamedTuple):
    """Each has the shape (readings, channels)."""

    value: Array
    std: Array
    rate: Array
    outlier: Array


def smooth_record(options: Options, values: Array, times: Array) -> Whole:
    ahead, engine = _one_way(options, values, times)
    backwards, _ = _one_way(replace(options, counter=False), values[::-1], -times[::-1])
    back = Whole(backwards.value[::-1], backwards.std[::-1], backwards.rate[::-1], backwards.outlier[::-1])
    # Seen backwards a counter is none, so its forward run stands alone.
    share = _share(ahead.std, back.std) * ~(engine.counting & np.isfinite(ahead.value))
    first, second = np.where(share == 1, back.value, ahead.value), np.where(share == 0, ahead.value, back.value)
    apart = _nearest(second - first, options.period)
    value = np.clip(first + share * apart, *(options.valid_range or (-np.inf, np.inf)))
    if options.period:
        start = -0.5 * options.period * (np.nanmin(values, axis=0, initial=0.0) < 0)
        value = (value - start) % options.period + start
    std = np.hypot(np.sqrt(1 - share) * np.where(share == 1, 0.0, ahead.std), np.sqrt(share * (1 - share)) * apart / 2)
    std = np.where(share == 1, back.std, std)
    rate = (1 - share) * np.nan_to_num(ahead.rate) - share * np.nan_to_num(back.rate)
    rate = np.where(engine.counting, np.maximum(rate, 0.0), rate)
    low, high = options.valid_range or (-np.inf, np.inf)
    off = np.abs(_nearest(values - value, options.period)) > CLEARLY_APART * np.hypot(engine.noise_std, std)
    outlier = (values < low) | (values > high) | (off & (ahead.outlier | back.outlier))
    return Whole(value, std, np.where(np.isnan(value), np.nan, rate), outlier)


def _one_way(options: Options, values: Array, times: Array) -> tuple[Whole, Engine]:
    count, channels = values.shape
    rehearsed = min(int(REHEARSED * count), options.history)
    if rehearsed >= LEAST_REHEARSED:
        # With a history shorter than the record, no reading meets itself among its analogs.
        options = replace(options, history=min(options.history, count - LAG))
    engine = Engine(replace(options, lag=LAG), channels)
    engine.expect_times()
    if rehearsed >= LEAST_REHEARSED:
        engine.run(new_batch(values[-rehearsed:], times[-rehearsed:]))
        engine.run(new_batch(np.full((LONGEST_PREDICTION, channels), np.nan), np.full(LONGEST_PREDICTION, np.nan)))
        engine.forget_the_time()
    batch = new_batch(values, times)
    engine.run(batch)
    results, new = batch.results, ~batch.results["duplicate"][:, 0]
    value = np.concatenate([results["smoothed"][new], engine.smoothed_tail()])[-new.sum() :][np.cumsum(new) - 1]
    seen = np.cumsum(np.isfinite(values), axis=0)
    std = np.where(seen == 0, np.nan, results["std"] * np.where(seen <= UNSETTLED, UNSETTLED_DOUBT, 1.0))
    return Whole(np.where(seen == 0, np.nan, value), std, results["rate"], results["outlier"]), engine


def _share(ahead: Array, back: Array) -> Array:
    """Return the backward run's share, by the inverse of the variances."""
    with np.errstate(over="ignore"):
        return np.where(np.isnan(ahead), 1.0, np.where(np.isnan(back), 0.0, 1.0 / (1.0 + (back / ahead) ** 2)))


def _nearest(difference: Array, period: float | None) -> Array:
    return (difference + period / 2) % period - period / 2 if period else difference

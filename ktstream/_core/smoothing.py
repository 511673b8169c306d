"""Smooths a whole record by joining a forward and a backward run. Each run first learns from the far end."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._jit import interpreted
from .._options import Options
from .admit.units import FARTHEST, into_turn
from .base.records import Array
from .engine import Engine, new_batch
from .kalman.sensor import LONGEST_PREDICTION

LAG = 16
REHEARSED, LEAST_REHEARSED = 0.6, 200  # the share of the record, from its far end, that is learned first; and readings
UNSETTLED, UNSETTLED_DOUBT = 4, 30.0  # a run finds no outliers in its first readings, so they count for less
ALIKE = 4.0  # the ratio of two deviations, within which it says little about which run is nearer the truth
WINDOW, LEFT_OVER = 128, 0.16  # readings in a spectrum, and the share of the noise's power that is taken to be left
LONE = 0.75  # of a spike's height: the least step to either neighbour
MEDIAN_OF_NORMAL = 0.6745  # of the absolute value
CLEARLY_APART = 3.0  # deviations of the noise


class Whole(NamedTuple):
    """Each has the shape (readings, channels)."""

    value: Array
    std: Array
    rate: Array
    outlier: Array


def smooth_record(options: Options, values: Array, times: Array) -> Whole:
    ahead, engine = _one_way(options, values, times)
    backwards, _ = _one_way(replace(options, counter=False), values[::-1], np.negative(times[::-1]))
    back = Whole(backwards.value[::-1], backwards.std[::-1], backwards.rate[::-1], backwards.outlier[::-1])
    low, high = options.valid_range or (-np.inf, np.inf)
    doubted, counting = ahead.outlier | back.outlier, engine.counting
    # Seen backwards a counter is none, so its forward run stands alone.
    share = _share(ahead.std, back.std, np.isfinite(values) & ~doubted) * ~(counting & np.isfinite(ahead.value))
    share = np.where(_is_lone(values, ahead, options.period) & ~back.outlier, 0.0, share)
    share = np.where(_is_lone(values, back, options.period) & ~ahead.outlier & ~counting, 1.0, share)
    share = np.where(_is_eventful(engine) & back.outlier & ~ahead.outlier, 0.0, share)
    first: Array = np.where(share == 1, back.value, ahead.value)
    second: Array = np.where(share == 0, ahead.value, back.value)
    apart = _nearest(second - first, options.period)
    value = first + share * apart
    std = np.where(
        share == 1, back.std, np.hypot(np.sqrt(1 - share) * ahead.std, np.sqrt(share * (1 - share)) * apart / 2)
    )
    for c in np.flatnonzero(~counting):
        reach = np.where((ahead.value[:, c] == values[:, c]) & (back.value[:, c] == values[:, c]), 0.0, std[:, c])
        value[:, c] = _polished(value[:, c], values[:, c], reach, options.period)
    if options.period:
        value = interpreted(into_turn)(value, options.period, np.any(values < 0, axis=0))
    rate = (1 - share) * np.nan_to_num(ahead.rate) - share * np.nan_to_num(back.rate)
    rate = np.where(np.isnan(value), np.nan, np.where(counting, np.maximum(rate, 0.0), rate))
    off = np.abs(_nearest(values - value, options.period)) > CLEARLY_APART * np.hypot(engine.noise_std, std)
    return Whole(np.clip(value, low, high), std, rate, (values < low) | (values > high) | (off & doubted))


def _one_way(options: Options, values: Array, times: Array) -> tuple[Whole, Engine]:
    count, channels = values.shape
    rehearsed = min(int(REHEARSED * count), options.history)
    if rehearsed >= LEAST_REHEARSED:
        # With a history shorter than the record, no reading meets itself among its analogs.
        options = replace(options, history=min(options.history, count - LAG))
    engine = Engine(replace(options, lag=LAG), channels)
    engine.expect_times()
    engine.stream.settings.unchecked = True  # a jump that one run finds implausible is the other's past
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
    std[np.cumsum(np.isfinite(values) & ~results["outlier"], axis=0) == 0] *= UNSETTLED_DOUBT  # it knows nothing yet
    return Whole(np.where(seen == 0, np.nan, value), std, results["rate"], results["outlier"]), engine


def _share(ahead: Array, back: Array, accepted: Array) -> Array:
    """Return the backward run's share: by the inverse of the variances, but even where both are nearly as good."""
    with np.errstate(over="ignore"):
        ratio = back / ahead
        share = np.where(accepted & (ratio < ALIKE) & (ratio > 1 / ALIKE), 0.5, 1.0 / (1.0 + ratio**2))
    return np.where(np.isnan(ahead), 1.0, np.where(np.isnan(back), 0.0, share))


def _is_eventful(engine: Engine) -> Array:
    """Find the loads and the sources that report on change. Seen backwards, their real events can look like junk."""
    stats = engine.records["mixer"]["stats"]
    return stats["on_change"] | (stats["excursions"]["burst_share"] > 0)


def _is_lone(values: Array, run: Whole, period: float | None) -> Array:
    """Find the readings that a run set aside and that are far from both neighbours."""
    steps = np.abs(_nearest(np.diff(np.pad(values, ((1, 1), (0, 0)), constant_values=np.nan), axis=0), period))
    return run.outlier & (np.fmin(steps[:-1], steps[1:]) > LONE * np.abs(_nearest(values - run.value, period)))


def _polished(value: Array, readings: Array, reach: Array, period: float | None) -> Array:
    """Remove jitter with a Wiener filter on the short-time spectrum. No value moves beyond `reach`."""
    residuals = np.abs(_nearest(readings - value, period))
    noise = np.nanmedian(residuals) / MEDIAN_OF_NORMAL if len(value) >= WINDOW and np.isfinite(value).all() else 0.0
    if not noise > 0.0:
        return value
    line = np.unwrap(value, period=period) if period else value
    hop, taper = WINDOW // 4, np.hanning(WINDOW + 1)[:-1]
    with np.errstate(over="ignore"):
        scaled = np.clip((line - line[0]) / noise, -FARTHEST, FARTHEST)
    padded = np.pad(scaled, (WINDOW, WINDOW + -len(line) % hop), "reflect", reflect_type="odd")
    windows = np.lib.stride_tricks.sliding_window_view(padded, WINDOW)[::hop]
    spectra = np.fft.rfft((windows - windows.mean(axis=1, keepdims=True)) * taper)
    power = np.pad(np.abs(spectra) ** 2 / np.sum(taper**2), 1, "edge")
    power = np.lib.stride_tricks.sliding_window_view(power, (3, 3)).mean(axis=(2, 3))
    removed = np.fft.irfft(spectra * LEFT_OVER / (power + LEFT_OVER)) * taper / np.sum(taper[::hop] ** 2)
    change = np.zeros((len(windows) + 3, hop))
    for part in range(4):
        change[part : part + len(windows)] += removed[:, part * hop : (part + 1) * hop]
    polished = value - np.clip(noise * change.ravel()[WINDOW : WINDOW + len(line)], -reach, reach)
    return polished if period else np.clip(polished, value.min(), value.max())


def _nearest(difference: Array, period: float | None) -> Array:
    return interpreted(into_turn)(difference, period, True) if period else difference

"""Reads what the engine remembers of a channel into plain arrays."""

from typing import NamedTuple

import numpy as np

from .._core.engine import Engine
from .._core.health.check import is_misleading
from .._core.memory.coarse import BLOCKS, LEVELS, MERGED, SLOT, SLOTS, Coarse
from .._inputs import Floats
from .._jit import interpreted
from .series import filled, quantile, without_junk

LEAST_BLOCKS = 4  # that make a series


class Series(NamedTuple):
    """Evenly spaced means, up to about the present."""

    values: Floats
    width: float  # seconds, or readings
    age: float  # of the middle of the last value
    day: int = 0  # values in a day, if that is a whole number

    @property
    def span(self) -> float:
        return len(self.values) * self.width


class Memory(NamedTuple):
    """One channel, in the sensor's units, with angles unwrapped."""

    value: float  # the filter's present estimate
    std: float
    noise: float
    misleading: bool  # the sensor is stuck, or far from any plausible value
    counting: bool
    signed: bool  # whether angles run from minus to plus half a period
    slots: Floats  # five-minute means from the first that is known to the open one; empty without times
    now: float  # the share of the open slot that has passed
    blocks: list[Series]  # the latest readings, and ever longer means of them


def last_time(engine: Engine) -> float:
    """Return the time that forecasts count from, or NaN if the stream has had none."""
    return float(engine.stream.clock.last)


def usual_interval(engine: Engine) -> float:
    """Return the usual seconds between readings, or 0 while that is unknown."""
    return float(engine.stream.clock.step)


def readings_taken(engine: Engine) -> int:
    return int(engine.stream.readings)


def recall(engine: Engine, c: int) -> Memory:
    channel, t = engine.views[c], last_time(engine)
    coarse, estimate = channel.coarse, channel.estimate
    present = t if coarse.started else readings_taken(engine) - 1.0
    timed_alike = bool(coarse.started) != np.isnan(t)
    return Memory(
        value=float(estimate.value),
        std=max(float(estimate.std), float(channel.result.std)),
        noise=float(estimate.noise_std),
        misleading=bool(interpreted(is_misleading)(channel.health)),
        counting=bool(engine.counting[c]),
        signed=bool(channel.sensor.units.signed),
        slots=_slots(engine.state.means[c], coarse, t, usual_interval(engine)) if coarse.started else np.empty(0),
        now=t / SLOT % 1.0 if coarse.started else 0.0,
        blocks=_blocks(coarse.places - present, coarse.blocks, int(coarse.taken)) if timed_alike else [],
    )


def _slots(ring: Floats, own: Coarse, t: float, interval: float) -> Floats:
    slot = int(own.slot)
    means = np.roll(ring, -(slot + 1) % SLOTS).astype(float)
    if 0 < slot - own.newest < SLOTS // 2:
        means[own.newest - slot :] = np.nan  # they are eight weeks old
    means[-1] = own.total / own.count
    if interval < SLOT:  # the open slot's readings lie before its middle
        means[-1] += np.nan_to_num(np.median(np.diff(means[-6:-1]))) * (1.0 - own.last / SLOT % 1.0) / 2
    missed = int(np.clip(t // SLOT - slot, 0, SLOTS // 2))  # slots in which this channel had no reading
    means = np.append(means, np.full(missed, np.nan))
    return np.asarray(means[np.argmax(np.isfinite(means)) :] + own.origin)


def _blocks(places: Floats, means: Floats, taken: int) -> list[Series]:
    levels = []
    for level in range(LEVELS):
        count = taken // MERGED**level
        rows = np.arange(max(count - BLOCKS, 0), count) % BLOCKS
        if count >= LEAST_BLOCKS and (series := evenly(places[level, rows], means[level, rows])):
            levels.append(series)
    return levels


def evenly(places: Floats, means: Floats) -> Series | None:
    """Resample means whose places are counted from the present. Those from before a clock stepped back are dropped."""
    next_place = np.minimum.accumulate(np.append(places[1:], np.inf)[::-1])[::-1]
    kept = (places < next_place) & (places <= 0.0)
    places, means = places[kept], filled(without_junk(means[kept])) if kept.any() else means
    if len(places) < LEAST_BLOCKS:
        return None
    usual, mean = quantile(np.diff(places), 0.5), (places[-1] - places[0]) / (len(places) - 1)
    width = float(mean if mean < 2 * usual else usual)  # one long gap must not stretch the rest
    grid = places[-1] - width * np.arange(len(places))[::-1]
    return Series(np.interp(grid, places, means), width, -float(places[-1]))

"""Reads what the engine remembers of a channel into plain arrays."""

from typing import NamedTuple

import numpy as np

from .._core.engine import Engine
from .._core.memory.coarse import BLOCKS, LEVELS, MERGED, SLOT, SLOTS, Coarse
from .._inputs import Floats


class Memory(NamedTuple):
    """One channel, in the sensor's units, with angles unwrapped. Places are in seconds, or in readings if untimed."""

    value: float  # the filter's present estimate
    std: float
    noise: float
    counting: bool
    signed: bool  # whether angles run from minus to plus half a period
    slots: Floats  # five-minute means from the first that is known to the open one; empty without times
    now: float  # the share of the open slot that has passed
    blocks: list[tuple[Floats, Floats]]  # for each level, from the finest: places before the present, and means


def last_time(engine: Engine) -> float:
    """Return the time that forecasts count from, or NaN if the stream has had none."""
    return float(engine.stream.clock.last)


def recall(engine: Engine, c: int) -> Memory:
    channel, t = engine.views[c], last_time(engine)
    coarse, estimate = channel.coarse, channel.estimate
    present = t if coarse.started else engine.stream.readings - 1.0
    timed_alike = bool(coarse.started) != np.isnan(t)
    return Memory(
        value=float(estimate.value),
        std=float(estimate.std),
        noise=float(estimate.noise_std),
        counting=bool(engine.counting[c]),
        signed=bool(channel.sensor.units.signed),
        slots=_slots(engine.state.means[c], coarse, t) if coarse.started else np.empty(0),
        now=t / SLOT % 1.0 if coarse.started else 0.0,
        blocks=_blocks(coarse.places - present, coarse.blocks, int(coarse.taken)) if timed_alike else [],
    )


def _slots(ring: Floats, own: Coarse, t: float) -> Floats:
    slot = int(own.slot)
    means = np.roll(ring, -(slot + 1) % SLOTS).astype(float)
    if 0 < slot - own.newest < SLOTS // 2:
        means[own.newest - slot :] = np.nan  # they are eight weeks old
    means[-1] = own.total / own.count
    missed = int(np.clip(t // SLOT - slot, 0, SLOTS // 2))  # slots in which this channel had no reading
    means = np.append(means, np.full(missed, np.nan))
    return np.asarray(means[np.argmax(np.isfinite(means)) :] + own.origin)


def _blocks(places: Floats, means: Floats, taken: int) -> list[tuple[Floats, Floats]]:
    levels = []
    for level in range(LEVELS):
        if count := taken // MERGED**level:
            rows = np.arange(max(count - BLOCKS, 0), count) % BLOCKS
            levels.append((places[level, rows], means[level, rows]))
    return levels

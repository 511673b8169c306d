"""Forecasts over a duration: the coarse memory's, and the filter's own for as long as that is the surer."""

import math
from typing import Any

import numpy as np

from .._core.admit.units import into_turn
from .._core.engine import Engine
from .._core.memory.coarse import SLOT
from .._inputs import Floats, as_duration
from .._jit import interpreted
from .._options import MAX_HORIZON
from .days import MOST_DAYS, forecast_days
from .memory import recall

USUAL_STEPS = (1, 5, 15, 60, 300, 900, 3600, 6 * 3600, 24 * 3600)  # seconds
USUAL_COUNT = 200  # with no step given, the shortest of those that makes at most so many
HANDICAP = 1.5  # on the filter's own deviation, which is the same at all times of day
NEAR_ZERO = 0.01  # of the highest reading: a lowest one this near zero is a floor, as night is for sunshine
FINE_REACH = 256  # samples: the filter has measured its skill this far


def as_steps(horizon: Any, step: Any) -> tuple[float, int]:
    """Return the seconds in a step, and how many steps cover the horizon."""
    seconds = as_duration("horizon", horizon).total_seconds()
    if seconds > MOST_DAYS * 86400:
        raise ValueError(f"horizon must be at most {MOST_DAYS} days, not {horizon}")
    if step is None:
        each = min(next(usual for usual in USUAL_STEPS if seconds <= USUAL_COUNT * usual), seconds)
    else:
        each = as_duration("step", step).total_seconds()
    count = math.ceil(seconds / each - 1e-9)
    if each > seconds or count > MAX_HORIZON:
        raise ValueError(f"step must divide the horizon into 1 to {MAX_HORIZON} parts, but {horizon} / {step} does not")
    return each, count


def forecast_duration(engine: Engine, step: float, count: int) -> tuple[Floats, Floats]:
    """Return means and deviations of the shape (count, channels)."""
    mean, std = np.full((2, count, engine.channels), np.nan)
    interval, options = float(engine.stream.clock.step), engine.options
    fine = engine.forecast(min(math.ceil(step * count / interval), FINE_REACH)) if interval else None
    for c in range(engine.channels):
        memory = recall(engine, c)
        slots = memory.slots if len(memory.slots) else np.array([memory.value])
        if np.isnan(slots).all():
            continue
        mean[:, c], std[:, c] = forecast_days(slots, memory.now, step, count, memory.std)
        low, high = np.nanmin(slots), np.nanmax(slots)
        if step < SLOT and memory.blocks:  # the coarse memory knows nothing of what happens within a slot
            std[:, c] = np.maximum(std[:, c], np.std(memory.blocks[0][1]) * (1.0 - step / SLOT))
        if fine is not None and not options.period:
            _lean_on(fine[c], interval / step, mean[:, c], std[:, c])
        if memory.counting:
            mean[:, c] = np.maximum.accumulate(np.maximum(mean[:, c], memory.value))
        elif abs(low) <= NEAR_ZERO * high:
            mean[:, c] = np.maximum(mean[:, c], low)
        if options.period:
            mean[:, c] = interpreted(into_turn)(mean[:, c], options.period, memory.signed)
    return np.clip(mean, *(options.valid_range or (-np.inf, np.inf))), std


def _lean_on(fine: Floats, steps_a_sample: float, mean: Floats, std: Floats) -> None:
    """Blend a forecast for each sample into the steps that it covers."""
    samples = fine.shape[1]
    covered = min(int(samples * steps_a_sample + 1e-9), len(mean))
    edges, ends = np.arange(covered + 1), np.arange(samples + 1) * steps_a_sample
    near, doubt = (np.diff(np.interp(edges, ends, np.r_[0.0, np.cumsum(row)])) * steps_a_sample for row in fine)
    share = 1.0 / (1.0 + (HANDICAP * doubt / std[:covered]) ** 4)
    mean[:covered] += share * (near - mean[:covered])
    std[:covered] += share * (doubt - std[:covered])

"""Forecasts over a duration: the coarse memory's, and the filter's own for as long as that is the surer."""

import math
from typing import Any

import numpy as np

from .._core.admit.units import into_turn
from .._core.engine import Engine
from .._core.memory.coarse import DAY, SLOT
from .._inputs import Floats, as_duration
from .._jit import interpreted
from .._options import MAX_HORIZON
from .days import MOST_DAYS, forecast_blocks, forecast_days
from .jumps import find_jumps
from .memory import Memory, readings_taken, recall, usual_interval
from .series import fit_line, lean_on, noise_of, without_junk

USUAL_STEPS = (1, 5, 15, 60, 300, 900, 3600, 6 * 3600, 24 * 3600)  # seconds
USUAL_COUNT = 200  # with no step given, the shortest of those that makes at most so many
NEAR_ZERO = 0.01  # of the highest reading: a lowest one this near zero is a floor, as night is for sunshine
FEW_SLOTS = 18  # with fewer, the blocks of readings say more than the slots
FEW_BLOCKS = 12  # that are too few to forecast from
BLOCKS_REACH = 2.0  # times their own span, that those blocks forecast
UNSEEN_DIGIT = 1e-3  # of a young stream's value, if that has never changed: taken for its noise
FINE_SECONDS = 2 * 3600.0  # beyond this the slots know all that the filter does
FINE_REACH, FINE_TESTED = 256, 8  # the filter has measured its skill for so many samples, or one in so many of its own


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
    """Return means and deviations of the shape (count, channels). They are NaN for a channel without a reading."""
    mean, std = np.full((2, count, engine.channels), np.nan)
    interval, options = usual_interval(engine), engine.options
    tested = min(max(readings_taken(engine) // FINE_TESTED, FINE_TESTED), FINE_REACH)
    reach = (
        min(math.ceil(step * count / interval), tested, int(FINE_SECONDS / interval))
        if interval and not options.period
        else 0
    )
    fine = engine.forecast(reach) if reach else None
    for c in range(engine.channels):
        memory = recall(engine, c)
        if math.isnan(memory.value):
            continue
        mean[:, c], std[:, c] = _from_means(memory, step, count)
        if fine is not None and not memory.misleading:
            lean_on(*_over_steps(fine[c], memory, interval / step, count), mean[:, c], std[:, c])
        mean[:, c] = _plausible(mean[:, c], memory)
        if options.period:
            mean[:, c] = interpreted(into_turn)(mean[:, c], options.period, memory.signed)
    return np.clip(mean, *(options.valid_range or (-np.inf, np.inf))), std


def _from_means(memory: Memory, step: float, count: int) -> tuple[Floats, Floats]:
    # A filter from the first release has no slots, until it is given a reading.
    slots = memory.slots if np.isfinite(memory.slots).any() else np.array([memory.value])
    latest = memory.blocks[0].values if memory.blocks else np.array([memory.value])
    noise, doubt = float(np.nanmax([memory.noise, memory.std, 0.0])), memory.std
    if len(slots) < DAY:
        if len(slots) < FEW_SLOTS:
            # What it has moved so far, it may move again as often as that fits into a step.
            moves = [float(np.ptp(each.values)) / 4 for each in memory.blocks]
            age = max((each.span for each in memory.blocks), default=math.inf)
            noise = max([noise, *(move * max(min(step, FEW_SLOTS * SLOT) / age, 1.0) for move in moves)])
        if np.ptp(latest) == 0.0 and np.nanmin(slots) == np.nanmax(slots):
            noise = max(noise, UNSEEN_DIGIT * abs(memory.value))
    elif (usual := noise_of(slots[np.isfinite(slots)])) and not memory.misleading:
        noise, doubt = min(noise, usual), min(doubt, usual)  # the filter's own are high for a while after a jump
    mean, std = forecast_days(slots, memory.now, step, count, float(noise), memory.value)
    if len(slots) < FEW_SLOTS:
        mean[:] = memory.value  # so few means lag behind it, and show no trend
    if step < SLOT:  # the slots know nothing of what happens within one
        std = np.maximum(std, fit_line(latest)[1] * (1.0 - step / SLOT))
    usable = [each for each in memory.blocks if each.width < SLOT and len(each.values) >= FEW_BLOCKS]
    if usable and (step < SLOT or len(slots) < FEW_SLOTS):
        series = next((each for each in usable if each.span >= step * count), usable[-1])
        if covered := min(int(BLOCKS_REACH * series.span / step), count):
            near, spread = forecast_blocks(series.values, series.width, series.age, step, covered)
            lean_on(near, spread, mean, std)
            if len(slots) < FEW_SLOTS:
                mean[:covered], mean[covered:] = near, near[-1]
    return mean, np.hypot(std, doubt)


def _over_steps(fine: Floats, memory: Memory, steps_a_sample: float, count: int) -> tuple[Floats, Floats]:
    """Average a forecast for each sample, and its deviation, over the steps that it covers."""
    samples = fine.shape[1]
    edges = np.arange(min(int(samples * steps_a_sample + 1e-9), count) + 1)
    ends = np.arange(samples + 1) * steps_a_sample
    if steps_a_sample > 1.5:
        mean, std = (np.interp(edges[1:] - 0.5, ends, row) for row in np.c_[[memory.value, memory.std], fine])
    else:
        mean, std = (np.diff(np.interp(edges, ends, np.r_[0.0, np.cumsum(row)])) * steps_a_sample for row in fine)
    return mean, std


def _plausible(mean: Floats, memory: Memory) -> Floats:
    """A total falls only at a reset, and a quantity that has come down to zero does not go beyond it."""
    seen = without_junk(np.append(memory.slots, memory.value))
    low, high = np.nanmin(seen), np.nanmax(seen)
    if memory.counting and not find_jumps(seen).refill < 0.0:
        return np.maximum.accumulate(np.maximum(mean, memory.value))
    return np.maximum(mean, min(low, 0.0)) if abs(low) <= NEAR_ZERO * high else mean

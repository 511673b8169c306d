"""Forecasts over a duration: the coarse memory's, and the filter's own for as long as that is the surer."""

import math
from datetime import timedelta
from typing import Any

import numpy as np

from ._core.admit.units import into_turn
from ._core.engine import Engine
from ._core.memory.coarse import SLOT
from ._core.outlook.days import MOST_DAYS, forecast_days, in_order
from ._inputs import Floats
from ._jit import interpreted
from ._options import MAX_HORIZON

USUAL_STEPS = (1, 5, 15, 60, 300, 900, 3600, 6 * 3600, 24 * 3600)  # seconds
USUAL_COUNT = 200  # with no step given, the shortest of those that makes at most so many
HANDICAP = 1.5  # on the filter's own deviation, which is the same at all times of day
NEAR_ZERO = 0.01  # of the highest reading: a lowest one this near zero is a floor, as night is for sunshine
FINE_REACH = 256  # samples: the filter has measured its skill this far


def as_steps(horizon: Any, step: Any) -> tuple[float, int]:
    """Return the seconds in a step, and how many steps cover the horizon."""
    seconds = _seconds("horizon", horizon)
    if seconds > MOST_DAYS * 86400:
        raise ValueError(f"horizon must be at most {MOST_DAYS} days, not {horizon}")
    if step is None:
        each = min(next(usual for usual in USUAL_STEPS if seconds <= USUAL_COUNT * usual), seconds)
    else:
        each = _seconds("step", step)
    count = math.ceil(seconds / each - 1e-9)
    if each > seconds or count > MAX_HORIZON:
        raise ValueError(f"step must divide the horizon into 1 to {MAX_HORIZON} parts, but {horizon} / {step} does not")
    return each, count


def forecast_duration(engine: Engine, step: float, count: int) -> tuple[Floats, Floats]:
    """Return means and deviations of the shape (count, channels)."""
    mean, std = np.full((2, count, engine.channels), np.nan)
    interval, options = float(engine.stream.clock.step), engine.options
    fine = engine.forecast(min(math.ceil(step * count / interval), FINE_REACH)) if interval else None
    for c, channel in enumerate(engine.views):
        coarse, habits = channel.coarse, channel.judge.dossier.habits
        if not coarse.started:
            continue
        means = in_order(engine.state.means[c], coarse.newest, coarse.slot, coarse.total / coarse.count)
        now = min(max(engine.stream.clock.last / SLOT - coarse.slot, 0.0), 1.0)
        mean[:, c], std[:, c] = forecast_days(means, now, step, count, channel.estimate.std)
        mean[:, c] += coarse.origin
        if step < SLOT:  # the coarse memory knows nothing of what happens within a slot
            spread = channel.sensor.units.unit * math.sqrt(channel.sensor.kalman.extent.spread)
            std[:, c] = np.maximum(std[:, c], spread * (1.0 - step / SLOT))
        if fine is not None and not options.period:
            _lean_on(fine[c], interval / step, mean[:, c], std[:, c])
        if engine.counting[c]:
            mean[:, c] = np.maximum.accumulate(np.maximum(mean[:, c], channel.estimate.value))
        elif abs(habits.low) <= NEAR_ZERO * habits.high:
            mean[:, c] = np.maximum(mean[:, c], habits.low)
        if options.period:
            mean[:, c] = interpreted(into_turn)(mean[:, c], options.period, channel.sensor.units.signed)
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


def _seconds(name: str, duration: Any) -> float:
    if not isinstance(duration, timedelta | np.timedelta64):
        raise TypeError(f"{name} must be a timedelta, not {duration!r}")
    seconds = duration.total_seconds() if isinstance(duration, timedelta) else float(duration / np.timedelta64(1, "s"))
    if not seconds > 0:
        raise ValueError(f"{name} must be above zero, not {duration}")
    return seconds

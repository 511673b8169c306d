"""`forecast` and `time_to` as users call them: the arguments are checked, and the results are given their form."""

import math
from datetime import timedelta
from typing import Any

import numpy as np

from .._core.engine import Engine
from .._frames import Labels
from .._inputs import as_readings, whole_number
from .._options import MAX_HORIZON
from .arrival import time_to_level
from .duration import as_steps, forecast_duration
from .memory import last_time, recall
from .results import Forecast, TimeTo
from .stamps import noted_zone
from .trend import NEVER

YEAR = 366 * 86_400  # the farthest that a level is foreseen: in seconds or, without times, in readings


def forecast(
    engine: Engine | None, horizon: Any, step: Any, interval: float | None, scalar: bool, labels: Labels | None
) -> Forecast:
    """`interval` is the usual seconds between readings. `scalar` says that readings are bare numbers."""
    start = last_time(engine) if engine else math.nan
    if isinstance(horizon, timedelta | np.timedelta64 | str):
        interval, count = as_steps(horizon, step)
        if engine and math.isnan(start):
            raise ValueError("a horizon given as a duration needs times: pass t, or give a number of samples")
        mean, std = forecast_duration(engine, interval, count) if engine else np.full((2, count, 1), math.nan)
    elif step is not None:
        raise ValueError("step goes with a horizon that is a duration, and not with a number of samples")
    else:
        count = whole_number("horizon", horizon, 1, MAX_HORIZON)
        mean, std = engine.forecast(count).transpose(1, 2, 0) if engine else np.full((2, count, 1), math.nan)
    mean, std = (mean[:, 0], std[:, 0]) if scalar else (mean.copy(), std.copy())
    return Forecast(mean, std, interval, start, noted_zone(engine) if engine and interval else "", labels)


def time_to(engine: Engine | None, level: Any, scalar: bool) -> TimeTo:
    if isinstance(level, bool | str) or level is None:
        raise TypeError(f"level must be a number, not {level!r}")
    levels = as_readings(level)
    if not np.isfinite(levels).all():
        raise ValueError(f"level must be finite, not {level!r}")
    if engine is None:
        return TimeTo(None, None, None)
    if levels.shape not in ((), (engine.channels,)):
        raise ValueError(f"level must be one number, or one for each of the {engine.channels} channel(s), not {level}")
    timed, found = not math.isnan(last_time(engine)), []
    low, high = engine.options.valid_range or (-math.inf, math.inf)
    for c, each in enumerate(np.broadcast_to(levels, engine.channels).tolist()):
        waits = time_to_level(recall(engine, c), each, engine.options.period) if low <= each <= high else NEVER
        found.append([(timedelta(seconds=wait) if timed else float(wait)) if wait <= YEAR else None for wait in waits])
    return TimeTo(*found[0]) if scalar else TimeTo(*zip(*found, strict=True))

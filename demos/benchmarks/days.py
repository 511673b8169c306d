"""The forecast of the next 24 hours with no settings, beside the best "usual day" forecast, tuned in hindsight."""

from collections.abc import Sequence
from datetime import timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from demos.systems import Floats, rmse
from demos.tables import table
from ktstream import KalmanTakens

from ._signals import read_columns, standardised

DAYS, QUICK_DAYS = 31, 4
STEP, STEPS_A_DAY = 900, 96
INTERVAL, QUICK_INTERVAL = 60, 900  # seconds between simulated readings
MONDAY = 1_767_571_200  # 2026-01-05T00:00:00Z
FORECAST_EVERY = 20  # steps; this stride meets every hour of the day
AVERAGED, FADING = (1, 3, 7, 14), (1, 4, 16, 64, 256)  # days, and steps


class Series(NamedTuple):
    times: Floats
    readings: Floats


def simulated(days: int, interval: int) -> dict[str, Series]:
    """Weather, whose days are alike but for the clouds, and a load that rests at weekends."""
    rng, seconds = np.random.default_rng([0, 3]), np.arange(0.0, days * 86_400, interval)
    day = seconds / 86_400

    def wander(hours: float) -> Floats:
        return standardised(lfilter([1], [1, -np.exp(-interval / (3600 * hours))], rng.normal(size=len(day))))

    at_work = (day % 7 < 5) & (np.abs(day % 1 - 0.53) < 0.2)
    series = {
        "Sunshine": 800 * np.maximum(-np.cos(2 * np.pi * day), 0) / (1 + np.exp(wander(12) + wander(0.3) / 2 - 1)),
        "Temperature": 12 - 4 * np.cos(2 * np.pi * (day - 0.12)) + 3 * wander(72) + rng.normal(0, 0.1, len(day)),
        "Office load": 20 + at_work * (50 + 5 * wander(6)) + 2 * wander(1) + rng.normal(0, 2, len(day)),
    }
    return {name: Series(MONDAY + seconds, readings) for name, readings in series.items()}


def read(files: Sequence[Path]) -> dict[str, Series]:
    """Read each file's first column as times, and the others as readings."""
    found = {}
    for path in files:
        (_, times), *columns = list(read_columns(path).items()) or [("", np.zeros(1))]
        if not (columns and (np.diff(times) > 0).all() and np.ptp(times) >= QUICK_DAYS * 86_400):
            raise ValueError(f"{path} needs rising times over {QUICK_DAYS} days or more, and readings beside them")
        for name, readings in columns:
            found[f"{path.stem}: {name}"] = Series(times[np.isfinite(readings)], readings[np.isfinite(readings)])
    return found


def usual_day(past: Floats, days: int, fading: float) -> Floats:
    """Average the last days, and let the present departure from them fade."""
    profile = past[-days * STEPS_A_DAY :].reshape(days, STEPS_A_DAY).mean(axis=0)
    return profile + (past[-1] - profile[-1]) * np.exp(-(1 + np.arange(STEPS_A_DAY)) / fading)


def compare(series: Series) -> list[str | float]:
    """Return the peer's error and ktstream's, their ratio, and how often the 95% band holds the truth."""
    steps = ((series.times - series.times[0]) // STEP).astype(int)
    counts, sums = np.bincount(steps), np.bincount(steps, series.readings)
    filled = np.flatnonzero(counts)
    means = np.interp(np.arange(len(counts)), filled, sums[filled] / counts[filled])
    origins = range(len(means) // 2, len(means) - STEPS_A_DAY, FORECAST_EVERY)
    truth = np.array([means[origin : origin + STEPS_A_DAY] for origin in origins])

    model, forecasts, done = KalmanTakens(), [], 0
    for end in np.searchsorted(steps, origins):
        model.filter(series.readings[done:end], series.times[done:end])
        forecasts.append(model.forecast(timedelta(days=1), step=timedelta(seconds=STEP)))
        done = end
    mean, std = np.array([forecast.mean for forecast in forecasts]), np.array([forecast.std for forecast in forecasts])
    peer = min(
        rmse(np.array([usual_day(means[:origin], days, fading) for origin in origins]), truth)
        for days in AVERAGED
        if days * STEPS_A_DAY <= origins[0]
        for fading in FADING
    )
    ours, covered = rmse(mean, truth), np.mean(np.abs(mean - truth) <= 1.96 * std)
    return [f"{peer:.3g}", f"{ours:.3g}", ours / peer, f"{covered:.0%}"]


def run(quick: bool = False, recordings: dict[str, Series] | None = None) -> None:
    """Print a row for each series."""
    every = recordings or (simulated(QUICK_DAYS, QUICK_INTERVAL) if quick else simulated(DAYS, INTERVAL))
    header = ["Recording" if recordings else "Signal", "Usual day", "ktstream", "Over the peer", "In the 95% band"]
    print(table(header, ([name, *compare(series)] for name, series in every.items())))

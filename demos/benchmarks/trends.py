"""Things that run down, add up or cycle: the next day, and the time to a level, beside plain rivals."""

import time
from collections.abc import Iterator
from datetime import timedelta
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from demos.systems import Floats, rmse
from demos.tables import table
from ktstream import KalmanTakens

from ._signals import standardised

DAYS, QUICK_DAYS = 40, 9
INTERVAL, STEP, A_DAY = 900, 3600, 96  # seconds between readings and in a forecast's step; readings in a day
ASKED_EVERY = 29  # readings; this stride meets every hour of the day
WINDOWS = (A_DAY // 4, A_DAY, 3 * A_DAY, 7 * A_DAY)  # readings that the rivals' lines are measured over
AVERAGED = (1, 3)  # days, of the rivals that repeat a day
REFILL = 0.3  # of the range so far: a step that the rivals leave out


class Signal(NamedTuple):
    truth: Floats
    noise: float
    ahead: float  # the change that `time_to` is asked about; 0 for none


def simulated(days: int) -> dict[str, Signal]:
    rng, day = np.random.default_rng([0, 20]), np.arange(days * A_DAY) / A_DAY

    def use(hours: float, spread: float) -> Floats:
        """A total that grows by about 1 a day, mostly by day, at a rate that wanders."""
        wander = standardised(lfilter([1], [1, -np.exp(-24 / A_DAY / hours)], rng.normal(size=len(day))))
        return np.cumsum(np.exp(spread * wander) * (1 - 0.7 * np.cos(2 * np.pi * day))) / A_DAY

    return {
        "Tank": Signal(100 - 2 * use(24, 0.2), 0.3, -8),
        "Tank with refills": Signal(95 - 8 * use(24, 0.2) % 72, 0.3, -20),
        "Energy total": Signal(5000 + 10 * use(2, 0.6), 0.0, 30),
        "Battery": Signal(4.1 - 0.3 * day / days - 0.4 * (day / days) ** 3, 0.004, -0.06),
        "Tide": Signal(np.sin(2 * np.pi * day * 24 / 12.42) + 0.3 * np.sin(4 * np.pi * day), 0.03, 0),
    }


def steps_without_refills(past: Floats) -> Floats:
    steps = np.diff(past)
    return np.where(np.abs(steps) > REFILL * np.ptp(past), np.median(steps), steps)


def rival_forecasts(past: Floats) -> Iterator[Floats]:
    """Straight lines, the usual day's changes, and the usual day."""
    steps = steps_without_refills(past)
    for window in WINDOWS:
        yield past[-1] + steps[-window:].mean() * np.arange(1, A_DAY + 1)
    for days in AVERAGED:
        yield past[-1] + np.cumsum(steps[-days * A_DAY :].reshape(days, A_DAY).mean(axis=0))
        yield past[-days * A_DAY :].reshape(days, A_DAY).mean(axis=0)


def hourly(values: Floats) -> Floats:
    return np.asarray(values.reshape(*values.shape[:-1], 24, -1).mean(axis=-1))


def asked(signal: Signal) -> Iterator[tuple[KalmanTakens, Floats]]:
    """Yield the filter and the readings so far, again and again from the fourth day on."""
    readings = np.random.default_rng(1).normal(signal.truth, signal.noise)
    model, done = KalmanTakens(), 0
    for end in range(4 * A_DAY, len(readings) - A_DAY, ASKED_EVERY):
        model.filter(readings[done:end], INTERVAL * np.arange(done, end))
        done = end
        yield model, readings[:end]


def compare_forecasts(signal: Signal) -> list[str | float]:
    finer = np.interp(np.arange(len(signal.truth)) - 0.5, np.arange(len(signal.truth)), signal.truth)
    ours, rivals, truths = [], [], []
    for model, past in asked(signal):
        forecast = model.forecast(timedelta(days=1), step=timedelta(seconds=STEP))
        ours.append([forecast.mean, forecast.std])
        paths = np.array([np.r_[past[-1], path] for path in rival_forecasts(past)])
        rivals.append(hourly((paths[:, 1:] + paths[:, :-1]) / 2))
        truths.append(hourly(finer[len(past) : len(past) + A_DAY]))
    (mean, std), truth = np.swapaxes(ours, 0, 1), np.array(truths)
    error, peer = rmse(mean, truth), min(rmse(rival, truth) for rival in np.swapaxes(rivals, 0, 1))
    return [f"{peer:.3g}", f"{error:.3g}", error / peer, f"{np.mean(np.abs(mean - truth) <= 1.96 * std):.0%}"]


def compare_waits(signal: Signal) -> list[str | float]:
    """Waits that the record ends before, or that a refill interrupts, are left out."""
    rows, spent = [], []
    for model, past in asked(signal):
        covered = (signal.truth[len(past) - 1 :] - signal.truth[len(past) - 1]) / signal.ahead
        true = int(np.argmax(covered >= 1))
        if not true or covered[:true].min() < 0 or np.diff(covered[: true + 1]).min() < -1:
            continue
        level, start = signal.truth[len(past) - 1] + signal.ahead, time.process_time()
        when = model.time_to(level)
        spent.append(time.process_time() - start)
        waits = [
            np.inf if wait is None else wait.total_seconds() for wait in (when.expected, when.earliest, when.latest)
        ]
        lines = [(level - past[-1]) / steps_without_refills(past)[-window:].mean() for window in WINDOWS]
        rows.append(np.r_[np.divide(waits, INTERVAL), lines] / true)
    expected, earliest, latest, *rivals = np.transpose(rows)
    error, *errors = (np.median(np.abs(ratios - 1)) for ratios in (expected, *rivals))
    inside, width = np.mean((earliest <= 1) & (latest >= 1)), float(np.median(latest / earliest))
    return [f"{min(errors):.1%}", f"{error:.1%}", f"{inside:.0%}", width, f"{1e3 * np.mean(spent):.1f}"]


def run(quick: bool = False) -> None:
    """Print a table of forecasts and one of waits."""
    signals = simulated(QUICK_DAYS if quick else DAYS)
    header = ["Trend or cycle", "Best plain forecast", "ktstream", "Over the peer", "In the 95% band"]
    print(table(header, ([name, *compare_forecasts(signal)] for name, signal in signals.items())), end="\n\n")
    header = ["Time to a level", "Best line", "ktstream", "In the 95% range", "Latest over earliest", "ms a call"]
    print(table(header, ([name, *compare_waits(signal)] for name, signal in signals.items() if signal.ahead)))

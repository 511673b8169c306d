"""Faults that a release has had. Each case has a limit, which no candidate may pass."""

from collections.abc import Callable
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np

from ..draws import Draws, Series, sluggish
from ..sensors import Sensor
from .trials import Results, Trial

K = np.arange(4000)


class Case(NamedTuple):
    trial: Trial
    figure: Callable[[Results], float]
    limit: float


def _case(
    name: str,
    truth: Series,
    readings: Series,
    figure: Callable[[Results], Any],
    limit: float,
    times: Series = None,
    **options: Any,
) -> Case:
    return Case(Trial(name, Sensor(truth, readings, 0.0, times=times), options), figure, limit)


def _rms(errors: Series) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def swelling_wave(d: Draws) -> Case:
    x = (1 + np.sin(2 * np.pi * K / 5.5)) ** 2 * (2 + np.sin(2 * np.pi * K / 400))
    return _case(
        "a clean, swelling wave: error / its size", x, x, lambda r: _rms((r["value"] - x)[1000:]) / x.std(), 0.05
    )


def tide(d: Draws) -> Case:
    x = np.sin(K / 1.977) + 0.3 * np.sin(K / 1.91) + 0.4 * np.sin(K / 27)
    return _case(
        "a tide on the weather: error / noise",
        x,
        x + 0.08 * d.white(),
        lambda r: _rms((r["value"] - x)[300:]) / 0.08,
        1.0,
    )


def slower_reports(d: Draws) -> Case:
    t = np.cumsum(np.where(K[:600] < 400, 15.0, 900.0))
    x = 19 + t / 50_000
    return _case(
        "reports slow down: fastest rate / true rate",
        x,
        np.round(x + 0.03 * d.white()[:600], 1),
        lambda r: np.abs(r["rate"][400:]).max() * 50_000,
        12,
        t,
    )


def plug_on_change(d: Draws) -> Case:
    on = K % 64 < 60  # sixty reports while it is on, and four while it is off
    t, x = np.cumsum(np.where(np.roll(on, 1), 10.0, 2400.0)), on * (900 + 8 * d.white())
    shown = np.diff(t, append=t[-1])
    return _case(
        "a plug that reports on change: energy / true",
        x,
        x,
        lambda r: abs(r["value"] @ shown / (x @ shown) - 1),
        0.1,
        t,
    )


def water_meter(d: Draws) -> Case:
    x = np.round(d.gate(0.12, 1.6) * 25 * np.exp(1.2 * d.white()))
    return _case(
        "a water meter: share of its total lost", x, x, lambda r: abs(r["value"].sum() / x.sum() - 1), 0.05, 900.0 * K
    )


def refill_after_codes(d: Draws) -> Case:
    x = 90 - K % 1500 / 25
    y = np.where((K % 170 > 163) & (K < 2900), -127.0, x + 0.3 * d.white())
    return _case(
        "a refill after error codes: readings hidden", x, y, lambda r: np.sum(np.abs(r["value"] - x)[600:] > 10), 4
    )


def spikes_on_a_constant(d: Draws) -> Case:
    x = np.full(1000, 55.0)
    y = np.where(K[:1000] % 300 == 299, 3.0 + K[:1000] % 7, x)
    return _case("spikes on a constant: worst error", x, y, lambda r: np.abs(r["value"] - x).max(), 0.5)


def lasting_trace(d: Draws) -> Case:
    x = 8 + sluggish(d.drift(300, 2), 50)
    y = np.where((K >= 400) & (K < 445), 65535 + d.white(), x + 0.1 * d.white())
    return _case(
        "long after a run of junk: error / noise",
        x,
        y,
        lambda r: np.maximum(_rms((r["value"] - x)[1200:]), r["std"][1200:].mean()) / 0.1,
        0.5,
    )


def rate_after_refill(d: Draws) -> Case:
    x = 900 - K % 1000 / 2
    y, week = np.round(x + 2 * d.white()), timedelta(days=7)
    return _case(
        "a tank with a timescale: worst error of its rate",
        x,
        y,
        lambda r: np.abs(r["rate"][400:] * 7200 + 1).max(),
        0.3,
        3600.0 * K,
        timescale=week,
    )


def cases() -> list[Case]:
    makers = (
        swelling_wave,
        tide,
        slower_reports,
        plug_on_change,
        water_meter,
        refill_after_codes,
        spikes_on_a_constant,
        lasting_trace,
        rate_after_refill,
    )
    return [make(Draws(0, len(K))) for make in makers]

"""Forecasts over a duration keep trends and cycles, and are not misled by refills or junk."""

from datetime import timedelta

import numpy as np
import pytest

from ktstream import KalmanTakens
from ktstream._ahead.days import forecast_days
from ktstream._ahead.memory import recall
from tests.ktstream.ahead.streams import (
    DAY,
    HOUR,
    draining,
    fed,
    means_over,
    refilled,
    room,
    sunshine,
    tide,
    times,
    total,
)
from tests.ktstream.signals import noise, rms


def test_the_tank_of_the_readme():
    hours = range(240)
    tank = KalmanTakens()
    tank.filter([100 - hour / 4 + hour % 24 / 6 for hour in hours], [3600 * hour for hour in hours])
    assert tank.forecast("4d", step="1h").mean[-1] == pytest.approx(20, abs=0.5)
    empty = tank.time_to(0)
    assert round(empty.expected / timedelta(days=1)) == 7
    assert empty.earliest <= timedelta(hours=408 - 239) <= empty.latest


@pytest.mark.parametrize(
    ("signal", "days", "std", "horizon", "most"),
    [
        (draining, 8, 0.3, "4d", 0.4),
        (draining, 2.5, 0.3, "1d", 0.5),
        (total, 6, 0.0, "2d", 0.1),
        (tide, 15, 0.03, "1d", 0.1),
        (refilled, 10, 0.3, "2d", 0.6),
        (lambda t: 50 - t / HOUR, 0.3, 0.05, "12h", 1.0),
    ],
    ids=["tank", "young tank", "total", "tide", "after its first refill", "first hours"],
)
def test_a_trend_or_a_cycle_goes_on(signal, days, std, horizon, most):
    forecast = fed(signal, times(days), std).forecast(horizon, step="1h")
    errors = forecast.mean - means_over(signal, forecast)
    assert rms(errors) < most
    assert np.mean(abs(errors) < 1.96 * forecast.std + 0.05) > 0.85


def test_the_band_of_a_steady_trend_is_narrow():
    assert fed(draining, times(8), 0.3).forecast("1d", step="1h").std.max() < 0.6


def test_a_quick_ramp_goes_on_beyond_the_filter_s_own_reach():
    forecast = fed(lambda t: t / 10, np.arange(900.0), 0.3).forecast("10min", step="10s")
    assert forecast.mean == pytest.approx((forecast.times - 5) / 10, abs=1.5)


def test_a_refill_is_foreseen_once_refills_have_been_regular():
    forecast = fed(refilled, times(34, 1800), 0.3).forecast("4d", step="2h")
    assert np.quantile(abs(forecast.mean - means_over(refilled, forecast)), 0.9) < 2


def test_minutes_after_a_refill_the_forecast_starts_from_full():
    t = np.arange(5 * DAY, 9 * DAY + 600, 60.0)
    forecast = fed(refilled, t, 0.3).forecast("1d", step="1h")
    assert rms(forecast.mean - means_over(refilled, forecast)) < 1.5


def test_a_total_that_is_reset_each_night_is_forecast_to_be():
    def today(t):
        return total(t % DAY) - 5000

    forecast = fed(today, times(8.6), counter=True).forecast("1d", step="1h")
    assert np.quantile(abs(forecast.mean - means_over(today, forecast)), 0.9) < 0.3


@pytest.mark.parametrize("days", [9.45, 10.55, 11.6, 12.9])
def test_the_night_stays_dark_whatever_the_day_s_cloud(days):
    forecast = fed(sunshine, times(days, 900)).forecast("1d", step="15min")
    assert abs(forecast.mean[abs(forecast.times / HOUR % 24 - 12) > 7]).max() < 20
    assert forecast.mean.max() > 1000


@pytest.mark.parametrize("code", [65535.0, -127.0, 3e38])
def test_junk_that_the_filter_believed_is_left_out(code):
    slots = room(times(5, 300)) + noise(1440, 0.1)
    slots[0] = slots[400:405] = slots[-30:-20] = code
    mean, std = forecast_days(slots, 0.5, HOUR, 24, 0.1, slots[-1])
    assert abs(mean - room(5 * DAY - 300 + HOUR * (np.arange(24) + 0.5))).max() < 0.3
    assert std.max() < 0.5


def test_a_first_reading_of_junk_costs_the_means_no_precision():
    t, model = times(4, 300), KalmanTakens()
    model.filter(np.r_[4e9, room(t[1:])], t)
    assert recall(model._engine, 0).slots[-200:-1] == pytest.approx(room(t[-200:-1]), abs=1e-3)


def test_a_short_daily_burst_is_no_junk():
    slots = np.where(np.arange(2880) % 288 == 100, 900.0, 0.0)
    assert forecast_days(slots, 1.0, HOUR, 24, 0.0, 0.0)[0].sum() == pytest.approx(900 / 12, rel=0.1)


def test_a_value_that_is_reported_on_change_counts_for_as_long_as_it_stood():
    model = KalmanTakens(hold=True)
    model.filter([0, *(2000 + noise(30, 20)), 0, 0], [0, *(300 + np.arange(30)), 330, 900])
    assert recall(model._engine, 0).slots[1] == pytest.approx(200, rel=0.02)


@pytest.mark.parametrize("minutes", [3, 20, 90, 400])
def test_the_band_is_honest_from_the_first_minutes(minutes):
    inside = []
    for start in range(0, DAY, 4 * HOUR):
        forecast = fed(room, start + np.arange(0.0, 60 * minutes, 60), 0.05).forecast("1d", step="1h")
        inside.append(abs(forecast.mean - means_over(room, forecast)) < 1.96 * forecast.std)
    assert np.mean(inside) > 0.9


@pytest.mark.parametrize("minutes", [4, 10, 25, 70, 100, 180])
def test_a_young_stream_s_forecast_starts_from_where_it_is(minutes):
    def falling(t):
        return 40 - t / 20

    forecast = fed(falling, np.arange(0.0, 60 * minutes, 2), 0.3).forecast("24h")
    assert np.all(forecast.mean < falling(60 * minutes) + 1)
    assert np.all((abs(forecast.mean - means_over(falling, forecast)) < 1.96 * forecast.std)[:8])

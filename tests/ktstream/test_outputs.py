"""The rate of change, the whole-record smoother, and forecasts days ahead."""

from datetime import timedelta

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy.ndimage import gaussian_filter1d

from ktstream import KalmanTakens
from tests.ktstream.signals import beats, noise, rms, wave

DAY, QUARTER = timedelta(hours=24), timedelta(minutes=15)


def test_the_rate_of_a_wave_is_its_derivative():
    x = wave(3000, 50)
    assert rms((KalmanTakens().filter(x + noise(3000, 0.2)).rate - np.gradient(x))[1000:]) < 0.12 * rms(np.gradient(x))


@pytest.mark.parametrize("options", [{}, {"timescale": 30}, {"period": 40.0}, {"timescale": timedelta(minutes=5)}])
def test_the_rate_is_for_each_second_when_there_are_times(options):
    t = 10.0 * np.arange(2000)
    y = 0.01 * t + noise(2000, 0.3)
    out = KalmanTakens(**options).filter(y % options.get("period", np.inf), t)
    assert rms(out.rate[500:] - 0.01) < 0.001


def test_a_spike_gives_no_rate():
    y = noise(600)
    y[500] = 400
    assert abs(KalmanTakens().filter(y).rate[300:]).max() < 0.1


@pytest.mark.parametrize("options", [{}, {"hold": True}, {"timescale": 20}])
def test_the_rate_goes_to_zero_when_the_source_stops(options):
    y = np.r_[np.arange(300) + noise(300, 0.3), np.full(200, 300.0)]
    assert abs(KalmanTakens(**options).filter(y).rate[-100:]).max() < 0.01


@pytest.mark.parametrize("x", [wave(3000, 40) + wave(3000, 13), beats(3000)], ids=["tones", "beats"])
def test_smoothing_beats_a_tuned_gaussian_from_the_first_reading(x):
    y = x + noise(3000, 0.3 * x.std())
    errors = KalmanTakens().smooth(y).value - x
    assert rms(errors) < 0.7 * min(rms(gaussian_filter1d(y, width) - x) for width in np.geomspace(0.3, 10, 15))
    assert rms(errors[:300]) < 1.5 * rms(errors)


def test_smoothing_keeps_steps_in_place_and_drops_spikes():
    x = np.repeat([0.0, 10, 4, 30], 200)
    y = x + noise(800, 0.2)
    y[[0, 100, 500, 799]] += 500
    whole = KalmanTakens().smooth(y)
    assert abs(whole.value - x).max() < 0.8
    assert np.flatnonzero(whole.outlier).tolist() == [0, 100, 500, 799]


def test_smoothing_fills_a_gap_with_an_honest_band():
    x = np.cumsum(noise(1500, 0.1, seed=1))
    y = x + noise(1500, 0.1)
    y[700:900] = y[:3] = np.nan
    whole = KalmanTakens().smooth(y)
    assert whole.std[800] > 4 * whole.std[600]
    assert np.all(abs(whole.value - x)[700:900] < 3 * whole.std[700:900])
    assert np.mean(abs(whole.value - x) < 1.96 * whole.std) == pytest.approx(0.95, abs=0.045)


def test_smoothing_follows_angles_and_counters():
    turning = 7.0 * np.arange(1000)
    angles = KalmanTakens(period=360).smooth((turning + noise(1000, 5)) % 360)
    assert rms((angles.value - turning + 180) % 360 - 180) < 2
    assert angles.rate[100:900] == pytest.approx(7, abs=0.5)
    total = np.r_[100 + np.arange(400.0), np.arange(200.0)]
    counted = KalmanTakens().smooth(np.where(np.arange(600) == 250, 0, total))
    assert abs(counted.value - total).max() <= 1.5
    assert counted.rate.min() >= 0


@pytest.mark.parametrize("y", [[], [None], [3.0], [3.0, None, 3.0], [[1.0, 2.0]] * 5])
def test_smoothing_takes_the_shortest_records(y):
    whole, known = KalmanTakens().smooth(y), np.array(y, float)
    assert whole.value.shape == whole.std.shape == whole.rate.shape == whole.outlier.shape == known.shape
    np.testing.assert_array_equal(whole.value[~np.isnan(known)], known[~np.isnan(known)])


def test_smoothing_changes_nothing_and_keeps_a_frame_s_look():
    model = KalmanTakens()
    model.filter(noise(100))
    before, index = model.to_bytes(), pd.date_range("2026-01-05", periods=400, freq="min")
    frame = model.smooth(pd.Series(np.arange(400) + noise(400), index, name="level")).to_frame()
    assert model.to_bytes() == before
    assert frame.index.equals(index)
    assert frame["level_rate"].median() == pytest.approx(1 / 60, rel=0.05)
    columns = KalmanTakens().filter(pl.Series("level", noise(50))).to_frame(rate=True).columns
    assert columns[-1] == "level_rate"


def sunshine(t):
    return np.maximum(-np.cos(2 * np.pi * t / 86400) - 0.1, 0) * 800


def office(t):
    return 10 + 50 * (abs(t % 86400 - 13 * 3600) < 5 * 3600) * (t // 86400 % 7 < 5)


def tomorrow(model, signal, last):
    forecast = model.forecast(DAY, step=QUARTER)
    return forecast, signal(last + 10.0 * np.arange(8640)).reshape(96, -1).mean(axis=1)


def test_tomorrow_is_recalled_through_a_restart_and_a_gap():
    t = np.arange(0, 9.3 * 86400, 120)
    t = t[(t < 4 * 86400) | (t > 6 * 86400)]
    model = KalmanTakens(history=500)
    model.filter(sunshine(t) * (1 + noise(len(t), 0.1)), t)
    forecast, truth = tomorrow(KalmanTakens.from_bytes(model.to_bytes()), sunshine, t[-1])
    assert forecast.step == 900
    assert rms(forecast.mean - truth) < 15
    assert 0 <= forecast.mean.min() < 1


@pytest.mark.parametrize("days", [25.99, 27.99], ids=["Saturday", "Monday"])
def test_a_weekly_pattern_is_foreseen(days):
    t, model = np.arange(0, days * 86400, 300), KalmanTakens()
    model.filter(office(t) + noise(len(t), 2), t)
    forecast, truth = tomorrow(model, office, t[-1])
    assert rms(forecast.mean - truth) < 4


def test_with_too_little_history_the_band_is_wide():
    t, model = np.arange(7 * 3600, 10 * 3600, 60), KalmanTakens()
    model.filter(sunshine(t) + noise(len(t), 5), t)
    forecast, truth = tomorrow(model, sunshine, t[-1])
    assert np.mean(abs(forecast.mean - truth) < 1.96 * forecast.std) > 0.9


def test_one_wild_stamp_does_not_wipe_the_days():
    t = np.arange(0, 6 * 86400, 300.0)
    stamps, model = np.where(np.arange(len(t)) == len(t) - 50, t + 20 * 86400, t), KalmanTakens()
    model.filter(sunshine(t), stamps)
    forecast, truth = tomorrow(model, sunshine, t[-1])
    assert rms(forecast.mean - truth) < 15


def test_a_short_duration_is_the_filter_s_own_forecast():
    x, model = wave(2030, 40), KalmanTakens()
    model.filter(x[:2000] + noise(2000, 0.1), np.arange(2000))
    assert rms(model.forecast(timedelta(seconds=30)).mean - x[2000:]) < 0.1


@pytest.mark.parametrize(
    ("times", "horizon", "step", "cause"),
    [
        (None, DAY, QUARTER, "needs times"),
        (range(9), DAY, 900, "step must be a timedelta"),
        (range(9), 10, QUARTER, "step goes with"),
        (range(9), DAY, timedelta(seconds=1), "1 to 1000 parts"),
        (range(9), QUARTER, DAY, "1 to 1000 parts"),
        (range(9), -DAY, None, "above zero"),
        (range(9), 400 * DAY, None, "at most 28 days"),
    ],
)
def test_a_wrong_duration_is_named(times, horizon, step, cause):
    model = KalmanTakens()
    model.filter(noise(9), times)
    with pytest.raises((TypeError, ValueError), match=cause):
        model.forecast(horizon, step=step)

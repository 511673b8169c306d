"""Readings with times: jitter, gaps, duplicates and bad clocks."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from ktstream import KalmanTakens
from tests.ktstream.signals import noise, rms, wave

X = wave(3000, 25)
Y = X + noise(3000, 0.2)
T = 1.7e9 + 10.0 * np.arange(3000)
LATE = slice(1500, None)


def error(t, kept=slice(None), part=LATE):
    return rms((KalmanTakens().filter(Y[kept], t[kept]).value - X[kept])[part])


def test_even_times_change_nothing():
    np.testing.assert_array_equal(KalmanTakens().filter(Y, T).value, KalmanTakens().filter(Y).value)


def test_jitter_in_the_stamps_is_harmless():
    assert error(T + np.random.default_rng(1).uniform(-2, 2, 3000)) < 1.05 * error(T)


def test_a_short_gap_is_predicted_across():
    model = KalmanTakens()
    model.filter(Y[:2000], T[:2000])
    assert model.update(Y[2006], T[2006]).predicted == pytest.approx(X[2006], abs=0.15)


def test_after_a_long_gap_the_signal_is_found_at_once_and_nothing_is_forgotten():
    model = KalmanTakens()
    model.filter(Y[:2000], T[:2000])
    out = model.filter(Y[2006:], T[2006:] + 1e9)
    assert not out.outlier.any()
    assert abs(out.value - X[2006:])[:30].max() < 0.6
    assert rms((out.value - X[2006:])[40:200]) < 0.7 * rms((KalmanTakens().filter(Y[2006:]).value - X[2006:])[40:200])


def test_uncertainty_grows_with_the_true_interval():
    t = np.cumsum(np.random.default_rng(2).exponential(1, 4000))
    x = np.cumsum(noise(4000, seed=3) * np.sqrt(np.diff(t, prepend=0))) * 0.3
    y = x + noise(4000, 0.5)
    out, interval = KalmanTakens().filter(y, t), np.diff(t, prepend=0)
    assert out.std[LATE][interval[LATE] > 2].mean() > 1.1 * out.std[LATE][interval[LATE] < 0.3].mean()
    assert rms((out.value - x)[LATE]) < rms((KalmanTakens().filter(y).value - x)[LATE])


def test_a_forecast_says_what_step_it_is_in():
    model, start = KalmanTakens(), datetime(2026, 1, 5, tzinfo=UTC)
    model.filter(Y[:100], [start + timedelta(minutes=k) for k in range(100)])
    assert model.forecast(3).step == 60


def test_the_same_timed_reading_three_times_is_one_update():
    out = KalmanTakens().filter(np.repeat(Y[:600], 3), np.repeat(T[:600], 3))
    np.testing.assert_array_equal(out.value[2::3], KalmanTakens().filter(Y[:600], T[:600]).value)
    assert out.duplicate.tolist() == [False, True, True] * 600


def test_readings_that_share_a_whole_second_all_count():
    assert error(np.floor(np.arange(3000) / 3.3)) < 1.05 * error(T)


@pytest.mark.parametrize("stamp", [0.0, 4e9, 1e18, T[1999], T[1990], np.nan])
def test_one_bad_stamp_costs_at_most_one_reading(stamp):
    t, after = T.copy(), slice(2001, 2060)
    t[2000] = stamp
    assert error(t, part=after) < 1.5 * error(T, part=after)


def test_a_clock_that_was_reset_is_followed():
    model = KalmanTakens()
    model.filter(Y[:2000], np.r_[T[:1800], T[:200] - 1e9])
    assert model.update(Y[2006], T[206] - 1e9).predicted == pytest.approx(X[2006], abs=0.15)

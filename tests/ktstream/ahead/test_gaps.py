"""`smooth` fills gaps of hours and days."""

import numpy as np
import pytest

from ktstream import KalmanTakens
from tests.ktstream.ahead.streams import DAY, draining, refilled, room, sunshine, tide, times, total
from tests.ktstream.signals import noise, rms


def smoothed(signal, first, last, std=0.0):
    t = times(12, 900)
    gap = (first * DAY < t) & (t < last * DAY)
    whole = KalmanTakens().smooth(np.where(gap, np.nan, signal(t) + noise(len(t), std)), t)
    return whole.value[gap], whole.std[gap], whole.rate[gap], t[gap]


@pytest.mark.parametrize(
    ("first", "last"), [(5.3, 5.7), (4.2, 7.1), (11, 13), (-1, 1)], ids=["hours", "days", "end", "start"]
)
@pytest.mark.parametrize(("signal", "noise_std"), [(room, 0.1), (draining, 0.1), (total, 0.0)])
def test_a_gap_takes_the_daily_pattern_and_the_trend(signal, noise_std, first, last):
    value, std, _, t = smoothed(signal, first, last, noise_std)
    assert rms(value - signal(t)) < 0.15
    assert np.mean(abs(value - signal(t)) < 1.96 * std + 0.02) > 0.85
    assert std.max() < 0.6


def test_a_missing_day_of_sunshine_is_bright_by_day_and_dark_by_night():
    value, std, _, t = smoothed(sunshine, 5.9, 7.1)
    assert 1800 < value.max() < 3500
    assert abs(value[abs(t / DAY % 1 - 0.5) > 0.3]).max() < 20
    assert np.mean(abs(value - sunshine(t)) <= 1.96 * std + 20) > 0.9


def test_a_total_does_not_fall_in_a_gap_and_has_its_rate():
    value, _, rate, _ = smoothed(total, 4, 6)
    assert np.all(np.diff(value) >= 0)
    assert rate.mean() * DAY == pytest.approx(10, rel=0.05)


def test_a_tide_goes_on_through_a_gap():
    value, _, _, t = smoothed(tide, 8, 9, 0.03)
    assert rms(value - tide(t)) < 0.2


def test_the_band_allows_for_a_refill_in_the_gap():
    value, std, _, t = smoothed(refilled, 8, 10, 0.3)
    assert np.mean(abs(value - refilled(t)) < 1.96 * std) > 0.9

"""The time until a level is reached."""

from datetime import timedelta

import numpy as np
import pytest

from ktstream import KalmanTakens, TimeTo
from tests.ktstream.ahead.streams import DAY, HOUR, draining, fed, refilled, room, tide, times, total
from tests.ktstream.signals import noise

NEVER = TimeTo(None, None, None)


def true_wait(signal, t, level):
    ahead = np.geomspace(0.1, 366 * DAY, 400_000)
    return ahead[np.argmax((signal(t[-1] + ahead) - level) * (level - signal(t[-1])) >= 0)]


@pytest.mark.parametrize(
    ("signal", "t", "std", "level", "error"),
    [
        (lambda t: t, np.arange(0, 20, 0.02), 0.2, 30, 0.05),
        (draining, times(6), 0.3, 20, 0.05),
        (draining, np.cumsum(np.random.default_rng(0).exponential(900, 600)), 0.3, 20, 0.05),
        (refilled, times(20), 0.3, 30, 0.05),
        (refilled, times(9.05), 0.3, 30, 0.05),
        (total, times(5), 0.0, 5100, 0.03),
        (lambda t: 100 - t / DAY / 3, times(50, 3 * HOUR), 0.5, 10, 0.08),
        (lambda t: np.round(100 - t / DAY), times(20, HOUR), 0.0, 10, 0.05),
        (lambda t: 23 - 8 * np.exp(-t / HOUR), np.arange(0.0, 3000, 30), 0.02, 21, 0.15),
        (lambda t: 100 - 4 * t / DAY - 6 * np.maximum(t / DAY - 6, 0), times(7.5), 0.3, 20, 0.1),
        (lambda t: 90 - 8 * np.maximum(t / HOUR - 70, 0), times(3, 120), 0.3, 10, 0.1),
        (room, times(6.8), 0.05, 21, 0.1),
        (tide, times(12.2), 0.03, 0.5, 0.2),
    ],
    ids=[
        *("seconds", "tank", "uneven times", "refills", "just refilled", "total", "months", "whole per cent"),
        *("warming up", "faster of late", "a leak", "every day", "tide"),
    ],
)
def test_the_wait_is_foreseen(signal, t, std, level, error):
    when, true = fed(signal, t, std).time_to(level), true_wait(signal, t, level)
    assert when.expected.total_seconds() == pytest.approx(true, rel=error)
    assert when.earliest.total_seconds() <= true <= when.latest.total_seconds()


@pytest.mark.parametrize(
    ("signal", "level"),
    [
        (lambda t: 20 + 0 * t, 25),
        (room, 26),
        (draining, 110),
        (refilled, 94),
        (lambda t: 20 + 5.0 * (t > 7 * DAY), 40),
        (lambda t: np.maximum(100 - 8 * t / DAY, 52), 10),
        (lambda t: 100 - t / DAY / 10, 10),
    ],
    ids=["flat", "beyond its swing", "moving away", "only by a refill", "one step", "idle", "in years"],
)
def test_a_level_that_is_not_foreseen_gives_none(signal, level):
    when = fed(signal, times(12), 0.1).time_to(level)
    assert (when.expected, when.latest) == (None, None)


def test_without_times_the_wait_is_in_readings():
    model = KalmanTakens()
    model.filter(100 - np.arange(2000) / 50 + noise(2000, 0.5))
    when = model.time_to(20)
    assert when.earliest < 2001 < when.latest
    assert when.expected == pytest.approx(2001, rel=0.05)


def test_each_channel_has_its_own_level():
    t, model = times(4), KalmanTakens()
    model.filter(np.c_[100 - t / DAY, t / DAY] + noise((len(t), 2), 0.02), t)
    assert [round(wait / timedelta(days=1)) for wait in model.time_to([90, 7]).expected] == [6, 3]
    assert model.time_to(200).expected[0] is None


def test_an_angle_comes_round():
    model = fed(lambda t: t / 10 % 360, np.arange(0.0, 3000, 5), period=360)
    assert model.time_to(20).expected.total_seconds() == pytest.approx(805, rel=0.03)


def test_it_changes_nothing_and_survives_a_restart():
    model = fed(draining, times(3), 0.3)
    saved = model.to_bytes()
    assert model.time_to(20) == KalmanTakens.from_bytes(saved).time_to(20) != NEVER
    assert model.to_bytes() == saved


def test_nothing_is_foreseen_before_a_reading_or_outside_the_valid_range():
    assert KalmanTakens().time_to(5) == NEVER
    assert fed(draining, times(3), 0.3, valid_range=(0, 120)).time_to(-5) == NEVER


@pytest.mark.parametrize("level", ["empty", None, float("nan"), [1, 2], True])
def test_a_wrong_level_is_named(level):
    with pytest.raises((TypeError, ValueError), match="level must be"):
        fed(draining, times(0.1)).time_to(level)

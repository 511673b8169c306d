import json
import pickle
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from ktstream import Alarm, ClassicKalmanTakens, Estimate, KalmanTakens


def sure(value, std=0.01, **fields):
    """An estimate made up directly, for tests that do not depend on the filter's numbers."""
    given = {"predicted": value, "smoothed": value, "outlier": False, "score": 1.0, "health": "ok"} | fields
    return Estimate(value, std, **given)


def states(alarm, values, times=None):
    estimates = [value if isinstance(value, Estimate) else sure(value) for value in values]
    return "".join("01"[alarm.update(e, t)] for e, t in zip(estimates, times or [None] * len(values), strict=True))


def switches(on):
    return np.count_nonzero(np.diff(on))


def noisy(signal, std, seed=0):
    return signal + np.random.default_rng(seed).normal(0, std, len(signal))


def test_it_switches_once_for_each_real_crossing():
    truth = 700 - 200 * np.cos(np.arange(4000) / 160)
    readings = noisy(truth, 20)
    on = Alarm(above=800).filter(KalmanTakens().filter(readings))
    assert switches(on) == switches(truth > 800) < switches(readings > 800) / 10
    assert np.mean(on != (truth > 800)) < 0.02


def test_a_signal_that_hovers_at_the_limit_does_not_chatter():
    out = KalmanTakens().filter(noisy(np.full(3000, 800.0), 20))
    assert switches(Alarm(above=800).filter(out)) <= switches(out.value > 800) / 4


def test_spikes_never_trip_it():
    readings = noisy(np.full(2000, 600.0), 10)
    readings[[2, 30, *range(100, 2000, 97)]] = 5000
    assert not Alarm(above=800).filter(KalmanTakens().filter(readings)).any()


def test_a_surprising_reading_must_be_borne_out_unless_the_source_reports_on_change():
    assert states(Alarm(above=5), [0, sure(9, score=20), 0, sure(9, score=20), 9]) == "00001"
    assert Alarm(above=5).filter(KalmanTakens(hold=True).filter([0, 0, 9, 0, 9])).tolist() == [0, 0, 1, 0, 1]


def test_missing_readings_never_clear_it():
    readings = np.r_[noisy(np.linspace(1000, 805, 300), 2), np.full(300, np.nan)]
    assert Alarm(above=800).filter(KalmanTakens().filter(readings)).all()


def test_a_broken_sensors_wide_band_does_not_hide_a_crossing():
    assert states(Alarm(above=60), [20, 20, sure(90, std=100, health="implausible")]) == "001"


def test_a_flow_that_rests_on_the_limit_clears_it():
    assert states(Alarm(above=0), [0, 5, sure(0, std=1)]) == "010"


def test_both_limits_and_a_given_hysteresis():
    assert states(Alarm(below=10, above=20, hysteresis=1), [15, 20.5, 21.5, 19.5, 18, 9.5, 8, 10.5, 12]) == "001100110"


def test_delays_in_readings_start_again_when_the_signal_turns_back():
    missing = sure(9, score=np.nan)
    assert states(Alarm(above=5, delay_on=2, delay_off=1), [9, 9, 0, 9, missing, 9, 9, 0, 9, 0, 0]) == "00000011110"


@pytest.mark.parametrize("delay", ["1min", timedelta(minutes=1), np.timedelta64(60, "s")])
def test_a_delay_in_time_runs_out_with_no_reading(delay):
    alarm = Alarm(above=5, delay_on=delay)
    assert states(alarm, [0, 9, 9], [0, 10, 69]) == "000"
    assert (alarm.due, alarm.tick(69.9), alarm.tick(70), alarm.due) == (70, False, True, None)


def test_a_delay_that_ran_out_between_two_readings_counts():
    assert states(Alarm(above=5, delay_on="1min", delay_off="1min"), [9, 0, 0], [0, 100, 160]) == "010"


@pytest.mark.parametrize("kind", [KalmanTakens, ClassicKalmanTakens])
def test_filter_is_a_loop_of_update_even_across_restarts(kind):
    readings, times = noisy(np.sin(np.arange(300) / 9), 0.3), np.cumsum(np.random.default_rng(1).exponential(10, 300))
    settings = {"above": 0.3, "delay_on": 2, "delay_off": "25s"}
    model, alarm, looped = kind(), Alarm(**settings), []
    for reading, time in zip(readings, times, strict=True):
        state, alarm = json.dumps(alarm.state), Alarm(**alarm.options)
        alarm.state = json.loads(state)
        looped.append(alarm.update(model.update(reading), time))
    assert Alarm(**settings).filter(kind().filter(readings), times).tolist() == looped
    assert switches(looped) > 6
    assert pickle.loads(pickle.dumps(alarm)).state == alarm.state


def test_channels_are_apart_and_a_frames_times_are_used():
    index = pd.date_range("2026-01-01", periods=100, freq="min")
    frame = pd.DataFrame({"low": noisy(np.zeros(100), 0.1), "high": noisy(np.full(100, 9), 0.1)}, index)
    model, alarm = KalmanTakens(), Alarm(above=5, delay_on="10min")
    assert alarm.filter(model.filter(frame)).sum(axis=0).tolist() == [0, 90]
    assert alarm.update(model.update([0, 9]), index[-1]).tolist() == [False, True]
    with pytest.raises(ValueError, match="2 channel"):
        alarm.update(sure(1))


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({}, "needs a limit"),
        ({"above": 1, "below": 2}, "always be on"),
        ({"above": np.nan}, "finite"),
        ({"above": "800"}, "must be a number"),
        ({"above": 1, "delay_on": -1}, "negative"),
        ({"above": 1, "delay_on": 1.5}, "whole number of readings"),
        ({"above": 1, "delay_off": "soon"}, "not a duration"),
        ({"above": 1, "hysteresis": -1}, "hysteresis"),
    ],
)
def test_wrong_settings_are_named(settings, words):
    with pytest.raises((TypeError, ValueError), match=words):
        Alarm(**settings)


def test_wrong_input_is_named():
    with pytest.raises(ValueError, match="needs times"):
        Alarm(above=1, delay_on="1min").update(sure(2))
    with pytest.raises(TypeError, match="what a filter's update returns"):
        Alarm(above=1).update(2.0)
    with pytest.raises(ValueError, match="not the state"):
        Alarm(above=1).state = None

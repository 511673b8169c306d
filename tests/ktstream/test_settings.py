"""Each setting does what it says, what is noise without any, and wrong calls."""

from datetime import timedelta

import numpy as np
import pytest

from ktstream import KalmanTakens
from ktstream._filter import reconfigured
from tests.ktstream.signals import beats, correlated, noise, rms, tuned_average_error, wave

LATE = slice(2000, None)
SLOW = 5 * wave(6000, 700)
SHAKEN = SLOW + 2 * wave(6000, 6.3) + noise(6000, 0.1)


def test_a_timescale_removes_vibration_with_less_lag_than_an_average():
    model = KalmanTakens(timescale=24)
    out = model.filter(SHAKEN, horizon=10)
    assert rms((out.value - SLOW)[LATE]) < 0.5 * tuned_average_error(SHAKEN, SLOW, LATE)
    assert np.mean((abs(out.value - SLOW) < 1.96 * out.std)[LATE]) > 0.9
    assert rms((out.forecast[:-10, 9] - SLOW[10:])[LATE]) < 0.25
    assert model.noise_std == pytest.approx(np.sqrt(2), rel=0.15)


def test_a_duration_means_the_same_as_its_samples():
    timed = KalmanTakens(timescale=timedelta(minutes=2)).filter(SHAKEN, 5.0 * np.arange(6000))
    np.testing.assert_allclose(timed.value, KalmanTakens(timescale=24).filter(SHAKEN).value, atol=1e-9)


def test_vibration_on_a_slow_signal_is_noise_unless_the_noise_is_given():
    assert rms((KalmanTakens().filter(SHAKEN, horizon=5).forecast[:-5, 4] - SLOW[5:])[LATE]) < 0.3
    assert rms((KalmanTakens(noise_std=0.1).filter(SHAKEN).value - SHAKEN)[LATE]) < 0.12


def test_jitter_that_passes_through_earns_a_suggestion_that_helps():
    model = KalmanTakens(noise_std=0.1)
    before = rms((model.filter(SHAKEN).value - SLOW)[LATE])
    after = rms((KalmanTakens(timescale=model.suggested_timescale).filter(SHAKEN).value - SLOW)[LATE])
    assert after < 0.25 * before


@pytest.mark.parametrize("y", [SLOW, SLOW + noise(6000), wave(6000, 30), beats(6000) + noise(6000, 0.02), np.ones(600)])
def test_a_signal_that_is_well_served_earns_no_suggestion(y):
    model = KalmanTakens()
    model.filter(y)
    assert model.suggested_timescale is None


def test_unpredictable_jitter_on_a_large_slow_signal_is_noise_by_default():
    y = SLOW + 0.7 * correlated(6000, 0.65)
    assert rms((KalmanTakens().filter(y).value - SLOW)[LATE]) < 0.55 * 0.7
    assert rms((KalmanTakens(noise_std=0.3).filter(y).value - SLOW)[LATE]) > 0.8 * 0.7


def test_smoothing_ends_with_the_jitter():
    y = np.r_[SLOW[:2100] + 0.7 * correlated(2100, 0.65), 4 * wave(6000, 30) + noise(6000, 0.1)]
    out = KalmanTakens().filter(y).value
    assert rms((out - y)[1500:2100]) > 0.4
    assert rms((out - y)[3200:]) < 0.2


@pytest.mark.parametrize(
    "options", [{"lag": 5}, {"valid_range": (-9, 9)}, {"noise_std": 0.2}, {"hold": True}, {"history": 5000}]
)
def test_other_settings_keep_what_was_learned(options):
    x, model = wave(2100, 17), KalmanTakens(lag=2)
    y = x + noise(2100, 0.2)
    model.filter(y[:2000])
    changed = reconfigured(model, options)
    assert changed.options == KalmanTakens(**options).options
    assert rms(changed.filter(y[2000:]).value - x[2000:]) < 0.06
    assert reconfigured(model, {"delays": 3}) is None


def test_a_stream_that_turns_out_to_be_an_angle_keeps_what_it_learned():
    x, model = 180 + 20 * wave(2100, 17), KalmanTakens()
    y = x + noise(2100, 4)
    model.filter(y[:2000])
    changed = reconfigured(model, {"period": 360})
    assert rms(changed.filter(y[2000:] + 360).value - x[2000:]) < 1.2
    assert reconfigured(changed, {}) is None


def test_a_known_noise_is_used_as_given():
    model = KalmanTakens(noise_std=[0.5, 2.0])
    model.filter(noise((300, 2)))
    assert model.noise_std.tolist() == [0.5, 2.0]


@pytest.mark.parametrize("repeats", [1, 200])
def test_angles_wrap(repeats):
    out = KalmanTakens(period=360).filter([358, 2, 359, 1] * repeats)
    assert np.minimum(out.value, 360 - out.value).max() <= 2.5


def test_a_turning_angle_is_followed_round():
    x = 7.0 * np.arange(2000)
    out = KalmanTakens(period=360).filter((x + noise(2000, 5)) % 360)
    assert rms(((out.value - x + 180) % 360 - 180)[500:]) < 2


def test_readings_outside_the_valid_range_never_count():
    out = KalmanTakens(valid_range=(-40, None)).filter(np.r_[20 + noise(100, 0.1), [-127.0] * 50])
    assert out.outlier.tolist() == [False] * 100 + [True] * 50
    assert out.value == pytest.approx(20, abs=1)


@pytest.mark.parametrize("before", [[500.0], 500 + noise(300, 5)])
def test_in_hold_mode_the_last_change_is_reached_without_a_further_reading(before):
    model = KalmanTakens(hold=True)
    model.filter(before)
    assert model.update(0.0).value == pytest.approx(0, abs=1)
    assert model.filter([None] * 5).value[-1] == 0


@pytest.mark.parametrize(
    "options",
    [
        {"delays": 0},
        {"neighbors": 2.5},
        {"lag": -1},
        {"history": 5},
        {"timescale": 0},
        {"timescale": "soon"},
        {"noise_std": float("nan")},
        {"period": -360},
        {"valid_range": (5, 1)},
        {"hold": "yes"},
        {"window": 5},
    ],
)
def test_a_bad_setting_is_named_at_the_start(options):
    with pytest.raises((TypeError, ValueError), match=next(iter(options))):
        KalmanTakens(**options)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda model: model.update("unavailable"), "must be a number"),
        (lambda model: model.update(1.0, t="noon"), "a time must be"),
        (lambda model: model.update([1.0, 2.0]), "1 channel"),
        (lambda model: model.filter([1.0, 2.0, "x"]), "must be a number"),
        (lambda model: model.filter([1.0, 2.0], t=[0.0]), "one time for each"),
        (lambda model: model.filter([1.0], horizon=-1), "horizon"),
        (lambda model: model.forecast(-1), "horizon"),
    ],
)
def test_a_bad_call_leaves_the_filter_as_it_was(call, cause):
    model = KalmanTakens()
    model.filter(noise(200))
    before = model.to_bytes()
    with pytest.raises((TypeError, ValueError), match=cause):
        call(model)
    assert model.to_bytes() == before


def test_a_duration_without_times_is_refused():
    with pytest.raises(ValueError, match="needs times"):
        KalmanTakens(timescale=timedelta(seconds=5)).update(1.0)

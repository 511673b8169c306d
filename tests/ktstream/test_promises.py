"""Whatever the sensor and the settings, no output is absurd."""

from datetime import timedelta

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from ktstream import KalmanTakens
from tests.ktstream.signals import noise
from training.sensors import simulate

seeds = st.integers(0, 10**6)
settings = st.fixed_dictionaries(
    {},
    optional={
        "timescale": st.sampled_from([1, 3, 16, 100]),
        "noise_std": st.sampled_from([1e-3, 0.3, 30.0]),
        "lag": st.sampled_from([1, 7, 40]),
        "history": st.just(200),
        "hold": st.booleans(),
    },
)


def run(seed, options, **more):
    sensor = simulate(seed, 600)
    return sensor.readings, KalmanTakens(**options, **more).filter(sensor.readings, sensor.times, horizon=12)


def so_far(readings):
    slack = 1e-9 * np.nanmax(abs(readings))
    return np.fmin.accumulate(readings) - slack, np.fmax.accumulate(readings) + slack


@given(seeds, settings)
@example(seed=6143, options={"timescale": 1, "noise_std": 0.001})
def test_values_stay_within_the_readings_so_far(seed, options):
    readings, out = run(seed, options)
    (low, high), seen = so_far(readings), ~np.isnan(readings)
    assert np.all(((low <= out.value) & (out.value <= high))[seen])
    assert np.all(out.std > 0)
    assert np.isfinite([out.value, out.std, out.rate, out.predicted, out.smoothed]).all()


@given(seeds, settings)
def test_everything_stays_inside_the_valid_range(seed, options):
    sensor = simulate(seed, 600)
    low, high = np.nanquantile(sensor.readings, [0.05, 0.95]) + np.array([0, 1e-9])
    model = KalmanTakens(**options, valid_range=(low, high))
    out = model.filter(sensor.readings, 600.0 * np.arange(len(sensor.readings)), horizon=12)
    days, whole = model.forecast(timedelta(hours=24)), model.smooth(sensor.readings)
    for part in (out.value, out.predicted, out.smoothed, out.forecast, model.smoothed_tail(), days.mean, whole.value):
        assert not np.any((part < low) | (part > high))


@given(seeds, settings)
def test_a_prediction_across_silence_does_not_grow_into_an_oscillation(seed, options):
    readings = simulate(seed, 500).readings
    out = KalmanTakens(**options).filter(np.r_[readings, np.full(300, np.nan)]).value[len(readings) :]
    low, high = (end[-1] for end in so_far(readings))
    assert np.all(out >= low) or np.all(out <= high)  # a trend leaves by one side only
    assert np.all((low - 3 * (high - low) <= out) & (out <= high + 3 * (high - low)))
    assert np.abs(np.diff(out[-100:])).sum() <= 1.5 * np.ptp(out[-100:]) + 1e-9 * (high - low)


def test_a_prediction_across_silence_follows_a_steady_trend():
    out = KalmanTakens().filter(np.r_[np.arange(500) / 10 + noise(500, 0.1), np.full(20, np.nan)])
    assert out.value[-1] == pytest.approx(51.9, abs=0.3)


def meter(seed, longest_dropout):
    rng = np.random.default_rng(seed)
    total = 5000 + np.cumsum(np.repeat(rng.choice([0, 1, 1, 7], 60), 10) * rng.uniform(0.5, 1, 600)).round(1)
    total[:20] = total[20] - np.arange(20, 0, -1)
    total[400:] -= total[400]
    readings = total.copy()
    for start in range(50, 380, 47):
        readings[start : start + rng.integers(1, longest_dropout + 1)] = 0
    return total, readings


@given(seeds, settings, st.booleans())
def test_a_counter_falls_only_at_its_reset(seed, options, declared):
    total, readings = meter(seed, 20 if declared else 2)
    out = KalmanTakens(**options, counter=declared).filter(readings, horizon=3)
    falls = 1 + np.flatnonzero(np.diff(out.value) < 0)
    assert len(falls) == 1
    assert 400 <= falls[0] <= max(402, np.flatnonzero(total[400:])[0] + 402)
    assert out.rate[20:].min() >= 0
    assert np.all(out.forecast[20:] >= out.value[20:, None])


def test_a_noisy_total_that_starts_at_zero_never_falls():
    readings = np.maximum(np.arange(300) / 100 + noise(300, 0.1), 0)
    assert np.diff(KalmanTakens(counter=True).filter(readings).value).min() >= 0


@given(seeds, st.floats(0.05, 30), st.sampled_from([{}, {"timescale": 30}, {"lag": 5}, {"hold": True}]))
def test_counts_keep_their_mean(seed, mean, options):
    counts = np.random.default_rng(seed).poisson(mean, 2000).astype(float)
    out = KalmanTakens(**options).filter(counts).value
    assert out[300:].mean() == pytest.approx(counts[300:].mean(), rel=0.15)


@given(seeds, st.floats(0.05, 0.9))
def test_in_hold_mode_a_value_counts_for_as_long_as_it_stood(seed, duty):
    cycles = np.random.default_rng(seed).uniform(500, 1500, 300)
    times = np.cumsum(np.column_stack([duty * cycles, (1 - duty) * cycles]))
    model = KalmanTakens(hold=True, timescale=timedelta(hours=8))
    out = model.filter(np.tile([0.0, 100.0], 300), times)
    assert out.value[200:] == pytest.approx(100 * duty, rel=0.05)


@given(seeds, st.sampled_from([2, 8, 16, 50]), st.floats(20, 1e4), st.booleans())
def test_with_a_timescale_a_step_neither_overshoots_nor_rings(seed, timescale, size, hold):
    truth = size * (np.arange(1800) // 300 % 2)
    out = KalmanTakens(timescale=timescale, hold=hold).filter(truth + noise(1800, seed=seed)).value
    for start in range(300, 1800, 300):
        left = np.sign(truth[start] - truth[start - 1]) * (truth[start] - out[start : start + 300])
        assert left.min() > -5  # deviations of the noise
        assert np.max(left - np.minimum.accumulate(left)) < 9
        assert abs(left[-20:]).max() < 5


@given(seeds, st.floats(15, 1e6), st.sampled_from([0.0, 1.0]), st.integers(10, 400))
@example(seed=399, size=15.0, std=1.0, at=14)
def test_a_step_is_followed_within_three_readings(seed, size, std, at):
    truth = size * (np.arange(at + 30) >= at)
    out = KalmanTakens().filter(truth + noise(len(truth), std, seed))
    assert abs(out.value - truth)[at + 2 :].max() < 5 + 0.01 * size
    assert not out.outlier[at + 2 :].any()


def test_the_band_covers_on_simulated_sensors():
    covered = []
    for seed in range(60):
        sensor = simulate((99, seed), 1000)
        out = KalmanTakens().filter(sensor.readings, sensor.times)
        covered.append(np.mean(abs(out.value - sensor.truth) <= 1.96 * out.std))
    assert np.mean(covered) == pytest.approx(0.95, abs=0.03)


def test_the_band_closes_in_on_a_source_that_stands_still():
    working = (500 + noise(300, 20)).round()
    out = KalmanTakens().filter(np.r_[working, np.zeros(200), working, np.zeros(200)])
    assert out.std[400:500].max() < 1
    assert out.std[900:].max() < 1


@pytest.mark.parametrize("first", [[20.0], [20.0] * 3, [20.1, 19.9], [20.1, 19.9, 20.0, 20.2]])
def test_the_first_readings_claim_no_certainty(first):
    assert KalmanTakens().filter(first).std.min() > 0.03

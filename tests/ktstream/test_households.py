"""Sensors as homes and plants have them: on any clock, with real bursts, and with junk."""

from datetime import timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ktstream import KalmanTakens
from tests.ktstream.signals import noise, rms, wave

seeds = st.integers(0, 10**6)
INTERVALS = {
    "polled": lambda rng, n: np.ones(n),
    "lossy": lambda rng, n: rng.geometric(0.6, n) + 80 * (rng.random(n) < 0.004),
    "random": lambda rng, n: rng.exponential(1, n) + 1e-3,
    "bursts": lambda rng, n: np.where(np.arange(n) % rng.integers(3, 9), 0.05, 5.0),
    "changing": lambda rng, n: np.repeat(rng.choice([0.2, 1, 6], n // 80 + 1), 80)[:n],
}
clocks = st.sampled_from(list(INTERVALS))


def times(seed, clock, count=1200):
    return 60 * np.cumsum(INTERVALS[clock](np.random.default_rng(seed), count))


@given(seeds, clocks)
def test_on_any_clock_a_slow_signal_comes_out_better_than_it_went_in(seed, clock):
    t = times(seed, clock)
    x = 20 + 2 * np.sin(t / 9000)
    y = x + noise(len(t), 0.1, seed)
    out = KalmanTakens().filter(y, t)
    assert rms((out.value - x)[100:]) < 0.8 * rms((y - x)[100:])
    assert np.abs(out.value - x).max() < 0.6
    assert np.mean(np.abs(out.value - x) < 1.96 * out.std) > 0.8
    assert np.abs(out.rate[100:]).max() < 10 * 2 / 9000
    assert rms(KalmanTakens().smooth(y, t).value - x) < 0.6 * 0.1


@given(seeds, clocks, st.sampled_from([None, timedelta(hours=2)]))
def test_on_any_clock_a_ramp_has_its_rate_for_each_second(seed, clock, timescale):
    t = times(seed, clock)
    out = KalmanTakens(timescale=timescale).filter(500 - t / 600 + noise(len(t), 0.1, seed), t)
    assert np.median(np.abs(out.rate[400:] * 600 + 1)) < 0.05


@pytest.mark.parametrize("options", [{}, {"timescale": 20}])
@pytest.mark.parametrize("std", [0.05, 1.0])
def test_a_forecast_by_steps_keeps_a_trend(std, options):
    model = KalmanTakens(**options)
    model.filter(1000 - np.arange(1500) / 10 + noise(1500, std))
    assert model.forecast(1000).mean[[99, 999]] == pytest.approx([840, 750], abs=4)


def plug(seed, cycles=40):
    """It reports every 10 s while it is on, and each hour while it is off."""
    rng, readings, spans = np.random.default_rng(seed), [], []
    for _ in range(cycles):
        on, off = rng.integers(20, 120), rng.integers(1, 6)
        readings += [*np.zeros(off), *rng.normal(1800, 15, on).round()]
        spans += [3600] * (off - 1) + [rng.uniform(300, 3600)] + [10] * on
    return np.array(readings), np.cumsum([0, *spans[:-1]]), np.array(spans)


@given(seeds)
def test_a_plug_that_reports_on_change_keeps_its_energy(seed):
    y, t, spans = plug(seed)
    hourly = KalmanTakens(timescale=timedelta(hours=1)).filter(y, t).value
    for values in (KalmanTakens().filter(y, t).value, KalmanTakens().smooth(y, t).value):
        assert values[300:] @ spans[300:] == pytest.approx(y[300:] @ spans[300:], rel=0.03)
    assert hourly[y == 0].mean() < 500


@given(seeds, st.sampled_from([0.0, 12.0]), st.booleans())
def test_a_load_keeps_its_total(seed, floor, declared):
    rng = np.random.default_rng(seed)
    bursts = np.convolve((rng.random(3000) < 0.05) * rng.lognormal(4.5, 0.8, 3000), [1, 0.4])[:3000]
    y = np.round(floor * (1 + 0.2 * wave(3000, 5)) + bursts)
    for values in (KalmanTakens(bursts=declared).filter(y).value, KalmanTakens(bursts=declared).smooth(y).value):
        assert values.sum() == pytest.approx(y.sum(), rel=0.07)


def test_a_declared_load_keeps_its_first_burst_and_drops_an_absurd_spike():
    y = 300 + noise(400, 5)
    y[[200, 300]] = 2400, 65535
    out = KalmanTakens(bursts=True).filter(y)
    assert out.value[[200, 300]] == pytest.approx([2400, 300], abs=15)


@given(seeds, st.sampled_from([0.0, -127.0, 85.0, 65535.0]), clocks)
def test_an_error_code_that_returns_is_removed_and_hides_no_real_step(seed, code, clock):
    k = np.arange(1200)
    x = 20 + 4.0 * (k >= 1040)
    y = np.where(k % 100 >= 100 - np.random.default_rng(seed).integers(1, 9), code, x + noise(1200, 0.05, seed))
    out = KalmanTakens().filter(y, times(seed, clock))
    assert np.abs(out.value - x)[(k > 300) & (k != 1040) & (k != 1041)].max() < 0.5


@pytest.mark.parametrize("options", [{}, {"counter": True}])
def test_lone_spikes_on_a_counter_at_rest_are_removed(options):
    x = np.minimum(np.arange(900) // 3, 40.0)
    y = x + np.where(np.arange(900) % 200 == 199, np.arange(900) / 9, 0)
    assert KalmanTakens(**options).filter(y).value.max() == 40


def test_scales_with_as_many_real_steps_as_spikes_show_few_of_the_spikes():
    rng = np.random.default_rng(0)
    x = np.repeat(rng.uniform(5, 25, 60), 150)
    spikes = (rng.random(len(x)) < 0.01) * rng.choice([-1, 1], len(x)) * rng.uniform(6, 12, len(x))
    out = KalmanTakens().filter(x + noise(len(x), 0.4) + spikes)
    assert np.mean(np.abs(out.value - x)[spikes != 0] > 2) < 0.15


def test_rounded_readings_with_a_tiny_jitter_are_no_outliers():
    y = np.round(44.6 + noise(1500, 0.3)) + noise(1500, 0.001, seed=1)
    assert KalmanTakens().filter(y).outlier.mean() < 0.01


def test_a_timescale_keeps_the_mean_of_a_pulsed_load():
    y = 900.0 * (np.arange(4000) % 7 < 2) + noise(4000, 10)
    assert KalmanTakens(timescale=60).filter(y).value[500:] == pytest.approx(900 * 2 / 7, abs=25)


@pytest.mark.parametrize("seed", range(5))
def test_a_longer_timescale_is_never_rougher(seed):
    rng = np.random.default_rng(seed)
    y = np.repeat(rng.lognormal(3, 1, 40), 75) * (1 + noise(3000, 0.2, seed)) + 10 * wave(3000, 17)
    movement = [np.abs(np.diff(KalmanTakens(timescale=2**power).filter(y).value)).sum() for power in range(2, 10)]
    assert np.all(np.diff(movement) < 0)


def test_with_hold_a_timescale_follows_a_slow_wave_without_lag():
    x = 5 * wave(4000, 700)
    assert rms((KalmanTakens(hold=True, timescale=32).filter(x + noise(4000, 0.3)).value - x)[500:]) < 0.11


def test_a_missing_channel_follows_its_twins_for_as_long_as_they_report():
    x = np.cumsum(noise(3000, 0.1, seed=1))[:, None] * [1, 2, -1] + [10, 0, 5]
    y = x + noise(x.shape, 0.05)
    y[1500:, 0] = np.nan
    out = KalmanTakens().filter(y)
    assert rms((out.value - x)[1500:, 0]) < 0.05
    assert np.mean(np.abs(out.value - x)[1500:, 0] < 1.96 * out.std[1500:, 0]) > 0.9

"""The default filter, untuned, on signals whose truth is known."""

import numpy as np
import pytest
from filterpy.kalman import KalmanFilter
from scipy.signal import lfilter

from demos.systems import lorenz63
from ktstream import KalmanTakens
from tests.ktstream.signals import beats, noise, rms, tuned_average_error, wave

LATE = slice(1500, None)


def lorenz(length=6000):
    return lorenz63(length, dynamical_noise=0.5, seed=7)


@pytest.mark.parametrize("weights", [(1.0, 0.0), (1.6, -0.8)], ids=["random walk", "resonance"])
def test_it_comes_close_to_the_exact_kalman_filter_on_a_linear_system(weights):
    x = lfilter([1], [1, -weights[0], -weights[1]], noise(8000, 0.4, seed=1))
    y = x + noise(8000)
    exact = KalmanFilter(2, 1)
    exact.F, exact.H, exact.Q = np.array([weights, [1, 0]]), np.array([[1.0, 0]]), np.diag([0.16, 0])
    best = exact.batch_filter(y)[0][:, 0, 0]
    model = KalmanTakens()
    out = model.filter(y)
    assert rms((out.value - x)[LATE]) < 1.05 * rms((best - x)[LATE])
    assert np.median(out.std[LATE]) == pytest.approx(np.sqrt(exact.P[0, 0]), rel=0.2)
    assert model.noise_std == pytest.approx(1, rel=0.1)
    assert model.process_std == pytest.approx(0.4, rel=0.35)


@pytest.mark.parametrize(
    ("x", "std", "share"),
    [
        (lorenz()[:, 0], 4.0, 0.8),
        (wave(5000) + wave(5000, 9), 0.3, 0.35),
        (np.repeat(noise(25, 6, seed=2), 200), 1.0, 0.65),
        (beats(6000), 0.05, 0.65),
    ],
    ids=["Lorenz", "two tones", "steps", "beats"],
)
def test_it_beats_a_moving_average_tuned_in_hindsight(x, std, share):
    y = x + noise(len(x), std)
    assert rms((KalmanTakens().filter(y).value - x)[LATE]) < share * tuned_average_error(y, x, LATE)


def test_a_chaotic_map_is_not_taken_for_noise():
    x = np.full(5000, 0.3)
    for k in range(1, len(x)):
        x[k] = 3.9 * x[k - 1] * (1 - x[k - 1])
    model = KalmanTakens()
    assert rms((model.filter(x + noise(len(x), 0.04)).value - x)[LATE]) < 0.9 * 0.04
    assert model.noise_std == pytest.approx(0.04, rel=0.25)


def test_a_clean_signal_passes_almost_unchanged():
    x = lorenz63(4000, dynamical_noise=0.0, seed=1)[:, 0]
    out = KalmanTakens().filter(x)
    assert rms((out.value - x)[LATE]) < 0.01 * x.std()


@pytest.mark.parametrize(("period", "swell"), [(5.5, 0), (5.5, 1), (6.5, 1), (7.7, 1), (12.4, 1)])
def test_a_quick_wave_that_is_the_whole_signal_is_kept(period, swell):
    x = (1 + wave(3000, period)) ** 2 * (2 + swell * wave(3000, 400))
    assert rms((KalmanTakens().filter(x).value - x)[1000:]) < 0.05 * x.std()


def test_a_tide_on_the_weather_is_kept():
    x = wave(3000, 12.42) + 0.3 * wave(3000, 12) + 0.4 * wave(3000, 170)
    assert rms((KalmanTakens().filter(x + noise(3000, 0.08)).value - x)[300:]) < 0.08


def test_bands_hold_the_truth_about_as_often_as_they_claim():
    x = lorenz()[:, 0]
    out = KalmanTakens().filter(x + noise(len(x), 4), horizon=10)
    assert np.mean((abs(out.value - x) < 1.96 * out.std)[LATE]) == pytest.approx(0.95, abs=0.03)
    for h in (0, 3, 9):
        miss = abs(out.forecast[: -h - 1, h] - x[h + 1 :]) / out.forecast_std[: -h - 1, h]
        assert np.mean(miss[LATE] < 1.96) == pytest.approx(0.95, abs=0.04)


def test_a_forecast_continues_a_wave_within_a_narrow_band():
    x = wave(1530, 37) + 0.5 * wave(1530, 11)
    model = KalmanTakens()
    model.filter(x[:1500] + noise(1500, 0.15))
    forecast = model.forecast(30)
    assert rms(forecast.mean - x[1500:]) < 0.1
    assert forecast.std.max() < 0.15


def test_waiting_for_later_readings_gives_a_better_estimate():
    x = lorenz()[:, 0]
    out = KalmanTakens(lag=4).filter(x + noise(len(x), 4))
    assert rms((out.smoothed[4:] - x[:-4])[LATE]) < 0.85 * rms((out.value - x)[LATE])


def test_channels_help_each_other_whatever_their_units():
    units = np.array([1e-3, 1, 1e4])
    x = lorenz()
    y = x + noise(x.shape, 4)
    model = KalmanTakens()
    together = model.filter(y * units).value / units
    apart = np.column_stack([KalmanTakens().filter(column).value for column in y.T])
    assert rms((together - x)[LATE]) < 0.87 * rms((apart - x)[LATE])
    assert model.noise_std == pytest.approx(4 * units, rel=0.15)


def test_a_missing_channel_is_carried_by_the_others():
    x = lorenz()[:, :2]
    y = x + noise(x.shape, 1)
    y[5000:5100, 0] = np.nan
    out = KalmanTakens().filter(y)
    assert rms((out.value - x)[5000:5100, 0]) < 0.5 * x[:, 0].std()
    assert rms((out.value - x)[5000:5100, 1]) < 1.1


def test_a_million_readings_stay_accurate_in_bounded_memory():
    x = 1e4 + wave(1_000_000, 5000)
    y, model = x + noise(len(x), 0.3), KalmanTakens()
    early = model.filter(y[:50_000]).value
    size = len(model.to_bytes())
    late = model.filter(y[50_000:]).value
    assert rms((late - x[50_000:])[-40_000:]) < 1.1 * rms((early - x[:50_000])[-40_000:]) < 0.06
    assert len(model.to_bytes()) < 1.05 * size


@pytest.mark.parametrize("period", [4, 7, 8, 17, 24, 96])
def test_forecasts_of_a_cycle_are_good_at_every_horizon(period):
    x = wave(2000, period)
    model = KalmanTakens(noise_std=0.2 if period < 5 else None)  # so fast a wave is otherwise taken for noise
    out = model.filter(x + noise(2000, 0.2), horizon=30)
    errors = out.forecast[:-30] - np.lib.stride_tricks.sliding_window_view(x[1:], 30)
    assert max(map(rms, errors[1000:].T)) < 0.2

"""What real sensors do: spikes, steps, junk, rounding, silence and changing noise."""

import numpy as np
import pytest

from ktstream import KalmanTakens
from tests.ktstream.signals import beats, noise, rms, tuned_average_error, wave


@pytest.mark.parametrize("std", [0.0, 0.01, 1.0])
def test_a_real_step_is_followed_within_three_readings(std):
    x = np.r_[np.full(200, 100.0), np.zeros(20)]
    out = KalmanTakens().filter(x + noise(220, std))
    assert abs(out.value[202:]).max() < 3 * std + 1e-6
    assert not out.outlier[202:].any()


@pytest.mark.parametrize("run", [[6553.5], [6553.5, 6553.5], [-127.0, 85.0, -900.0], [1e30], [6.0]])
def test_spikes_are_flagged_and_leave_no_trace(run):
    clean = 5 + noise(600, 0.05)
    spiky, missing, there = clean.copy(), clean.copy(), slice(200, 200 + len(run))
    spiky[there], missing[there] = run, np.nan
    seen, unseen = KalmanTakens(), KalmanTakens()
    out = seen.filter(spiky)
    assert np.flatnonzero(out.outlier).tolist() == list(range(200, 200 + len(run)))
    np.testing.assert_allclose(out.value, unseen.filter(missing).value, atol=0.04)
    assert seen.noise_std == pytest.approx(unseen.noise_std, rel=1e-3)


def test_spikes_are_still_rejected_after_real_steps():
    x = np.repeat(noise(12, 20, seed=1), 150)
    y = x + noise(len(x), 0.2)
    y[1700] += 3000
    assert abs(KalmanTakens().filter(y).value - x)[1700:1750].max() < 0.5


@pytest.mark.parametrize("junk", [[0.0], [85.0, 85.0], [-999.0, 65535.0, 0.0], [1e9] * 12, [0.0] * 30])
def test_junk_at_start_up_is_soon_forgotten(junk):
    x = 20 + wave(1000, 200)
    y = x + noise(1000, 0.1)
    model = KalmanTakens()
    out = model.filter(np.r_[junk, y]).value[len(junk) :]
    assert abs(out - x)[10:].max() < 0.5
    assert rms((out - x)[200:]) < 1.3 * rms((KalmanTakens().filter(y).value - x)[200:])
    assert model.noise_std == pytest.approx(0.1, rel=0.2)


@pytest.mark.parametrize("std", [0.01, 0.05])
def test_sharp_features_that_recur_are_kept(std):
    x = beats(5000)
    out = KalmanTakens().filter(x + noise(5000, std))
    peaks = np.flatnonzero(x == 1)[15:]
    assert out.value[peaks].min() > 0.8
    assert not out.outlier[peaks].any()


def test_a_spike_among_beats_is_still_rejected():
    x = beats(3000)
    y = x + noise(3000, 0.02)
    y[2500] += 30
    out = KalmanTakens().filter(y)
    assert out.outlier[2500]
    assert abs(out.value - x)[2500] < 0.2


def test_flicker_between_two_values_comes_out_smooth():
    y = np.round((21.25 + noise(1500, 0.08)) * 2) / 2
    out = KalmanTakens().filter(y)
    assert rms(out.value[300:] - 21.25) < 0.04
    assert not out.outlier[300:].any()


def test_a_coarsely_rounded_drift_beats_a_tuned_average():
    x = 3 * wave(6000, 900)
    y, late = np.round(x + noise(6000, 0.12)), slice(1500, None)
    assert rms((KalmanTakens().filter(y).value - x)[late]) < tuned_average_error(y, x, late)


@pytest.mark.parametrize("factor", [5.0, 0.2])
def test_the_noise_estimate_follows_a_change(factor):
    model = KalmanTakens()
    model.filter(wave(3000) + noise(3000, 0.1))
    model.filter(wave(400) + noise(400, 0.1 * factor, seed=1))
    assert model.noise_std == pytest.approx(0.1 * factor, rel=0.25)


@pytest.mark.parametrize(("scale", "offset"), [(1e-6, 0), (1, 1e5), (1e100, 0), (-1e-100, 0)])
def test_units_and_offsets_do_not_matter(scale, offset):
    y = wave(1500) + noise(1500, 0.2)
    plain, other = KalmanTakens().filter(y), KalmanTakens().filter(y * scale + offset)
    both_signs = slice(60, None)  # until the wave has been negative, it may be a load that rises from zero
    np.testing.assert_allclose((other.value[both_signs] - offset) / scale, plain.value[both_signs], atol=0.03)
    np.testing.assert_allclose(other.std[both_signs] / abs(scale), plain.std[both_signs], atol=0.01)


@pytest.mark.parametrize("learned", [0, 1200])
def test_a_stuck_sensor_is_believed_and_wakes(learned):
    x, model = wave(1200), KalmanTakens()
    model.filter((x + noise(1200, 0.1))[:learned])
    stuck = model.filter(np.full(20_000, 0.3))
    assert stuck.value[20:] == pytest.approx(0.3)
    assert np.isfinite(stuck.std).all()
    awake = model.filter(x + noise(1200, 0.1, seed=1))
    assert abs(awake.value - x)[5:].max() < 0.6
    assert rms((awake.value - x)[400:]) < 0.06


def test_uncertainty_grows_while_readings_are_missing():
    model = KalmanTakens()
    model.filter(20 + noise(50, 0.1))
    out = model.filter([None] * 100)
    assert (np.diff(out.std) > 0).all()
    assert out.value == pytest.approx(20, abs=1)


def test_missing_marks_are_never_zero():
    out = KalmanTakens().filter([20, None, np.nan, np.inf, -np.inf, 20])
    assert out.value.tolist() == [20] * 6
    assert not out.outlier.any()


def test_it_still_learns_with_every_seventh_reading_missing():
    x = wave(4000, 13)
    y = x + noise(4000, 0.3)
    y[::7] = np.nan
    assert rms((KalmanTakens().filter(y).value - x)[1500:]) < 0.1


@pytest.mark.parametrize(("before", "at_zero"), [(2, 0), (50, 1010)])
def test_a_counter_reset_is_followed_once_it_cannot_be_a_dropout(before, at_zero):
    counts = np.r_[1020.0 - 10 * np.arange(before, 0, -1), 0, 10, 20, 30]
    assert KalmanTakens().filter(counts).value[-4:] == pytest.approx([at_zero, 10, 20, 30], abs=3)


def test_a_step_under_chatter_is_followed_within_three_readings():
    x = np.repeat([79.0, 63, 45, 59], 400)
    out = KalmanTakens().filter(x + (-1) ** np.arange(1600))
    assert abs(out.value - x).reshape(4, 400)[1:, 2:].max() < 4


def test_a_radio_that_hops_between_channels_reads_as_their_mean():
    y = np.round(np.random.default_rng(0).choice([-60, -66, -67], 2000) + noise(2000, 0.4))
    out = KalmanTakens().filter(y)
    assert not out.outlier[100:].any()
    assert rms(out.value[300:] - y.mean()) < 0.25 * y.std()


@pytest.mark.parametrize("std", [0.0, 0.01, 0.1])
def test_a_signal_that_switches_again_and_again_is_followed_at_once(std):
    x = np.arange(2000) // 50 % 2
    out = KalmanTakens().filter(x + noise(2000, std))
    assert abs(out.value - x)[500:].max() < 0.4


def test_a_burst_of_noise_is_noticed_within_a_few_dozen_readings():
    model = KalmanTakens()
    model.filter(wave(1500, 300) + noise(1500, 0.05))
    model.filter(wave(64, 300) + noise(64, 0.2, seed=1))
    assert 0.1 < model.noise_std < 0.3

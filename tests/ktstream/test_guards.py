"""What holds whatever the network's weights are, and after the state has stopped being finite."""

from datetime import timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ktstream import KalmanTakens
from ktstream._core.engine import Engine, new_batch
from ktstream._core.mixing.network import Weights
from ktstream._core.mixing.weights import as_record
from ktstream._fields import leaves
from ktstream._options import Options
from tests.ktstream.signals import noise, rms, wave
from training.sensors import simulate

seeds = st.integers(0, 10**6)
LASTING = 32  # readings within which the manual says that any lasting level is reached


def with_random_weights(seed, readings, times=None, **options):
    rng = np.random.default_rng(seed)
    size = rng.choice([0.03, 0.3, 3.0])
    weights = as_record({name: rng.normal(0, size, Weights.dtype[name].shape) for name in Weights.dtype.names})
    engine = Engine(Options(**options), 1, weights)
    engine.expect_times()
    batch = new_batch(readings[:, None], np.full(len(readings), np.nan) if times is None else times, 3)
    engine.run(batch)
    return batch.results[:, 0], batch.forecasts


@given(seeds, st.sampled_from([{}, {"lag": 4}, {"timescale": 10}, {"hold": True}, {"counter": True}]))
def test_with_random_weights_every_output_is_finite(seed, options):
    sensor = simulate(seed, 500)
    out, forecasts = with_random_weights(seed, sensor.readings, sensor.times, **options)
    assert np.isfinite([out[name] for name in ("value", "std", "rate", "predicted", "smoothed")]).all()
    assert np.isfinite(forecasts).all()
    assert (out["std"] > 0).all()


@given(seeds)
def test_with_random_weights_the_value_stays_near_the_recent_readings(seed):
    sensor = simulate(seed, 500)
    seen = np.isfinite(sensor.readings)
    readings, values = sensor.readings[seen], with_random_weights(seed, sensor.readings, sensor.times)[0]["value"][seen]
    recent = np.lib.stride_tricks.sliding_window_view(np.pad(readings, (LASTING + 20, 0), "edge"), LASTING + 21)
    largest_step = np.maximum.accumulate(np.abs(np.diff(readings, prepend=readings[0])))
    assert np.all(np.abs(values - values.clip(recent.min(1), recent.max(1))) <= 2 * largest_step)
    slack = 1e-9 * np.abs(readings).max()
    assert np.all(values >= np.minimum.accumulate(readings) - slack)
    assert np.all(values <= np.maximum.accumulate(readings) + slack)


@given(seeds, st.floats(10, 1e6), st.sampled_from([0.0, 1.0]), st.booleans(), st.booleans())
def test_with_random_weights_a_lasting_level_is_reached(seed, size, std, after_junk, uneven):
    rng = np.random.default_rng(seed)
    truth = 50 + size * (np.arange(500) >= 400)
    readings = truth + noise(500, std, seed)
    if after_junk:  # runs at the very level that later lasts
        readings[(np.arange(500) % 60 > 47) & (truth == 50)] += size
    out, _ = with_random_weights(seed, readings, np.cumsum(rng.exponential(60, 500)) if uneven else None)
    assert np.abs(out["value"] - truth)[400 + LASTING - 1 :].max() <= 7 * std + 1e-9 * size


@pytest.mark.parametrize(("channels", "options"), [(1, {"timescale": timedelta(seconds=4)}), (2, {})])
def test_the_filter_recovers_from_nan_anywhere_in_its_state(channels, options):
    x = np.column_stack([wave(220, 90 + 10 * c) for c in range(channels)])
    y, t, model = x + noise(x.shape, 0.1), np.arange(220.0), KalmanTakens(**options)
    model.filter(y[:120], t[:120])
    saved, spoilt = model.to_bytes(), []
    for name, field in leaves(model._engine.arrays()).items():
        if (
            field.dtype.kind == "f"
            and name.startswith(("channels.", "slow.", "pairs.", "regressions."))
            and "period" not in name
        ):
            copy = KalmanTakens.from_bytes(saved)
            leaves(copy._engine.arrays())[name][...] = np.nan
            out = copy.filter(y[120:], t[120:])
            sound = np.isfinite([out.value, out.std, out.rate]).all() and rms((out.value - x[120:])[60:]) < 0.2
            spoilt += [name] * (not sound)
    assert spoilt == []


@given(seeds, st.sampled_from([{}, {"timescale": 6}]), st.sampled_from([1, 3]))
def test_a_huge_change_of_scale_leaves_every_output_finite(seed, options, channels):
    rng = np.random.default_rng(seed)
    scales = np.repeat(10.0 ** rng.integers(-30, 30, (4, channels)), 150, axis=0)
    y = scales * (wave(600)[:, None] + noise((600, channels), 0.1, seed))
    y[rng.random(y.shape) < 0.05] = np.nan
    out = KalmanTakens(**options).filter(y)
    assert np.isfinite([out.value[10:], out.std[10:], out.rate[10:]]).all()
    assert np.all(np.abs(out.value[-20:]) < 3 * scales[-1])

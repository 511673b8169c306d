"""What holds for any input: causality, determinism, exact saving, finite output."""

import copy
import pickle
from datetime import timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ktstream import KalmanTakens

FIELDS = ("value", "std", "predicted", "smoothed", "outlier", "score", "duplicate", "rate")
OPTIONS = [
    {},
    {"lag": 3, "history": 150},
    {"timescale": 8, "lag": 5},
    {"timescale": timedelta(seconds=40)},
    {"hold": True, "noise_std": 0.2},
    {"period": 7.0, "delays": 2, "neighbors": 10},
    {"valid_range": (-50, 50), "history": 100},
    {"hold": True, "timescale": timedelta(seconds=20), "lag": 2},
    {"counter": True},
]


def troubled(seed, channels, length=500):
    """A wave with spikes, steps, missing readings, a stuck spell, gaps, duplicates and bad stamps."""
    rng = np.random.default_rng(seed)
    shape = (length, channels)
    y = np.sin(np.arange(length)[:, None] / 4 + np.arange(channels)) + rng.normal(0, 0.1, shape)
    y += (rng.random(shape) < 0.02) * rng.normal(0, 40, shape)
    y += np.cumsum((rng.random(shape) < 0.01) * rng.normal(0, 10, shape), axis=0)
    y[rng.random(shape) < 0.05] = np.nan
    stuck = rng.integers(length - 30)
    y[stuck : stuck + 30] = y[stuck]
    t = np.cumsum(rng.choice([0.0, 1, 3, 500], length, p=[0.01, 0.96, 0.02, 0.01]))
    t[rng.integers(length)] = 1e12
    return (y[:, 0] if channels == 1 else y), t


cases = st.tuples(st.integers(0, 10**6), st.sampled_from([1, 1, 3]), st.sampled_from(OPTIONS))


def assert_same(first, second, part=slice(None)):
    for name in FIELDS:
        np.testing.assert_array_equal(getattr(first, name), getattr(second, name)[part], err_msg=name)


@given(cases)
def test_filter_equals_a_loop_of_update(case):
    seed, channels, options = case
    y, t = troubled(seed, channels)
    whole, model = KalmanTakens(**options).filter(y, t), KalmanTakens(**options)
    each = [model.update(value, when) for value, when in zip(y, t, strict=True)]
    for name in FIELDS:
        np.testing.assert_array_equal([getattr(e, name) for e in each], getattr(whole, name), err_msg=name)


@given(cases, st.integers(1, 499))
def test_later_readings_change_no_earlier_result(case, cut):
    seed, channels, options = case
    y, t = troubled(seed, channels)
    assert_same(KalmanTakens(**options).filter(y[:cut], t[:cut]), KalmanTakens(**options).filter(y, t), slice(cut))


@given(cases, st.lists(st.integers(0, 500), min_size=1, max_size=8))
def test_a_filter_saved_at_any_point_goes_on_exactly(case, cuts):
    seed, channels, options = case
    y, t = troubled(seed, channels)
    unbroken, model = KalmanTakens(**options), KalmanTakens(**options)
    whole, edges = unbroken.filter(y, t), [0, *sorted(cuts), 500]
    for part in map(slice, edges, edges[1:]):
        model = KalmanTakens.from_bytes(model.to_bytes())
        assert_same(model.filter(y[part], t[part]), whole, part)
    np.testing.assert_array_equal(model.forecast(20).mean, unbroken.forecast(20).mean)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda model: pickle.loads(pickle.dumps(model))])
def test_a_copy_with_full_history_goes_on_exactly(clone):
    y = np.sin(np.arange(7000) / 3) ** 3 + np.random.default_rng(0).normal(0, 0.2, 7000)
    model = KalmanTakens(history=2000)
    model.filter(y[:4321])
    assert_same(clone(model).filter(y[4321:]), model.filter(y[4321:]))


@given(cases)
def test_forecast_and_preview_change_nothing(case):
    seed, channels, options = case
    y, t = troubled(seed, channels, 250)
    whole, model = KalmanTakens(**options).filter(y, t, horizon=3), KalmanTakens(**options)
    for k in range(len(y)):
        preview = model.preview(y[k], t[k])
        model.preview(y[k] + 99, t[k] + 2)
        assert_same(model.update(y[k], t[k]), whole, k)
        assert_same(preview, whole, k)
        np.testing.assert_array_equal(model.forecast(3).mean, whole.forecast[k])


finite = st.floats(allow_nan=False, allow_infinity=False)


@given(st.lists(st.tuples(finite, finite, st.integers(1, 120)), min_size=1, max_size=8), st.sampled_from(OPTIONS[:6]))
def test_any_finite_input_gives_finite_output(stretches, options):
    rng = np.random.default_rng(0)
    y = np.concatenate([level / 2 + scale / 2 * rng.uniform(-1, 1, count) for level, scale, count in stretches])
    model = KalmanTakens(**options)
    out = model.filter(y, np.arange(len(y)), horizon=5)
    for name in ("value", "std", "predicted", "smoothed", "score", "rate", "forecast", "forecast_std"):
        assert np.isfinite(getattr(out, name)).all(), name
    assert (out.std > 0).all()
    assert np.isfinite([model.noise_std, model.process_std]).all()


@given(st.lists(finite, min_size=1, max_size=200))
def test_any_finite_times_give_finite_output(times):
    y = np.random.default_rng(0).normal(size=len(times) + 100)
    out = KalmanTakens().filter(y, np.r_[np.arange(50.0), times, np.arange(50.0)], horizon=2)
    assert np.isfinite([out.value, out.std, out.forecast[:, 1], out.forecast_std[:, 1]]).all()

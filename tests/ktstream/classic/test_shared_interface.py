"""What both published filters promise."""

import copy
import doctest
import pickle
import sys

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from demos.systems import noisy
from ktstream import ClassicKalmanTakens, UnscentedFilter

READINGS = noisy(10 * np.sin(np.arange(1700) / 5), 4)
READINGS[[0, 7, 300, 301]] = np.nan
FIELDS = ("value", "std", "predicted", "smoothed", "outlier", "score")


def classic():
    return ClassicKalmanTakens(neighbors=5, lockout=10)


def windowed():
    return ClassicKalmanTakens(neighbors=5, lockout=10, window=100, weights="distance")


def by_state():
    return ClassicKalmanTakens(neighbors=5, lockout=10, window=100, analogs="states")


def known_model():
    return UnscentedFilter(np.copy, np.copy, 1)


@pytest.fixture(params=[classic, windowed, by_state, known_model])
def make(request):
    return request.param


def test_filter_is_a_loop_of_update_and_forecast(make):
    out, looped = make().filter(READINGS[:400], horizon=3), make()
    for k, reading in enumerate(READINGS[:400]):
        estimate, forecast = looped.update(reading), looped.forecast(3)
        assert_array_equal([getattr(estimate, f) for f in FIELDS], [getattr(out, f)[k] for f in FIELDS])
        assert_array_equal([forecast.mean, forecast.std], [out.forecast[k], out.forecast_std[k]])


def test_forecasting_changes_nothing(make):
    busy, idle = make(), make()
    assert_array_equal(busy.filter(READINGS, horizon=2).value, idle.filter(READINGS).value)
    assert_array_equal(busy.forecast(5).mean, idle.forecast(5).mean)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda model: pickle.loads(pickle.dumps(model))])
def test_a_copy_goes_on_exactly_as_the_original(make, clone):
    model = make()
    model.filter(READINGS[:1500])
    assert_array_equal(clone(model).filter(READINGS[1500:]).value, model.filter(READINGS[1500:]).value)


def test_readings_pass_through_until_the_scale_is_known(make):
    model = make()
    assert np.isnan(model.R).all()
    assert np.isnan(model.Q).all()
    assert np.isnan(model.forecast(2).mean).all()
    out = model.filter(READINGS[10:40])
    assert_array_equal(out.value[:19], READINGS[10:29])
    assert_array_equal(np.isnan(out.std), np.arange(30) < 19)


def test_a_constant_comes_out_as_it_went_in(make):
    assert_array_equal(make().filter(np.full(600, 21.5)).value, 21.5)


def test_a_missing_reading_gives_the_prediction(make):
    model = make()
    model.filter(READINGS[:200])
    estimate = model.update(None)
    assert estimate.value == pytest.approx(estimate.predicted)
    assert np.isnan(estimate.score)


def test_results_take_the_shape_of_the_readings(make):
    assert type(make().update(1).value) is float
    assert make().update([1]).value.shape == (1,)
    assert make().filter([], horizon=2).forecast.shape == (0, 2)
    assert make().filter(READINGS[:30, None], horizon=2).forecast.shape == (30, 2, 1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model: model.update("warm"), "must be a number"),
        (lambda model: model.update([1, 2]), "has 1 channel"),
        (lambda model: model.update([[1]]), "not of shape"),
        (lambda model: model.update(1, t="noon"), "a time must be"),
        (lambda model: model.update(1e300), "pass None in its place"),
        (lambda model: model.filter(1), "pass a single one to update"),
        (lambda model: model.filter([1, 2], t=[1]), "one time for each"),
        (lambda model: model.filter([*range(150), 1e30]), "times the noise"),
        (lambda model: model.forecast(0), "horizon must be from"),
    ],
)
def test_bad_input_is_refused_and_changes_nothing(make, call, message):
    model, untouched = make(), make()
    model.filter(READINGS[:100])
    with pytest.raises((TypeError, ValueError), match=message):
        call(model)
    assert_array_equal(model.filter(READINGS[100:160]).value, untouched.filter(READINGS[:160]).value[100:])


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=25)
@given(st.lists(st.tuples(st.none() | st.floats(-1e6, 1e6), st.integers(1, 30)), max_size=12))
def test_any_steps_and_gaps_give_finite_results(make, runs):
    model = make()
    model.filter(READINGS[:60])
    out = model.filter([value for value, length in runs for _ in range(length)], horizon=2)
    assert all(np.isfinite(field).all() for field in (out.value, out.std, out.forecast, out.forecast_std))


@pytest.mark.parametrize("kind", [ClassicKalmanTakens, UnscentedFilter])
def test_the_docstring_example_holds(kind):
    failed, attempted = doctest.testmod(sys.modules[kind.__module__])
    assert attempted
    assert not failed

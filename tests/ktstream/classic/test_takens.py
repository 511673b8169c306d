import pickle

import faiss
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from demos.benchmarks.classic import plain_filter
from demos.systems import lorenz63, noisy, rmse
from ktstream import ClassicKalmanTakens

STATES = lorenz63(4000, dynamical_noise=0.8)
TRUTH = STATES[:, 0]
READINGS = noisy(TRUTH, 20)


@pytest.mark.parametrize("delays", [1, 4])
def test_a_record_is_filtered_as_the_plain_equations_do_it(delays):
    ours = ClassicKalmanTakens(delays=delays, exact=True).filter_record(READINGS[:1200])
    assert_allclose(ours.value, plain_filter(READINGS[:1200], delays), atol=1e-6)


def test_searching_only_the_nearest_cells_costs_no_accuracy():
    quick, exact = (rmse(ClassicKalmanTakens(exact=e).filter_record(READINGS).value, TRUTH) for e in (False, True))
    assert quick == pytest.approx(exact, rel=0.01)


def test_the_lockout_keeps_a_record_from_predicting_itself():
    white = noisy(np.zeros(1500), 1)
    settings = {"neighbors": 1, "Q": [1, 0, 0], "R": 0}  # the state is then exactly the last readings
    predicted = ClassicKalmanTakens(lockout=0, **settings).filter_record(white).predicted
    assert rmse(predicted, white) > 1.2
    repeated = np.tile(white[:250], 2)
    near, far = (
        ClassicKalmanTakens(lockout=n, **settings).filter_record(np.r_[repeated, white[500:]]) for n in (499, 500)
    )
    assert rmse(near.predicted[10:240], repeated[10:240]) < 1e-4
    assert rmse(far.predicted[10:240], repeated[10:240]) > 1.2


def test_online_it_learns_from_its_growing_history():
    out = ClassicKalmanTakens().filter(READINGS)
    assert rmse(out.value[1000:], TRUTH[1000:]) < 0.72 * rmse(READINGS, TRUTH)


def test_a_window_forgets_and_a_whole_history_does_not():
    motif = noisy(np.zeros(100), 1, seed=1)
    readings = np.r_[motif, noisy(np.zeros(600), 1, seed=2), motif]

    def error(window):
        model = ClassicKalmanTakens(neighbors=1, lockout=0, window=window, Q=[1, 0, 0], R=0)
        return rmse(model.filter(readings).predicted[-90:], motif[-90:])

    assert error(None) < 1e-4
    assert error(710) < 1e-4
    assert error(690) > 1


def test_a_further_pass_improves_forecasts_of_the_next_reading():
    first, second = (ClassicKalmanTakens().filter_record(READINGS, passes=n) for n in (1, 2))
    assert not np.allclose(first.value, second.value)
    assert rmse(second.predicted, TRUTH) < rmse(first.predicted, TRUTH)


def test_a_second_observable_helps():
    readings = noisy(STATES[:, :2], 20)
    alone = ClassicKalmanTakens().filter_record(readings[:, 0]).value
    together = ClassicKalmanTakens().filter_record(readings).value[:, 0]
    assert rmse(together, TRUTH) < 0.85 * rmse(alone, TRUTH)


@pytest.mark.parametrize("method", ["filter", "filter_record"])
def test_each_channel_may_have_its_own_unit_and_offset(method):
    readings, unit, offset = noisy(STATES[:900, :2], 20), np.array([2.0**-40, 2.0**20]), np.array([0, 2.0**35])
    plain, scaled = ClassicKalmanTakens(), ClassicKalmanTakens()
    expected = getattr(plain, method)(readings).value
    assert_allclose((getattr(scaled, method)(readings * unit + offset).value - offset) / unit, expected, atol=1e-5)
    assert_allclose(scaled.R / np.outer(unit, unit), plain.R, rtol=1e-6)
    assert_allclose(scaled.Q[:2, :2] / np.outer(unit, unit), plain.Q[:2, :2], rtol=1e-6)


def test_R_holds_its_level_over_many_of_its_memories():
    truth = lorenz63(24_000, dynamical_noise=0.8)[:, 0]
    model = ClassicKalmanTakens(tau=600)
    values = model.filter_record(noisy(truth, 20)).value
    assert 12 < model.R[0, 0] < 22
    assert rmse(values[-8000:], truth[-8000:]) < 3.2


@pytest.mark.parametrize("method", ["filter", "filter_record"])
def test_a_search_by_state_finds_R_and_lowers_the_error(method):
    truth = lorenz63(12_000, dynamical_noise=0.8)[:, 0]
    published, by_state = ClassicKalmanTakens(), ClassicKalmanTakens(analogs="states")
    before, after = (rmse(getattr(m, method)(noisy(truth, 20)).value, truth) for m in (published, by_state))
    assert published.R[0, 0] < 17.5
    assert by_state.R[0, 0] == pytest.approx(20, rel=0.1)
    assert after < 0.95 * before


def test_a_search_by_state_goes_on_from_a_record_with_channels_and_gaps():
    readings = noisy(STATES[:, :2], 20)
    readings[np.random.default_rng(1).random(readings.shape) < 0.03] = np.nan
    errors = []
    for analogs in ("readings", "states"):
        model = ClassicKalmanTakens(analogs=analogs)
        model.filter_record(readings[:3000])
        errors.append(rmse(model.filter(readings[3000:]).value, STATES[3000:, :2]))
    assert errors[1] < errors[0]


def test_the_first_pass_of_a_search_by_state_is_the_published_filter():
    first = ClassicKalmanTakens(analogs="states").filter_record(READINGS[:1200], passes=1)
    assert_array_equal(first.value, ClassicKalmanTakens().filter_record(READINGS[:1200]).value)


def test_a_pickle_without_the_choice_of_analogs_searches_the_readings():
    old, new = ClassicKalmanTakens(), ClassicKalmanTakens()
    old.filter(READINGS[:600])
    del old._by_state, old._history._states, old._filtered._states
    restored = pickle.loads(pickle.dumps(old))
    assert_array_equal(restored.filter(READINGS[600:900]).value, new.filter(READINGS[:900]).value[600:])


def test_a_flat_analog_forecast_does_not_blow_up_Q():
    model = ClassicKalmanTakens(lockout=0, tau=50)
    out = model.filter(np.tile([0.0, 1.0, 0.0, 3.0], 400))
    assert np.trace(model.Q) < 10
    assert_allclose(out.value[-4:], [0, 1, 0, 3], atol=0.01)


def test_forecasts_come_from_the_filtered_history_with_an_honest_spread():
    model = ClassicKalmanTakens(delays=4)
    model.filter_record(READINGS[:3000])
    out = model.filter(READINGS[3000:-5], horizon=5)
    errors = out.forecast[:, -1] - TRUTH[3005:]
    assert np.std(errors) < 0.85 * TRUTH.std()
    assert 0.88 < np.mean(np.abs(errors) < 2 * out.forecast_std[:, -1]) < 0.99


def test_a_record_with_gaps_is_filtered_through_them():
    readings = np.where(np.random.default_rng(1).random(len(READINGS)) < 0.1, np.nan, READINGS)
    readings[:3] = np.nan
    out = ClassicKalmanTakens().filter_record(readings)
    assert rmse(out.value, TRUTH) < 0.8 * rmse(READINGS, TRUTH)
    assert_array_equal(np.isnan(out.score), np.isnan(readings))


def test_a_record_replaces_what_the_filter_held():
    used = ClassicKalmanTakens()
    used.filter(STATES[:100])
    assert_array_equal(
        used.filter_record(READINGS[:900]).value, ClassicKalmanTakens().filter_record(READINGS[:900]).value
    )


def test_a_series_gives_its_index_and_its_step():
    series = pd.Series(READINGS[:900], pd.date_range("2026-01-01", periods=900, freq="5s"))
    model = ClassicKalmanTakens()
    assert model.filter_record(series).to_frame().index.equals(series.index)
    assert model.forecast(1).step == 5


@pytest.mark.parametrize(
    ("record", "message"),
    [(READINGS[:500], "outside the lock-out of 600"), (np.ones(900), "no variation"), ([], "no variation")],
)
def test_an_unusable_record_is_refused_and_changes_nothing(record, message):
    model = ClassicKalmanTakens()
    model.filter(READINGS[:600])
    before = model.forecast(3).mean
    with pytest.raises(ValueError, match=message):
        model.filter_record(record)
    assert_array_equal(model.forecast(3).mean, before)


def test_a_stuck_channel_delays_the_start_but_does_not_prevent_it():
    out = ClassicKalmanTakens().filter(np.column_stack([READINGS[:1500], np.full(1500, 7.0)]))
    assert rmse(out.value[-500:, 0], TRUTH[1000:1500]) < 0.8 * rmse(READINGS, TRUTH)
    assert_allclose(out.value[:, 1], 7, atol=0.5)


def test_the_callers_faiss_threads_are_left_as_they_were():
    threads = faiss.omp_get_max_threads()
    faiss.omp_set_num_threads(3)
    try:
        ClassicKalmanTakens().filter(READINGS[:500], horizon=1)
        assert faiss.omp_get_max_threads() == 3
    finally:
        faiss.omp_set_num_threads(threads)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"delays": -1}, "delays must be from"),
        ({"neighbors": 2.5}, "neighbors must be a whole number"),
        ({"weights": "gaussian"}, "weights must be one of"),
        ({"analogs": "truth"}, "analogs must be one of"),
        ({"window": 400}, "use 403 or more"),
        ({"exact": "yes"}, "exact must be True or False"),
        ({"Q": [1, 1]}, "Q must be one number, 3 of them"),
    ],
)
def test_bad_settings_are_refused_by_the_first_reading(settings, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ClassicKalmanTakens(**settings).update(1.0)

import math
import pickle
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from river import anomaly, checks, compose, evaluate, linear_model, metrics, preprocessing

from ktstream import KalmanTakens
from ktstream.adapters.river import AnomalyDetector, Denoiser, Forecaster

ESTIMATORS = [Denoiser, AnomalyDetector, Forecaster]
SPIKE_EVERY = 37


def wave(count, seed=0):
    truth = np.sin(np.arange(count) / 8)
    return truth, (truth + np.random.default_rng(seed).normal(0, 0.2, count)).tolist()


def spiky_samples(count):
    """Five features, with a label that marks the spikes in the first."""
    features = {name: wave(count, seed)[1] for seed, name in enumerate("abcde")}
    for k in range(count):
        x, spike = {name: readings[k] for name, readings in features.items()}, k % SPIKE_EVERY == SPIKE_EVERY - 1
        yield x | {"a": x["a"] + 5 * spike}, spike


def river_checks():
    for model in (Denoiser(), AnomalyDetector(), Forecaster(), Denoiser(timescale=8, valid_range=(None, 1e9))):
        for check in checks.yield_checks(model):
            yield pytest.param(model, check, id=f"{model}-{check.__name__}")


@pytest.mark.parametrize(("model", "check"), list(river_checks()))
def test_rivers_own_checks(model, check):
    # The other estimators' data sets ship with river, but a detector's would be downloaded.
    if isinstance(model, AnomalyDetector) and "dataset" in getattr(check, "keywords", {}):
        check(model.clone(), dataset=list(spiky_samples(300)))
    else:
        check(model.clone())


def test_the_denoiser_gives_the_librarys_value_before_and_after_learning():
    _, readings = wave(150)
    model = Denoiser(history=100)
    for reading, expected in zip(readings, KalmanTakens(history=100).filter(readings).value, strict=True):
        assert model.transform_one({"a": reading}) == {"a": expected}
        model.transform_one({"a": 1000.0})
        model.learn_one({"a": reading})
        assert model.transform_one({"a": reading}) == {"a": expected}


def test_times_reach_the_filter_and_tell_equal_readings_apart():
    readings = np.round(wave(100)[1]).tolist()
    times = [datetime(2026, 1, 1, tzinfo=UTC) + timedelta(minutes=k + 20 * (k > 50)) for k in range(100)]
    options = {"timescale": timedelta(minutes=3)}
    library = KalmanTakens(**options)
    denoiser, detector, forecaster = (kind(time="when", **options) for kind in ESTIMATORS)
    for reading, when in zip(readings, times, strict=True):
        x, expected = {"when": when, "a": reading}, library.update(reading, when)
        assert denoiser.transform_one(x) == {"when": when, "a": expected.value}
        assert detector.score_one(x) == np.nan_to_num(expected.score)
        denoiser.learn_one(x)
        detector.learn_one(x)
        forecaster.learn_one(reading, x)
    assert forecaster.forecast(5) == library.forecast(5).mean.tolist()


def test_a_sample_equal_to_the_last_is_still_learnt():
    readings = [*wave(50)[1], 2.0, 2.0, 2.0]
    model = Denoiser()
    for reading in readings:
        model.learn_one({"a": reading})
    assert model.transform_one({"a": 2.0}) == {"a": KalmanTakens().filter(readings).value[-1]}


@pytest.mark.parametrize("missing", [None, math.nan, math.inf, "unavailable"])
def test_a_missing_reading_is_filled_in_and_not_scored(missing):
    _, readings = wave(50)
    denoiser, detector = Denoiser(), AnomalyDetector()
    for reading in [*readings, missing]:
        denoiser.learn_one({"a": reading})
        detector.learn_one({"a": reading})
    assert denoiser.transform_one({"a": missing}) == {"a": KalmanTakens().filter([*readings, None]).value[-1]}
    assert denoiser.transform_one({}) == {}
    assert detector.score_one({"a": missing}) == 0


def test_what_is_not_a_reading_passes_through():
    x = {"site": "roof", "open": True, "unseen": None, "t": 5}
    model = Denoiser(time="t")
    model.learn_one(x)
    assert model.transform_one(x | {"open": False, "t": 6}) == x | {"open": False, "t": 6}


def test_the_detector_scores_the_most_surprising_feature():
    model, library = AnomalyDetector(), {name: KalmanTakens() for name in "abcde"}
    for x, _ in spiky_samples(80):
        scores = [library[name].update(reading).score for name, reading in x.items()]
        assert model.score_one(x) == np.nan_to_num(scores).max()
        model.learn_one(x)


def test_denoising_helps_a_regression_in_rivers_evaluation():
    truth, readings = wave(600)
    dataset = [({"a": reading}, 3 * target) for reading, target in zip(readings, truth, strict=True)]

    def error(*steps):
        model = compose.Pipeline(*steps, preprocessing.StandardScaler(), linear_model.LinearRegression())
        return evaluate.progressive_val_score(dataset, model, metrics.MAE()).get()

    assert error(Denoiser()) < error()


def test_a_nested_pipeline_hands_on_the_librarys_values():
    _, readings = wave(60)
    seen = []
    model = ((compose.Select("a") | Denoiser()) + compose.Select("b")) | (lambda x: seen.append(x["a"]) or x)
    for reading in readings:
        model.transform_one({"a": reading, "b": 1})
        model.learn_one({"a": reading, "b": 1})
    assert seen == np.repeat(KalmanTakens().filter(readings).value, 2).tolist()


def test_the_detector_works_inside_an_anomaly_filter():
    model = compose.Select("a") | anomaly.QuantileFilter(AnomalyDetector(), q=0.9, protect_anomaly_detector=False)
    caught = []
    for x, spike in spiky_samples(400):
        if spike:
            caught.append(model["QuantileFilter"].classify(model.score_one(x)))
        model.learn_one(x)
    assert all(caught[2:])


def test_the_forecaster_works_in_a_pipeline_and_in_rivers_evaluation():
    dataset = [({"k": k}, reading) for k, reading in enumerate(wave(200)[1])]
    alone, piped = (
        evaluate.evaluate(dataset, model, metrics.MAE(), horizon=3).get()
        for model in (Forecaster(), preprocessing.StandardScaler() | Forecaster())
    )
    assert alone == piped
    assert len(alone) == 3
    assert np.isfinite(alone).all()


def test_a_pickled_model_goes_on_and_a_clone_starts_afresh():
    model = Denoiser(noise_std=0.2)
    for reading in wave(50)[1]:
        model.learn_one({"a": reading})
    x = {"a": 0.5}
    assert pickle.loads(pickle.dumps(model)).transform_one(x) == model.transform_one(x)
    assert model.clone().transform_one(x) == Denoiser(noise_std=0.2).transform_one(x) != model.transform_one(x)
    assert model.clone({"history": 500}).options == {"noise_std": 0.2, "history": 500}


@pytest.mark.parametrize("kind", ESTIMATORS)
@pytest.mark.parametrize(("name", "setting"), [("delays", 0), ("lag", 3), ("window", 5)])
def test_a_bad_setting_fails_at_once(kind, name, setting):
    with pytest.raises((TypeError, ValueError), match=name):
        kind(**{name: setting})


def test_a_missing_time_feature_is_named():
    with pytest.raises(KeyError, match=r"'when' is not among \['a'\]"):
        Denoiser(time="when").learn_one({"a": 1.0})

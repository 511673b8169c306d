"""A forecast's times and frame, durations as text, and filters of earlier releases."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ktstream import ClassicKalmanTakens, KalmanTakens
from ktstream._durations import parse_duration
from tests.ktstream.signals import noise
from tests.ktstream.test_saving import first_format
from training.sensors import simulate

MINUTE = timedelta(minutes=1)


@pytest.mark.parametrize(
    ("text", "seconds"), [("500ms", 0.5), ("5min", 300), (" 1.5 H ", 5400), ("1h30min", 5400), ("2 days", 172_800)]
)
def test_a_duration_is_read(text, seconds):
    assert parse_duration(text).total_seconds() == seconds


@pytest.mark.parametrize("text", ["", "24", "soon", "-5min", "3 months", "999999999w", "0s", "1" * 5000])
def test_text_that_is_no_duration_is_refused_by_the_argument_s_name(text):
    with pytest.raises(ValueError, match="horizon"):
        KalmanTakens().forecast(text)


def test_text_is_the_same_as_a_timedelta():
    model = KalmanTakens(timescale="5min")
    model.filter(noise(100), 60.0 * np.arange(100))
    assert model.options["timescale"] == 5 * MINUTE
    assert list(model.forecast("1h", step="5min").mean) == list(model.forecast(60 * MINUTE, step=5 * MINUTE).mean)


@pytest.mark.parametrize("zone", [None, UTC, ZoneInfo("Europe/Berlin")])
def test_times_are_of_the_kind_that_was_given_even_after_a_restart(zone):
    start, model = datetime(2026, 1, 5, tzinfo=zone), KalmanTakens()
    for k in range(10):
        model.update(float(k), start + k * MINUTE)
    found = KalmanTakens.from_bytes(model.to_bytes()).forecast("1h", step="30min").times.tolist()
    assert found == [start + 39 * MINUTE, start + 69 * MINUTE]
    assert found[0].utcoffset() == start.utcoffset()


@pytest.mark.parametrize("kind", [KalmanTakens, ClassicKalmanTakens])
def test_seconds_give_seconds_and_no_times_give_none(kind):
    timed, untimed = kind(), kind()
    timed.filter(noise(10), 5.0 * np.arange(10))
    untimed.filter(noise(10))
    assert timed.forecast(2).times == pytest.approx([50, 55])
    assert untimed.forecast(2).times is None
    assert list(untimed.forecast(2).to_frame().index) == [1, 2]


def test_a_pandas_forecast_continues_the_index():
    index, model = pd.date_range("2026-03-28", periods=30, freq="h", tz="Europe/Berlin"), KalmanTakens()
    model.filter(pd.Series(noise(26), index[:26]))
    frame = (forecast := model.forecast("4h", step="1h")).to_frame()
    assert list(frame.index) == list(index[26:])
    assert str(frame.index.tz) == "Europe/Berlin"
    assert frame.to_dict("list") == {"mean": list(forecast.mean), "std": list(forecast.std)}


def test_a_polars_forecast_names_its_channels():
    stamps, model = [datetime(2026, 1, 5) + k * MINUTE for k in range(20)], KalmanTakens()
    model.filter(pl.DataFrame({"at": stamps, "a": noise(20), "b": noise(20, seed=1)}))
    frame = model.forecast(3).to_frame()
    assert frame.columns == ["time", "a_mean", "a_std", "b_mean", "b_std"]
    assert frame["time"][0] == stamps[-1] + MINUTE


def test_a_filter_of_the_first_release_forecasts_a_duration_at_once():
    """It took a wave of height 1, and has no coarse means."""
    forecast = first_format("plain").forecast("24h")
    assert np.all(abs(forecast.mean) < 1.5)
    assert np.all(forecast.std > 0.5)


@pytest.mark.filterwarnings("error")
@given(
    st.integers(0, 10**6),
    st.sampled_from([1, 2, 5, 30, 400]),
    st.sampled_from([0.01, 20.0, 900.0, 20_000.0]),
    st.sampled_from(["1s", "20min", "1d", "9d"]),
    st.sampled_from([1.0, 1e-200, 1e200]),
)
def test_whatever_the_sensor_every_answer_is_finite_and_in_order(seed, length, interval, horizon, scale):
    rng, model = np.random.default_rng(seed), KalmanTakens()
    readings = np.r_[1.0, simulate(seed, 400).readings][-length:] * scale
    length = len(readings)
    readings[0], t = scale, np.cumsum(interval * rng.choice([0, 1, 1, 1, 1, 1, 3, 40 * (seed % 2)], length))
    readings[length // 2 : length // 2 + length // 5] = np.nan
    model.filter(readings, t)
    forecast, whole = model.forecast(horizon), model.smooth(readings, t)
    assert np.isfinite([forecast.mean, forecast.std]).all()
    assert np.all(forecast.std >= 0)
    assert np.isfinite([whole.value, whole.std, whole.rate]).all()
    when = model.time_to(rng.normal(np.nanmedian(readings), scale))
    waits = [timedelta.max if wait is None else wait for wait in (when.earliest, when.expected, when.latest)]
    assert timedelta(0) <= waits[0] <= waits[1] <= waits[2]

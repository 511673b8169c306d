import threading
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal

from ktstream import Alarm, KalmanTakens, _streams, filter_streams

COUNT = 40
RANDOM = np.random.default_rng(0)
SECONDS = 1_767_614_400 + np.cumsum(RANDOM.integers(20, 100, COUNT))
READINGS = {device: 10 * device + np.arange(COUNT) / 20 + RANDOM.normal(0, 0.2, COUNT) for device in (7, 3, 12)}
LONG = pd.concat(
    pd.DataFrame({"device": device, "time": pd.to_datetime(SECONDS, unit="s", utc=True), "raw": raw})
    for device, raw in READINGS.items()
).sample(frac=1, random_state=0)
both = pytest.mark.parametrize("convert", [pd.DataFrame.copy, pl.from_pandas], ids=["pandas", "polars"])


def rows_of(out, device):
    out = out if isinstance(out, pd.DataFrame) else out.to_pandas()
    return out[out["device"] == device].sort_values("time")


@both
def test_each_key_gets_a_filter_in_time_order_and_rows_stay_in_place(convert):
    given = convert(LONG)
    out = filter_streams(given, key="device", time="time", value="raw")
    assert list(out.columns) == ["device", "time", "raw", "value", "std", "outlier", "score"]
    assert out[["device", "time", "raw"]].equals(given)
    assert given.equals(convert(LONG))
    for device, raw in READINGS.items():
        expected = KalmanTakens().filter(raw, SECONDS)
        for field in ("value", "std", "outlier", "score"):
            assert_array_equal(rows_of(out, device)[field], getattr(expected, field))


@both
def test_options_and_further_columns(convert):
    out = rows_of(filter_streams(convert(LONG), key="device", horizon=2, rate="min", lag=3, noise_std=0.2), 3)
    expected = KalmanTakens(lag=3, noise_std=0.2).filter(READINGS[3], SECONDS, horizon=2)
    assert_array_equal(out["smoothed"], expected.smoothed)
    assert_array_equal(out["rate"], 60 * expected.rate)
    assert_array_equal(out[["forecast_std_1", "forecast_std_2"]], expected.forecast_std)


@both
def test_health_and_an_alarm_for_each_key(convert):
    alarm = Alarm(above=71, delay_on=2)
    out = filter_streams(convert(LONG), key="device", health=True, alarm=alarm)
    for device, raw in READINGS.items():
        expected = KalmanTakens().filter(raw, SECONDS)
        assert list(rows_of(out, device)["health"]) == list(expected.health)
        assert_array_equal(rows_of(out, device)["alarm"], Alarm(above=71, delay_on=2).filter(expected))
    assert 0 < rows_of(out, 7)["alarm"].sum() < COUNT
    assert not alarm.on


@both
@pytest.mark.parametrize("kind", [object, "category"])
def test_a_row_with_no_key_or_no_time_is_not_filtered(convert, kind):
    rooms = pd.Series(["a", None, "a", "a", "a"], dtype=kind)
    frame = pd.DataFrame({"room": rooms, "n": [1, 1, 1, 2, 1], "time": [0, 1, None, 3, 4], "raw": [5.0, 6, 7, 80, 5]})
    out = filter_streams(convert(frame), key=["room", "n"])
    assert_array_equal(out["value"].to_numpy(), [5, np.nan, np.nan, 80, 5])
    assert not out["outlier"].any()


@both
def test_readings_called_value_and_several_columns(convert):
    frame = convert(pd.DataFrame({"stream": ["a", "b"], "value": [1.0, 2.0], "rh": [50, 60]}))
    assert list(filter_streams(frame, value="value").columns)[:4] == ["stream", "raw", "rh", "value"]
    out = filter_streams(frame, value=["value", "rh"])
    assert (list(out["value_denoised"]), list(out["rh_denoised"])) == ([1, 2], [50, 60])
    assert filter_streams(frame[:0], value="value").shape == (0, 7)


def test_the_index_may_hold_the_key_and_the_time():
    indexed = LONG.rename(columns={"time": "when"}).set_index(["device", "when"])
    out = filter_streams(indexed, key="device")
    assert out.index.equals(indexed.index)
    assert_array_equal(out["value"], filter_streams(LONG, key="device")["value"])


def test_keys_are_filtered_at_the_same_time(monkeypatch):
    meeting, run = threading.Barrier(2, timeout=30), _streams._filter

    def meet(*arguments):
        if len(arguments[-2]):
            meeting.wait()
        return run(*arguments)

    monkeypatch.setattr(_streams, "_filter", meet)
    monkeypatch.setattr(_streams.os, "sched_getaffinity", lambda _: {0, 1}, raising=False)
    assert filter_streams(LONG[LONG["device"] < 10], key="device")["value"].notna().all()


@pytest.mark.parametrize(
    ("frame", "arguments", "message"),
    [
        (LONG, {"key": "sensor"}, "key must name one column.*'device', 'time', 'raw'"),
        (LONG.assign(score=1), {}, "two columns called 'score'"),
        (LONG.astype({"time": str}), {}, "'time' does not hold times"),
        (LONG, {"rate": "week"}, "rate must be"),
        (LONG, {"lag": -1}, "lag"),
        (pl.from_pandas(LONG).lazy(), {}, "collect"),
    ],
)
def test_a_wrong_call_names_its_cause(frame, arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        filter_streams(frame, **{"key": "device"} | arguments)


@both
@pytest.mark.parametrize("columns", [["device", "raw"], ["deviceId", "raw"], ["time", "which", "raw"]])
def test_one_filter_for_several_devices_warns(convert, columns):
    frame = LONG.assign(deviceId=LONG["device"], which=LONG["device"])[columns]
    with pytest.warns(UserWarning, match=f"filter_streams.*{columns[-2]}") as caught:
        KalmanTakens().filter(convert(frame))
    assert caught[0].filename == __file__


def test_so_does_a_series_with_devices_in_its_index():
    with pytest.warns(UserWarning, match="filter_streams"):
        KalmanTakens().filter(LONG.set_index(["device", "time"])["raw"])


@pytest.mark.parametrize("name", ["sensor", "humid", "relay"])
def test_whole_readings_are_no_ids(name):
    frame = pd.DataFrame({name: RANDOM.integers(510, 513, COUNT), "raw": READINGS[3], "device": 4})
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        KalmanTakens().filter(frame, t=SECONDS[0] + np.arange(COUNT) // 2)

import json
import math

import numpy as np
import pytest

from ktstream import KalmanTakens
from ktstream.adapters.pipeline import FilterBank, Readings
from ktstream.adapters.pipeline.records import encode, format_time


@pytest.mark.parametrize(
    ("seconds", "clock", "expected"),
    [
        (1_710_407_100, "utc", "2024-03-14T09:05:00Z"),
        (1_710_407_100.5, "local", "2024-03-14T09:05:00.500000"),
        (-0.25, "elapsed", -0.25),
        (math.nan, "elapsed", None),
        (1e18, "utc", None),
    ],
)
def test_times_in_a_record(seconds, clock, expected):
    assert format_time(seconds, clock) == expected


def test_a_missing_number_is_null():
    (records,) = FilterBank(lambda _: KalmanTakens(), 1).process(Readings("a", np.array([np.nan])))
    record = json.loads(encode(next(records.dicts())))
    assert list(record) == "stream time raw value std outlier score health forecast forecast_std".split()  # noqa: SIM905
    assert (record["time"], record["raw"], record["value"], record["forecast"]) == (None, None, None, [None])


def test_each_stream_keeps_its_own_filter_between_batches():
    bank, x = FilterBank(lambda _: KalmanTakens()), np.random.default_rng(0).normal(size=60)
    for readings in (Readings("a", x[:30]), Readings("b", x + 100)):
        bank.process(readings)
    (records,) = bank.process(Readings("a", x[30:]))
    assert records.estimates.value.tolist() == KalmanTakens().filter(x).value[30:].tolist()


@pytest.mark.parametrize(
    ("times", "rushed", "expected", "per"),
    [(10.0, False, 6, "min"), (0.1, True, 600, "min"), (None, False, 1, "sample")],
    ids=["timed", "rushed", "untimed"],
)
def test_the_rate_is_in_the_unit_asked_for_wherever_there_are_times(times, rushed, expected, per):
    ramp = np.arange(500.0) + np.random.default_rng(0).normal(0, 0.1, 500)
    readings = Readings("a", ramp, times and times * np.arange(500), rushed=np.full(500, True) if rushed else None)
    (records,) = FilterBank(lambda _: KalmanTakens(), rate="min").process(readings)
    assert (list(records.dicts())[-1]["rate"], records.rate_per) == (pytest.approx(expected, rel=0.1), per)


def test_each_channel_has_its_own_rate():
    ramps = np.arange(500.0)[:, None] * [1, -2] + np.random.default_rng(0).normal(0, 0.1, (500, 2))
    records = FilterBank(lambda _: KalmanTakens(), rate="h").process(
        Readings("a", ramps, np.arange(500.0), channels=("x", "y"))
    )
    assert [list(some.dicts())[-1]["rate"] for some in records] == pytest.approx([3600, -7200], rel=0.1)

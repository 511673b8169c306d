"""The rate, the counter setting and forecasts over a duration."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pyarrow.parquet as pq
import pytest

from ktstream import KalmanTakens

NOON = 1767614400.0
HOUR = ("--horizon", "1h", "--step", "15min")


def hour_ahead(values, times):
    model = KalmanTakens()
    model.filter(values, times)
    return model.forecast(timedelta(hours=1), step=timedelta(minutes=15))


@pytest.mark.parametrize(("unit", "seconds"), [((), 1), (("min",), 60), (("h",), 3600)])
def test_the_rate_is_the_librarys_in_every_format(replay, wave, unit, seconds):
    x, times = wave(200), 10.0 * np.arange(200)
    expected = (KalmanTakens().filter(x, times).rate * seconds).tolist()
    assert replay({"time": times, "x": x}, "--rate", *unit).column("x_rate") == expected
    assert [record["rate"] for record in replay(None, "--format", "jsonl", "--rate", *unit).records] == expected
    replay(None, "-o", "out.parquet", "--report", "out.html", "--rate", *unit)
    assert pq.read_table("out.parquet")["rate"].to_pylist() == expected
    assert "x_rate" not in replay(None).rows[0]


def test_with_no_times_the_rate_is_for_each_sample_and_says_so(replay, wave):
    run = replay({"x": wave(50)}, "--rate")
    assert run.column("x_rate") == KalmanTakens().filter(wave(50)).rate.tolist()
    assert "for each sample" in run.messages


def test_a_declared_counter_never_falls(replay, wave):
    total = np.round(100 + 0.05 * np.arange(300) + wave(300) / 4, 2)
    assert np.diff(replay({"kwh": total}, "--counter").column("kwh_denoised")).min() >= 0
    assert np.diff(replay(None).column("kwh_denoised")).min() < 0


@pytest.mark.parametrize(
    ("written", "first_step"),
    [
        (lambda t: f"{t:%Y-%m-%dT%H:%M:%SZ}", "2026-01-05T13:54:00Z"),
        (lambda t: f"{t:%Y-%m-%d %H:%M}", "2026-01-05 13:54"),
        (lambda t: f"{t:%Y-%m-%dT%H:%M:%S.250+01:00}", "2026-01-05T13:54:00.250+01:00"),
        (lambda t: int(t.timestamp() * 1000), "1767621240000"),
        (lambda t: f"{t:%d %b %Y %H:%M}", ""),
    ],
)
def test_a_long_forecast_goes_on_from_the_last_row(replay, wave, written, first_step):
    times = [written(datetime.fromtimestamp(NOON + 60 * k, UTC)) for k in range(100)]
    run = replay({"time": times, "a": wave(100), "b": wave(100, 1, 5)}, *HOUR)
    plain, rows = replay(None).rows, run.rows
    assert [{name: row[name] for name in plain[0]} for row in rows[:100]] == plain
    assert len(rows) == 104
    assert (rows[100]["time"], rows[100]["a"], rows[100]["a_denoised"]) == (first_step, "", "")
    assert [row["forecast_time"][13:16] for row in rows[99:]] == ["", ":54", ":09", ":24", ":39"]
    assert run.column("b_forecast")[:100] == [None] * 100
    assert None not in run.column("a_forecast_std")[100:] + run.column("b_forecast")[100:]


def test_each_key_gets_its_own_forecast_in_every_format(replay, wave):
    x, times = wave(200) + np.resize([0, 50], 200), NOON + 30.0 * np.arange(200)
    content = {"time": times.astype(int), "room": np.resize(["=hall", "attic"], 200), "x": x}
    expected = [hour_ahead(x[k::2], times[k::2]) for k in (0, 1)]
    means = [mean for forecast in expected for mean in forecast.mean.tolist()]

    run = replay(content, "--key", "room", *HOUR)
    assert run.column("x_forecast")[200:] == means
    assert [row["room"] for row in run.rows[200:]] == ["'=hall"] * 4 + ["attic"] * 4

    assert replay(None, "--key", "room", "--format", "jsonl", *HOUR).records[201:] == [
        {
            "stream": "attic/x",
            "time": "2026-01-05T13:39:30Z",
            "step": 900,
            "forecast": means[4:],
            "forecast_std": expected[1].std.tolist(),
        }
    ]

    replay(None, "--key", "room", "-o", "out.parquet", *HOUR)
    table = pq.read_table("out.parquet")
    assert table["forecast"].to_pylist() == [None] * 200 + means
    assert table["time"][-1].as_py().timestamp() == times[-1] + 3600


def test_channels_that_are_filtered_together_each_get_a_forecast(replay, wave):
    a, b, times = wave(100), wave(100, 1, 5), 60.0 * np.arange(100)
    run = replay({"time": times, "a": a, "b": b}, "--together", "--lag", 2, *HOUR)
    assert run.column("b_forecast")[100:] == hour_ahead(np.c_[a, b], times).mean[:, 1].tolist()


def test_a_stream_without_times_is_named_and_the_others_are_forecast(replay):
    lines = [f'timed {{"ts": {NOON + 60 * k}, "x": {k % 7}.5}}\nbare {k % 5}.5\n' for k in range(40)]
    run = replay("".join(lines), "--format", "jsonl", *HOUR)
    assert [record["stream"] for record in run.records if "step" in record] == ["timed/x"]
    assert "No forecast for bare" in run.messages


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--horizon", "24h"], "--horizon needs times"),
        (["--rate", "h"], "--rate h needs times"),
        (["--step", "15min"], "a step goes with a horizon"),
        (["--horizon", "1h", "--step", "2h"], "step must divide"),
    ],
)
def test_refusals(replay, arguments, message):
    run = replay("x\n1.5\n2.5\n", *arguments)
    assert (run.status, run.output) == (2, "")
    assert message in run.messages

"""Replay gives the library's numbers, on the right rows."""

from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest

from ktstream import KalmanTakens
from ktstream.adapters.messages.message import Message
from ktstream.adapters.messages.recording import HEADER, to_line


@pytest.fixture
def small_batches(monkeypatch):
    monkeypatch.setattr("ktstream.adapters.replay.run.BATCH_READINGS", 7)
    monkeypatch.setattr("ktstream.adapters.files.recording._MOST_GROWTH", 1)


def smoothed(values, lag, times=None):
    model = KalmanTakens(lag=lag)
    return [*model.filter(values, times).smoothed[lag:], *model.smoothed_tail()]


def test_every_column_is_the_librarys(replay, wave):
    x, times = wave(300), np.arange(300) / 2
    run, out = replay({"time": times, "x": x}, "--horizon", 2), KalmanTakens().filter(x, times, horizon=2)
    expected = {"x": x, "x_denoised": out.value, "x_std": out.std, "x_score": out.score}
    expected |= {"x_forecast_2": out.forecast[:, 1], "x_forecast_std_1": out.forecast_std[:, 0]}
    for name, values in expected.items():
        np.testing.assert_array_equal(np.array(run.column(name), float), values)


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        (["--timescale", "32"], {"timescale": 32}),
        (["--timescale", "2min"], {"timescale": timedelta(minutes=2)}),
        (["--noise-std", "0.5"], {"noise_std": 0.5}),
        (["--period", "1.5"], {"period": 1.5}),
        (["--valid-range", "-0.5", "inf"], {"valid_range": (-0.5, None)}),
        (["--hold"], {"hold": True}),
        (["--history", "200"], {"history": 200}),
    ],
)
def test_each_flag_reaches_the_filter(replay, wave, flags, options):
    x, times = wave(700), 5.0 * np.arange(700)
    x[300] = 9
    values = replay({"time": times, "x": x}, *flags).column("x_denoised")
    assert values == KalmanTakens(**options).filter(x, times).value.tolist()
    assert values != KalmanTakens().filter(x, times).value.tolist()


def test_channels_are_filtered_together(replay, wave):
    a, b = wave(200), wave(200, seed=1, level=5)
    run, out = replay({"a": a, "b": b}, "--together", "--horizon", 1), KalmanTakens().filter(np.c_[a, b], horizon=1)
    assert run.column("b_denoised") == out.value[:, 1].tolist()
    assert run.column("a_forecast_1") == out.forecast[:, 0, 0].tolist()


def test_a_named_sentinel_is_a_missing_reading(replay, wave):
    x = wave(100, level=5)
    x[50] = -200
    assert "give --missing -200" in replay({"x": x}).messages
    run = replay({"x": x}, "--missing", -200)
    assert run.column("x_denoised") == KalmanTakens().filter(np.where(x == -200, np.nan, x)).value.tolist()
    assert (run.rows[50]["x"], "Warning" in run.messages) == ("-200.0", False)


def test_a_file_that_runs_newest_first_is_filtered_oldest_first_and_keeps_its_order(replay, wave, small_batches):
    x, times = wave(60), np.arange(60) / 2
    run = replay({"time": times[::-1], "x": x[::-1]}, "--lag", 3)
    assert run.column("x_denoised") == KalmanTakens(lag=3).filter(x, times).value[::-1].tolist()
    assert run.column("x_smoothed") == smoothed(x, 3, times)[::-1]


@pytest.mark.parametrize("report", [[], ["--report", "out.html"]])
@pytest.mark.parametrize(("count", "lag"), [(150, 1), (150, 12), (4, 12)])
def test_smoothed_values_stand_on_their_own_rows(replay, wave, small_batches, count, lag, report):
    a, b = wave(count), wave(count, seed=1)
    run = replay({"a": a, "b": b}, "--lag", lag, "--format", "csv", *report)
    assert (run.column("a_smoothed"), run.column("b_smoothed")) == (smoothed(a, lag), smoothed(b, lag))


def test_a_report_changes_no_result(replay, wave):
    content = {"sensor": ["a", "b"] * 300, "x": wave(600), "y": wave(600, seed=1)}
    for flags in (["--lag", 4], ["--together", "--horizon", 2]):
        assert replay(content, *flags, "--format", "csv", "--report", "out.html").rows == replay(None, *flags).rows
    assert "b/y" in Path("out.html").read_text("utf-8")


def test_smoothed_values_line_up_when_streams_take_uneven_turns(replay, wave, small_batches):
    x, sensors = wave(120), np.array(list("aab" * 30 + "a" * 30))
    found = np.array(replay({"sensor": sensors, "x": x}, "--lag", 5).column("x_smoothed"))
    for name in "ab":
        assert found[sensors == name].tolist() == smoothed(x[sensors == name], 5)


def test_a_duplicate_row_shifts_no_smoothed_value(replay, wave, small_batches):
    x, times, twice = wave(80), np.arange(80) / 2, np.sort(np.r_[:80, 6, 13, 40])
    found = replay({"time": times[twice], "x": x[twice]}, "--lag", 4).column("x_smoothed")
    assert found == np.array(smoothed(x, 4, times))[twice].tolist()


def test_batches_of_a_long_file_lose_no_row(replay, monkeypatch, wave):
    content = {"sensor": [f"s{k % 40}" for k in range(800)], "x": wave(800)}
    whole = replay(content).rows
    monkeypatch.setattr("ktstream.adapters.files.sources.source.CHUNK_BYTES", 500)
    monkeypatch.setattr("ktstream.adapters.replay.run.BATCH_READINGS", 20)
    assert replay(None).rows == whole
    assert len(whole) == 800


def test_many_threads_give_the_results_of_one(replay, wave):
    content = {f"s{k}": wave(400, seed=k) for k in range(6)}
    assert replay(content, "--jobs", 4, "--lag", 2).rows == replay(None, "--jobs", 1, "--lag", 2).rows


@pytest.mark.parametrize("flags", [[], ["--together"]])
def test_state_carries_the_filters_into_the_next_run(replay, wave, flags):
    columns = {"time": np.arange(400) / 2, "a": wave(400), "b": wave(400, seed=1)}
    halves = [{name: values[part] for name, values in columns.items()} for part in (slice(200), slice(200, None))]
    first, second = (replay(half, "--state", "state", *flags).rows for half in halves)
    assert first + second == replay(columns, *flags).rows


@pytest.mark.parametrize("report", [[], ["--report", "out.html"]])
def test_a_recording_is_read_by_the_daemons_rules(replay, wave, report):
    x, times = wave(40), 1_710_407_100 + np.arange(40) / 2
    lines = [to_line(Message("a/b", b'{"x": %g, "id": 7}' % v, t)) for v, t in zip(x, times, strict=True)]
    lines.insert(9, to_line(Message("a/b", b'{"x": 99}', times[8], retained=True)))
    lines.insert(20, to_line(Message("a/b", b"[" * 5000, times[18])))
    run = replay(b"".join([HEADER, *lines]).decode(), "--format", "jsonl", *report)
    expected = KalmanTakens().filter(x, times).value
    assert [(r["stream"], r["value"]) for r in run.records] == [("a/b/x", value) for value in expected]
    assert "Skipped 2 lines, first at line 11" in run.messages


def test_the_jitter_of_quick_arrivals_changes_no_value(replay, wave):
    def values(times):
        lines = (to_line(Message("a", b"%g" % v, 1_710_407_100 + t)) for v, t in zip(wave(200), times, strict=True))
        return replay(b"".join([HEADER, *lines]).decode()).column("value_denoised")

    assert values(np.arange(200) / 100) == values(np.random.default_rng(0).uniform(0, 0.05, 200).cumsum())


def test_the_summary_counts_each_stream(replay, wave):
    x = wave(600)
    x[[300, 400]], x[500] = np.nan, 50
    table = [line.split() for line in replay({"x": x, "flat": [3.5] * 600}).messages.strip().splitlines()]
    assert table[-3] == ["stream", "readings", "missing", "noise", "outliers"]
    assert table[-2][:3] + table[-2][4:] == ["x", "600", "2", "1"]
    assert float(table[-2][3]) == pytest.approx(0.2, rel=0.25)
    assert table[-1] == ["flat", "600", "0", "0", "0"]


def test_the_summary_passes_on_a_suggested_timescale(replay, wave, monkeypatch):
    assert "--timescale" not in replay({"x": wave(50)}).messages
    monkeypatch.setattr(KalmanTakens, "suggested_timescale", 48)
    assert "in x is passing through. If it is noise, try --timescale 48" in replay(None).messages


def test_a_recording_keeps_its_command_topics(replay):
    sent = {"oven/set": b"180", "cmnd/fan/speed": b"3", "z2m/valve/set": b'{"position": 40, "id": 7}'}
    lines = [to_line(Message(topic, payload, 1767614400.0)) for topic, payload in sent.items()]
    records = replay(b"".join([HEADER, *lines]).decode(), "--format", "jsonl").records
    assert [record["stream"] for record in records] == ["oven/set", "cmnd/fan/speed", "z2m/valve/set/position"]

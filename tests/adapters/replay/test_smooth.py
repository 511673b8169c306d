import os
import pty
import signal
from pathlib import Path

import numpy as np
import pytest

from ktstream import KalmanTakens
from ktstream.adapters.replay import pieces, run, smoothing


@pytest.fixture
def short_pieces(monkeypatch):
    """Put three seams, and many batches, in 4,000 readings."""
    monkeypatch.setattr(pieces, "PIECE", 1000)
    for module in (pieces, smoothing):
        monkeypatch.setattr(module, "OVERLAP", 200)
    monkeypatch.setattr(run, "BATCH_READINGS", 300)


def test_the_results_are_the_librarys(replay, wave):
    x, times = wave(400), 2.0 * np.arange(400)
    x[100], x[200:205] = 40, np.nan
    out, whole = replay({"time": times, "x": x}, "--smooth", "--rate", "min"), KalmanTakens().smooth(x, times)
    assert out.column("x_denoised") == whole.value.tolist()
    assert out.column("x_std") == whole.std.tolist()
    assert out.column("x_rate") == (60 * whole.rate).tolist()
    assert out.rows[100]["x_outlier"] == "true"
    assert out.column("x_score")[100] > 20
    assert list(out.rows[0]) == list(replay(None, "--rate").rows[0])


@pytest.mark.parametrize("order", [1, -1])
def test_rows_keep_their_places_when_one_stream_ends_early(replay, wave, short_pieces, order):
    keys = np.array(["a", "b"] * 100 + ["a"] * 700)
    x, times = wave(900) + 10 * (keys == "b"), np.arange(900.0)
    content = {"time": times[::order], "probe": keys[::order], "x": x[::order]}
    values = np.array(replay(content, "--smooth", "--key", "probe").column("x_denoised"))[::order]
    for key in "ab":
        assert values[keys == key].tolist() == KalmanTakens().smooth(x[keys == key], times[keys == key]).value.tolist()


def test_channels_are_smoothed_together(replay, wave, short_pieces):
    a, b = wave(500), wave(500, 1, 5)
    values = replay({"a": a, "b": b}, "--smooth", "--together").column("b_denoised")
    assert values == KalmanTakens().smooth(np.c_[a, b]).value[:, 1].tolist()


@pytest.mark.parametrize("period", [None, 360])
def test_pieces_leave_no_seam(replay, short_pieces, period):
    true = 3 * np.sin(np.arange(4000) / 150)
    x = true + np.random.default_rng(0).normal(0, 1, 4000)
    flags = ["--period", period] if period else []
    values = np.array(replay({"x": x % period if period else x}, "--smooth", *flags).column("x_denoised"))
    assert not period or 0 <= values.min() <= values.max() <= period
    error = (values - true + 180) % 360 - 180
    seams = np.zeros(4000, bool)
    seams[np.r_[795:1005, 1795:2005, 2795:3005]] = True
    assert error[seams].std() < 1.5 * error[~seams].std() < 0.6
    steps = np.abs(np.diff(error))
    assert steps[[799, 999, 1799, 1999, 2799, 2999]].max() < np.quantile(steps[~seams[1:]], 0.999)


def test_pieces_that_disagree_are_joined_without_a_jump():
    old, new = np.ones((2, 100, 1), pieces.FOUND)
    old["value"][:, 0] = np.sin(np.arange(100))
    new["value"] = old["value"] + 1
    gone_over = pieces.faded(old, new, None)["value"] - old["value"]
    assert np.abs(np.diff(np.r_[0, gone_over[:, 0], 1])).max() < 0.011


def test_a_counter_does_not_fall_where_pieces_meet():
    old, new = np.ones((2, 100, 1), pieces.FOUND)
    old["value"][:, 0] = np.arange(100) // 10
    new["value"] = old["value"] - 0.5
    value = pieces.faded(old, new, None)["value"][:, 0]
    assert np.diff(value).min() >= 0
    assert value[[0, -1]] == pytest.approx([0, 8.5], abs=0.01)


def test_a_gap_across_a_seam_is_filled(replay, wave, short_pieces):
    x = wave(2000)
    x[780:1020] = np.nan
    out = replay({"time": np.arange(2000), "x": x}, "--smooth")
    assert np.abs(out.column("x_denoised")).max() < 2
    assert out.column("x_std")[900] > out.column("x_std")[500]


def test_state_and_forecasts_are_those_of_a_plain_run_and_change_no_value(replay, wave):
    alone = replay({"x": wave(300)}, "--smooth").column("x_denoised")
    for _ in range(2):
        out = replay(None, "--smooth", "--horizon", 1, "--state", "one", "--report", "out.html", "--format", "csv")
        assert out.column("x_denoised") == alone
        assert out.column("x_forecast_1") == replay(None, "--horizon", 1, "--state", "other").column("x_forecast_1")


def test_a_slow_pipe_is_smoothed_when_it_ends(spawn, wave):
    lines = [f"{reading}\n".encode() for reading in wave(200)]
    process = spawn("-", "--smooth")
    process.stdin.write(b"".join([b"x\n", *lines[:150]]))
    assert any(b"waits for the end" in line for line in process.stderr)
    output, _ = process.communicate(b"".join(lines[150:]))
    values = [float(line.split(b",")[1]) for line in output.splitlines()[1:]]
    assert values == KalmanTakens().smooth(wave(200)).value.tolist()


def test_an_interrupted_run_leaves_the_old_output(spawn, wave):
    Path("out.csv").write_text("kept")
    process = spawn("-", "--smooth", "-o", "out.csv")
    process.stdin.write("".join(f"{reading}\n" for reading in wave(200)).encode())
    assert any(b"waits for the end" in line for line in process.stderr)
    process.send_signal(signal.SIGINT)
    assert process.wait() == 1
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"out.csv": "kept"}


@pytest.mark.parametrize("arguments", [["--follow"], ["--baud", 9600], ["--speed", 2], ["--lag", 3]], ids=str)
def test_what_has_no_future_is_refused(replay, arguments):
    out = replay("time,x\n0,1.5\n1,2.5\n", "--smooth", *arguments)
    assert (out.status, out.output) == (2, "")
    assert "--smooth" in out.messages
    assert "--lag" in out.messages


def test_a_device_is_refused(spawn):
    ends = pty.openpty()
    _, messages = (process := spawn(os.ttyname(ends[1]), "--smooth")).communicate()
    for end in ends:
        os.close(end)
    assert process.returncode == 2
    assert b"needs the whole record" in messages

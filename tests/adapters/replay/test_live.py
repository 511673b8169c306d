"""Pipes, growing files, pacing and signals."""

import json
import select
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from ktstream.adapters.files.recording import Recording
from ktstream.adapters.files.request import Request
from ktstream.adapters.replay import pacing, run
from ktstream.adapters.replay.job import Job
from tests.broker import DEADLINE, Mosquitto, wait_for


def next_line(process):
    assert select.select([process.stdout], [], [], DEADLINE)[0], "no result came"
    return process.stdout.readline()


def test_each_line_of_a_pipe_is_answered_before_the_next_and_a_closed_pipe_ends_quietly(spawn):
    process = spawn("-", "--format", "jsonl")
    process.stdin.write(b"time,x\n")
    for k, value in enumerate((1.5, 2.5, 2.0)):
        process.stdin.write(b"%d,%g\n" % (k, value))
        record = json.loads(next_line(process))
        assert (record["time"], record["raw"]) == (k, value)
    process.stdout.close()
    process.stdin.write(b"3,1\n")
    assert process.wait(DEADLINE) == 0
    messages = process.stderr.read()
    assert b"rror" not in messages
    assert b"Traceback" not in messages


def test_ctrl_c_ends_a_followed_file_with_its_last_rows_and_a_summary(spawn):
    Path("in.csv").write_text("x\n1.5\n2.5\n2\n")
    process = spawn("in.csv", "--follow", "--lag", 2)
    assert [next_line(process)[:3] for _ in range(2)] == [b"x,x", b"1.5"]
    process.send_signal(signal.SIGINT)
    rest, messages = process.communicate(timeout=DEADLINE)
    assert (process.returncode, [line.split(b",")[0] for line in rest.splitlines()]) == (0, [b"2.5", b"2"])
    assert b"readings" in messages


@pytest.fixture
def follow():
    """Follow in.csv on a thread, and give a function that waits for these raw readings in the output."""
    stop, out = threading.Event(), Path("out.jsonl")
    with ThreadPoolExecutor(1) as pool:

        def start():
            result = pool.submit(run.replay, Job(Path("in.csv"), Request(follow=True), output=out), stop)

            def records():
                if result.done():
                    result.result()
                return [json.loads(line) for line in out.read_text().split("\n")[:-1]] if out.exists() else []

            def expect(*values):
                wait_for(lambda: len(records()) >= len(values), records)
                assert [record["raw"] for record in records()] == list(values)

            return expect

        yield start
        stop.set()


def append(name, text):
    with Path(name).open("a") as file:
        file.write(text)


def test_following_goes_through_half_lines_renaming_and_truncation(follow):
    append("in.csv", "time,x\n0,1.5\n1,2")
    expect = follow()
    expect(1.5)
    append("in.csv", ".5\n")
    expect(1.5, 2.5)
    Path("in.csv").rename("in.1")
    append("in.1", "2,3.5\n")
    append("in.csv", "time,x\n3,4.5\n")
    expect(1.5, 2.5, 3.5, 4.5)
    Path("in.csv").write_text("time,x\n4,5.5\n5,6.5\n")
    expect(1.5, 2.5, 3.5, 4.5, 5.5, 6.5)


def test_following_waits_for_a_first_row(follow):
    append("in.csv", "")
    expect = follow()
    append("in.csv", "time,x\n")
    append("in.csv", "0,1.5\n")
    expect(1.5)


@pytest.mark.parametrize(
    ("rows", "due"),
    [
        ("a,0 a,10 a,40", [0, 1, 4]),
        ("a,0 a,10 a,20 a,0 a,10", [0, 1, 2, 2, 3]),
        ("a,0 a,10 a,90000 a,30 a,40", [0, 1, 1, 3, 4]),
        ("a,0 a,20 a,40 b,10 b,30", [0, 1, 2, 3, 4]),
    ],
    ids=["gaps", "a restart", "a wild stamp", "series one after another"],
)
def test_rows_are_due_by_their_times(monkeypatch, rows, due):
    clock = [0.0]
    monkeypatch.setattr(pacing, "time", SimpleNamespace(monotonic=lambda: clock[-1]))
    stop = SimpleNamespace(wait=lambda seconds: clock.append(clock[-1] + seconds))
    append("in.csv", "sensor,time,x\n" + "".join(f"{row},1.5\n" for row in rows.split()))
    recording = Recording(Path("in.csv"), Request())
    found = [clock[-1] for block in pacing.paced(recording.parsed(merge=True), 10, stop) for _ in block.times]
    recording.close()
    assert found == pytest.approx(due)


def test_pacing_changes_no_result(replay, wave):
    content = {"time": np.arange(50) / 2, "x": wave(50)}
    assert replay(content, "--speed", 200).rows == replay(None).rows


def test_raw_readings_go_to_a_broker(replay, tmp_path):
    with Mosquitto(tmp_path) as broker:
        listener = broker.listen("#")
        result = replay("time,sensor,x\n0,a,1.5\n0.01,a,2.5\n", "--to", broker.url)
        assert (result.status, result.output) == (0, "")
        assert listener.records("a/x", 2) == [{"time": 0, "raw": 1.5}, {"time": 0.01, "raw": 2.5}]

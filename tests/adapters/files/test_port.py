"""A serial port, played by a pseudo-terminal."""

import json
import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import serial

from ktstream.adapters.errors import AdapterError, UsageError
from ktstream.adapters.files.request import Request
from ktstream.adapters.replay import run
from ktstream.adapters.replay.job import Job
from tests.broker import DEADLINE, wait_for

pytestmark = pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")


class Board:
    """A device under a steady name, and a replay that reads it."""

    def __init__(self, folder, pool, opened):
        self.name, self.out, self.stop = folder / "ttyUSB0", folder / "out.jsonl", threading.Event()
        self._pool, self._opened, self._end = pool, opened, None

    def plug_in(self):
        self._end, far = os.openpty()
        self.name.symlink_to(os.ttyname(far))
        os.close(far)

    def unplug(self):
        if self.name.is_symlink():
            self.name.unlink()
            os.close(self._end)

    def start(self, **options):
        self.plug_in()
        job = Job(self.name, Request(baud=115200, **options), output=self.out)
        self.run = self._pool.submit(run.replay, job, self.stop)

    def send(self, data):
        assert self._opened.wait(DEADLINE)  # opening a port empties it
        os.write(self._end, data)

    def raw(self):
        lines = self.out.read_text().split("\n")[:-1] if self.out.exists() else []
        return [json.loads(line)["raw"] for line in lines]

    def expect(self, *values):
        wait_for(lambda: len(self.raw()) >= len(values), self.raw)
        assert self.raw() == list(values)


@pytest.fixture
def opened(monkeypatch):
    event, open_port = threading.Event(), serial.Serial.open
    monkeypatch.setattr(serial.Serial, "open", lambda port: (open_port(port), event.set()))
    return event


@pytest.fixture
def board(tmp_path, opened):
    with ThreadPoolExecutor(1) as pool:
        board = Board(tmp_path, pool, opened)
        yield board
        board.stop.set()
    board.unplug()


def test_a_second_replay_of_a_port_is_refused_and_takes_nothing_from_the_first(board, tmp_path):
    board.start()
    board.send(b"a,b\n21.5,")
    with pytest.raises(AdapterError, match="in use by another replay"):
        run.replay(Job(board.name, Request(baud=9600), output=tmp_path / "second.csv"))
    board.send(b"40\n")
    board.expect(21.5, 40)


@pytest.mark.parametrize(
    ("sent", "values"),
    [
        (b"1.5\r\n21.4\r\n21.6\r\n", [21.4, 21.6]),
        (b"21.5\r\n21.4\r\n21.6\r\n", [21.5, 21.4, 21.6]),
        (b"5,7\n21.4,8\n", [21.4, 8]),
        (b"mp: 21.5\nTemp: 21.4\nTemp: 21.6\n", [21.4, 21.6]),
        (b'": 3}\n{"x": 21.4}\n', [21.4]),
        (b"time,ch1\n1,21.4\n", [21.4]),
    ],
)
def test_a_first_line_is_read_only_if_it_is_whole(board, sent, values):
    board.start()
    board.send(sent)
    board.expect(*values)
    board.stop.set()
    board.run.result(DEADLINE)


def test_an_unplugged_device_ends_the_run_with_its_results_and_no_half_line(board):
    board.start()
    board.send(b"x\n21.5\n21.4\n2")
    board.expect(21.5, 21.4)
    board.unplug()
    with pytest.raises(AdapterError, match="ttyUSB0 was unplugged"):
        board.run.result(DEADLINE)
    assert board.raw() == [21.5, 21.4]


def test_following_waits_for_the_device_to_return(board, opened):
    board.start(follow=True)
    board.send(b"x\n21.5\n2")
    board.expect(21.5)
    opened.clear()
    board.unplug()
    time.sleep(0.1)
    board.plug_in()
    board.send(b".3\n21.4\n21.6\n")
    board.expect(21.5, 21.4, 21.6)


def test_noise_is_blamed_on_the_speed(board, caplog):
    board.start()
    board.send(b"\xf8\x80\x00x\xfe" * 60)
    wait_for(lambda: "check --baud" in caplog.text, lambda: caplog.text)


def test_what_is_no_port_is_refused(tmp_path):
    (tmp_path / "file").write_text("1\n")
    for name in ("absent", "file"):
        with pytest.raises(AdapterError, match=f"cannot open .*{name} as a serial port"):
            run.replay(Job(tmp_path / name, Request(baud=9600)))
    with pytest.raises(UsageError, match="--baud needs a serial port"):
        Job(None, Request(baud=9600))

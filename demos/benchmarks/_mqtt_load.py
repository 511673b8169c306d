"""A load generator that speaks just enough MQTT 3.1.1 over a socket.

A client library would use as much processor time as the program being measured, and take it from the same cores.
"""

import math
import random
import select
import socket
import time
from collections import deque
from typing import Self

_CONNECT, _PUBLISH, _QOS_1, _SUBSCRIBE = 0x10, 0x30, 0x02, 0x82
_STALLED = 60.0  # seconds without an answer, after which the run is given up
FIRST_TIME = 1_800_000_000


def signal(step: int, noise: random.Random) -> float:
    """Two tones and white noise."""
    return math.sin(step / 8) + 0.5 * math.sin(step / 3.1) + noise.gauss(0, 0.2)


def _packet(kind: int, body: bytes) -> bytes:
    return bytes((kind, len(body))) + body  # all of ours are under 128 bytes


def _text(text: bytes) -> bytes:
    return len(text).to_bytes(2) + text


class Load:
    """Publishes timed readings to `sensors/N` in turn at QoS 1, and times the answers on `ktstream/sensors/#`."""

    def __init__(self, port: int, streams: int, first_step: int = 0) -> None:
        self.sent = 0
        self._streams, self._first = streams, first_step * streams
        self._noise = random.Random(1)
        self._due: list[deque[float]] = [deque() for _ in range(streams)]
        self._outstanding = 0
        self._buffer = b""
        self._link = socket.create_connection(("127.0.0.1", port))
        self._link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._link.sendall(_packet(_CONNECT, _text(b"MQTT") + b"\x04\x02\x00\x00" + _text(b"load")))
        self._link.sendall(_packet(_SUBSCRIBE, b"\x00\x01" + _text(b"ktstream/sensors/#") + b"\x00"))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._link.close()

    def flat_out(self, seconds: float = math.inf, messages: float = math.inf, window: int = 500) -> float:
        """Keep `window` readings unanswered until either bound is reached, and return the answers a second."""
        start, first = time.perf_counter(), self.sent
        while time.perf_counter() - start < seconds and (left := messages - (self.sent - first)) > 0:
            self._send(int(min(window - self._outstanding, left)), time.perf_counter())
            self._receive(_STALLED)
        self._finish()
        return (self.sent - first) / (time.perf_counter() - start)

    def paced(self, rate: float, seconds: float) -> list[float]:
        """Send evenly, and return each reading's seconds from when it was due until its answer."""
        start, latencies = time.perf_counter(), []
        for k in range(int(rate * seconds)):
            due = start + k / rate
            while (early := due - time.perf_counter()) > 0:
                latencies += self._receive(early)
            self._send(1, due)
        return latencies + self._finish()

    def _finish(self) -> list[float]:
        latencies = []
        while self._outstanding:
            latencies += self._receive(_STALLED)
        return latencies

    def _send(self, count: int, due: float) -> None:
        packets = []
        for _ in range(count):
            step, stream = divmod(self._first + self.sent, self._streams)
            payload = b'{"ts":%d,"x":%.3f}' % (FIRST_TIME + step, signal(step, self._noise))
            number = (self.sent % 65_535 + 1).to_bytes(2)
            packets.append(_packet(_PUBLISH | _QOS_1, _text(b"sensors/%d" % stream) + number + payload))
            self._due[stream].append(due)
            self.sent += 1
        self._outstanding += count
        self._link.sendall(b"".join(packets))

    def _receive(self, patience: float) -> list[float]:
        if not select.select([self._link], [], [], patience)[0]:
            if patience >= _STALLED:
                raise RuntimeError(f"{self._outstanding} readings were never answered")
            return []
        if not (more := self._link.recv(1 << 20)):
            raise RuntimeError("the broker closed the connection")
        data, at, now, latencies = self._buffer + more, 0, time.perf_counter(), []
        while at + 3 <= len(data):
            # Records are under 16 kB, so a length has one byte or two.
            short = data[at + 1] < 128
            body = at + (2 if short else 3)
            end = body + (data[at + 1] if short else data[at + 1] - 128 + (data[at + 2] << 7))
            if end > len(data):
                break
            if data[at] & 0xF0 == _PUBLISH:
                topic = data[body + 2 : body + 2 + data[body + 1]]
                latencies.append(now - self._due[int(topic.split(b"/")[2])].popleft())
            at = end
        self._buffer = data[at:]
        self._outstanding -= len(latencies)
        return latencies

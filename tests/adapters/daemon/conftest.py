import asyncio
import json
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from ktstream.adapters.daemon import run_daemon
from ktstream.adapters.daemon.config.file import load_config
from ktstream.adapters.daemon.engine import Engine
from ktstream.adapters.daemon.problems import Problems
from ktstream.adapters.messages.message import Message
from ktstream.adapters.mqtt.running import loop_factory
from ktstream.adapters.status import Status
from ktstream.adapters.store import StateStore, list_streams
from tests.broker import DEADLINE, Mosquitto, wait_for


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as running:
        yield running


@pytest.fixture
def configure(tmp_path):
    """Make a `Config` from the text of a config file and the command line's arguments."""

    def configure(toml="", url="mqtt://127.0.0.1", topics=("#",), **flags):
        (tmp_path / "config.toml").write_text(toml, "utf-8")
        return load_config(tmp_path / "config.toml", url, topics, **{"state": tmp_path / "state", **flags})

    return configure


class Running:
    """A daemon on a thread of its own."""

    def __init__(self, config, sinks):
        self.status, self._stopping = Status(), threading.Event()
        self._state = config.state
        pool = ThreadPoolExecutor(1)
        self._result = pool.submit(self._run, config, sinks)
        pool.shutdown(wait=False)

    def _run(self, config, sinks):
        async def main():
            stop = asyncio.Event()
            asyncio.ensure_future(asyncio.to_thread(self._stopping.wait)).add_done_callback(lambda _: stop.set())
            try:
                await run_daemon(config, status=self.status, sinks=sinks, stop=stop)
            finally:
                self._stopping.set()

        with asyncio.Runner(loop_factory=loop_factory()) as runner:
            runner.run(main())

    def wait_until_connected(self):
        wait_for(lambda: self.status.broker_problem is None or self._result.done(), lambda: self.status.broker_problem)
        if self._result.done():
            self._result.result()

    def updates(self):
        return {info.name: info.updates for info in list_streams(self._state)}

    def stop(self):
        self._stopping.set()
        return self._result.exception(DEADLINE)


@pytest.fixture
def serve(configure):
    """Start a daemon, and wait until it is connected or has failed."""
    with ExitStack() as started:

        def serve(url, toml="", topics=("sensors/#",), sinks=(), wait=True, **flags):
            daemon = Running(configure(toml, url, topics, **flags), sinks)
            started.callback(daemon.stop)
            if wait:
                daemon.wait_until_connected()
            return daemon

        yield serve


def as_bytes(payload):
    if isinstance(payload, bytes):
        return payload
    return (payload if isinstance(payload, str) else json.dumps(payload)).encode()


class Bench:
    """The engine with no broker, on a clock that the test moves."""

    def __init__(self, config):
        self.config, self.now, self.store = config, 1_800_000_000.0, None
        self.notices = []
        self.restart()

    def restart(self):
        """As after a crash: nothing is saved on the way out."""
        self.close()
        self.status, self.available, self.configs = Status(broker_problem=None), {}, []
        self.store = StateStore(self.config.state).__enter__()
        self.engine = Engine(self.config, self.store, self.status, Problems(self.status), lambda stalled: None)

    def close(self):
        if self.store:
            self.store.__exit__()

    def send(self, topic, *payloads, every=1, **details):
        """Return what is published for some messages."""
        messages = []
        for payload in payloads:
            self.now += float(every)
            messages.append(Message(topic, as_bytes(payload), self.now, **details))
        return self._process(messages)

    def wait(self, seconds):
        self.now += seconds
        return self._process([])

    def discover(self, topic, payload):
        """Hand over a source's discovery message."""
        self._process([], [Message(topic, as_bytes(payload), self.now)])

    def report(self, *reports):
        """Hand over what Home Assistant's API has said."""
        return self._process([], reports=reports)

    def _process(self, messages, discovery=(), reports=()):
        self.outcome = self.engine.process(messages, self.now, sweep=True, discovery=discovery, reports=reports)
        self.configs += [json.loads(c.payload or "null") for c in self.outcome.configs if "/sensor/" in c.topic]
        self.notices += [json.loads(notice.payload or "null") for notice in self.outcome.notices]
        self.available |= self.outcome.changes
        return [json.loads(message.payload) for message in self.outcome.outgoing]


@pytest.fixture
def bench(configure):
    with ExitStack() as started:

        def bench(toml="", **flags):
            made = Bench(configure(toml, **flags))
            started.callback(made.close)
            return made

        yield bench

"""A real Mosquitto on a free loopback port, with clients to talk to it and a way to run the daemon against it."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import paho.mqtt.client as paho

DEADLINE = 120  # seconds; generous, because nothing waits this long unless it is failing


def find_mosquitto():
    """Return the program's path, or None. Debian puts it outside an ordinary user's PATH."""
    return shutil.which("mosquitto", path=os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin", "/usr/local/sbin"]))


def require(found, what):
    """Skip the test when a tool is absent, except in CI, where every test must run."""
    if not found:
        import pytest

        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed")
    return found


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, what="the condition"):
    """Return the first true result of `condition`. `what` may be a function, to describe the state at the end."""
    deadline = time.monotonic() + DEADLINE
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what() if callable(what) else what}"
        time.sleep(0.01)
    return result


class Listener:
    """Collects the messages on a topic filter, and subscribes again if the broker restarts."""

    def __init__(self, port, pattern):
        self.messages = []
        self.subscriptions = 0
        self.client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        self.client.reconnect_delay_set(0.05, 0.05)
        self.client.on_connect = lambda client, *_: client.subscribe(pattern, qos=1)
        self.client.on_subscribe = lambda *_: setattr(self, "subscriptions", self.subscriptions + 1)
        self.client.on_message = lambda client, userdata, message: self.messages.append(message)
        self.client.connect("127.0.0.1", port)
        self.client.loop_start()
        wait_for(lambda: self.subscriptions, "the subscription")

    def payloads(self, topic):
        return [message.payload for message in list(self.messages) if message.topic == topic]

    def records(self, topic, count=0):
        """Return the JSON on one topic, once there are at least `count` messages."""
        wait_for(lambda: len(self.payloads(topic)) >= count, lambda: f"{count} on {topic}: {len(self.payloads(topic))}")
        return [json.loads(payload) for payload in self.payloads(topic)]

    def wait_until_last(self, topic, payload):
        wait_for(lambda: self.payloads(topic)[-1:] == [payload], lambda: f"{payload}, after {self.payloads(topic)}")

    def close(self):
        self.client.disconnect()
        self.client.loop_stop()


class Mosquitto:
    """A broker for the length of a `with` block.

    `port` is open to all. Given `guarded` lines of Mosquitto's config, `guarded_port` is a second listener with those.
    `settings` are lines for the broker as a whole.
    """

    def __init__(self, folder, guarded=(), settings=("max_queued_messages 0",)):
        self._program = require(find_mosquitto(), "Mosquitto")
        self.port, self.guarded_port = free_port(), free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._config = folder / f"mosquitto-{self.port}.conf"
        self._log = self._config.with_suffix(".log")
        # Started as root it would become the user "mosquitto", who cannot read a test's files.
        lines = ["user root", "per_listener_settings true", "set_tcp_nodelay true", *settings]
        lines += [f"listener {self.port} 127.0.0.1", "allow_anonymous true"]
        if guarded:
            lines += [f"listener {self.guarded_port} 127.0.0.1", *guarded]
        self._config.write_text("\n".join(lines) + "\n")
        self._clients = ExitStack()
        self._sender = self._process = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *exception):
        self._clients.close()
        self.stop()

    @property
    def log(self):
        return self._log.read_text()

    def start(self):
        with self._log.open("w") as log:
            self._process = subprocess.Popen([self._program, "-c", self._config], stdout=log, stderr=log)
        wait_for(lambda: " running" in self.log or self._process.poll() is not None, "Mosquitto to start")
        assert self._process.poll() is None, self.log

    def stop(self):
        """End the broker, which forgets every session and retained message."""
        if self._sender:
            self._sender.close()
            self._sender = None
        self._process.terminate()
        self._process.wait(DEADLINE)

    def listen(self, pattern):
        listener = Listener(self.port, pattern)
        self._clients.callback(listener.close)
        return listener

    def publish(self, topic, *payloads, qos=1, retain=False):
        """Send payloads in order, and return once the broker has them. Dicts and lists go as JSON."""
        self._sender = self._sender or Listener(self.port, "unused")
        for payload in payloads:
            body = json.dumps(payload) if isinstance(payload, dict | list) else payload
            sent = self._sender.client.publish(topic, body, qos, retain)
        sent.wait_for_publish(DEADLINE)
        assert sent.is_published()


class Command:
    """`ktstream` in a process of its own, for the length of a `with` block. Its messages go to a file in `folder`."""

    def __init__(self, folder, *arguments, environment=None):
        self._log = folder / f"ktstream-{time.monotonic_ns()}.log"
        command = [sys.executable, "-m", "ktstream.adapters.cli", *map(str, arguments)]
        with self._log.open("w") as log:
            self.process = subprocess.Popen(command, stderr=log, cwd=folder, env=os.environ | (environment or {}))

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.kill()

    @property
    def log(self):
        return self._log.read_text()

    def wait_to_say(self, text):
        wait_for(lambda: self.process.poll() is not None or text in self.log, lambda: f"{text!r} in {self.log!r}")
        assert text in self.log, self.log

    def stop(self):
        """Send SIGTERM, and return the exit status."""
        self.process.send_signal(signal.SIGTERM)
        return self.process.wait(DEADLINE)

    def kill(self):
        self.process.kill()
        self.process.wait()

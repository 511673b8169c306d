"""The image that `.ci/build-image FOLDER` made, against a real Mosquitto. It needs root, so `.ci/run` names this file.

IMAGE_FOLDER=FOLDER pytest --noconftest tests/container/check_image.py
"""

import json
import os
import secrets
import subprocess
import time
from contextlib import contextmanager
from http.client import HTTPConnection

import psutil
import pytest

from ktstream.adapters.store import list_streams
from tests.broker import DEADLINE, Mosquitto, free_port, wait_for

STATE = "/var/lib/ktstream"


def buildah(*arguments):
    folder = os.environ["IMAGE_FOLDER"]
    return ["buildah", "--root", f"{folder}/store", "--runroot", f"{folder}/run", "--storage-driver=vfs", *arguments]


class Container:
    """Does what an engine would with the image's entry point, health check and volume."""

    def __init__(self, name, folder):
        self.name, self.log, self.port = name, folder / "container.log", free_port()
        self.config = json.loads(subprocess.check_output(buildah("inspect", name)))["Docker"]["config"]
        self.environment = {"KTSTREAM_HTTP_PORT": self.port}
        self.volume = folder / "volume"
        root = subprocess.check_output(buildah("mount", name), text=True).strip()
        subprocess.run(["cp", "-a", root + STATE, self.volume], check=True)  # a new volume takes the image's owner

    def _command(self, *command):
        settings = [f"--env={name}={value}" for name, value in self.environment.items()]
        return buildah("run", "--isolation=chroot", f"--volume={self.volume}:{STATE}", *settings, self.name, *command)

    def execute(self, *command):
        return subprocess.run(self._command(*command), capture_output=True, text=True, timeout=DEADLINE)

    def health(self):
        kind, *command = self.config["Healthcheck"]["Test"]
        assert kind == "CMD"
        result = self.execute(*command)
        return result.returncode, result.stdout

    @contextmanager
    def serving(self, broker):
        """Give the daemon's process once it has subscribed, and then stop it as an engine would."""
        command = self._command(*self.config["Entrypoint"], "serve", broker.url, "sensors/#")
        with self.log.open("w") as log, psutil.Popen(command, stderr=log) as runner:
            try:
                wait_for(lambda: runner.poll() is not None or "Filtering" in self.log.read_text(), self.log.read_text)
                assert runner.poll() is None, self.log.read_text()
                (daemon,) = (child for child in runner.children(recursive=True) if child.name() == "ktstream")
                yield daemon
                daemon.terminate()
                assert runner.wait(DEADLINE) == 0
            finally:
                if runner.poll() is None:
                    for process in [*runner.children(recursive=True), runner]:
                        process.kill()


@pytest.fixture(scope="module")
def name():
    made = subprocess.check_output(buildah("from", "--pull-never", "ktstream"), text=True).strip()
    yield made
    subprocess.run(buildah("rm", made), check=True, capture_output=True)


@pytest.fixture
def container(name, tmp_path):
    return Container(name, tmp_path)


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as running:
        yield running


def test_it_filters_without_root_or_compiling_and_keeps_its_state_in_the_volume(container, broker, capsys):
    assert list(container.config["Volumes"]) == [STATE]
    out = broker.listen("ktstream/#")
    for start in (1, 2):
        broker.publish("sensors/a", {"ts": 1767614400 + start, "x": 20 + start}, retain=True)
        started = time.monotonic()
        with container.serving(broker) as daemon:
            assert out.records("ktstream/sensors/a/x", start)[-1]["raw"] == 20 + start
            with capsys.disabled():
                print(f"\nStart {start}: the first record came after {time.monotonic() - started:.1f} s")
            assert daemon.uids().real != 0
        assert "compiling" not in container.log.read_text()
    assert [info[:2] for info in list_streams(container.volume)] == [("sensors/a/x", 2)]
    assert "sensors/a/x" in container.execute("ktstream", "streams").stdout


def test_the_health_check_follows_the_daemon_and_its_broker(container, broker):
    assert container.health()[0] == 1
    with container.serving(broker) as daemon:
        assert container.health() == (0, "ok\n")
        assert {link.laddr.ip for link in daemon.net_connections() if link.status == "LISTEN"} == {"127.0.0.1"}
        broker.stop()
        wait_for(lambda: container.health()[0] == 1, "the health check to fail")
        assert container.health()[1].startswith("broker:")


def test_a_token_opens_the_page_and_the_health_check_has_it(container, broker):
    container.environment["KTSTREAM_HTTP_TOKEN"] = secrets.token_hex()
    with container.serving(broker) as daemon:
        assert container.health() == (0, "ok\n")
        assert {link.laddr.ip for link in daemon.net_connections() if link.status == "LISTEN"} == {"0.0.0.0"}
        (page := HTTPConnection("127.0.0.1", container.port)).request("GET", "/")
        assert page.getresponse().status == 401
        page.close()

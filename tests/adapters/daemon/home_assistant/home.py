"""A real Home Assistant and Mosquitto, and a way to run the daemon beside them."""

import json
import subprocess
from pathlib import Path

from tests.adapters.daemon.home_assistant.devices import BRIDGE
from tests.broker import Command, Mosquitto, free_port, require, wait_for

PYTHON = Path(__file__).parents[4] / ".home-assistant/venv/bin/python"


class Home:
    def __init__(self, folder, stack, api=False):
        require(PYTHON.exists(), "Home Assistant (see .ci/install-home-assistant)")
        self.folder, self._stack, self.broker = folder, stack, stack.enter_context(Mosquitto(folder))
        self.heard = self.broker.listen("#")
        self._ports = [self.broker.port] + [free_port()] * api
        self.url = f"http://127.0.0.1:{self._ports[-1]}"
        (folder / "configuration.yaml").touch()
        self.boot()

    def boot(self):
        command = [PYTHON, "-P", Path(__file__).with_name("core.py"), self.folder, *map(str, self._ports)]
        self._core = self._stack.enter_context(
            subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        )
        self._stack.callback(self._core.kill)
        self.ask("entities")
        self.heard.wait_until_last("homeassistant/status", b"online")

    def shut_down(self):
        self.ask("stop")
        self._core.kill()
        self._core.wait()

    def serve(self, *arguments, environment=None):
        command = Command(
            self.folder, "serve", self.broker.url, "--state", "state", *arguments, environment=environment
        )
        self.daemon = self._stack.enter_context(command)
        return self.daemon

    def ask(self, *request):
        print(json.dumps(request), file=self._core.stdin, flush=True)
        answer = json.loads(self._core.stdout.readline())
        assert answer["complaints"] == []
        return answer["result"]

    def retain(self, *messages):
        for topic, payload in messages:
            self.broker.publish(topic, payload, retain=True)

    def pair(self, name, *configs):
        self.retain((BRIDGE, {"state": "online"}), (f"zigbee2mqtt/{name}/availability", {"state": "online"}), *configs)

    def entity(self, name, **expected):
        """Return an entity once it is as expected."""

        def found():
            return self.ask("entities").get(name if "." in name else f"sensor.{name}")

        return wait_for(
            lambda: (entity := found()) and expected.items() <= entity.items() and entity,
            lambda: f"{name} to have {expected}: {found() or list(self.ask('entities'))}",
        )

    def configs_of(self, stream):
        configs = (
            json.loads(m.payload) for m in list(self.heard.messages) if "/sensor/ktstream/" in m.topic and m.payload
        )
        return [
            config for config in configs if config["state_topic"] == f"ktstream/{stream}" and "device_class" in config
        ]

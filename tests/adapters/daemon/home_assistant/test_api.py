"""The daemon reading a real Home Assistant through its WebSocket API. Each test has entities of its own."""

import json
import time
from contextlib import ExitStack

import numpy as np
import pytest

from ktstream import KalmanTakens
from ktstream.adapters.store import list_streams
from tests.adapters.daemon.home_assistant.devices import measures, zigbee
from tests.adapters.daemon.home_assistant.home import Home
from tests.broker import DEADLINE, Command, wait_for

TEMPERATURE = measures("temperature", "°C")
PAST = (18 + 3 * np.sin(np.arange(1500) / 23) + np.random.default_rng(0).normal(0, 0.2, 1500)).round(4).tolist()
TIMES = (int(time.time()) - 300 * np.arange(1500, 0, -1)).tolist()


def serve(home):
    environment = {"KTSTREAM_HOME_ASSISTANT_TOKEN": home.token}
    flags = ("--home-assistant-url", home.url, "--entity", "sensor.[!x]*")
    home.serve("zigbee2mqtt/#", *flags, environment=environment).wait_to_say("Following")


def updates(home):
    return {info.name: info.updates for info in list_streams(home.folder / "state")}


def raws(home, entity):
    records = map(json.loads, home.heard.payloads(f"ktstream/{entity}/state"))
    return list({record["time"]: record["raw"] for record in records if record["raw"] is not None}.values())


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    with ExitStack() as stack:
        home = Home(tmp_path_factory.mktemp("home"), stack, api=True)
        home.token = home.ask("token")
        home.ask("add_device", "Cellar", "cellar_air")
        home.ask("set_past", "sensor.cellar_air", [*zip(TIMES, PAST, strict=True)], TEMPERATURE)
        home.ask("set_state", "sensor.cellar_air", "17.5", TEMPERATURE | {"friendly_name": "Cellar Air"})
        for entity, state in (("sensor.mode", "eco"), ("sensor.xylophone", "3"), ("number.target", "4")):
            home.ask("set_state", entity, state)
        home.pair("porch", zigbee("porch", "temperature", **TEMPERATURE))
        home.retain(("zigbee2mqtt/porch", {"temperature": 21.5}))
        home.entity("porch_temperature", state="21.5")
        serve(home)
        yield home


def test_a_sensor_is_warm_from_its_history_which_is_not_published(home):
    (first,) = home.heard.records("ktstream/sensor.cellar_air/state", 1)
    when = np.datetime64(first["time"].rstrip("Z"), "us").astype(float) / 1e6
    assert first["value"] == pytest.approx(KalmanTakens().filter([*PAST, 17.5], [*TIMES, when]).value[-1])
    ours = home.entity("ktstream_cellar_air", state=str(first["state"]), device_name="Cellar", **TEMPERATURE)
    assert ours["friendly_name"] == "Cellar Air denoised"


def test_only_the_chosen_numeric_sensors_are_read_and_each_by_one_route(home):
    home.entity("ktstream_zigbee2mqtt_porch_temperature", state="21.5")
    unwanted = ("sensor.mode", "sensor.xylophone", "number.target", "sensor.porch", "sensor.ktstream")
    assert not [stream for stream in updates(home) if stream.startswith(unwanted)]


def test_a_new_sensor_is_followed_and_its_own_never_is_even_when_renamed(home):
    home.ask("set_state", "sensor.tank", "500.5", {"friendly_name": "Tank", "unit_of_measurement": "L"})
    home.entity("ktstream_tank", state="500.5", friendly_name="Tank denoised", unit_of_measurement="L")
    home.ask("rename", "sensor.ktstream_tank", "sensor.clean")
    home.entity("clean", state="500.5")
    home.ask("set_state", "sensor.tank", "unavailable")
    home.entity("clean", state="unavailable")
    home.ask("set_state", "sensor.tank", "499.5", {"unit_of_measurement": "L"})
    home.ask("set_state", "sensor.later", "7.5")
    home.entity("ktstream_later", state="7.5")
    assert raws(home, "sensor.tank") == [500.5, 499.5]
    assert "sensor.clean/state" not in updates(home)


def test_what_either_side_missed_is_learned_once(home):
    home.ask("set_state", "sensor.well", "1")
    home.entity("ktstream_well", state="1.0")
    assert home.daemon.stop() == 0
    logs = home.daemon.log
    for state in range(2, 7):
        home.ask("set_state", "sensor.well", str(state))
    before = updates(home)["sensor.cellar_air/state"]
    serve(home)
    wait_for(lambda: raws(home, "sensor.well") == [1, 6])
    assert (updates(home)["sensor.well/state"], updates(home)["sensor.cellar_air/state"]) == (6, before)

    home.shut_down()
    home.daemon.wait_to_say("Trying again")
    home.boot()
    for state in range(7, 10):
        home.ask("set_state", "sensor.well", str(state))
    wait_for(lambda: raws(home, "sensor.well")[-1] == 9)
    assert updates(home)["sensor.well/state"] == 9
    stored = b"".join(path.read_bytes() for path in (home.folder / "state").iterdir() if path.is_file())
    assert home.token not in logs + home.daemon.log + stored.decode("latin-1")


def test_a_wrong_token_is_a_clear_error(home, tmp_path):
    (tmp_path / "token").write_text("hush\n")
    flags = ("--state", "state", "--home-assistant-url", home.url, "--home-assistant-token-file", "token")
    (tmp_path / "config.toml").write_text('output.status_topic = "other/status"')
    with Command(tmp_path, "serve", home.broker.url, *flags, "--config", "config.toml") as daemon:
        assert daemon.process.wait(DEADLINE) == 1
        assert "refused the token: make a long-lived access token" in daemon.log
        assert "hush" not in daemon.log

"""One real Home Assistant, Mosquitto and daemon for the whole module. Each test has devices of its own."""

import time
from contextlib import ExitStack
from datetime import datetime

import numpy as np
import pytest

from tests.adapters.daemon.home_assistant.devices import esphome, measures, tasmota, whole_device, zigbee
from tests.adapters.daemon.home_assistant.home import Home

TOPICS = ("zigbee2mqtt/#", "+/sensor/+/state", "tele/#", "meters/+", "states/#")
FLAGS = ("--home-assistant", "--rate", "min", "--horizon", "6h", "--step", "1h")
RULES = 'stream = [{match = "zigbee2mqtt/oil", above = 2000, below = 500}]'
NOISE = np.random.default_rng(0).normal(0, 0.3, 400)


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    with ExitStack() as stack:
        home = Home(tmp_path_factory.mktemp("home"), stack)
        (home.folder / "rules.toml").write_text(RULES)
        home.serve(*TOPICS, *FLAGS, "--config", "rules.toml").wait_to_say("Filtering")
        yield home


def test_a_zigbee_sensor_looks_as_if_its_device_had_come_with_it(home):
    home.pair(
        "porch",
        zigbee("porch", "temperature", **measures("temperature", "°C")),
        zigbee("porch", "battery", **measures("battery", "%"), entity_category="diagnostic"),
        zigbee("porch", "comfort", "number", command_topic="zigbee2mqtt/porch/set/comfort"),
    )
    home.ask("place", home.entity("porch_temperature")["device"], "Garden")
    home.retain(("zigbee2mqtt/porch", {"temperature": 21.5, "battery": 90, "comfort": 19, "brightness": 200}))
    source = home.entity("porch_temperature", state="21.5")
    ours = home.entity("ktstream_zigbee2mqtt_porch_temperature", state="21.5", **measures("temperature", "°C"))
    assert (ours["device"], ours["device_name"]) == (source["device"], "Porch")
    assert ours["friendly_name"].endswith("Porch Temperature denoised")
    for field in ("battery", "comfort", "brightness"):
        home.entity(f"ktstream_zigbee2mqtt_porch_{field}", enabled=False, device=source["device"])

    for word, state in (("offline", "unavailable"), ("online", "21.5")):
        home.retain(("zigbee2mqtt/porch/availability", {"state": word}))
        home.entity("ktstream_zigbee2mqtt_porch_temperature", state=state)


def test_a_config_that_comes_after_the_first_state_is_in_our_very_first(home):
    home.retain(("shed/status", "online"), ("shed/sensor/depth/state", "80.5"))
    home.heard.records("ktstream/shed/sensor/depth/state", 1)
    home.retain(esphome("shed", "depth", unit_of_meas="cm", dev_cla="distance", stat_cla="measurement"))
    ours = home.entity("ktstream_shed_sensor_depth_state", state="80.5", **measures("distance", "cm"))
    assert ours["device"] == home.entity("shed_depth")["device"]
    assert len(home.configs_of("shed/sensor/depth/state")) == 1

    home.broker.publish("shed/sensor/depth/state", *(f"{80.5 + noise:.6f}" for noise in NOISE))
    last = home.heard.records("ktstream/shed/sensor/depth/state", 401)[-1]
    shown = home.entity("ktstream_shed_sensor_depth_state", state=str(last["state"]))["state"]
    assert len(shown) <= len("80.55") < len(str(last["value"]))


def test_a_config_for_a_whole_device_and_a_template_that_scales(home):
    home.broker.publish("meters/main", {"L1": {"u": 231.5}, "wh": 1234567})
    home.heard.records("ktstream/meters/main/wh", 1)
    home.retain(whole_device("main"), ("meters/main/link", "up"))
    device = home.entity("main_energy")["device"]
    home.entity("ktstream_meters_main_l1_u", state="231.5", unit_of_measurement="V", device=device)
    home.entity("ktstream_meters_main_wh", state="1234.567", **measures("energy", "kWh", "total_increasing"))
    home.entity("ktstream_meters_main_wh_forecast", state="1234.567", forecast=[1234.567] * 6)
    home.entity("ktstream_meters_main_wh_rate", unit_of_measurement="kWh/min")
    home.retain(("meters/main/link", "down"))
    home.entity("ktstream_meters_main_wh", state="unavailable")


def test_tasmotas_own_discovery(home):
    readings = {
        "Time": "2026-01-05T12:00:00",
        "ENERGY": {"Today": 1.25, "Power": 40},
        "DS18B20": {"Temperature": 19.5},
        "TempUnit": "C",
    }
    home.retain(*tasmota("pump", readings), ("tele/pump/LWT", "Online"))
    source = home.entity("pump_energy_power")
    home.broker.publish("tele/pump/SENSOR", readings)
    home.entity(
        "ktstream_tele_pump_sensor_energy_power",
        state="40.0",
        **measures("power", "W"),
        device_name=source["device_name"],
    )
    home.entity("ktstream_tele_pump_sensor_energy_today", **measures("energy", "kWh", "total_increasing"))
    home.entity("ktstream_tele_pump_sensor_ds18b20_temperature", state="19.5", **measures("temperature", "°C"))
    home.retain(("tele/pump/LWT", "Offline"))
    home.entity("ktstream_tele_pump_sensor_energy_power", state="unavailable")
    assert home.entity("pump_energy_power")["device_name"] == "Pump"


def test_there_are_sensors_for_the_rate_and_the_long_forecast(home):
    home.pair("tank", zigbee("tank", "level", name="Level", **measures("volume_storage", "L")))
    home.broker.publish(
        "zigbee2mqtt/tank", *({"ts": 1.8e9 + 60 * k, "level": 900 - 2 * k + NOISE[k]} for k in range(121))
    )
    last = home.heard.records("ktstream/zigbee2mqtt/tank/level", 121)[-1]
    rate = home.entity(
        "ktstream_zigbee2mqtt_tank_level_rate", state=str(last["rate_state"]), unit_of_measurement="L/min"
    )
    assert float(rate["state"]) == pytest.approx(-2, rel=0.2)
    ahead = home.entity(
        "ktstream_zigbee2mqtt_tank_level_forecast", step=3600, unit_of_measurement="L", device_name="Tank"
    )
    assert (len(ahead["forecast"]), ahead["forecast"][-1]) == (6, float(ahead["state"]))


def test_a_lone_report_from_an_idle_plug_shows(home):
    home.retain(esphome("kettle", "power", unit_of_meas="W", dev_cla="power"), ("kettle/status", "online"))
    home.broker.publish("kettle/sensor/power/state", *(f"{abs(noise):.1f}" for noise in NOISE[:100]), "2000")
    home.entity("ktstream_kettle_sensor_power_state", state="2000.0")


def test_a_sensor_of_the_first_release_keeps_its_ids(home):
    """This config is what that release sent for the stream."""
    unique_id = "ktstream_zigbee2mqtt_attic_humidity_a8b85a3ac0bfd365"
    old = {"name": "humidity", "unique_id": unique_id, "state_topic": "ktstream/zigbee2mqtt/attic/humidity"}
    old |= {"value_template": "{{ value_json.value }}", "state_class": "measurement", "origin": {"name": "ktstream"}}
    old |= {
        "device": {"identifiers": ["ktstream_zigbee2mqtt_attic_f59693f72895a6cc"], "name": "ktstream zigbee2mqtt/attic"}
    }
    home.retain((f"homeassistant/sensor/ktstream/{unique_id.removeprefix('ktstream_')}/config", old))
    home.entity("ktstream_zigbee2mqtt_attic_humidity")
    home.ask("rename", "sensor.ktstream_zigbee2mqtt_attic_humidity", "sensor.damp")
    home.pair("attic", zigbee("attic", "humidity", **measures("humidity", "%")))
    home.broker.publish("zigbee2mqtt/attic", {"humidity": 61.5})
    home.entity("damp", state="61.5", unique_id=unique_id, **measures("humidity", "%"))
    assert [name for name, entity in home.ask("entities").items() if entity["unique_id"] == unique_id] == [
        "sensor.damp"
    ]
    home.entity("damp", device=home.entity("attic_humidity")["device"])


def test_statestream_never_feeds_the_daemon_its_own_sensors_however_they_are_named(home):
    home.ask("set_state", "sensor.cistern", "500.5")
    ours = home.entity("ktstream_states_sensor_cistern_state", state="500.5")
    home.ask("place", ours["device"], "Cellar")
    home.ask("rename", "sensor.ktstream_states_sensor_cistern_state", "sensor.clean")
    home.entity("clean", state="500.5")
    for k, noise in enumerate(NOISE[:20]):
        home.ask("set_state", "sensor.cistern", f"{500 + k + noise:.2f}")
        time.sleep(0.02)
    last = home.heard.records("ktstream/states/sensor/cistern/state", 21)[-1]
    home.heard.wait_until_last("states/sensor/clean/state", str(last["state"]).encode())

    home.ask("set_state", "sensor.last", "7777")  # which the daemon reads after every echo
    home.heard.records("ktstream/states/sensor/last/state", 1)
    streams = {message.topic for message in home.heard.messages if message.topic.startswith("ktstream/states/")}
    assert not [topic for topic in streams if any(name in topic for name in ("clean", "damp", "/ktstream_"))]


def test_statestreams_attributes_give_the_unit_the_classes_and_the_name(home):
    attributes = measures("energy", "kWh", "total_increasing")
    home.ask("set_state", "sensor.heater", "41.25", attributes | {"friendly_name": "Heater energy"})
    ours = home.entity("ktstream_states_sensor_heater_state", state="41.25", **attributes)
    assert ours["friendly_name"].endswith("Heater energy denoised")
    home.ask("set_state", "sensor.heater", "unavailable", attributes)
    home.entity("ktstream_states_sensor_heater_state", state="unavailable")


def test_a_north_wind_stays_north(home):
    vane = measures("wind_direction", "°", "measurement_angle")
    home.pair("roof", zigbee("roof", "vane", **vane))
    home.entity("roof_wind_direction")
    home.broker.publish("zigbee2mqtt/roof", *({"vane": 10 * noise % 360} for noise in NOISE[:100]))
    last = home.heard.records("ktstream/zigbee2mqtt/roof/vane", 100)[-1]
    shown = home.entity("ktstream_zigbee2mqtt_roof_vane", state=str(last["state"]), **vane)
    assert abs((float(shown["state"]) + 180) % 360 - 180) < 5


@pytest.mark.parametrize("mode", [None, "any"])
def test_several_availability_topics_count_as_they_do_for_the_source(home, mode):
    topic, config = zigbee(name := f"hall{mode}".lower(), "lux", name="Lux", availability_mode=mode)
    config["availability"] = [{"topic": f"link/{name}/{k}"} for k in range(2)]
    home.retain((topic, {key: value for key, value in config.items() if value}), (f"link/{name}/0", "online"))
    home.entity(f"{name}_lux")
    home.retain((f"zigbee2mqtt/{name}", {"lux": 5.5}))
    home.entity(f"ktstream_zigbee2mqtt_{name}_lux", state="5.5")
    steps = [(1, "offline", "5.5" if mode else "unavailable"), (0, "offline", "unavailable"), (1, "online", "5.5")]
    for k, word, state in steps:
        home.retain((f"link/{name}/{k}", word))
        for entity in (f"{name}_lux", f"ktstream_zigbee2mqtt_{name}_lux"):
            home.entity(entity, state=state)


def test_a_cost_that_starts_again_keeps_the_only_state_class_that_money_may_have(home):
    cost = measures("monetary", "EUR", "total")
    home.pair("bill", zigbee("bill", "cost", name="Cost", last_reset_value_template="{{ value_json.since }}", **cost))
    home.entity("bill_cost")
    home.broker.publish("zigbee2mqtt/bill", *({"cost": k, "since": "2026-01-01T00:00:00Z"} for k in range(20, 30)))
    home.entity("ktstream_zigbee2mqtt_bill_cost", state="29.0", last_reset="1970-01-01T00:00:00+00:00", **cost)
    home.broker.publish("zigbee2mqtt/bill", *({"cost": k, "since": "2026-02-01T00:00:00Z"} for k in range(4)))
    assert home.entity("ktstream_zigbee2mqtt_bill_cost", state="3.0")["last_reset"] > "2000"


def test_in_fahrenheit_the_forecast_and_the_rate_say_their_own_units(home):
    home.ask("use_units", "us_customary")
    home.pair("lawn", zigbee("lawn", "temperature", **measures("temperature", "°C")))
    home.broker.publish("zigbee2mqtt/lawn", {"temperature": 20})
    name = "ktstream_zigbee2mqtt_lawn_temperature"
    home.entity(name, state="68.0", unit_of_measurement="°F")
    home.entity(f"{name}_forecast", state="68.0", unit_of_measurement="°F", forecast=[20] * 6, forecast_unit="°C")
    home.entity(f"{name}_rate", unit_of_measurement="°C/min")
    home.ask("use_units", "metric")


def test_a_tank_says_when_it_will_be_low_that_it_is_and_that_its_sensor_has_failed(home):
    def send(steps, level):
        home.broker.publish("zigbee2mqtt/oil", *({"ts": 1.8e9 + 60 * k, "level": level(k)} for k in steps))
        home.heard.records("ktstream/zigbee2mqtt/oil/level", steps[-1] + 1)

    name = "ktstream_zigbee2mqtt_oil_level"
    home.pair("oil", zigbee("oil", "level", name="Level", **measures("volume_storage", "L")))
    home.entity("oil_level")
    send(range(300), lambda k: 850 - k + NOISE[k])
    home.entity(f"binary_sensor.{name}_problem", state="off", health="ok", device_class="problem", device_name="Oil")
    home.entity(f"binary_sensor.{name}_below", state="off", friendly_name="Oil Level below 500 L")
    shown = home.heard.records("ktstream/zigbee2mqtt/oil/level")[-1]["below_at"].replace("Z", "+00:00")
    home.entity(f"{name}_below_at", state=shown, friendly_name="Oil Level reaches 500 L at")
    assert datetime.fromisoformat(shown).timestamp() - 1.8e9 == pytest.approx(60 * 350, abs=600)
    home.entity(f"{name}_above_at", state="unknown")

    send(range(300, 400), lambda k: 850 - k + NOISE[k])
    assert home.entity(f"binary_sensor.{name}_below", state="on")["reason"].endswith("is below 500")
    home.entity(f"binary_sensor.{name}_above", state="off")
    send(range(400, 500), lambda k: 450.25)
    home.retain(("zigbee2mqtt/oil/availability", {"state": "offline"}))
    home.entity(name, state="unavailable")
    assert "unchanged at 450.25" in home.entity(f"binary_sensor.{name}_problem", state="on", health="stuck")["reason"]

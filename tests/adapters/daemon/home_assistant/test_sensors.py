"""What the daemon announces and shows, on a clock that the tests move."""

import json
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from ktstream.adapters.daemon.home_assistant.discovery.catalog import Catalog
from ktstream.adapters.daemon.home_assistant.echoes import Echoes
from ktstream.adapters.daemon.home_assistant.sensors.sensors import GRACE
from ktstream.adapters.daemon.home_assistant.sensors.states import States
from ktstream.adapters.daemon.home_assistant.source import Source
from ktstream.adapters.messages.message import Message
from tests.adapters.daemon.home_assistant.devices import esphome, measures, whole_device, zigbee
from tests.broker import Mosquitto, wait_for

CHANCE = np.random.default_rng(0)
NOISE = CHANCE.normal(0, 0.3, 2000)
PAUSES = CHANCE.exponential(120, 200) + 2


@pytest.fixture
def home(bench):
    return lambda toml="", **flags: bench(toml, home_assistant=True, **flags)


def announced(daemon, *keys):
    daemon.wait(GRACE)
    return tuple(daemon.configs[-1].get(key) for key in keys)


def silence(daemon, seconds):
    return [record for _ in range(2 * seconds) for record in daemon.wait(0.5)]


@pytest.mark.parametrize(
    ("topic", "payload", "expected"),
    [
        ("den/air", "21.5 °C", ("°C", "temperature", "measurement", True)),
        ("den", [{"n": "humidity", "u": "%RH", "v": 40}], ("%", "humidity", "measurement", True)),
        ("radio", {"wind_avg_km_h": 4}, ("km/h", "speed", "measurement", True)),
        ("tele/a/SENSOR", {"Time": None, "ENERGY": {"Total": 4}}, ("kWh", "energy", "total_increasing", True)),
        ("den", {"phase_A": 4}, (None, None, "measurement", True)),
        ("solar", {"battery_power": 4}, (None, None, "measurement", True)),
        *(
            ("den", {name: 4}, (None, None, "measurement", False))
            for name in ("linkquality", "battery", "brightness", "occupied_heating_setpoint", "color_temp", "RSSI")
        ),
    ],
)
def test_a_source_with_no_config_gets_what_its_payload_says_even_after_a_restart(home, topic, payload, expected):
    daemon = home()
    daemon.send(topic, payload)
    for _ in range(2):
        assert not daemon.configs
        assert announced(daemon, "unit_of_measurement", "device_class", "state_class", "enabled_by_default") == expected
        daemon.restart()
        daemon.wait(0)


def test_a_rule_wins_over_the_sources_config(home):
    daemon = home('stream = [{match = "#", unit = "L", device_class = "water", state_class = "total"}]')
    daemon.discover(*zigbee("tap", "flow", **measures("power", "W")))
    daemon.send("zigbee2mqtt/tap", {"flow": 1})
    assert announced(daemon, "unit_of_measurement", "device_class", "state_class") == ("L", "water", "total")


def test_a_description_outlasts_a_restart_and_a_broker_that_forgot_it(home):
    daemon = home()
    daemon.discover(*zigbee("den", "power", **measures("power", "W")))
    daemon.send("zigbee2mqtt/den", {"power": 1})
    (first,) = daemon.configs
    daemon.restart()
    daemon.discover(*zigbee("den", "battery", **measures("battery", "%")))
    daemon.wait(GRACE)
    assert daemon.configs == [first]


def test_silence_counts_only_as_the_source_says_or_once_its_config_is_gone(home):
    daemon, (topic, config) = home(), zigbee("den", "power")
    daemon.discover(topic, config)
    daemon.discover(*zigbee("den", "co2", expire_after=600))
    daemon.send("zigbee2mqtt/den", *({"power": k, "co2": k} for k in range(10)))
    for seconds, expected in ((590, [True, True]), (86_400, [True, False])):
        daemon.wait(seconds)
        assert list(daemon.available.values()) == expected
    daemon.discover(topic, "")
    assert daemon.available["zigbee2mqtt/den/power"] is False


def test_wildcards_thermostats_and_templates_that_change_the_quantity(home):
    daemon = home()
    daemon.discover(*zigbee("tag", "tempc", state_topic="+/+/BTtoMQTT/AB", **measures("temperature", "°C")))
    daemon.send("home/gateway/BTtoMQTT/AB", {"tempc": 1})
    assert announced(daemon, "device_class", "device") == ("temperature", {"identifiers": ["zigbee2mqtt_tag"]})
    reading = {"curr_temp_t": "zigbee2mqtt/valve", "curr_temp_tpl": "{{ value_json.local }}"}
    daemon.discover(*zigbee("valve", "climate", "climate", **reading))
    daemon.send("zigbee2mqtt/valve", {"local": 1})
    assert announced(daemon, "unit_of_measurement", "enabled_by_default") == ("°C", True)
    daemon.discover(*zigbee("tank", "x", value_template="{{ value_json.x ** 2 }}", **measures("volume", "L")))
    daemon.send("zigbee2mqtt/tank", {"x": 1})
    assert announced(daemon, "unit_of_measurement", "device") == (None, {"identifiers": ["zigbee2mqtt_tank"]})


JUNK = st.recursive(
    st.none() | st.integers() | st.text("~/+#a", max_size=4),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["t", "ids", "p"]), inner),
)


@settings(suppress_health_check=list(HealthCheck))
@given(st.data())
def test_no_config_trips_up_the_catalog(data):
    catalog = Catalog("homeassistant")
    for topic, config in (zigbee("a", "x"), esphome("a", "x"), whole_device("a")):
        spoilt = config | data.draw(st.dictionaries(st.sampled_from(sorted(config)), JUNK, min_size=1))
        catalog.take(Message(topic, json.dumps(spoilt).encode(), 0))
        catalog.take(Message("tasmota/discovery/A/config", json.dumps(spoilt).encode(), 0))
    catalog.take(Message(topic, json.dumps(whole_device("a")[1]).encode(), 0))
    assert catalog.find("meters/a/wh", "meters/a").unit == "kWh"


def test_another_discovery_prefix(broker, serve):
    out, (topic, config) = broker.listen("#"), zigbee("den", "power", **measures("power", "W"))
    broker.publish(topic.replace("homeassistant", "my/ha"), config | {"qos": 1, "expire_after": 99}, retain=True)
    daemon = serve(broker.url, topics=["#"], home_assistant=True, discovery_prefix="my/ha")
    broker.publish("zigbee2mqtt/den", {"power": 1})
    ours = "my/ha/sensor/ktstream/zigbee2mqtt_den_power_ed38dab2404cf77a/config"
    assert out.records(ours, 1)[0]["unit_of_measurement"] == "W"
    broker.publish("my/ha/status", "online")
    out.records(ours, 2)
    assert daemon.updates() == {"zigbee2mqtt/den/power": 1}


def test_on_a_broker_that_retains_nothing_states_come_again_once_home_assistant_has_subscribed(serve, tmp_path):
    with Mosquitto(tmp_path, settings=["retain_available false"]) as broker:
        early, _ = (
            broker.listen("homeassistant/sensor/ktstream/#"),
            serve(broker.url, topics=["#"], home_assistant=True),
        )
        broker.publish(*zigbee("den", "power"))
        broker.publish("zigbee2mqtt/den", {"power": 1})
        wait_for(lambda: early.messages)
        late = broker.listen("ktstream/#")
        assert late.records("ktstream/zigbee2mqtt/den/power", 1)[0]["state"] == 1
        for topic in ("ktstream/status", "ktstream/status/zigbee2mqtt/den/power"):
            late.wait_until_last(topic, b"online")


def test_the_state_is_within_a_deviation_of_the_value_and_seldom_changes(home):
    readings = (21 + np.linspace(0, 1, 2000) + NOISE).round(2)
    records = home().send("den", *readings)[200:]
    assert all(abs(record["state"] - record["value"]) <= record["std"] for record in records)
    assert max(len(str(record["state"])) for record in records) <= len("21.55")
    assert sum(a["state"] != b["state"] for a, b in pairwise(records)) < len(records) / 5


@pytest.mark.parametrize("config_first", [True, False])
def test_an_energy_total_never_falls_but_at_its_reset(home, config_first):
    daemon, config = home(), zigbee("plug", "energy", **measures("energy", "kWh", "total_increasing"))
    totals = (40 + np.cumsum(abs(NOISE[:120]) / 10)).round(2)
    totals[[5, 60]] = 0  # dropouts
    records = [] if config_first else daemon.send("zigbee2mqtt/plug", {"energy": 40}, every=60)
    daemon.discover(*config)
    for k, total in enumerate(totals):
        records += daemon.send("zigbee2mqtt/plug", {"energy": total}, every=PAUSES[k])
        records += silence(daemon, 10) if k in (5, 60) else []
        if k == 59:
            daemon.restart()
    assert min(np.diff([record["state"] for record in records])) >= 0
    assert records[-1]["state"] == pytest.approx(totals[-1], abs=0.1)
    assert daemon.send("zigbee2mqtt/plug", *({"energy": k / 10} for k in range(6)), every=60)[-1]["state"] < 1


def test_the_sensors_for_a_rate_and_a_forecast_go_with_their_flags(home, configure):
    daemon = home('rate = "h"\nhorizon = "24h"')
    daemon.send("den", "21.5 °C")
    daemon.wait(GRACE)
    assert [config["unit_of_measurement"] for config in daemon.configs] == ["°C", "°C/h", "°C"]
    daemon.config = configure(home_assistant=True)
    daemon.restart()
    daemon.wait(0)
    daemon.wait(GRACE)
    assert [config and config["name"] for config in daemon.configs] == ["den", None, None]


def test_the_state_of_a_rate_seldom_changes(home):
    records = home(rate="min").send("tank", *(500 - np.arange(2000) / 100 + NOISE).round(1))[500:]
    assert np.median([record["rate_state"] for record in records]) == pytest.approx(-0.6, rel=0.3)
    assert sum(a["rate_state"] != b["rate_state"] for a, b in pairwise(records)) < len(records) / 3


def test_with_bare_numbers_as_output_home_assistant_still_gets_whole_records(home):
    daemon = home('output.format = "number"')
    number, record = daemon.send("den", "1.5")
    assert (number, record["state"]) == (1.5, 1.5)
    assert [message.topic for message in daemon.outcome.outgoing] == ["ktstream/den", "ktstream/record/den"]
    assert announced(daemon, "state_topic") == ("ktstream/record/den",)


@pytest.mark.parametrize("pauses", [PAUSES[:60], [60] * 59 + [23], [1] * 60], ids=["on change", "heartbeat", "quick"])
@pytest.mark.parametrize("idle", [0 * NOISE, abs(NOISE)], ids=["still", "noisy"])
def test_a_lone_report_shows_within_15_seconds_and_so_does_the_next(home, pauses, idle):
    daemon = home()
    for watts, pause in zip([*idle[:59].round(1), 2000], pauses, strict=True):
        records = daemon.send("plug", watts, every=pause)
    records += silence(daemon, 14)
    assert records[-1]["state"] == pytest.approx(2000, abs=10)
    assert silence(daemon, 30) == []
    records = daemon.send("plug", 0, every=41) + silence(daemon, 14)
    assert records[-1]["state"] == pytest.approx(0, abs=1)


def test_repeats_of_a_lone_report_are_journaled(home, tmp_path):
    daemons = [home(state=tmp_path / name) for name in "ab"]
    for daemon in daemons:
        daemon.send("plug", *abs(NOISE[:100]), 2000)
        assert {record["raw"] for record in silence(daemon, 14)} == {None}
    daemons[0].restart()
    assert daemons[0].send("plug", 1990)[0]["value"] == daemons[1].send("plug", 1990)[0]["value"]


@pytest.mark.parametrize("every", [2, 30, 300])
def test_a_glitch_from_a_steady_sensor_never_shows(home, every):
    daemon = home()
    records = daemon.send("probe", *(20 + NOISE[:100]), 85, every=every) + silence(daemon, every)
    records += daemon.send("probe", 20, every=0.1) + silence(daemon, 60)
    assert max(record["state"] for record in records) < 22


def test_a_lone_report_outside_the_valid_range_never_shows(home):
    daemon = home("filter.valid_range = [0, 50]")
    daemon.send("probe", *(20 + NOISE[:100]), 85)
    assert silence(daemon, 30) == []


def feed(daemon, count, echo):
    """Send readings, each followed by its state on the topic `echo`. Return the streams that had records."""
    records = []
    for k in range(count):
        records += daemon.send("tank", round(50 + 5 * np.sin(daemon.now / 9) + NOISE[k], 1))
        records += daemon.send(echo, records[-1]["state"], every=0.01)
    return {record["stream"] for record in records}


def test_a_renamed_sensor_is_not_read_back_nor_are_its_attributes_even_after_a_restart(home):
    daemon, echo = home(), "states/sensor/clean/state"
    daemon.send("tank", 50)
    daemon.wait(GRACE)
    assert feed(daemon, 3, echo) == {"tank"}
    assert daemon.send("states/sensor/clean/forecast", [1, 2]) == []
    daemon.restart()
    assert daemon.send(echo, 49.5, retained=True) == []
    assert len(daemon.send("states/sensor/another/state", 49.5, retained=True)) == 1


def test_a_sensor_renamed_while_the_daemon_was_stopped_is_not_read_back(home):
    daemon = home()
    daemon.send("tank", 50)
    daemon.wait(GRACE)
    daemon.engine.finish(None)
    daemon.restart()
    assert daemon.send("states/sensor/clean/state", "unavailable", 50) == []


def test_a_stream_that_turns_out_to_be_an_echo_is_given_up(home):
    daemon, echo = home(), "states/sensor/clean/state"
    daemon.send(echo, 1)
    daemon.send("tank", 50)
    daemon.wait(GRACE)
    feed(daemon, 200, echo)  # at first the states are the readings, which proves nothing
    assert feed(daemon, 5, echo) == {"tank"}
    assert daemon.available[echo] is None


def test_a_real_sensor_that_happens_to_agree_with_one_of_ours_starts_with_its_next_value(home):
    daemon = home()
    daemon.send("tank", 0)
    daemon.wait(GRACE)
    assert [record["raw"] for record in daemon.send("states/sensor/plug/state", 0, 5, 0)] == [5, 0]


def test_a_radio_whose_topic_repeats_its_model_and_id_finds_its_config(home):
    daemon, topic = home(), "home/gateway/RTL_433toMQTT/Acurite-Tower/A/77"
    where = {"state_topic": "+/+/RTL_433toMQTT/Acurite-Tower/A/77", "value_template": "{{ value_json.humidity }}"}
    daemon.discover(*zigbee("radio", "humidity", **where, **measures("humidity", "%")))
    (record,) = daemon.send(
        topic, {"model": "Acurite-Tower", "id": 77, "channel": "A", "battery_ok": 1, "humidity": 40}
    )
    assert record["stream"] == f"{topic}/Acurite-Tower/A/77/humidity"
    assert announced(daemon, "device_class", "enabled_by_default") == ("humidity", True)


@pytest.mark.parametrize("config_first", [True, False])
def test_a_sensor_that_two_gateways_hear_is_one_sensor(home, config_first):
    daemon, (hall, shed) = home(), (f"home/{gateway}/BTtoMQTT/AB" for gateway in ("hall", "shed"))
    if not config_first:
        daemon.send(hall, {"tempc": 1})
        daemon.send(shed, {"tempc": 1})
    daemon.discover(*zigbee("tag", "tempc", state_topic="+/+/BTtoMQTT/AB"))
    for value in (2, 4):
        records = daemon.send(hall, {"tempc": value}) + daemon.send(shed, {"tempc": value}, every=0.05)
        records += daemon.send(shed, {"tempc": value + 1})
        assert [(r["stream"], r["raw"]) for r in records] == [(f"{hall}/tempc", value), (f"{hall}/tempc", value + 1)]
        assert [stream for stream, available in daemon.available.items() if available] == [f"{hall}/tempc"]
        daemon.restart()


def test_devices_behind_one_wildcard_stay_apart(home):
    daemon = home()
    daemon.discover(*zigbee("tag", "tempc", state_topic="home/hall/BTtoMQTT/+"))
    assert len({daemon.send(f"home/hall/BTtoMQTT/{mac}", {"tempc": 1})[0]["stream"] for mac in "AB"}) == 2


def test_a_unit_stays_text_in_a_template(home):
    daemon = home('horizon = "6h"')
    daemon.discover(*zigbee("den", "x", unit_of_measurement="' ~ states() ~ '"))
    daemon.send("zigbee2mqtt/den", {"x": 1})
    assert "states()" not in daemon.configs[-1]["json_attributes_template"]


def test_a_wide_band_does_not_hold_the_state_back_from_a_value_that_follows_its_readings():
    states, watts = States(Echoes({}), {}), [4000] * 50 + [400, 200, 90, 0, 0]
    records = [{"stream": "roof", "raw": raw, "value": raw + 0.01, "std": 900.0} for raw in watts]
    for record in records:
        states.add(record, Source(), False, np.nan, 0.0)
    assert [record["state"] for record in records] == pytest.approx(watts, abs=1)

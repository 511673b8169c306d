"""What the engine makes of the reports from Home Assistant's API, and how the API is configured."""

import math
from dataclasses import replace

import pytest

from ktstream import KalmanTakens
from ktstream.adapters.daemon.home_assistant.api.reports import Found, Lost, States
from ktstream.adapters.daemon.home_assistant.source import from_attributes
from ktstream.adapters.errors import UsageError
from tests.adapters.daemon.home_assistant.devices import measures, zigbee

URL, STREAM = "http://127.0.0.1:8123", "sensor.tank/state"


@pytest.fixture(autouse=True)
def _token(monkeypatch):
    monkeypatch.setenv("KTSTREAM_HOME_ASSISTANT_TOKEN", "hush")


@pytest.fixture
def daemon(bench):
    return bench(topics=["zigbee2mqtt/#", "states/#"], home_assistant_url=URL)


def found(entity="sensor.tank", identity="zha 1", **attributes):
    return Found(entity, replace(from_attributes(entity, attributes), identity=identity))


def states(daemon, kind, *ages, entity="sensor.tank"):
    return States(entity, kind, [(daemon.now - age, float(age)) for age in ages])


def test_history_that_comes_twice_is_learned_once_even_after_a_crash(daemon):
    assert daemon.report(found(), states(daemon, "past", 90, 80)) == []
    daemon.restart()
    assert daemon.report(found(), states(daemon, "past", 90, 80, 70)) == []
    assert [record["raw"] for record in daemon.report(states(daemon, "present", 70, 60))] == [60]
    assert [entry.value for entry in daemon.store.recent(STREAM)] == [90, 80, 70, 60]


def test_what_a_replayed_export_has_taught_is_not_learned_again(daemon):
    model = KalmanTakens()
    model.filter([90, 80], [daemon.now - 90, daemon.now - 80.0004])
    daemon.store.save({STREAM: model})
    daemon.restart()
    daemon.report(found(), states(daemon, "past", 90, 80, 70))
    assert [entry.value for entry in daemon.store.recent(STREAM)] == [70]


def test_a_reset_stream_wants_no_history_from_before(daemon):
    daemon.report(found(), states(daemon, "present", 5))
    daemon.store.query("INSERT INTO resets VALUES (?, 0)", STREAM)
    daemon.wait(1)
    assert daemon.engine.wanted_after(STREAM) == daemon.now


def test_an_entity_is_available_through_silence_but_not_once_it_or_its_link_is_gone(daemon):
    daemon.report(found(), states(daemon, "present", 5))
    daemon.wait(30 * 86_400)
    assert daemon.available == {STREAM: True}
    for report, available in (
        (Lost(), False),
        (found(), True),
        (States("sensor.tank", "change", [(daemon.now, math.nan)]), False),
    ):
        daemon.report(report)
        assert daemon.available == {STREAM: available}


def test_a_renamed_entity_leaves_no_sensor_behind(daemon):
    daemon.report(found(), states(daemon, "present", 5))
    daemon.report(found("sensor.cistern"), states(daemon, "present", 5, entity="sensor.cistern"))
    assert daemon.available == {STREAM: None, "sensor.cistern/state": True}


def test_a_sensor_whose_own_messages_are_read_is_left_out_even_if_its_config_is_late(daemon):
    daemon.report(found(identity="mqtt tank_level_zigbee2mqtt"), states(daemon, "present", 5))
    daemon.discover(*zigbee("tank", "level", state_topic="elsewhere/tank"))
    assert daemon.available == {STREAM: True}
    daemon.discover(*zigbee("tank", "level"))
    assert (daemon.available, daemon.report(states(daemon, "change", 0))) == ({STREAM: None}, [])


def test_of_statestream_and_the_api_the_first_keeps_a_sensor(daemon):
    daemon.send("states/sensor/well/state", 1)
    daemon.report(found(), found("sensor.well", "zha 2"))
    assert daemon.send("states/sensor/tank/state", 1) == []
    assert daemon.engine.wanted_after("sensor.well/state") is None


def test_an_entitys_classes_choose_its_settings(daemon, caplog):
    caplog.set_level("INFO")
    daemon.report(found(**measures("power", "W")), states(daemon, "present", 5))
    assert f"{STREAM} gets bursts = true: by its class power" in caplog.text


def test_patterns_choose_sensors_and_other_domains_only_by_name(configure):
    api = configure(topics=(), home_assistant_url=f"{URL}/api/websocket", entities=["*_power", "number.a*"]).api
    entities = ["sensor.tv_power", "number.alpha", "switch.tv_power", "sensor.tv_energy"]
    assert list(filter(api.selects, entities)) == entities[:2]
    assert api.url == URL
    assert "hush" not in f"{api} {api!r}"


@pytest.mark.parametrize(
    ("toml", "message"),
    [
        ("home_assistant_url = 'homeassistant.local:8123'", "must be like http://"),
        ("home_assistant_url = 'http://me:hush@host'", "no user or token"),
        ("home_assistant_url = 'http://host?token=hush'", "no user or token"),
        ("home_assistant_url = 'http://host'\nhome_assistant_token_file = 'hush'", "cannot read .* token file"),
        ("home_assistant_url = 'http://host'\nhome_assistant_token_file = '/dev/null'", "needs a token"),
        ("entities = ['sensor.*']", "also give --home-assistant-url"),
    ],
)
def test_a_mistake_is_named_and_no_secret_is(configure, toml, message):
    with pytest.raises(UsageError, match=message) as caught:
        configure(toml)
    assert "hush" not in str(caught.value)

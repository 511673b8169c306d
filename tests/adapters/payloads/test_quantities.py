"""Two quantities never share a stream, and what is no quantity gets none."""

import json
import random
from collections import defaultdict
from datetime import datetime, timedelta

import pytest

from ktstream.adapters.messages.message import Message
from ktstream.adapters.messages.recording import RecordingReader, to_line
from ktstream.adapters.payloads import Decoder

NOON = 1767614400


def streams(topic, *payloads, every=10):
    """Return the values of each stream, by its name after the topic."""
    reader, found = RecordingReader(), defaultdict(list)
    for k, payload in enumerate(payloads):
        text = payload if isinstance(payload, str) else json.dumps(payload)
        for sample in reader.samples(to_line(Message(topic, text.encode(), NOON + k * every))):
            found[sample.stream.removeprefix(topic).lstrip("/")].append(sample.value)
    return dict(found)


def metric(core, k):
    return {"name": "cpu", "tags": {"host": "pi", "cpu": str(core)}, "fields": {"idle": core}, "timestamp": NOON + k}


ENTRIES = {
    "Telegraf": metric,
    "named": lambda who, k: {"name": f"probe{who}", "value": who, "ts": NOON + k + who / 10},
    "untimed": lambda who, k: {"sensorId": who, "celsius": who},
    "by id": lambda who, k: {"id": f"Line.Oven.T{who}", "v": who, "q": True, "t": 1000 * (NOON + k) + who},
    "by number": lambda who, k: {"id": who, "apower": who},
    "by unit": lambda who, k: {"unit": "AVW"[who], "value": who, "time": NOON + k},
}


@pytest.mark.parametrize("entry", ENTRIES.values(), ids=ENTRIES)
@pytest.mark.parametrize("wrap", [lambda entries: {"metrics": entries}, lambda entries: entries], ids=["in", "bare"])
def test_labelled_entries_in_any_order_get_a_stream_each(entry, wrap):
    chance = random.Random(0)
    batches = [chance.sample(range(3), chance.randint(2, 3)) for _ in range(20)]
    found = streams("t", *(wrap([entry(who, k) for who in batch]) for k, batch in enumerate(batches)))
    assert sorted(found.values()) == [[who] * sum(who in batch for batch in batches) for who in range(3)]


def test_telegraf_streams_are_named_by_their_tags():
    assert streams("t", {"metrics": [metric(1, 0), metric(0, 0)]}, {"metrics": [metric(1, 1)]}) == {
        "metrics/cpu/0/pi/fields/idle": [0],
        "metrics/cpu/1/pi/fields/idle": [1, 1],
    }


def test_of_quantities_that_take_turns_on_a_topic_the_first_keeps_the_plain_name():
    assert streams("t", *(metric(k % 2, k) for k in range(4))) == {
        "fields/idle": [0, 0],
        "cpu/1/pi/fields/idle": [1, 1],
    }
    assert streams("t", *({"device_id": who, "x": ord(who)} for who in "aba")) == {"x": [97, 97], "b/x": [98]}


def test_entries_at_one_time_are_channels():
    def info(k):
        return {"meters": [{"power": watts, "is_valid": True, "timestamp": NOON + k} for watts in (5, 60)]}

    assert streams("info", info(0), info(1)) == {"meters/0/power": [5, 5], "meters/1/power": [60, 60]}
    twice = info(0)["meters"] + info(1)["meters"]
    assert streams("info", twice) == {"0/power": [5, 5], "1/power": [60, 60]}


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([{"id": k, "ts": NOON + k, "x": k} for k in range(3)], {"rows/x": [0, 1, 2]}),
        ([{"sensor": "a", "ts": NOON + k, "x": k} for k in range(3)], {"rows/x": [0, 1, 2]}),
        ([{"ts": NOON + k * 2 // 3, "x": k} for k in range(12)], {"rows/x": list(range(12))}),
        ([{"ts": NOON, "x": 1}, {"ts": NOON, "y": 2}], {"rows/x": [1], "rows/y": [2]}),
        ([{"name": "a", "x": 1}, {"name": "b", "x": 2}], {"rows/0/x": [1], "rows/1/x": [2]}),
    ],
    ids=["row ids", "one sensor", "a coarse clock", "different fields", "by place"],
)
def test_lists_that_never_mixed_quantities_keep_their_plain_names(rows, expected):
    assert streams("t", {"rows": rows}) == expected


def test_senml_has_a_stream_for_each_unit():
    pack = [{"bn": "buoy", "bt": NOON, "bu": "%RH", "v": 40}, {"u": "lat", "v": 51}, {"t": 5, "v": 41}]
    assert streams("s", pack) == {"buoy/%RH": [40, 41], "buoy/lat": [51]}
    apart = [[{"n": "buoy", "u": unit, "v": value}] for unit, value in (("Cel", 9), ("V", 3), ("Cel", 8))]
    assert streams("s", *apart) == {"buoy": [9, 8], "buoy/V": [3]}


@pytest.mark.parametrize("base", ["rtl_433/pi", "radio"])
def test_rtl_433s_bursts_on_the_topic_of_a_field_are_one_reading_each(base):
    reader, topic = RecordingReader(), f"{base}/devices/Gauge-7/B/9/temperature_C"
    arrivals = [NOON + 30 * burst + 0.2 * copy for burst in range(2) for copy in range(3)]
    assert [len(reader.samples(to_line(Message(topic, b"9.5", when)))) for when in arrivals] == [1, 0, 0, 1, 0, 0]
    for field, payload in (("channel", "1"), ("rssi", "-3"), ("time", "2026-01-05 12:00:00")):
        assert streams(f"{base}/devices/Gauge-7/1/9/{field}", payload) == {}
    assert streams("home/devices/plug/1/power", "5", "5", every=1) == {"": [5, 5]}


@pytest.mark.parametrize("every", [0.01, 300])
@pytest.mark.parametrize("hour", [1, 2])
def test_the_hour_that_comes_twice_is_kept_and_true_repeats_are_not(hour, every):
    def report(minutes):
        when = datetime(2026, 10, 25, hour) + timedelta(minutes=minutes)
        return {"Time": when.isoformat(), "DS18B20": {"Temperature": 19.5}}

    first, second = [report(m) for m in range(-20, 60, 5)], [report(m) for m in range(0, 80, 5)]
    sent = [*first, first[-1], *second[:12], *second[:12], *second[12:]]
    assert len(streams("tele/tank/SENSOR", *sent, every=every)["DS18B20/Temperature"]) == len(first) + len(second)


@pytest.mark.parametrize(
    ("topic", "payload"),
    [
        ("z2m/lamp/set", {"brightness": 9}),
        ("home/zigbee/den/lamp/set/brightness", "9"),
        ("z2m/lamp/get", {"brightness": 0}),
        ("z2m/bridge/info", {"network": {"pan": 6754}}),
        ("z2m/lamp/last_seen", "2026-01-05T12:00:00Z"),
        ("z2m/lamp/update-progress", "40"),
        ("zigbee2mqtt/lamp/last_seen", str(1000 * NOON)),
        ("cmnd/lamp/Dimmer", "40"),
        ("den/number/fan/command", "3"),
    ],
)
def test_commands_and_times_are_no_streams(topic, payload):
    assert streams(topic, payload) == {}


def test_zigbee2mqtt_is_known_under_any_base_topic():
    message = {"temperature": 20, "linkquality": 80, "update": {"progress": 3}}
    assert streams("z2m/den", message, message, every=0.1) == {"temperature": [20], "linkquality": [80]}
    assert streams("zigbee2mqtt/den/temperature", "20") == {"": [20]}


def test_a_lorawan_uplink_gives_its_decoded_values_unless_all_are_asked_for():
    radio = {"dr": 5, "fCnt": 7, "rxInfo": [{"rssi": -80, "snr": 7}], "txInfo": {"frequency": 868100000}}
    uplink = {"time": "2026-01-05T12:00:00Z", "object": {"level": 1.5}, **radio}
    assert streams("application/1/device/a/event/up", uplink) == {"object/level": [1.5]}
    assert streams("up", radio) == {}
    assert streams("up", {"level": 1.5, **radio}) == {"level": [1.5]}
    assert "up/rxInfo/0/rssi" in [sample.stream for sample in Decoder(all_fields=True).decode("up", json.dumps(uplink))]


@pytest.mark.parametrize(
    ("topic", "payload", "unit"),
    [
        ("t", "21.5 C", "°C"),
        ("t", '[{"n": "x", "u": "Cel", "v": 1}]', "°C"),
        ("t", '{"flow": {"value": 1, "unit": "m3/h"}}', "m³/h"),
        ("tele/a/SENSOR", '{"Time": "", "BME280": {"Temperature": 70}, "TempUnit": "F"}', "°F"),
        ("tele/a/SENSOR", '{"Time": "", "ENERGY": {"Power": [3]}}', "W"),
    ],
)
def test_a_stated_unit_comes_with_the_value(topic, payload, unit):
    assert [sample.unit for sample in Decoder().decode(topic, payload) if sample.value == sample.value] == [unit]

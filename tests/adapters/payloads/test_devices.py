import json
from collections import Counter

import pytest

from ktstream.adapters.payloads import Decoder, parse_point

NOON = 1767614400  # 2026-01-05T12:00:00Z


def read(topic, payload, now=None, **options):
    samples = Decoder(**options).decode(topic, payload if isinstance(payload, str) else json.dumps(payload), now)
    return [(sample.stream.removeprefix(f"{topic}/"), sample.value, sample.time) for sample in samples]


def test_zigbee2mqtt_devices_are_read_and_its_bridge_and_commands_are_not():
    payload = {"temperature": 20.5, "contact": True, "update": {"installed_version": 7, "progress": 3}}
    assert read("zigbee2mqtt/porch", payload) == [("temperature", 20.5, None)]
    for topic in ("bridge/info", "lamp/set", "lamp/set/brightness"):
        assert read(f"zigbee2mqtt/{topic}", {"brightness": 9}) == read(f"zigbee2mqtt/{topic}", "9") == []


def test_tasmota_has_a_local_time_and_nested_sensors():
    payload = {"Time": "2026-01-05T12:00:00", "DS18B20": {"Id": "031600", "Temperature": 19.5}, "TempUnit": "C"}
    assert read("tele/tank/SENSOR", payload) == [("DS18B20/Temperature", 19.5, (NOON, "local"))]


def test_shelly_has_its_time_among_the_params():
    params = {"ts": NOON + 0.5, "switch:0": {"id": 0, "apower": 8.5, "output": True, "aenergy": {"minute_ts": NOON}}}
    payload = {"src": "plug", "method": "NotifyStatus", "params": params}
    assert read("plug/events/rpc", payload) == [("params/switch:0/apower", 8.5, (NOON + 0.5, "utc"))]


def test_rtl_433_devices_on_one_topic_are_told_apart():
    event = {"time": "2026-01-05 12:00:00", "model": "Gauge-7", "id": 9, "battery_ok": 1, "rain_mm": 2.5, "rssi": -3}
    assert read("rtl_433/pi/events", event) == [("Gauge-7/9/rain_mm", 2.5, (NOON, "local"))]
    assert read("radio", event | {"channel": "B"})[0][0] == "Gauge-7/B/9/rain_mm"


def test_the_things_stack_gives_only_the_decoded_payload():
    uplink = {"f_cnt": 4, "decoded_payload": {"level": 1.25}, "rx_metadata": [{"rssi": -90}]}
    payload = {"end_device_ids": {"device_id": "well"}, "received_at": "2026-01-05T12:00:00.500000000Z"}
    assert read("v3/farm/devices/well/up", payload | {"uplink_message": uplink}) == [
        ("level", 1.25, (NOON + 0.5, "utc"))
    ]
    assert read("", payload | {"uplink_message": uplink})[0][0] == "well/level"
    assert read("v3/farm/devices/well/join", payload | {"join_accept": {"delay": 5}}) == []


def test_senml_base_fields_carry_forward():
    pack = [
        {"bn": "pump:", "bt": NOON, "bv": 100, "n": "flow", "v": 1},
        {"n": "flow", "t": 10, "v": 2},
        {"n": "on", "vb": True},
        {"bn": "tank:", "bv": 0, "n": "level", "t": -5, "v": 3},
    ]
    assert read("s", pack) == [
        ("pump:flow", 101, (NOON, "utc")),
        ("pump:flow", 102, (NOON + 10, "utc")),
        ("tank:level", 3, (NOON - 5, "utc")),
    ]


def test_small_senml_times_count_from_now():
    pack = [{"n": "x", "t": -60, "v": 1}, {"n": "x", "v": 2}]
    assert read("s", pack, now=NOON) == [("x", 1, (NOON - 60, "utc")), ("x", 2, None)]


@pytest.mark.parametrize("zeros", ["", "000", "000000", "000000000"])
def test_line_protocol_in_each_precision(zeros):
    line = f'air,site=roof,deck=2 temp=1.5,n=3i,note="a, b=\\"c",open=t {NOON}{zeros}'
    assert read("in", line) == [("air/2/roof/temp", 1.5, (NOON, "utc")), ("air/2/roof/n", 3, (NOON, "utc"))]


def test_line_protocol_escapes_and_several_lines():
    assert parse_point(r"my\ air,a\=b=c\,d inlet\ 1=4u") == ("my air", {"a=b": "c,d"}, {"inlet 1": 4}, None)
    lines = "# comment\r\nm,host=a,run=1 x=1\r\n\r\nm,host=a,run=2 x=2\r\n"
    assert read("in", lines, key_fields=("host",)) == [("m/a/x", 1, None), ("m/a/x", 2, None)]


def test_a_real_rtl_433_log(shared):
    lines = (shared / "wild" / "rtl_433.json").read_text().splitlines()
    counts = Counter(stream for line in lines for stream, *_ in read("", line))
    assert sorted(counts.values()) == [20, 40, 40, 42, 42, 42, 42]

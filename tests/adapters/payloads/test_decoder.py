import contextlib
import json
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ktstream.adapters.messages.topics import has_forbidden
from ktstream.adapters.payloads import Decoder, Limits, PayloadError, Stamp, escape, parse_time

NOON = 1767614400  # 2026-01-05T12:00:00Z


def decode(payload, topic="t", now=None, **options):
    return Decoder(**options).decode(topic, payload if isinstance(payload, str | bytes) else json.dumps(payload), now)


def values(payload, topic="t", **options):
    return {sample.stream: sample.value for sample in decode(payload, topic, **options)}


def reason(payload, **options):
    with pytest.raises(PayloadError) as caught:
        decode(payload, **options)
    return caught.value.reason


@pytest.mark.parametrize(
    "payload", ["21.5", " 21.5\r\n", b"21.5\0", b"\xef\xbb\xbf21.5", '"21.5"', "+2.15e1", "21.5 °C", b"21.5\xb0C"]
)
def test_a_bare_number_is_named_by_its_topic(payload):
    assert values(payload, "den/sensor/air/state") == {"den/sensor/air/state": 21.5}


@pytest.mark.parametrize("mark", ["", "nan", "NaN", "inf", "-Infinity", "unavailable", "unknown", "null", "1e999"])
def test_a_missing_mark_is_missing_and_never_zero(mark):
    assert math.isnan(values(mark)["t"])
    assert math.isnan(values({"x": mark})["t/x"])


@pytest.mark.parametrize("literal", ["NaN", "nan", "-inf", "Infinity", "null", "1e999", "9" * 400])
def test_a_field_that_is_not_finite_does_not_cost_the_others(literal):
    found = values(f'{{"nan": {literal}, "y": 2}}')
    assert math.isnan(found["t/nan"])
    assert found["t/y"] == 2


@pytest.mark.parametrize("payload", ["ON", "true", "21,5", "1_000", "12:30", "0x1F", "٣", b"\xff\xd8\xff\xe0"])
def test_other_text_is_not_guessed_at(payload):
    assert reason(payload) == "not_numeric"


def test_nested_fields_are_named_by_their_path():
    payload = {"air": {"temp": 21, "rh": "40.5"}, "accel": [1, 2], "note": "fine", "status": {"volts": 3}}
    assert values(payload) == {"t/air/temp": 21, "t/air/rh": 40.5, "t/accel/0": 1, "t/accel/1": 2, "t/status/volts": 3}


@pytest.mark.parametrize(
    "name", ["id", "ID", "deviceId", "sensor_id", "seq", "battery_ok", "is_on", "ts", "minute_ts", "UptimeSec", "mac"]
)
def test_ids_flags_and_timestamps_are_not_streams(name):
    assert values({name: 1, "on": True, "x": 2}) == {"t/x": 2}
    assert values("1", f"t/{name}") == {}
    assert f"t/{name}" in values({name: 1}, all_fields=True)


@pytest.mark.parametrize("name", ["humid", "grid", "liquid", "t", "count", "state", "battery", "response_time", "lat"])
def test_names_that_only_resemble_those_are_streams(name):
    assert values({name: 20}) == {f"t/{name}": 20}


@pytest.mark.parametrize("topic", ["lab/sensor", "lab/node", "lab/status"])
def test_a_topic_may_end_in_a_word_for_the_sensor_itself(topic):
    assert values("1", topic) == {topic: 1}


@pytest.mark.parametrize(
    ("value", "stamp"),
    [
        *((NOON * 10**power, (NOON, "utc")) for power in (0, 3, 6, 9)),
        (str(NOON), (NOON, "utc")),
        ("2026-01-05T13:00:00+01:00", (NOON, "utc")),
        ("2026-01-05T12:00:00.250000001Z", (NOON + 0.25, "utc")),
        ("2026-01-05 12:00:00 UTC", (NOON, "utc")),
        ("2026-01-05T12:00:00", (NOON, "local")),
        (12.5, (12.5, "elapsed")),
        ("2026-13-45T00:00:00", None),
        ("soon", None),
        (True, None),
    ],
)
def test_times(value, stamp):
    assert parse_time(value) == stamp


def test_the_name_gives_the_unit_of_an_elapsed_time():
    assert decode({"millis": 1500, "x": 1})[0].time == (1.5, "elapsed")


def test_a_date_beats_an_elapsed_time():
    assert [sample.time for sample in decode({"ts": 7, "created_at": NOON, "x": 1})] == [(NOON, "utc")]


def test_timed_objects_in_a_list_are_successive_readings():
    rows = [{"ts": NOON, "x": 1}, {"ts": NOON + 1, "x": 2}]
    for payload, stream in ((rows, "t/x"), ({"rows": rows}, "t/rows/x")):
        assert [(s.stream, s.value, s.time.seconds) for s in decode(payload)] == [
            (stream, 1, NOON),
            (stream, 2, NOON + 1),
        ]


def test_the_user_may_choose_the_time_and_the_key():
    payload = {"meta": {"When": NOON, "room": 4}, "ts": 5, "x": 1}
    (sample,) = decode(payload, time_field="meta/when", key_fields=("META/room",))
    assert (sample.stream, sample.time) == ("t/4/x", Stamp(NOON, "utc"))
    assert [(s.stream, s.time) for s in decode({"ts": NOON, "x": 1}, time_field="")] == [("t/x", None)]


def test_awkward_field_names_stay_apart():
    payload = {"a/b": 1, "a": {"b": 2}, "a%2Fb": 3, "#": 4, "+": 5, "\n": 6, "": 7, "load %": 8}
    assert list(values(payload)) == ["t/a%2Fb", "t/a/b", "t/a%252Fb", "t/%23", "t/%2B", "t/%0A", "t/%FF", "t/load %"]
    assert list(values("1", "t/a%2Fb")) == ["t/a%252Fb"]


@given(st.sets(st.text("%2F3/#+\0\ufffe\ud800a", max_size=4) | st.text(), min_size=8))
def test_escaping_gives_distinct_levels_that_a_broker_takes(names):
    levels = {escape(name) for name in names}
    assert len(levels) == len(names)
    assert all(level.encode() and "/" not in level and not has_forbidden(level) for level in levels)


def test_each_limit_is_exact_and_can_be_raised():
    def nested(depth):
        return '{"a":' * depth + "1" + "}" * depth

    wide = {f"x{k}": k for k in range(1001)}
    assert len(decode(nested(32))) == len(decode(nested(33), limits=Limits(depth=33))) == 1
    assert reason(nested(33)) == reason(nested(50_000)) == reason("[" * 500_000) == "too_deep"
    assert reason(wide) == reason([0] * 1001) == reason([{"x": 1}] * 1001) == "too_many_fields"
    assert reason("m x=1\n" * 1001) == "too_many_fields"
    assert len(decode(wide, limits=Limits(fields=1001))) == 1001
    assert reason("1" * 11, limits=Limits(payload_bytes=10)) == "too_large"


@pytest.mark.parametrize("payload", ['{"x": 1', '{"' + '\\"' * 200_000, "m," + "a=b," * 100_000 + " =", "m x=oops"])
def test_broken_payloads_are_malformed(payload):
    assert reason(payload) == "malformed"


KEYS = st.sampled_from(["bn", "n", "v", "t", "bt", "time", "raw", "model", "id", "uplink_message", "decoded_payload"])
JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=5) | st.just("0001-01-01T00:00+23:00"),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS | st.text(max_size=3), inner, max_size=4),
)


@given(st.lists(JSON.map(json.dumps) | st.binary() | st.text('m,= \\"1i\n'), min_size=10))
def test_any_payload_gives_usable_samples_or_a_payload_error(payloads):
    for payload in payloads:
        with contextlib.suppress(PayloadError):
            for sample in decode(payload, now=NOON):
                assert not math.isinf(sample.value)
                assert not has_forbidden(sample.stream)
                assert sample.time is None or math.isfinite(sample.time.seconds)

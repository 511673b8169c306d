"""Sparkplug B. The payloads are encoded here by hand, so that a mistake in the product's schema cannot hide."""

import gzip
import random
import struct

import pytest

from tests.broker import wait_for

NOON = 1767614400_000
INT8, INT32, INT64, UINT32, FLOAT, DOUBLE, BOOLEAN, TEXT, DATETIME, TEMPLATE = 1, 3, 4, 7, 9, 10, 11, 12, 13, 19
NODE, DEVICE = "spBv1.0/mill/{}/edge", "spBv1.0/mill/{}/edge/oven"


def varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


def field(number, value):
    if value is None:
        return b""
    if isinstance(value, int):
        return varint(number << 3) + varint(value)
    value = value.encode() if isinstance(value, str) else value
    return varint(number << 3 | 2) + varint(len(value)) + value


def real(value, size="d"):
    return (b"\x69" if size == "d" else b"\x65") + struct.pack(f"<{size}", value)


def metric(name=None, alias=None, datatype=None, value=b"", time=None, **properties):
    stated = b"".join(field(1, key) + field(2, field(8 if key == "engUnit" else 3, v)) for key, v in properties.items())
    return field(
        2, field(1, name) + field(2, alias) + field(3, time) + field(4, datatype) + field(9, stated or None) + value
    )


def payload(*metrics, time=NOON):
    return field(1, time) + b"".join(metrics) + field(3, 0)


def session(number):
    return metric("bdSeq", datatype=INT64, value=field(11, number))


def seen(records):
    return [(record["stream"].removeprefix("spBv1.0/mill/"), record["raw"]) for record in records]


@pytest.fixture
def mill(bench):
    daemon = bench()
    control = metric("Node Control/Scan Rate", 9, INT64, field(11, 1000))
    daemon.send(NODE.format("NBIRTH"), payload(session(4), control, metric("Supply", 1, DOUBLE, real(24.0))))
    daemon.send(DEVICE.format("DBIRTH"), payload(metric("Zone 1/Heat", 2, INT32, field(10, 20), engUnit="degC")))
    return daemon


def test_a_birth_gives_a_stream_for_each_numeric_metric(bench):
    members = metric("speed", datatype=FLOAT, value=real(21.7, "f"))
    birth = payload(
        session(0),
        metric("small", datatype=INT8, value=field(10, 0xFB)),
        metric("long", datatype=INT64, value=field(11, 2**64 - 7)),
        metric("unsigned", datatype=UINT32, value=field(10, 2**32 - 1)),
        metric("open", datatype=BOOLEAN, value=field(14, 1)),
        metric("recipe", datatype=TEXT, value=field(15, b"\xff")),
        metric("cleaned", datatype=DATETIME, value=field(11, NOON)),
        metric("Motor", datatype=TEMPLATE, value=field(18, members + field(5, 1))),
        metric("pump #1", datatype=TEMPLATE, value=field(18, members + field(4, "Motor"))),
    )
    assert seen(bench().send(NODE.format("NBIRTH"), birth)) == [
        ("NDATA/edge/small", -5),
        ("NDATA/edge/long", -7),
        ("NDATA/edge/unsigned", 2**32 - 1),
        ("NDATA/edge/pump %231/speed", 21.7),
    ]


def test_aliases_types_and_metric_times_hold_across_a_restart(mill):
    mill.restart()
    changes = [metric(alias=2, value=field(10, 2**32 - 3), time=NOON + 1500), metric(alias=2, value=field(10, 4))]
    records = mill.send(DEVICE.format("DDATA"), payload(*changes, time=NOON + 2000))
    assert seen(records) == [("DDATA/edge/oven/Zone 1/Heat", -3), ("DDATA/edge/oven/Zone 1/Heat", 4)]
    assert [record["time"] for record in records] == ["2026-01-05T12:00:01.500000Z", "2026-01-05T12:00:02Z"]


def test_a_new_birth_replaces_the_aliases(mill):
    mill.send(NODE.format("NBIRTH"), payload(session(5), metric("Flow", 1, DOUBLE, real(1.0)), time=NOON + 1))
    data = payload(metric(alias=1, value=real(2.0)), time=NOON + 2)
    assert seen(mill.send(NODE.format("NDATA"), data)) == [("NDATA/edge/Flow", 2)]


def test_a_null_or_bad_value_is_missing(mill):
    bad = metric(alias=1, value=real(0.0), time=NOON + 2, Quality=0)
    records = mill.send(NODE.format("NDATA"), payload(metric(alias=1, value=field(7, 1), time=NOON + 1), bad))
    assert [(record["raw"], round(record["value"])) for record in records] == [(None, 24)] * 2


def test_silence_is_no_news_but_a_death_is_and_lasts_until_the_next_birth(mill):
    def available():
        return [mill.available[f"spBv1.0/mill/{name}"] for name in ("NDATA/edge/Supply", "DDATA/edge/oven/Zone 1/Heat")]

    mill.wait(86_400)
    mill.send(NODE.format("NDEATH"), payload(session(3)))
    assert available() == [True, True]
    mill.send(DEVICE.format("DDEATH"), payload())
    assert available() == [True, False]
    mill.send(DEVICE.format("DBIRTH"), payload(metric("Zone 1/Heat", 2, INT32, field(10, 20))))
    assert available() == [True, True]
    assert mill.send(NODE.format("NDEATH"), payload(session(4))) == []
    mill.restart()
    mill.wait(1)
    assert available() == [False, False]


def test_a_compressed_payload_is_opened_within_the_size_limit(mill):
    def packed(body):
        return field(4, "SPBV1.0_COMPRESSED") + field(5, gzip.compress(body))

    data = payload(metric(alias=1, value=real(25.0)), time=NOON + 1)
    assert seen(mill.send(NODE.format("NDATA"), packed(data), packed(bytes(10**7)))) == [("NDATA/edge/Supply", 25)]
    assert mill.status.rejected["too_large"] == 1


def test_commands_are_passed_over_and_what_cannot_be_decoded_is_counted(mill):
    assert mill.send(NODE.format("NCMD"), payload(metric(alias=1, value=real(9.0)))) == []
    assert mill.send("spBv1.0/STATE/scada", {"online": True, "timestamp": NOON}) == []
    assert mill.send(NODE.format("NDATA"), payload(metric(alias=77, value=real(9.0))), b"\xff\xff\xff") == []
    assert +mill.status.rejected == {"unknown_alias": 1, "malformed": 1}

    chance, whole = random.Random(0), payload(metric("Supply", 1, DOUBLE, real(24.0), engUnit="V"), time=NOON + 1)
    mill.send(
        "spBv1.0/mill/NBIRTH/other",
        *(bytes(b if chance.random() < 0.9 else chance.randrange(256) for b in whole) for _ in range(300)),
    )
    records = mill.send(NODE.format("NDATA"), payload(metric(alias=1, value=real(24.5)), time=NOON + 9))
    assert ("NDATA/edge/Supply", 24.5) in seen(records)


def test_through_a_real_broker(broker, serve):
    out, _ = broker.listen("ktstream/#"), serve(broker.url, topics=["spBv1.0/#"])
    broker.publish(NODE.format("NBIRTH"), payload(session(1), metric("Supply", 1, DOUBLE, real(24.0))), qos=0)
    broker.publish(NODE.format("NDATA"), payload(metric(alias=1, value=real(24.5)), time=NOON + 1000), qos=0)
    assert [record["raw"] for record in out.records("ktstream/spBv1.0/mill/NDATA/edge/Supply", 2)] == [24, 24.5]
    broker.publish(NODE.format("NDEATH"), payload(session(1)))
    out.wait_until_last("ktstream/status/spBv1.0/mill/NDATA/edge/Supply", b"offline")


@pytest.mark.parametrize("allowed", [True, False])
def test_a_node_whose_birth_was_missed_is_asked_for_it_once_if_that_is_allowed(broker, serve, allowed):
    out, _ = broker.listen("#"), serve(broker.url, f"input.rebirth = {str(allowed).lower()}", ["spBv1.0/#"])
    data = payload(metric(alias=1, value=real(24.5)), time=NOON + 1000)
    broker.publish(DEVICE.format("DDATA"), data, data)
    broker.publish("spBv1.0/mill/NBIRTH/other", payload(metric("Supply", 1, DOUBLE, real(24.0))))
    broker.publish("spBv1.0/mill/NDATA/other", data)
    out.records("ktstream/spBv1.0/mill/NDATA/other/Supply", 2)
    wait_for(lambda: out.payloads(NODE.format("NCMD")) or not allowed)
    commands = [message for message in out.messages if "/NCMD/" in message.topic]
    assert [(command.topic, command.qos) for command in commands] == [(NODE.format("NCMD"), 0)] * allowed
    for command in commands:
        assert field(1, "Node Control/Rebirth") in command.payload
        assert command.payload.endswith(field(4, BOOLEAN) + field(14, 1))

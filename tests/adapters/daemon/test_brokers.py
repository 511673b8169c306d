"""Brokers with limits, and brokers that lose things."""

import shutil
import threading
import time

import pytest

from ktstream.adapters.daemon import service
from ktstream.adapters.messages.message import Message
from ktstream.adapters.mqtt.connection import Connection
from ktstream.adapters.store import Spool
from tests.broker import DEADLINE, Mosquitto, wait_for

BOTH = pytest.mark.parametrize("protocol", ["5", "3.1.1"])


def raws(records):
    return [record["raw"] for record in records]


@pytest.fixture
def compiling(monkeypatch):
    """Makes the filter's compilation last until the returned event is set."""
    done = threading.Event()
    monkeypatch.setattr(service, "prepare", lambda: done.wait(DEADLINE))
    monkeypatch.setattr(service, "SLOW_START", 0)
    yield done
    done.set()


@BOTH
def test_records_that_are_too_large_are_counted_and_cost_few_connections(serve, tmp_path, protocol):
    with Mosquitto(tmp_path, settings=["max_packet_size 1000"]) as broker:
        out, daemon = broker.listen("ktstream/sensors/b"), serve(broker.url, f'input.protocol = "{protocol}"')
        for k in range(20):
            broker.publish("sensors/" + "a" * 600, str(k))
            broker.publish("sensors/b", str(k))
        wait_for(lambda: set(raws(out.records("ktstream/sensors/b"))) == set(range(20)))
        wait_for(lambda: daemon.status.dropped["refused_by_broker"] == 20 + 1)  # and its health
        assert broker.log.count("out (p") <= (1 if protocol == "5" else 12)


@BOTH
def test_a_broker_that_retains_nothing_gets_records_and_one_remark(serve, tmp_path, protocol, caplog):
    with Mosquitto(tmp_path, settings=["retain_available false"]) as broker:
        out = broker.listen("ktstream/#")
        serve(broker.url, f'input.protocol = "{protocol}"\noutput.retain = true')
        broker.publish("sensors/a", "1", "2")
        assert raws(out.records("ktstream/sensors/a", 2)) == [1, 2]
        out.wait_until_last("ktstream/status/sensors/a", b"online")
    assert caplog.text.count("does not retain messages") == 1


def test_the_brokers_shorter_keepalive_is_kept_to(serve, tmp_path, monkeypatch):
    connections, enter = [], Connection.__aenter__
    monkeypatch.setattr(Connection, "__aenter__", lambda self: connections.append(self) or enter(self))
    with Mosquitto(tmp_path, settings=["max_keepalive 10"]) as broker:
        serve(broker.url)
        assert [connection._client.keepalive for connection in connections] == [10, 10]


@BOTH
def test_overlapping_filters_are_not_widened_and_deliver_once(serve, protocol, tmp_path):
    with Mosquitto(tmp_path, settings=["log_type all"]) as broker:
        out = broker.listen("ktstream/#")
        serve(broker.url, f'input.protocol = "{protocol}"', ["home/#", "+/sensor/+/state"])
        broker.publish("garage/door", "7")
        broker.publish("home/sensor/a/state", "1", "1", "2")
        broker.publish("shed/sensor/a/state", "3")
        out.records("ktstream/shed/sensor/a/state", 1)
        assert raws(out.records("ktstream/home/sensor/a/state")) == [1, 1, 2]
        assert not [line for line in broker.log.splitlines() if "Sending PUBLISH" in line and "garage" in line]


def test_a_lost_session_is_logged_and_counted_and_a_kept_one_is_not(broker, serve, caplog):
    out = broker.listen("ktstream/#")
    for k in (1, 2):
        daemon = serve(broker.url)
        broker.publish("sensors/a", str(k))
        out.records("ktstream/sensors/a", k)
        assert daemon.status.lost_sessions == 0
        if k == 1:
            daemon.stop()
    broker.stop()
    broker.start()
    wait_for(lambda: daemon.status.lost_sessions == 1)
    wait_for(lambda: "has lost our session" in caplog.text)


def test_two_daemons_with_one_client_id_are_told_so(broker, serve, tmp_path, caplog):
    serve(broker.url).stop()
    twin = shutil.copytree(tmp_path / "state", tmp_path / "twin")
    serve(broker.url)
    serve(broker.url, state=twin, wait=False)
    wait_for(lambda: "another client with the same client id 'ktstream" in caplog.text)


def test_a_long_pause_names_its_cause_and_keeps_the_connection(broker, serve, compiling, monkeypatch, caplog):
    monkeypatch.setattr("ktstream.adapters.mqtt.connection.KEEPALIVE", 2)
    monkeypatch.setattr("ktstream.adapters.mqtt.connection._PING_WHILE_PAUSED", 0.5)
    monkeypatch.setattr("ktstream.adapters.mqtt.inbox.BACKLOG_BYTES", 100)
    out, _ = broker.listen("ktstream/#"), serve(broker.url)
    broker.publish("sensors/a", *map(str, range(2000)))
    wait_for(lambda: "Reading is paused" in caplog.text)
    time.sleep(6)  # in which an unread connection would be given up
    compiling.set()
    assert raws(out.records("ktstream/sensors/a", 2000)) == list(range(2000))
    assert "because the filter is still being compiled" in caplog.text
    assert "for input" not in caplog.text


@pytest.mark.parametrize(("protocol", "qos"), [("5", 0), ("5", 1), ("3.1.1", 1)])
def test_nothing_is_lost_to_a_default_brokers_queue_while_the_filter_compiles(
    serve, tmp_path, compiling, protocol, qos
):
    with Mosquitto(tmp_path, settings=[]) as broker:
        daemon = serve(broker.url, f'input.protocol = "{protocol}"\nlimits.backlog = {3000 if qos else 200}')
        wait_for(lambda: daemon.status.compiling)
        for first in range(0, 2500, 500):
            broker.publish("sensors/a", *map(str, range(first, first + 500)), qos=qos)
            wait_for(lambda first=first: daemon.status.backlog == first + 500)
        compiling.set()
        wait_for(lambda: daemon.status.backlog == 0 and not daemon.status.compiling)
        assert daemon.stop() is None
    assert daemon.updates() == {"sensors/a": 2500}
    assert not list((tmp_path / "state").glob("spool/*"))


def test_messages_that_were_acknowledged_early_are_filtered_once_after_a_crash(broker, bench, serve, tmp_path):
    messages = [Message("sensors/a", b"%d" % k, 1.8e9 + k, packet=k + 1) for k in range(5)]
    crashed = bench()
    crashed.engine.process(messages[:2], 1.8e9, sweep=False)
    crashed.close()
    assert Spool(tmp_path / "state").add(messages)
    (file,) = (tmp_path / "state" / "spool").iterdir()
    file.write_bytes(file.read_bytes()[:-3])
    out, daemon = broker.listen("ktstream/#"), serve(broker.url)
    assert raws(out.records("ktstream/sensors/a", 4)) == [0, 1, 2, 3]
    assert daemon.stop() is None
    assert daemon.updates() == {"sensors/a": 4}
    assert not file.exists()

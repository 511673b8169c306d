import asyncio
import json
import re
import threading
import urllib.request

import pytest

from ktstream.adapters.store import list_streams, reset_stream
from tests.broker import DEADLINE, Mosquitto, wait_for


def raws(records):
    return [record["raw"] for record in records]


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
def test_on_every_topic_it_never_reads_its_own_output(broker, serve, tmp_path, protocol):
    out = broker.listen("ktstream/#")
    daemon = serve(broker.url, f'input.protocol = "{protocol}"', ["#"], home_assistant=True)
    for k in range(1, 4):
        broker.publish("lab", {"a#\0\uffff": k})
        assert raws(out.records("ktstream/lab/a%23%00%EF%BF%BF", k))[-1] == k
    assert daemon.stop() is None
    assert [(info.name, info.updates) for info in list_streams(tmp_path / "state")] == [("lab/a%23%00%EF%BF%BF", 3)]
    assert not any(daemon.status.rejected.values())
    assert f"({'p5' if protocol == '5' else 'p2'}, c0" in broker.log


def test_overlapping_and_former_subscriptions_deliver_once(broker, serve):
    out = broker.listen("ktstream/#")
    serve(broker.url, topics=["#"]).stop()
    serve(broker.url, topics=["a/+/c", "a/b/+"])
    broker.publish("a/x/y", "9")
    broker.publish("a/b/c", "1", "2")
    assert raws(out.records("ktstream/a/b/c", 2)) == [1, 2]
    assert out.records("ktstream/a/x/y") == []


def test_a_retained_message_is_learned_once_over_restarts(broker, serve):
    out = broker.listen("ktstream/#")
    broker.publish("sensors/a", "1", retain=True)
    for k in (2, 3):
        daemon = serve(broker.url)
        broker.publish("sensors/a", str(k))
        assert raws(out.records("ktstream/sensors/a", k)) == list(range(1, k + 1))
        daemon.stop()


def test_a_broker_that_restarts_and_forgets_is_subscribed_to_and_told_again(broker, serve):
    daemon, before = serve(broker.url), broker.listen("ktstream/#")
    broker.publish("sensors/a", "1")
    before.records("ktstream/sensors/a", 1)
    wait_for(lambda: daemon.status.backlog == 0)
    broker.stop()
    wait_for(lambda: "Cannot connect" in (daemon.status.broker_problem or ""))
    broker.start()
    daemon.wait_until_connected()
    after = broker.listen("ktstream/#")
    after.wait_until_last("ktstream/status", b"online")
    after.wait_until_last("ktstream/status/sensors/a", b"online")
    broker.publish("sensors/a", "2")
    assert raws(after.records("ktstream/sensors/a", 1)) == [2]


def test_it_waits_for_a_broker_that_is_not_up_yet(broker, serve):
    broker.stop()
    daemon = serve(broker.url, wait=False)
    wait_for(lambda: "Cannot connect" in daemon.status.broker_problem)
    broker.start()
    daemon.wait_until_connected()


def test_records_wait_on_disk_for_a_separate_output_broker(broker, serve, tmp_path):
    with Mosquitto(tmp_path) as target:
        toml = f'output = {{url = "{target.url}", topic = "{{stream}}/clean"}}'
        daemon = serve(broker.url, toml)
        target.stop()
        broker.publish("sensors/a", "1", "2", "3")
        wait_for(lambda: [info.updates for info in list_streams(tmp_path / "state")] == [3])
        assert daemon.stop() is None
        target.start()
        out = target.listen("#")
        serve(broker.url, toml)
        assert raws(out.records("sensors/a/clean", 3)) == [1, 2, 3]


class Gate:
    """A sink that holds the pipeline still until it is opened."""

    def __init__(self):
        self.open, self.readings = threading.Event(), 0

    async def write(self, batch):
        await asyncio.to_thread(self.open.wait, DEADLINE)
        self.readings += sum(len(records.raw) for records in batch.records)


def test_under_overload_every_message_of_qos_0_is_filtered_or_counted(broker, serve):
    gate = Gate()
    daemon = serve(broker.url, "limits.backlog = 10", sinks=[gate])
    broker.publish("sensors/a", *map(str, range(500)), qos=0)
    wait_for(lambda: daemon.status.dropped["backlog_full"])
    gate.open.set()
    wait_for(lambda: gate.readings + daemon.status.dropped["backlog_full"] == 500)


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
def test_under_overload_no_message_of_qos_1_is_dropped(serve, tmp_path, protocol):
    with Mosquitto(tmp_path, settings=["max_inflight_messages 0", "max_queued_messages 0"]) as broker:
        gate, out = Gate(), broker.listen("ktstream/sensors/a")
        daemon = serve(broker.url, f'limits.backlog = 10\ninput.protocol = "{protocol}"', sinks=[gate])
        broker.publish("sensors/a", *map(str, range(500)))
        wait_for(lambda: daemon.status.backlog >= 9)
        assert daemon.status.backlog < 200
        gate.open.set()
        assert raws(out.records("ktstream/sensors/a", 500)) == list(range(500))


def test_a_silent_stream_is_announced_as_unavailable(broker, serve):
    out = broker.listen("ktstream/status/#")
    daemon = serve(broker.url, 'stream = [{match = "#", unavailable_after = "1s"}]')
    broker.publish("sensors/a", "1")
    out.wait_until_last("ktstream/status/sensors/a", b"offline")
    assert daemon.status.unavailable == {"sensors/a"}


def test_home_assistant_is_told_of_each_stream_and_again_after_its_birth(broker, serve, tmp_path, monkeypatch):
    def configs(listener):
        return [m for m in list(listener.messages) if m.topic.startswith("homeassistant/sensor/")]

    monkeypatch.setattr("ktstream.adapters.daemon.home_assistant.sensors.sensors.GRACE", 0)
    out = broker.listen("#")
    serve(broker.url, 'stream = [{match = "sensors/a/b", unit = "°C"}]', home_assistant=True)
    broker.publish("sensors/a", {"b": 1, "{{ b }}": 2, "b_": 3})
    out.records("ktstream/sensors/a/b_", 1)
    found = {message.topic: json.loads(message.payload) for message in configs(out)}
    assert all(re.fullmatch(r"homeassistant/sensor/ktstream/[\w-]+/config", topic, re.ASCII) for topic in found)
    assert len({config["unique_id"] for config in found.values()}) == len(found) == 3
    assert {config["value_template"] for config in found.values()} == {
        "{{ value_json.state | default(value_json.value) }}"
    }
    topic, config = next(iter(found.items()))
    assert (config["state_topic"], config["unit_of_measurement"]) == ("ktstream/sensors/a/b", "°C")
    assert config["availability_mode"] == "all"
    assert config["device"]["identifiers"]

    late = broker.listen("#")
    assert raws(late.records(config["state_topic"], 1)) == [1]
    for entry in config["availability"]:
        late.wait_until_last(entry["topic"], b"online")

    out.messages.clear()
    broker.publish("homeassistant/status", "online")
    out.records("ktstream/sensors/a/b_", 1)
    order = [message.topic for message in out.messages]
    assert max(map(order.index, found)) < order.index(config["state_topic"])

    reset_stream(tmp_path / "state", "sensors/a/b")
    out.wait_until_last(topic, b"")


def test_the_live_page_gets_the_daemons_status(broker, serve):
    def metrics():
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(f"{url}metrics") as response:
            return response.read().decode()

    url = serve(broker.url, http="127.0.0.1:0").status.page_url
    broker.publish("sensors/a", "ON", "1")
    wait_for(lambda: "ktstream_streams 1.0" in metrics())
    assert 'ktstream_rejected_messages_total{reason="not_numeric"} 1.0' in metrics()

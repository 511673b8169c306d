import asyncio
import math

import numpy as np
import pytest

from ktstream.adapters.errors import AdapterError
from ktstream.adapters.mqtt.raw import raw_publisher
from ktstream.adapters.mqtt.running import loop_factory
from ktstream.adapters.pipeline import Readings
from tests.broker import DEADLINE, Command


def publish(url, readings):
    async def main():
        async with raw_publisher(url) as sink:
            await sink.publish(readings)

    with asyncio.Runner(loop_factory=loop_factory()) as runner:
        runner.run(main())


def test_a_daemon_reads_published_readings_under_their_own_names_and_times(broker, serve):
    serve(broker.url, topics=["#"])
    out, values = broker.listen("ktstream/#"), np.array([1.5, math.nan])
    publish(
        broker.url,
        [
            Readings("lab/air", values, np.array([1767614400, 1767614400.5]), "local"),
            Readings("pair", np.column_stack([values, -values]), np.array([0.0, 1.0]), "elapsed", ("x", "y")),
            Readings("count", np.arange(1000.0)),
        ],
    )
    assert [record["raw"] for record in out.records("ktstream/count", 1000)] == list(range(1000))
    assert [(r["time"], r["raw"]) for r in out.records("ktstream/y")] == [(0, -1.5), (1, None)]
    assert [r["time"] for r in out.records("ktstream/lab/air")] == ["2026-01-05T12:00:00", "2026-01-05T12:00:00.500000"]


def test_replay_sends_a_file_to_a_daemon(broker, serve, tmp_path):
    serve(broker.url, topics=["#"])
    out = broker.listen("ktstream/#")
    (tmp_path / "log.csv").write_text("time,level\n" + "".join(f"2026-01-05T12:00:0{k}Z,{k * k}.5\n" for k in range(9)))
    with Command(tmp_path, "replay", "log.csv", "--to", broker.url, "--speed", "1000") as replay:
        assert replay.process.wait(DEADLINE) == 0, replay.log
    records = out.records("ktstream/level", 9)
    assert [(r["time"], r["raw"]) for r in records] == [(f"2026-01-05T12:00:0{k}Z", k * k + 0.5) for k in range(9)]


def test_a_replayed_stream_that_is_named_like_a_command_is_still_filtered(broker, serve):
    serve(broker.url, topics=["#"])
    out, values = broker.listen("ktstream/#"), np.array([1.5, 2.5])
    publish(broker.url, [Readings("oven/set", values), Readings("cmnd/fan", values, np.arange(2.0), "elapsed")])
    for stream in ("oven/set", "cmnd/fan"):
        assert [record["raw"] for record in out.records(f"ktstream/{stream}", 2)] == [1.5, 2.5]


def test_a_column_name_cannot_break_its_topic(broker):
    out = broker.listen("#")
    publish(broker.url, [Readings("$ per #", np.ones(1))])
    assert out.records("%24 per %23", 1) == [1]


def test_a_missing_broker_is_an_error(broker):
    broker.stop()
    with pytest.raises(AdapterError, match="Cannot connect"):
        publish(broker.url, [])

import asyncio
import base64
import json
import socket

import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families

from ktstream import Forecast
from ktstream.adapters.status import Condition
from ktstream.adapters.web import recent
from ktstream.adapters.web.metrics import MAX_REASONS
from ktstream.adapters.web.rows import unpack
from tests.adapters.web.made import MARKUP, feed, records, wave


def scraped(server):
    families = text_string_to_metric_families(server.ask("/metrics").text)
    return {(sample.name, *sample.labels.values()): sample.value for family in families for sample in family.samples}


def column(server, stream, name):
    figure = json.loads(server.ask(f"/page/figure?stream={stream}").text)
    return np.frombuffer(base64.b64decode(figure[name])).tolist()


@pytest.mark.parametrize("part", ["broker", "store", "home_assistant"])
def test_health_fails_while_a_part_has_a_problem(serve, part):
    server, answers = serve(), []
    for problem in (None, "it is gone", None):
        setattr(server.status, f"{part}_problem", problem)
        health = server.ask("/healthz")
        answers.append((health.status, health.text, scraped(server)[(f"ktstream_{part}_up",)]))
    assert answers == [(200, "ok\n", 1), (503, f"{part}: it is gone\n", 0), (200, "ok\n", 1)]


def test_metrics_count_what_happened(serve):
    server = serve()
    status = server.status
    server.feed(wave("a", 100, spikes=[5, 9]), records("b", 1, outliers=[0]))
    status.rejected["malformed"], status.dropped["overload"], status.backlog, status.streams = 4, 5, 6, 7
    status.unavailable.add("b")
    status.repeats = 8
    status.conditions |= {"a": Condition("stuck", alarm=True), "b": Condition("silent"), "c": Condition("silent")}
    for observe in status.on_latency:
        observe(0.02)
    expected = {
        ("ktstream_readings_total",): 101,
        ("ktstream_outliers_total",): 3,
        ("ktstream_repeats_total",): 8,
        ("ktstream_rejected_messages_total", "malformed"): 4,
        ("ktstream_dropped_messages_total", "overload"): 5,
        ("ktstream_backlog_messages",): 6,
        ("ktstream_streams",): 7,
        ("ktstream_silent_streams",): 1,
        ("ktstream_stream_health", "silent"): 2,
        ("ktstream_stream_health", "stuck"): 1,
        ("ktstream_stream_health", "noisy"): 0,
        ("ktstream_alarms",): 1,
        ("ktstream_latency_seconds_bucket", "0.01"): 0,
        ("ktstream_latency_seconds_bucket", "0.025"): 1,
    }
    assert expected.items() <= scraped(server).items()


def test_streams_add_no_series(serve):
    server = serve()
    before = scraped(server).keys()
    server.feed(*(records(f"{MARKUP}{k}", k) for k in range(50)))
    assert scraped(server).keys() == before


def test_reasons_stay_text_and_stay_bounded(serve):
    server, odd = serve(), 'a"} 1\nb\\'
    server.status.rejected.update([odd, *map(str, range(499))])
    counts = {key[1]: count for key, count in scraped(server).items() if key[0] == "ktstream_rejected_messages_total"}
    assert (len(counts), sum(counts.values()), counts[odd]) == (MAX_REASONS + 1, 500, 1)


def test_the_daemon_is_asked_for_a_forecast_only_when_records_have_none(serve):
    async def forecast(stream, horizon):
        asked.append(stream)
        return Forecast(np.full(horizon, 7.0), np.ones(horizon))

    asked, server = [], serve(forecast=forecast)
    server.feed(records("plain", 1), records("ahead", 2, horizon=3))
    assert column(server, "ahead", "forecast") == [2] * 3
    assert column(server, "plain", "forecast") == [7] * 30
    assert json.loads(server.ask("/page/figure?stream=unknown").text) is None
    assert asked == ["plain"]


def test_a_daemon_too_busy_to_forecast_still_gets_its_plot(serve):
    server = serve(forecast=lambda stream, horizon: asyncio.Event().wait())
    server.feed(records("a", [1, 2]))
    assert (column(server, "a", "raw"), column(server, "a", "forecast")) == ([1, 2], [])


def test_a_browser_that_stops_reading_holds_nothing_up(serve):
    server = serve()
    with socket.create_connection(("127.0.0.1", server.port)) as stalled:
        stalled.sendall(b"GET /page/plotly.js HTTP/1.1\r\nHost: localhost\r\n\r\n" * 10)
        assert stalled.recv(12) == b"HTTP/1.1 200"
        for k in range(1000):
            server.feed(records("a", k))
        assert column(server, "a", "raw") == list(range(1000 - recent.MAX_DEPTH, 1000))
        server.stop()


def test_memory_is_bounded_in_streams_and_in_readings(monkeypatch):
    monkeypatch.setattr(recent, "MAX_STREAMS", 10)
    monkeypatch.setattr(recent, "MAX_ROWS", 200)
    sink = recent.Recent()
    for k in range(30):
        feed(sink, wave("busy", 50), wave(str(k), 50))
    assert sink.streams.keys() == {"busy", *map(str, range(21, 30))}
    assert sum(len(unpack(stream.packed)) for stream in sink.streams.values()) == 200


def test_a_duplicate_is_neither_drawn_nor_counted():
    sink, again = recent.Recent(), records("a", 1)
    again.estimates.duplicate[0] = True
    feed(sink, records("a", 1), again)
    assert (sink.readings, len(unpack(sink.streams["a"].packed))) == (1, 1)


def test_missing_readings_do_not_make_a_stream_look_fresh():
    sink = recent.Recent()
    feed(sink, records("a", 1))
    heard = sink.streams["a"].heard
    feed(sink, records("a", np.nan, 1))
    assert sink.streams["a"].heard == heard


def test_only_the_episodes_in_view_are_kept():
    sink = recent.Recent()
    for k in range(2000):
        feed(sink, records("a", 1, stuck=[0] * (k == 1900), alarm=[0] * (k % 2)))
    spans = sink.streams["a"].figure(None)["spans"]
    assert len(sink.streams["a"].episodes.kept) < 205
    assert (["stuck", 1901, 1902] in spans, spans[-1]) == (True, ["alarm", 2000, 2000])

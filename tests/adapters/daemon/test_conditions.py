"""Health and alarms: what is published, and when."""

import json

import numpy as np
import pytest
from click.testing import CliRunner

from ktstream.adapters.cli import main
from ktstream.adapters.errors import UsageError
from ktstream.adapters.store import reset_stream
from tests.broker import wait_for

NOISE = np.random.default_rng(0).normal(0, 0.1, 3000)
SOUND = (20 + np.sin(np.arange(3000) / 30) + NOISE).round(3).tolist()
LIMIT = 'stream = [{match = "#", above = 800, delay_on = "3min", delay_off = "1min"}]'


def said(daemon, key):
    return [notice[key] for notice in daemon.notices if notice and key in notice]


def test_each_change_of_health_is_published_once_with_its_reason_over_restarts(bench):
    daemon = bench()
    for readings in (SOUND[:600], [21.37] * 200, [21.37] * 10, SOUND[600:700]):
        daemon.send("lab", *readings, every=10)
        daemon.restart()
    assert said(daemon, "health") == ["starting", "ok", "stuck", "ok"]
    assert said(daemon, "reason")[2].startswith("unchanged at 21.37 for")


def test_a_notice_is_owed_until_the_broker_confirms_it(bench):
    daemon = bench()
    daemon.send("lab", 1)
    daemon.restart()
    notice = daemon.engine.ledger.owed()[0][1][-1]
    assert (notice.topic, notice.retain, json.loads(notice.payload)["health"]) == (
        "ktstream/health/lab",
        True,
        "starting",
    )
    assert daemon.send("elsewhere", notice.payload) == []


def test_a_dead_sensor_is_silent_until_it_reports_again_and_stays_listed_after_a_restart(bench):
    daemon = bench()
    daemon.send("lab", *SOUND[:300], every=10)
    daemon.wait(30)
    daemon.wait(31)
    assert daemon.notices[-1]["reason"] == "nothing for 61 s; it usually reports within 10 s"
    daemon.restart()
    assert (daemon.status.conditions["lab"].health, daemon.status.conditions["lab"].value) == ("silent", SOUND[299])
    daemon.wait(600)
    assert "silent" in CliRunner().invoke(main, ["streams", "--state", str(daemon.config.state)]).output
    daemon.send("lab", SOUND[300])
    assert said(daemon, "health") == ["starting", "ok", "silent", "ok"]


def test_the_daemons_own_absence_makes_no_sensor_silent(bench):
    daemon = bench()
    for topic in ("live", "dead"):
        daemon.send(topic, *SOUND[:300], every=0.001)
        daemon.send(topic, *SOUND[300:305], every=10)
    daemon.notices.clear()
    daemon.restart()
    daemon.wait(3600)
    daemon.send("live", SOUND[305], every=10)
    daemon.wait(11)
    assert [(notice["stream"], notice["health"]) for notice in daemon.notices] == [("dead", "silent")]


def test_a_source_that_says_once_that_it_has_no_value_is_missing_after_a_minute(bench):
    daemon = bench("filter.hold = true")
    daemon.send("lab", *SOUND[:300], "unavailable")
    daemon.send("lab", 20, "unavailable", every=20)
    daemon.wait(61)
    daemon.send("lab", "unknown")
    daemon.send("lab", 20)
    assert said(daemon, "health") == ["starting", "ok", "missing", "ok"]


@pytest.mark.parametrize(
    ("topic", "last", "health"), [("air", 20.1, "silent"), ("air", 0, "ok"), ("power", 20.1, "ok")]
)
def test_a_source_that_reports_on_change_is_silent_only_if_it_never_rests(bench, topic, last, health):
    daemon = bench("filter.hold = true")
    daemon.wait(0)
    daemon.send(topic, *SOUND[:1000], last, every=300)
    daemon.wait(5 * 3600)
    assert "silent" not in said(daemon, "health")
    for _ in range(2):
        daemon.wait(2 * 3600)
        assert (daemon.status.conditions[topic].health, daemon.available[topic]) == (health, True)
        daemon.restart()


def test_delays_run_out_in_silence_and_over_a_restart(bench):
    daemon = bench(LIMIT)
    records = daemon.send("co2", *(np.linspace(700, 830, 130) + NOISE[:130]))
    assert (records[-1]["alarm"], records[-1]["time_to"], records[60]["time_to"]) == (False, 0, pytest.approx(40, 0.3))
    daemon.restart()
    daemon.wait(145)
    assert said(daemon, "alarm") == [False]
    daemon.wait(10)
    assert said(daemon, "alarm") == [False, True]
    daemon.restart()
    assert daemon.status.conditions["co2"].alarm_reason.endswith("is above 800")
    assert daemon.send("co2", 830, "unavailable", *[700] * 10)[-1]["alarm"]
    daemon.wait(60)
    assert said(daemon, "alarm") == [False, True, False]


def test_one_report_of_an_idle_plug_raises_its_alarm_and_no_problem(bench):
    daemon = bench(home_assistant=True, limit={"above": 1000})
    for watts, pause in zip([*abs(NOISE[:200]), 2000], np.random.default_rng(0).exponential(20, 201) + 2, strict=True):
        daemon.send("plug/power", watts, every=pause)
    for _ in range(40):
        daemon.wait(0.5)
    assert (said(daemon, "alarm"), said(daemon, "health")) == ([False, True], ["starting", "ok"])


def test_an_alarm_says_which_limit_and_goes_with_its_rule(bench, configure):
    daemon = bench('stream = [{match = "#", above = 25, below = 15}]')
    daemon.send("lab", *SOUND[:100], *(30 + NOISE[:20]), *(10 + NOISE[:20]))
    assert said(daemon, "limit") == [None, "above", "below"]
    daemon.engine.reload(configure(), [])
    assert "alarm" not in daemon.send("lab", 10)[0]
    assert (daemon.notices[-1], daemon.status.conditions["lab"].alarm) == (None, None)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("above = 1, below = 2", "always be on"),
        ("above = 'high'", "must be a number"),
        ("delay_on = 'soon'", "duration"),
    ],
)
def test_a_limit_that_makes_no_sense_is_refused(configure, keys, message):
    with pytest.raises(UsageError, match=message):
        configure(f"stream = [{{match = '#', {keys}}}]")


def test_notices_are_retained_and_sent_again_only_to_a_broker_that_forgot_them(broker, serve, tmp_path):
    out = broker.listen("ktstream/#")
    for count in (1, 2):
        daemon = serve(broker.url, limit={"above": 5})
        broker.publish("sensors/a", "7")
        out.records("ktstream/sensors/a", count)
        assert daemon.stop() is None
    assert [len(out.payloads(f"ktstream/{level}/sensors/a")) for level in ("health", "alarm")] == [1, 1]
    broker.stop()
    broker.start()
    daemon, removed = serve(broker.url, limit={"above": 5}), []
    daemon.status.on_reset.append(removed.append)
    late = broker.listen("ktstream/#")
    assert late.records("ktstream/alarm/sensors/a", 1)[0]["reason"] == "7 is above 5"
    reset_stream(tmp_path / "state", "sensors/a")
    late.wait_until_last("ktstream/health/sensors/a", b"")
    assert (wait_for(lambda: removed), daemon.status.conditions) == (["sensors/a"], {})


@pytest.mark.parametrize("stamp", [lambda k: {"millis": 1000 * k}, lambda k: {"ts": 10.0 ** (9 + k)}, lambda k: {}])
def test_any_clock_serves_for_notices_and_times(bench, stamp):
    daemon = bench(LIMIT, home_assistant=True)
    records = daemon.send("lab", *({"x": 780 + k + NOISE[k], **stamp(k)} for k in range(40)))
    daemon.restart()
    daemon.wait(200)
    assert (len(records), said(daemon, "alarm")[:2]) == (40, [False, True])


def test_a_notice_that_reached_the_broker_just_before_a_crash_is_not_sent_again(broker, bench, serve):
    crashed, out = bench(), broker.listen("ktstream/#")
    crashed.send("sensors/a", *SOUND[:100])
    crashed.close()
    first, second = crashed.outcome.notices
    broker.publish(first.topic, first.payload, retain=True)
    assert serve(broker.url).stop() is None
    out.wait_until_last("ktstream/status", b"offline")
    assert out.payloads(first.topic) == [first.payload, second.payload]

import math
from datetime import datetime, timedelta

import numpy as np
import pytest

from ktstream import KalmanTakens
from ktstream.adapters.daemon.problems import LINES_A_MINUTE
from ktstream.adapters.daemon.streams import roster
from ktstream.adapters.daemon.streams.presence import MOST_REPEATS
from ktstream.adapters.store.state import KEPT_ENTRIES

NOON = 1767614400
SERIES = (20 + np.sin(np.arange(1000) / 7) + np.random.default_rng(0).normal(0, 0.1, 1000)).tolist()
TIMED = [{"ts": NOON + k, "x": x} for k, x in enumerate(SERIES)]


def column(records, name="value"):
    return [record[name] for record in records]


def unbroken(count, **options):
    return KalmanTakens(**options).filter(SERIES[:count], NOON + np.arange(count)).value.tolist()


def test_records_have_the_values_of_the_library(bench):
    records = bench(horizon=2).send("lab", *TIMED[:100])
    assert column(records) == unbroken(100)
    assert list(records[0]) == [
        "stream",
        "time",
        "raw",
        "value",
        "std",
        "outlier",
        "score",
        "health",
        "forecast",
        "forecast_std",
    ]
    assert (records[0]["stream"], records[0]["time"]) == ("lab/x", "2026-01-05T12:00:00Z")


@pytest.mark.parametrize("snapshot_every", [150, 2000])
def test_a_restart_changes_nothing(bench, monkeypatch, snapshot_every):
    monkeypatch.setattr(roster, "SNAPSHOT_EVERY", snapshot_every)
    daemon = bench()
    records = daemon.send("lab", *TIMED[:400]) + daemon.send("lab", *TIMED[400:500])
    daemon.restart()
    assert column(records + daemon.send("lab", *TIMED[450:])) == unbroken(1000)
    assert daemon.status.repeats == 50


def test_untimed_readings_in_a_rush_are_one_step_each_and_keep_their_arrival_in_the_record(bench):
    daemon, records = bench(), []
    for k, pause in enumerate(np.random.default_rng(0).exponential(0.01, 300)):
        if k == 200:
            daemon.restart()
            daemon.wait(5)
        records += daemon.send("lab", SERIES[k], every=pause)
    assert column(records) == KalmanTakens().filter(SERIES[:300]).value.tolist()
    assert datetime.fromisoformat(records[-1]["time"]).timestamp() == pytest.approx(daemon.now, abs=1e-5)


def test_a_slow_streams_backlog_gives_the_values_of_an_unbroken_run(bench):
    daemon = bench()
    records = daemon.send("lab", *SERIES[:200], every=10, packet=1)
    daemon.restart()
    daemon.wait(200)
    records += daemon.send("lab", *SERIES[200:220], every=0.0001, packet=1)
    records += daemon.send("lab", *SERIES[220:300], every=10, packet=1)
    # The backlog leaves later arrivals 2 ms off the even grid. A miscounted step would be off by hundredths.
    assert column(records) == pytest.approx(unbroken(300), abs=1e-4)


def test_what_a_slow_stream_lost_while_the_daemon_was_away_is_a_gap(bench):
    daemon, kept = bench(), [*range(200), *range(220, 300)]
    records = daemon.send("lab", *SERIES[:200])
    daemon.restart()
    daemon.wait(20)
    records += daemon.send("lab", *SERIES[220:300])
    assert column(records) == KalmanTakens().filter(np.take(SERIES, kept), kept).value.tolist()


def test_a_timescale_in_seconds_gets_the_times_of_fast_readings(bench):
    records = bench('filter.timescale = "2s"').send("lab", *SERIES[:200], every=0.125)
    expected = KalmanTakens(timescale=timedelta(seconds=2)).filter(SERIES[:200], np.arange(200) / 8)
    assert column(records) == expected.value.tolist()


def test_a_lag_adds_the_better_estimate_of_an_earlier_reading(bench):
    expected = KalmanTakens(lag=3).filter(SERIES[:100], NOON + np.arange(100)).smoothed
    records = bench("filter.lag = 3").send("lab", *TIMED[:100])
    np.testing.assert_array_equal(np.array(column(records, "lagged"), float), expected)


def test_a_redelivered_message_is_learned_once_even_without_a_time(bench):
    daemon = bench()
    assert len(daemon.send("lab", "5", packet=1)) == 1
    daemon.restart()
    assert daemon.send("lab", "5", packet=1, redelivered=True) == []
    assert len(daemon.send("lab", "5", packet=2, redelivered=True)) == 1
    assert len(daemon.send("lab", "5", packet=1)) == 1


def test_records_are_owed_until_the_broker_confirms_them(bench):
    daemon = bench()
    daemon.send("lab", "1")
    daemon.engine.ledger.confirmed = daemon.outcome.outbox_id
    daemon.send("lab", "2")
    daemon.restart()
    assert daemon.engine.ledger.owed() == [(daemon.outcome.outbox_id, daemon.outcome.outgoing)]


def test_the_journal_stays_bounded_and_snapshots_are_rare(bench):
    daemon, snapshots = bench(), set()
    for _ in range(20):
        daemon.send("lab", *SERIES[:500])
        snapshots.update(daemon.store.query("SELECT position FROM snapshots"))
        assert len(daemon.store.recent("lab", 99_999)) <= KEPT_ENTRIES + 2 * roster.SNAPSHOT_EVERY
    assert 2 <= len(snapshots) <= 10_000 / roster.SNAPSHOT_EVERY


def test_idle_and_crowded_streams_leave_memory_and_come_back_the_same(bench):
    daemon = bench("limits.streams_in_memory = 1")
    records = daemon.send("lab", *TIMED[:300])
    daemon.send("other", "1")
    assert daemon.engine.forecast("lab/x", 1) is None
    records += daemon.send("lab", *TIMED[290:310])
    assert daemon.engine.forecast("lab/x", 1) is not None
    daemon.wait(roster.IDLE + 1)
    assert daemon.engine.forecast("lab/x", 1) is None
    assert column(records + daemon.send("lab", *TIMED[310:400])) == unbroken(400)


def test_streams_that_were_in_use_are_loaded_while_idle_and_are_none_the_worse(bench):
    daemon = bench()
    daemon.send("old", "1")
    daemon.wait(2 * roster.IDLE)
    records = daemon.send("lab", *TIMED[:900])
    daemon.engine.finish(None)
    daemon.restart()
    while daemon.engine.warm(daemon.now):
        pass
    assert [daemon.engine.forecast(stream, 1) is not None for stream in ("old", "lab/x")] == [False, True]
    assert column(records + daemon.send("lab", *TIMED[900:])) == unbroken(1000)


def test_missing_marks_are_missing_and_logged_once(bench, caplog):
    records = bench().send("lab", "20", "unavailable", "unknown", "", "nan", "inf", "20")
    assert column(records, "raw") == [20, None, None, None, None, None, 20]
    assert column(records) == pytest.approx([20] * 7)
    assert len(caplog.records) == 1


def test_only_a_number_starts_a_stream(bench):
    daemon = bench()
    assert daemon.send("lab", "", "unknown", {"action": None}) == []
    assert daemon.status.streams == 0


def test_a_stream_that_reports_nothing_becomes_unavailable_and_recovers(bench):
    daemon = bench()
    daemon.send("lab", *SERIES[:50])
    assert daemon.available == {"lab": True}
    spreads = column(daemon.send("lab", *["nan"] * 50), "std")
    assert spreads[-1] > spreads[0]
    assert daemon.available == {"lab": False}
    daemon.send("lab", "20")
    assert daemon.available == {"lab": True}


@pytest.mark.parametrize(("every", "allowed"), [(1, 60), (600, 1800)])
def test_silence_is_judged_by_the_streams_own_pace_even_across_a_restart(bench, every, allowed):
    daemon = bench()
    daemon.send("lab", *SERIES[:20], every=every)
    daemon.restart()
    assert daemon.wait(allowed - 1) == []
    assert daemon.available == {"lab": True}
    assert daemon.wait(2) == []
    assert daemon.available == {"lab": False}


@pytest.mark.parametrize("held", [0, 500, SERIES[99] + 0.2])
def test_a_held_reading_is_reached_without_a_further_message(bench, held):
    daemon = bench("filter.hold = true")
    records = daemon.send("lab", *SERIES[:100], str(held))
    for _ in range(2 * MOST_REPEATS):
        records += daemon.wait(10)
    assert records[-1]["value"] == pytest.approx(held, abs=0.01)
    assert len(records) <= 101 + MOST_REPEATS
    assert daemon.wait(86_400) == []
    assert daemon.available == {"lab": True}


def test_ticks_are_journaled_and_stop_when_the_source_says_it_is_gone(bench):
    daemon = bench("filter = {hold = true, timescale = 20}")
    records = daemon.send("lab", *SERIES[:100])
    for _ in range(3):
        records += daemon.wait(1)
    assert column(records, "raw")[100:] == [None] * 3
    daemon.restart()
    records += daemon.send("lab", "20.5", "unavailable")
    expected = KalmanTakens(hold=True, timescale=20).filter(column(records, "raw"), daemon.now - np.arange(105)[::-1])
    assert column(records) == expected.value.tolist()
    assert daemon.wait(5) == []
    assert daemon.available == {"lab": False}


def test_a_bare_number_is_never_a_prediction(bench):
    values = bench('output.format = "number"').send("lab", "20", "nan", "20")
    assert values == pytest.approx([20, 20])


def test_bad_payloads_are_counted_and_logged_at_a_limited_rate(bench, caplog):
    daemon = bench("limits.payload_bytes = 9000")
    for k in range(100):
        daemon.send(f"junk/{k}", "ON", "OFF")
    records = daemon.send("lab", "{", "1" * 9001, "[" * 40 + "1" + "]" * 40, [0] * 1001, {"x" * 1000: 1}, "7")
    assert column(records, "raw") == [7]
    once = dict.fromkeys(["malformed", "too_large", "too_deep", "too_many_fields", "name_too_long"], 1)
    assert daemon.status.rejected == {"not_numeric": 200, "unknown_alias": 0, "unknown_type": 0, **once}
    assert len(caplog.records) == LINES_A_MINUTE + 1


def test_streams_past_the_limit_are_counted_and_the_others_go_on(bench):
    daemon = bench("limits.streams = 2")
    assert column(daemon.send("t", *[{"a": 1, "b": 2, "c": 3}] * 2), "stream") == ["t/a", "t/a", "t/b", "t/b"]
    assert daemon.status.dropped["too_many_streams"] == 2


def test_a_failing_stream_stops_no_other_and_recovers_from_the_store(bench, monkeypatch, caplog):
    real = KalmanTakens.filter

    def fragile(self, values, *rest, **more):
        out = real(self, values, *rest, **more)
        if 666 in values:
            raise FloatingPointError("overflow")
        return out

    monkeypatch.setattr(KalmanTakens, "filter", fragile)
    daemon = bench()
    records = daemon.send("lab", *TIMED[:50])
    assert column(daemon.send("lab", {"x": 666, "y": 1}), "stream") == ["lab/y"]
    assert column(records + daemon.send("lab", *TIMED[50:100])) == unbroken(100)
    assert daemon.status.dropped["stream_failed"] == 1
    assert "lab/x failed" in caplog.text


def test_rules_choose_topics_fields_keys_and_settings(bench):
    daemon = bench("""
        filter.lag = 1
        topic = [
            {match = "noisy/#", ignore = true},
            {match = "hub", key = "room", time = false, fields = ["air/+", "seq"]},
        ]
        stream = [
            {match = "hub/+/air/rh", ignore = true},
            {match = "lab", timescale = 4, unavailable_after = "5s"},
            {match = "lab/x", timescale = 16},
        ]
    """)
    assert daemon.send("noisy/a", "1") == []
    records = daemon.send("hub", {"room": "den", "ts": 1, "seq": 2, "volts": 3, "air": {"temp": 4, "rh": 5}})
    assert column(records, "stream") == ["hub/den/seq", "hub/den/air/temp"]
    assert records[0]["time"].startswith("2027")
    assert column(daemon.send("lab", *TIMED[:100])) == unbroken(100, lag=1, timescale=16)
    daemon.wait(6)
    assert daemon.available["lab/x"] is False


def test_no_ktstreams_output_is_taken_as_input(bench):
    daemon = bench()
    daemon.send("lab", "1")
    record = daemon.outcome.outgoing[0].payload.decode()
    assert daemon.send("elsewhere/lab", record) == []
    for topic in ("ktstream/lab", "homeassistant/light/a/config", "states/sensor/den_ktstream_lab/state"):
        assert daemon.send(topic, "1") == []
    assert not any(daemon.status.rejected.values())


@pytest.mark.parametrize(
    ("template", "stream", "topic"),
    [
        ("ktstream/{stream}", "status/a", "ktstream/%73tatus/a"),
        ("ktstream/{stream}", "{a}", "ktstream/{a}"),
        ("{stream}/clean", "$SYS/load", "%24SYS/load/clean"),
    ],
)
def test_a_stream_cannot_land_on_a_reserved_topic(bench, template, stream, topic):
    daemon = bench(f'output.topic = "{template}"')
    assert math.isfinite(daemon.send(stream, "1")[0]["value"])
    assert daemon.outcome.outgoing[0].topic == topic
    assert daemon.send(topic, "1") == []

"""Faults that users of other sensor filters report, as they reach the daemon in messages."""

import numpy as np
import pytest

from ktstream import KalmanTakens

NOON = 1767614400
NOISE = np.random.default_rng(0).normal(0, 0.1, 400)


def values(records):
    return np.array([record["value"] for record in records])


def test_a_step_is_followed_within_three_readings(bench):
    records = bench().send("lab", *(100 + NOISE[:200]), *NOISE[200:220])
    assert values(records)[202:] == pytest.approx(0, abs=0.5)


def test_an_error_code_is_flagged_and_reaches_no_output_even_after_a_restart(bench):
    daemon = bench()
    records = daemon.send("lab", *(5 + NOISE[:200]), 6553.5)
    assert (records[-1]["raw"], records[-1]["outlier"]) == (6553.5, True)
    daemon.restart()
    assert values(records + daemon.send("lab", *(5 + NOISE[200:]))) == pytest.approx(5, abs=0.5)


def test_a_counter_that_is_reset_does_not_seem_to_fall(bench):
    records = bench("filter.hold = true").send("meter", *range(0, 1020, 10), 0, 10)
    # One zero may be a dropout, so the reset shows once the count goes on.
    assert values(records)[-3:] == pytest.approx([1010, 1010, 10], abs=1)


def test_angles_wrap_around_where_a_rule_gives_their_period(bench):
    records = bench('stream = [{match = "+/wind", period = 360}]').send(
        "roof", *[{"wind": a} for a in (358, 2, 359, 1)]
    )
    assert (values(records) + 180) % 360 == pytest.approx(180, abs=3)


def test_the_same_timed_message_three_times_is_one_update(bench):
    daemon = bench()
    assert len(daemon.send("lab", *[{"ts": NOON, "x": 1}] * 3)) == 1
    assert len(daemon.store.recent("lab/x")) == 1


@pytest.mark.parametrize(
    "stamps",
    [[NOON + 199], [NOON + 100.5], [4e9], [0], [1e300], [-1], ["soon"], list(range(NOON - 5000, NOON - 4800))],
    ids=["repeated", "back", "future", "zero", "huge", "negative", "text", "clock reset"],
)
def test_bad_stamps_cost_no_good_reading(bench, stamps):
    true = np.sin(np.arange(400) / 7)
    times = [*range(NOON, NOON + 200), *stamps, *range(NOON + 200 + len(stamps), NOON + 400)]
    records = bench().send("lab", *({"ts": t, "x": x} for t, x in zip(times, true + NOISE, strict=True)))
    assert [record["raw"] for record in records] == (true + NOISE).tolist()
    assert np.std((values(records) - true)[203:]) < 0.1


@pytest.mark.parametrize(("toml", "wraps"), [("", True), ('stream = [{match = "#", period = false}]', False)])
def test_a_wind_vane_is_known_by_its_name_unless_the_user_says_otherwise(bench, caplog, toml, wraps):
    caplog.set_level("INFO")
    records = bench(toml).send("roof", *({"wind_dir_deg": 50 * noise % 360} for noise in NOISE[:200]))
    assert (abs((values(records) + 180) % 360 - 180).max() < 20) == wraps
    assert ("roof/wind_dir_deg gets period = 360" in caplog.text) == wraps


def test_topics_that_come_once_expire_but_no_other_stream_does(bench):
    daemon = bench()
    daemon.store.save({"warmed": KalmanTakens()})
    daemon.restart()
    for topic in ("request/1", "warmed"):
        daemon.send(topic, 1)
    daemon.send("dead", 1, 2, every=60)
    daemon.wait(6 * 86_400)
    assert daemon.status.streams == 3
    daemon.restart()
    daemon.wait(86_400)
    assert (daemon.store.names(), daemon.available["request/1"]) == (["dead", "warmed"], None)


def test_at_the_limit_they_make_room_within_an_hour_and_at_once_when_ignored(bench, configure):
    daemon = bench("limits.streams = 2")
    assert [len(daemon.send(f"request/{k}", 1)) for k in range(3)] == [1, 1, 0]
    daemon.wait(3601)
    assert [len(daemon.send(f"request/{k}", 1)) for k in range(3, 6)] == [1, 1, 0]
    daemon.engine.reload(configure('limits.streams = 2\ntopic = [{match = "request/#", ignore = true}]'), [])
    assert len(daemon.send("lab", 1)) == 1


def test_a_filter_that_gives_nan_is_logged_set_aside_and_started_again(bench, monkeypatch, caplog):
    daemon, real, broken = bench(), KalmanTakens.filter, []

    def breaking(self, readings, *rest, **more):
        out = real(self, readings, *rest, **more)
        if not broken and 5.5 in readings:
            broken.append(self)
        if self in broken:
            out.value[:] = np.nan
        return out

    monkeypatch.setattr(KalmanTakens, "filter", breaking)
    daemon.send("lab", *(5 + NOISE[:50]))
    assert values(daemon.send("lab", 5.5, 5.4)) == pytest.approx([5.5, 5.4], abs=0.1)
    assert "lab: its filter gives no number" in caplog.text
    assert len(list((daemon.config.state / "set-aside").iterdir())) == 1
    daemon.restart()
    assert [entry.value for entry in daemon.store.recent("lab")] == [5.5, 5.4]


def test_a_stored_stream_keeps_its_history_when_bursts_come_to_be_implied(bench):
    daemon, model = bench(), KalmanTakens()
    model.filter(5 + NOISE)
    daemon.store.save({"plug/power": model})
    daemon.restart()
    assert daemon.send("plug", {"power": 5.1})[0]["health"] == "ok"
    assert not (daemon.config.state / "set-aside").exists()

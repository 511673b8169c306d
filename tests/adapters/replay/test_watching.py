"""Health, limits, and warming a daemon's streams."""

from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest

from ktstream.adapters.store import StateStore, StoreError

SECONDS = 1_767_225_600 + 60 * np.arange(600)
LEVEL = np.round(np.linspace(90, 10, 600) + np.random.default_rng(0).normal(0, 0.3, 600), 2)
TANK = {"time": SECONDS, "level": np.r_[LEVEL[:300], np.full(100, 50.5), LEVEL[400:]]}


def test_tables_gain_columns_only_when_asked(replay):
    plain = list(replay(TANK).rows[0])
    assert plain[2:] == ["level_denoised", "level_std", "level_outlier", "level_score"]
    rows = replay(None, "--health", "--below", 20, "--rate").rows
    assert list(rows[0]) == [*plain, "level_health", "level_alarm", "level_time_to", "level_rate"]
    assert [rows[k]["level_health"] for k in (0, 200, 390, 590)] == ["starting", "ok", "stuck", "ok"]
    assert (rows[200]["level_alarm"], rows[-1]["level_alarm"], rows[-1]["level_time_to"]) == ("false", "true", "0.0")
    replay(None, "-o", "plain.parquet")
    replay(None, "-o", "asked.parquet", "--health", "--below", 20)
    added = pq.read_table("asked.parquet").drop_columns(pq.read_table("plain.parquet").column_names)
    assert added.to_pylist()[-1] == {"health": "ok", "alarm": True, "time_to": 0}


@pytest.mark.parametrize("flags", [(), ("--smooth",), ("--lag", 3), ("--report", "r.html")])
def test_records_and_the_summary_name_faults_and_alarms(replay, flags):
    run = replay(TANK, "--format", "jsonl", "--below", 20, "--delay-on", "5min", *flags)
    assert [(run.records[k]["health"], run.records[k]["alarm"]) for k in (390, -1)] == [("stuck", False), ("ok", True)]
    assert run.records[250]["time_to"] == pytest.approx(60 * (524 - 250), rel=0.15)
    assert "level: stuck from 2026-01-01 05:2" in run.messages
    assert "(unchanged at 50.5)" in run.messages
    assert "level: alarm on from 2026-01-01 08:" in run.messages


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--delay-on", 3), "needs a limit"),
        (("--above", 1, "--below", 2), "always be on"),
        (("--above", 1, "--delay-off", "3min"), "--delay-off needs times"),
        (("--rename", "a"), "OLD=NEW"),
        (("--rename", "a=b"), "the one name 'b'"),
    ],
)
def test_a_wrong_call_is_named(replay, flags, words):
    run = replay({"a": LEVEL, "b": LEVEL[::-1]}, "--time", "none", *flags)
    assert (run.status, words in run.messages) == (2, True)


def test_streams_are_warmed_under_their_new_names(replay):
    content = {"time": SECONDS, "room": np.resize(["x=1", "y"], 600), "level": LEVEL}
    flags = ("--key", "room", "--rename", "x=1=cellar/tank", "--rename", "z=a", "--state", "state")
    run = replay(content, *flags, "--format", "jsonl")
    assert {record["stream"] for record in run.records} == {"cellar/tank/level", "y/level"}
    assert "Warmed 2 streams in state: cellar/tank/level, y/level" in run.messages
    assert "--rename z=a matched none" in run.messages
    with StateStore(Path("state")) as store:
        assert store.load("cellar/tank/level", {}).health == "ok"


def test_a_full_state_folder_leaves_the_old_output_and_report(replay, monkeypatch):
    def full(self, filters):
        raise StoreError("the disk is full")

    monkeypatch.setattr(StateStore, "save", full)
    for name in ("out.csv", "out.html"):
        Path(name).write_text("old")
    assert replay(TANK, "-o", "out.csv", "--report", "out.html", "--state", "state").status == 1
    assert [file.read_text() for file in Path().glob("*out*")] == ["old", "old"]


@pytest.mark.parametrize("flags", [(), ("--smooth",)])
def test_a_name_implies_settings_and_the_users_own_win(replay, flags):
    north = {"time": SECONDS, "wind_dir_deg": np.round(np.random.default_rng(0).normal(0, 8, 600) % 360)}
    run = replay(north, *flags)
    assert np.abs((np.array(run.column("wind_dir_deg_denoised")[50:]) + 180) % 360 - 180).max() < 15
    assert "wind_dir_deg gets period = 360" in run.messages
    assert "gets period" not in replay(None, "--period", 0, *flags).messages

"""The three formats, and the care taken of files."""

import os
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest

from ktstream import KalmanTakens
from ktstream.adapters.pipeline import FilterBank, Readings
from ktstream.adapters.pipeline.records import encode

SMALL = "time,x,note\n2024-03-14T09:05:00Z,1.5,a\n2024-03-14T09:05:01.25Z,NA,\n2024-03-14T09:05:02Z,2.5,b\n"
SECONDS = 1_710_407_100 + np.array([0, 1.25, 2])


def test_csv_keeps_the_inputs_cells_and_adds_results_on_the_right(replay):
    lines = replay(SMALL).output.splitlines()
    assert lines[0] == "time,x,note,x_denoised,x_std,x_outlier,x_score"
    assert [line.rsplit(",", 4)[0] for line in lines] == SMALL.splitlines()


def test_csv_has_decimal_points_whatever_the_input_had(replay):
    rows = replay("x;note\n1.234,5;a,b\n-2,25;c\n").rows
    assert [(row["x"], row["note"]) for row in rows] == [("1234.5", "a,b"), ("-2.25", "c")]


def test_added_names_never_take_the_place_of_the_inputs(replay):
    rows = replay("x,x_std\n1.5,0.25\n2.5,0.25\n", "--column", "x").rows
    assert rows[0]["x_std"] == "0.25"
    assert "x_std_2" in rows[0]


@pytest.mark.parametrize("text", ["=1+1", "+SUM(A1)", "-2+3", "@cmd", " =A1", "-1+cmd|x!A0"])
def test_a_formula_stays_text(replay, text):
    row = replay(f'x,"{text} b"\n-1.5,"{text}"\n-2.5e3,b\n4,c\n', "--column", "x").rows[0]
    assert list(row.items())[:2] == [("x", "-1.5"), (f"'{text.strip()} b", f"'{text}")]


def test_json_lines_are_the_daemons_bytes(replay):
    bank = FilterBank(lambda _: KalmanTakens(), horizon=2)
    (records,) = bank.process(Readings("x", np.array([1.5, np.nan, 2.5]), SECONDS))
    run = replay(SMALL, "--format", "jsonl", "--horizon", 2)
    assert run.output.splitlines() == [encode(record).decode() for record in records.dicts()]
    assert (run.records[1]["time"], run.records[1]["raw"]) == ("2024-03-14T09:05:01.250000Z", None)


def test_parquet_holds_the_records_with_types(replay):
    assert replay(SMALL, "-o", "out.parquet", "--horizon", 2, "--lag", 1, "--health").status == 0
    records = replay(None, "--format", "jsonl", "--horizon", 2, "--lag", 1).records
    times = [datetime.fromtimestamp(seconds, UTC) for seconds in SECONDS]
    assert pq.read_table("out.parquet").to_pylist() == [r | {"time": t} for r, t in zip(records, times, strict=True)]


@pytest.mark.parametrize(("name", "start"), [("o.csv", b"time"), ("o.JSONL", b'{"st'), ("o.pq", b"PAR1")])
def test_the_outputs_name_chooses_the_format(replay, name, start):
    assert replay(SMALL, "-o", name).output == ""
    assert Path(name).read_bytes().startswith(start)


@pytest.mark.parametrize("option", ["-o", "--report"])
@pytest.mark.parametrize("link", [None, os.symlink, os.link])
def test_the_input_is_never_overwritten(replay, option, link):
    Path("in.csv").write_text(SMALL)
    if link:
        link("in.csv", "other.csv")
    run = replay(None, option, "other.csv" if link else "./in.csv")
    assert (run.status, Path("in.csv").read_text()) == (2, SMALL)
    assert "same file as the input" in run.messages


def test_a_failed_run_keeps_the_old_output_and_the_old_state(replay, monkeypatch):
    monkeypatch.setattr("ktstream.adapters.replay.run.BATCH_READINGS", 2)
    good = "sensor,x\n" + "a,1.5\na,2.5\n" * 20
    fresh = replay(good).rows
    Path("out.csv").write_text("good")
    run = replay(good + "b,1\n", "-o", "out.csv", "--state", "state", "--limit", "streams=1")
    assert (run.status, Path("out.csv").read_text()) == (1, "good")
    assert sorted(path.name for path in Path().iterdir()) == ["in.csv", "out.csv", "state"]
    assert replay(good, "--state", "state").rows == fresh


def test_a_replaced_output_keeps_its_permissions(replay):
    Path("out.csv").touch(0o600)
    replay(SMALL, "-o", "out.csv")
    assert Path("out.csv").stat().st_mode & 0o777 == 0o600
    assert Path("out.csv").read_text().startswith("time,x")

import gzip
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import pytest

from ktstream.adapters.errors import AdapterError, UsageError
from ktstream.adapters.files.account import Account
from ktstream.adapters.files.formats import sqlite
from ktstream.adapters.files.request import Limits, Request
from tests.broker import DEADLINE, require

PYTHON = Path(__file__).parents[3] / ".home-assistant/venv/bin/python"
START = 1_767_571_200  # 5 January 2026
ARCHIVE = f"""
    CREATE TABLE archive (dateTime INTEGER PRIMARY KEY, usUnits, interval, outTemp REAL, UV REAL, photo BLOB);
    INSERT INTO archive VALUES ({START + 300}, 1, 5, NULL, NULL, x'00ff'), ({START}, 1, 5, 0.1, NULL, NULL),
        ({START + 600}, 1, 5, 52.25, NULL, NULL);
    CREATE TABLE archive_day_outTemp (dateTime, max);
    INSERT INTO archive_day_outTemp VALUES ({START}, 52.25);
"""


@pytest.fixture
def database(tmp_path):
    def database(script):
        with closing(sqlite3.connect(path := tmp_path / "a #1?.db")) as connection:
            connection.executescript(script)
        return path

    return database


@pytest.mark.parametrize("journal", ["DELETE", "WAL"])
def test_a_weather_archive_is_read_and_left_as_it_was(read, database, journal):
    path = database(f"PRAGMA journal_mode = {journal}; {ARCHIVE}")
    before = path.read_bytes()
    found = read(path)
    assert found.values == {"outTemp": [0.1, None, 52.25]}
    assert found.time[0] == "2026-01-05T00:00:00Z"
    assert "Warning" not in found.log
    assert (path.read_bytes(), list(path.parent.iterdir())) == (before, [path])
    assert read(gzip.compress(before)).values == found.values


def test_other_tables_and_views_are_chosen_by_name(read, database):
    path = database(f"""{ARCHIVE}
        CREATE TABLE "x"";--" ("a""b" TEXT PRIMARY KEY, level) WITHOUT ROWID;
        INSERT INTO "x"";--" VALUES ('a', 1.5), ('b', 2.5), ('c', 0.5), ('d', 1.5);
        CREATE VIEW warm AS SELECT dateTime, outTemp FROM archive WHERE outTemp > 1;
    """)
    assert 'only the table archive is read; --table chooses another: x";--' in read(path).log
    assert read(path, sheet='x";--').values == {"level": [1.5, 2.5, 0.5, 1.5]}
    assert read(path, sheet="WARM").values == {"outTemp": [52.25]}
    with pytest.raises(UsageError, match="The choices are archive"):
        read(path, sheet="absent")


def test_quantities_that_take_turns_are_kept_apart(read, database):
    rows = ", ".join(f"({START + k}, '{('heat', 'damp')[k % 2]}', {30 + k * 7 % 5}.5)" for k in range(20))
    path = database(f"CREATE TABLE r (time, type, value); INSERT INTO r VALUES {rows}")
    assert list(read(path).values) == ["heat/value", "damp/value"]


@pytest.mark.parametrize("journal", ["DELETE", "WAL"])
def test_a_program_can_write_all_through_the_reading(database, monkeypatch, journal):
    monkeypatch.setattr(sqlite, "_BLOCK_CELLS", 6)
    path = database(f"PRAGMA journal_mode = {journal}; {ARCHIVE}")
    with closing(sqlite3.connect(path, timeout=0, isolation_level=None)) as writer, path.open("rb") as file:
        writer.execute(f"INSERT INTO archive (dateTime, outTemp) VALUES ({START + 900}, 7)")
        seen = []
        for k, rows in enumerate(sqlite.read(file, "db", Request(), Account()).rows):
            writer.execute(f"INSERT INTO archive (dateTime, outTemp) VALUES ({START + 1000 + k}, 8)")
            seen.append(rows["outTemp"].to_pylist())
    assert seen == [["0.1"], [""], ["52.25"], ["7.0"]]


def test_what_cannot_be_read_is_refused(read, database):
    path = database(f"""{ARCHIVE}
        CREATE VIEW endless AS WITH RECURSIVE n(k) AS (SELECT 1 UNION ALL SELECT k + 1 FROM n) SELECT k FROM n;
        CREATE VIEW long AS SELECT hex(zeroblob(600000)) AS v;
    """)
    with pytest.raises(AdapterError, match="--limit xlsx="):
        read(path, sheet="endless", limits=Limits(xlsx=100_000))
    with pytest.raises(AdapterError, match="--limit line="):
        read(path, sheet="long")
    with pytest.raises(AdapterError, match=r"cannot read the SQLite database .* copy it again"):
        read(path.read_bytes()[:5000])
    with pytest.raises(UsageError, match="--follow needs plain text"):
        read(path, follow=True)


def test_the_recorder_of_a_real_home_assistant_while_it_runs_and_after(read, tmp_path):
    require(PYTHON.exists(), "Home Assistant (see .ci/install-home-assistant)")
    path, command = tmp_path / "home-assistant_v2.db", [PYTHON, "-P", Path(__file__).with_name("recorder.py"), tmp_path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as core:
        try:
            assert core.stdout.readline() == "recorded\n"
            found = read(path)
            core.communicate(timeout=DEADLINE)
        finally:
            core.kill()
    assert found.values == {
        "sensor.hall/state": [None if k == 7 else 20 + k / 10 for k in range(1, 20)],
        "sensor.meter/state": list(range(1000, 1020)),
    }
    assert found.times["sensor.meter/state"] == [f"2026-01-05T00:{k:02}:00Z" for k in range(20)]
    assert read(path).values == found.values
    assert read(path, sheet="statistics").values == {"sensor.hall/state": [20.5, 21.5, 22.5]}


def test_the_recorder_as_it_was_before_2023(read, database):
    path = database("""
        CREATE TABLE recorder_runs (run_id);
        CREATE TABLE states (state_id INTEGER PRIMARY KEY, entity_id, state, last_changed, last_updated);
        INSERT INTO states VALUES (1, 'sensor.hall', '20.5', NULL, '2022-01-05 10:00:00.000000'),
            (2, 'sensor.hall', '20.5', '2022-01-05 10:00:00.000000', '2022-01-05 10:00:30.000000');
    """)
    assert read(path).times == {"sensor.hall/state": ["2022-01-05T10:00:00Z"]}

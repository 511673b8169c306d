import math
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import timedelta
from types import SimpleNamespace

import numpy as np
import pytest

from ktstream import KalmanTakens
from ktstream.adapters.errors import UsageError
from ktstream.adapters.store import (
    Entry,
    Ledger,
    StateStore,
    StoreError,
    catalog,
    list_streams,
    reset_stream,
    reset_streams,
)
from ktstream.adapters.store.state import KEPT_ENTRIES
from tests.broker import wait_for

VALUES = np.sin(np.arange(1500) / 7) + np.random.default_rng(0).normal(0, 0.1, 1500)
VALUES[::50] = math.nan
TIMES = np.arange(1500.0)


def append(store, stream, part):
    entries = [Entry(t, v, "utc", "payload", t) for t, v in zip(TIMES[part], VALUES[part], strict=True)]
    with store.transaction():
        store.append([(stream, entries)])


def trained(part, **options):
    model = KalmanTakens(**options)
    model.filter(VALUES[part], TIMES[part])
    return model


def assert_same(first, second):
    later = (VALUES[1:40], 1500 + TIMES[1:40])
    np.testing.assert_array_equal(first.filter(*later).value, second.filter(*later).value)


@pytest.fixture
def store(tmp_path):
    with StateStore(tmp_path) as opened:
        yield opened


def test_snapshot_and_journal_give_the_unbroken_filter(tmp_path):
    options = {"timescale": timedelta(seconds=8), "valid_range": (None, 9)}
    with StateStore(tmp_path) as store:
        append(store, "a", slice(1200))
        store.save({"a": trained(slice(1200), **options)})
        append(store, "a", slice(1200, None))
    with StateStore(tmp_path) as store:
        assert_same(store.load("a", options), trained(slice(None), **options))
        assert store.unsaved("a") == 300
        assert len(store.recent("a", 9999)) == KEPT_ENTRIES + 300


def test_a_damaged_snapshot_is_set_aside_and_others_are_untouched(store, caplog):
    store.save({"../a": trained(slice(100)), "b": trained(slice(100))})
    store.query("UPDATE snapshots SET data = substr(data, 1, 40) WHERE stream = 1")
    assert_same(store.load("../a", {}), KalmanTakens())
    assert_same(store.load("b", {}), trained(slice(100)))
    (kept,) = (store.folder / "set-aside").iterdir()
    assert kept.stat().st_size == 40
    assert "../a: the saved filter is damaged" in caplog.text


def test_a_ruined_sector_inside_a_snapshot_costs_only_that_snapshot(tmp_path, caplog):
    large = SimpleNamespace(to_bytes=lambda: b"snapshot" * 10_000)
    with StateStore(tmp_path) as store:
        append(store, "a", slice(100))
        store.save({"b": trained(slice(100)), "a": large})
    data = bytearray((tmp_path / "state.sqlite").read_bytes())
    inside = [at for at in range(0, len(data), 4096) if data.count(b"snapshot", at, at + 4096) > 500]
    sector = inside[len(inside) // 2]
    data[sector : sector + 4096] = bytes(4096)
    (tmp_path / "state.sqlite").write_bytes(data)
    with StateStore(tmp_path) as store:
        assert_same(store.load("a", {}), trained(slice(100)))
        assert "a: its snapshot is damaged on disk" in caplog.text
        store.save({"a": trained(slice(200)), "c": trained(slice(300))})
        for stream, count in (("a", 200), ("b", 100), ("c", 300)):
            assert_same(store.load(stream, {}), trained(slice(count)))


@pytest.mark.parametrize("options", [{"lag": 2}, {"valid_range": (-9, 9)}])
def test_a_setting_that_leaves_the_history_true_keeps_it(store, caplog, options):
    store.save({"a": trained(slice(1200))})
    append(store, "a", slice(1200, None))
    model = store.load("a", options)
    assert model.options == KalmanTakens(**options).options
    assert model.forecast(20).mean == pytest.approx(trained(slice(None)).forecast(20).mean, abs=0.01)
    assert not caplog.text


def test_other_new_settings_win_and_start_from_the_journal(store, caplog):
    append(store, "a", slice(1200))
    store.save({"a": trained(slice(1200))})
    assert_same(store.load("a", {"delays": 7}), trained(slice(1200 - KEPT_ENTRIES, 1200), delays=7))
    assert "delays None, not 7" in caplog.text
    (kept,) = (store.folder / "set-aside").iterdir()
    assert_same(KalmanTakens.load(kept), trained(slice(1200)))


def test_a_full_disk_is_reported_and_changes_nothing(store):
    append(store, "a", slice(10))
    store.query("PRAGMA max_page_count = 1")
    with pytest.raises(StoreError, match="disk is full; free some space"):
        append(store, "a", slice(10, None))
    assert_same(store.load("a", {}), trained(slice(10)))
    assert store.query("PRAGMA integrity_check") == [("ok",)]


def test_a_folder_has_one_user_at_a_time(tmp_path):
    with StateStore(tmp_path), pytest.raises(StoreError, match="in use by another ktstream"), StateStore(tmp_path):
        pass
    with StateStore(tmp_path) as store:
        assert store.names() == []


@pytest.mark.parametrize(
    ("change", "message"), [("user_version = 99", "format 99, newer"), ("application_id = 1", "another program")]
)
def test_a_database_that_is_not_for_us_is_refused(tmp_path, change, message):
    with StateStore(tmp_path), closing(sqlite3.connect(tmp_path / "state.sqlite")) as database:
        database.execute(f"PRAGMA {change}")
    with pytest.raises(StoreError, match=message), StateStore(tmp_path):
        pass


def test_a_ruined_database_is_refused_and_left_alone(tmp_path):
    (tmp_path / "state.sqlite").write_text("junk" * 100)
    with pytest.raises(StoreError, match="restore the folder"), StateStore(tmp_path):
        pass
    assert (tmp_path / "state.sqlite").read_text() == "junk" * 100


def test_reset_removes_one_stream_only(tmp_path):
    with StateStore(tmp_path) as store:
        append(store, "it's", slice(5))
        append(store, "other", slice(3))
    reset_stream(tmp_path, "it's")
    assert list_streams(tmp_path) == [("other", 3, VALUES[2], 2.0)]
    with pytest.raises(UsageError, match="Did you mean 'other'"):
        reset_stream(tmp_path, "othr")


def test_whoever_holds_the_folder_resets_many_streams_at_once(store):
    ledger, names = Ledger(store), [f'é "{k}"' for k in range(2000)]
    ledger.commit({name: [Entry(0.0, 1.0, "utc", "payload", 0.0)] for name in [*names, "kept"]}, [])
    with ThreadPoolExecutor(1) as pool:
        asking = pool.submit(reset_streams, store.folder, names)
        assert sorted(wait_for(ledger.take_resets)) == sorted(names)
        asking.result()
    assert store.names() == ["kept"]


def test_a_restarted_stream_has_neither_snapshot_nor_journal(store, caplog):
    append(store, "a", slice(100))
    store.save({"a": trained(slice(100))})
    assert store.has_snapshot("a")
    store.restart("a", b"its bytes", "it gave NaN")
    assert not store.has_snapshot("a")
    assert_same(store.load("a", {}), KalmanTakens())
    assert [file.read_bytes() for file in (store.folder / "set-aside").iterdir()] == [b"its bytes"]
    assert "a: it gave NaN" in caplog.text


def test_a_reset_that_nobody_carries_out_is_withdrawn(store, monkeypatch):
    monkeypatch.setattr(catalog, "RESET_WAIT", 0)
    append(store, "a", slice(5))
    with pytest.raises(StoreError, match="did not reset"):
        reset_stream(store.folder, "a")
    assert store.query("SELECT * FROM resets") == []


def test_listing_a_folder_without_state_makes_none(tmp_path):
    with pytest.raises(StoreError, match="no ktstream state"):
        list_streams(tmp_path)
    assert not list(tmp_path.iterdir())

"""Each test copies the folder of an open store, which is what a kill would leave."""

import math
import random
import shutil
from itertools import count

import pytest

from ktstream import KalmanTakens
from ktstream.adapters.messages.message import Message, Outgoing
from ktstream.adapters.store import Entry, Ledger, StateStore, StoreError, list_streams, read_shelf, state
from ktstream.adapters.store.log import LOG_NAME


def reading(when, value=1.5, source="payload"):
    return Entry(float(when), value, "utc", source, when + 0.25)


@pytest.fixture
def store(tmp_path):
    with StateStore(tmp_path / "state") as opened:
        yield opened


@pytest.fixture
def killed(store, tmp_path):
    numbers = count()
    return lambda: shutil.copytree(store.folder, tmp_path / f"copy-{next(numbers)}")


def times_in(folder, stream="a"):
    with StateStore(folder) as reopened:
        return [entry.time for entry in reopened.recent(stream)]


def test_a_kill_keeps_readings_records_receipts_and_shelves_exactly(store, killed):
    ledger, message = Ledger(store), Message("a", b"1", 0.0, packet=7, redelivered=True)
    shelf, values = ledger.shelf("owner"), [0.1 + 0.2, -0.0, math.nan, 5e-324, 1.7976931348623157e308, 3.0]
    entries = [reading(1767614400.123456 + k, value) for k, value in enumerate(values)]
    shelf.update(kept=[1, "é"], dropped=2)
    ledger.confirmed = ledger.commit({"a": entries[:2]}, [Outgoing("out/a", b"1")])
    del shelf["dropped"]
    assert not ledger.has_taken(message)
    ledger.take(message)
    ledger.commit({"a": entries[2:]}, owed := [Outgoing("out/é", b'{"value":2}', True)])
    assert read_shelf(store.folder, "owner") == {"kept": [1, "é"]}
    with StateStore(killed()) as reopened:
        after = Ledger(reopened)
        assert repr(reopened.recent("a")) == repr(entries)
        assert after.owed() == [(2, owed)]
        assert after.has_taken(message)
        assert after.shelf("owner") == {"kept": [1, "é"]}


@pytest.mark.parametrize("seed", range(3))
def test_any_mix_of_commits_snapshots_and_resets_survives_a_kill(store, killed, monkeypatch, seed):
    monkeypatch.setattr(state, "LOG_ENTRIES", 30)
    chance, ledger, model, expected = random.Random(seed), Ledger(store), KalmanTakens(), {}
    for step in range(120):
        stream, action = chance.choice("abc"), chance.random()
        if action < 0.8 or stream not in expected:
            added = [reading(10 * step + k, chance.random()) for k in range(chance.randint(1, 4))]
            ledger.commit({stream: added}, [])
            expected.setdefault(stream, []).extend(added)
        elif action < 0.96:
            store.save({stream: model})
            assert store.unsaved(stream) == 0
        else:
            with store.transaction():
                store.forget(stream)
            del expected[stream]
        listing = [(name, len(kept), kept[-1].value, kept[-1].arrived) for name, kept in sorted(expected.items())]
        assert list_streams(store.folder) == listing
        assert store.recent(stream, 7) == expected.get(stream, [])[-7:]
        if step % 10 == 0:
            with StateStore(killed()) as reopened:
                assert {name: reopened.recent(name) for name in reopened.names()} == expected


@pytest.mark.parametrize("cut", [lambda data: data[:-1], lambda data: data[:-9] + bytes(4096)])
def test_a_power_cut_costs_only_the_torn_batch(store, killed, cut):
    ledger = Ledger(store)
    for k in range(3):
        ledger.commit({"a": [reading(k)]}, [])
    log = killed() / LOG_NAME
    log.write_bytes(cut(log.read_bytes()))
    assert times_in(log.parent) == [0, 1]


def test_a_log_that_was_absorbed_is_not_taken_again(store, killed):
    Ledger(store).commit({"a": [reading(0)]}, [])
    absorbed = (store.folder / LOG_NAME).read_bytes()
    with store.transaction():
        store.forget("a")
    ((folder := killed()) / LOG_NAME).write_bytes(absorbed)
    assert list_streams(folder) == []
    assert times_in(folder) == []


def test_a_batch_that_a_full_disk_cut_short_is_stored_once_when_there_is_room(store, killed):
    resource, ledger = pytest.importorskip("resource"), Ledger(store)
    ledger.commit({"a": [reading(0)]}, [])
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, ((store.folder / LOG_NAME).stat().st_size + 12, usual[1]))
    try:
        with pytest.raises(StoreError) as failure:
            ledger.commit({"a": [reading(1, 123.456)]}, [])
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert failure.value.full
    assert times_in(killed()) == [0]
    ledger.commit({"a": [reading(1, 123.456)]}, [])
    assert times_in(killed()) == [0, 1]


def test_a_listing_passes_over_the_daemons_own_entries(store):
    Ledger(store).commit({"a": [reading(0, math.nan), reading(1, source="tick")]}, [])
    assert list_streams(store.folder) == [("a", 1, None, 0.25)]


def test_a_reading_adds_a_few_bytes_and_leaves_the_database_alone(store):
    ledger, chance = Ledger(store), random.Random(0)
    before = {file: file.read_bytes() for file in store.folder.glob("state.sqlite*") if "shm" not in file.name}
    for k in range(1000):
        record = b'{"stream":"lab/%d","value":%r,"std":%r}' % (k % 200, chance.random(), chance.random())
        ledger.confirmed = ledger.commit({f"lab/{k % 200}": [reading(k)]}, [Outgoing(f"out/lab/{k % 200}", record)])
        ledger.take_resets()
    assert (store.folder / LOG_NAME).stat().st_size < 1000 * 100
    assert {file: file.read_bytes() for file in before} == before


def test_after_a_clean_stop_the_database_holds_everything(tmp_path):
    with StateStore(tmp_path) as opened:
        Ledger(opened).commit({"a": [reading(0)]}, [])
    (tmp_path / LOG_NAME).unlink()
    assert times_in(tmp_path) == [0]

"""A state folder of the first format, as it was written then. It must stay readable, so never write it again."""

import math
import shutil
from pathlib import Path

import numpy as np
import pytest

from ktstream import KalmanTakens
from ktstream.adapters.messages.message import Message, Outgoing
from ktstream.adapters.store import Ledger, StateStore, list_streams

NOON = 1767614400


@pytest.fixture
def store(tmp_path):
    with StateStore(shutil.copytree(Path(__file__).with_name("format-1"), tmp_path / "state")) as opened:
        yield opened


def test_its_journals_give_their_filters(store):
    assert [info[:3] for info in list_streams(store.folder)] == [("lab/plain", 2, 7.5), ("lab/timed", 40, 20.75)]
    expected = KalmanTakens()
    expected.filter([math.nan if k == 5 else 20 + k % 4 / 4 for k in range(40)], NOON + np.arange(40))
    assert store.load("lab/timed", {}).update(20.0, NOON + 42) == expected.update(20.0, NOON + 42)
    assert store.load("lab/plain", {}).step is None


def test_its_session_and_its_unconfirmed_records_carry_on(store):
    ledger = Ledger(store)
    assert ledger.note("client_id") == ["ktstream0123456789ab"]
    assert ledger.owed() == [(1, [Outgoing("ktstream/lab/plain", b"7.25")])]
    assert ledger.has_taken(Message("lab/plain", b"7.5", NOON, packet=9, redelivered=True))


def test_it_is_marked_so_that_a_release_which_would_miss_the_log_refuses_it(store):
    assert store.query("PRAGMA user_version") == [(2,)]


def test_its_snapshots_give_their_filters(tmp_path):
    """This copy has the same readings, after they were folded into a snapshot."""
    folder = shutil.copytree(Path(__file__).with_name("format-1-snapshot"), tmp_path / "state")
    with StateStore(folder) as opened:
        model = opened.load("lab/timed", {})
    assert model.step == 1
    assert model.forecast(1).mean == pytest.approx(20.4, abs=0.5)
    assert not (folder / "set-aside").exists()

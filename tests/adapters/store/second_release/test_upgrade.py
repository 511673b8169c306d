"""A state folder that the second release's daemon left behind when it was killed."""

import shutil

import numpy as np
import pytest

from ktstream import KalmanTakens
from ktstream.adapters.pipeline.records import format_time
from ktstream.adapters.store import Ledger, StateStore, list_streams
from tests.adapters.store.second_release.traffic import (
    ARCHIVE,
    CONFIG,
    DEVICES,
    LATER,
    NOON,
    READ,
    SAVED,
    STEPS,
    STORED,
    TRUE,
    send,
)
from tests.broker import Command, Mosquitto, wait_for


@pytest.fixture
def folder(tmp_path):
    shutil.unpack_archive(ARCHIVE, tmp_path / "state")
    return tmp_path / "state"


def values(out, stream):
    """Leave out the records that the killed daemon still owed."""
    first = format_time(NOON + STORED, "utc")
    return [record["value"] for record in out.records(f"ktstream/{stream}") if record["time"] >= first]


def error(found):
    return np.sqrt(np.mean((np.array(found) - TRUE[STORED:]) ** 2))


def test_it_is_listed_and_opened_whole(folder):
    listed = list_streams(folder)
    assert [info[:3] for info in listed] == [(stream, STORED, READ[STORED - 1]) for stream in sorted(DEVICES)]
    with StateStore(folder) as store:
        assert Ledger(store).note("client_id")[0].startswith("ktstream")
        for stream in DEVICES:
            assert store.unsaved(stream) == STORED - SAVED
            assert [entry.value for entry in store.recent(stream, 500)] == READ[STORED - 500 : STORED]
    assert list_streams(folder) == listed


def test_every_stream_goes_on_under_its_name_with_its_history(folder, tmp_path):
    with StateStore(folder) as store:
        store.query("DELETE FROM journal WHERE position <= ?", SAVED)  # so that the snapshots must serve
    (tmp_path / "c.toml").write_text(CONFIG)
    with Mosquitto(tmp_path) as broker:
        out = broker.listen("ktstream/#")
        with Command(tmp_path, "serve", broker.url, "lab/#", "--state", folder, "--config", "c.toml") as daemon:
            daemon.wait_to_say("Filtering")
            send(broker, range(STORED, STORED + LATER), reversed(DEVICES))  # the second device speaks first
            wait_for(lambda: all(len(values(out, stream)) == LATER for stream in DEVICES))
            assert daemon.stop() == 0
    warm, cold = (KalmanTakens(history=1500).filter(READ[k:], NOON + STEPS[k:]).value[-LATER:] for k in (0, STORED))
    for stream in DEVICES:
        assert error(values(out, stream)) < 1.3 * error(warm)
        assert error(values(out, stream)) < 0.8 * error(cold)
    assert [info[:2] for info in list_streams(folder)] == [(stream, STORED + LATER) for stream in sorted(DEVICES)]
    assert not (folder / "set-aside").exists()

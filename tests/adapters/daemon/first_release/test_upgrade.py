"""A state folder that the first release's daemon left behind."""

import gzip
import json

import pytest

from ktstream.adapters.store import list_streams
from tests.adapters.daemon.first_release.traffic import CONFIG, HERE, LATER, STORED, STREAMS, error, messages


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "state").mkdir()
    (tmp_path / "state/state.sqlite").write_bytes(gzip.decompress((HERE / "state.sqlite.gz").read_bytes()))
    return tmp_path / "state"


def test_every_stream_goes_on_under_its_name_and_about_as_well(folder, bench, caplog):
    before = {info.name: info.updates for info in list_streams(folder)}
    assert [before[stream] for stream in STREAMS] == [STORED] * 3
    daemon = bench(CONFIG, home_assistant=True)
    daemon.store.query("DELETE FROM journal WHERE position < ? AND position > 2", STORED)  # so the snapshots must serve
    daemon.restart()

    records = daemon.send("plug", "35")
    for topic, payloads in messages(range(STORED - 1, STORED + LATER)):
        records += daemon.send(topic, *payloads)
    for stream, earlier in json.loads((HERE / "errors.json").read_text()).items():
        assert error([record for record in records if record["stream"] == stream]) < 1.2 * earlier
    assert records[0]["value"] == pytest.approx(35, abs=5)
    cores = {f"telegraf/metrics/cpu/{core}/fields/idle" for core in "ab"}
    assert {info.name for info in list_streams(folder)} == {*before, *cores}
    assert daemon.engine.ledger.note("client_id")[0].startswith("ktstream")
    assert not caplog.records
    assert not (folder / "set-aside").exists()


def test_a_rule_on_a_topic_withdraws_streams_whose_topic_that_release_did_not_store(folder, bench):
    daemon = bench(CONFIG + 'topic = [{match = "lab/air", ignore = true}]')
    daemon.wait(1)
    assert [stream for stream, available in daemon.available.items() if available is None] == ["lab/air/x"]

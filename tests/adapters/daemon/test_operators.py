"""What people and disks do to a running daemon."""

import signal
import subprocess
import sys

import pytest

from ktstream.adapters.store import StateStore, StoreError, list_streams
from tests.broker import DEADLINE, Command, wait_for

posix = pytest.mark.skipif(sys.platform != "linux", reason="it needs SIGHUP, or a limit on a running process")


@posix
def test_sighup_reloads_the_config_and_a_bad_one_changes_nothing(broker, tmp_path):
    def reload(text, answer, topics='["a/#"]'):
        said = daemon.log.count(answer)
        config.write_text(f'{text}\n[input]\nurl = "{broker.url}"\ntopics = {topics}')
        daemon.process.send_signal(signal.SIGHUP)
        wait_for(lambda: daemon.log.count(answer) > said, lambda: daemon.log)

    def record(topic, published=None):
        count = len(out.payloads(published := published or f"ktstream/{topic}"))
        broker.publish(topic, "1")
        return out.records(published, count + 1)[-1]

    out, config = broker.listen("#"), tmp_path / "c.toml"
    config.write_text(f'[input]\nurl = "{broker.url}"\ntopics = ["a/#"]')
    with Command(tmp_path, "serve", "--config", config, "--state", "state") as daemon:
        daemon.wait_to_say("Filtering")
        assert "forecast" not in record("a/x")
        record("a/y")

        reload('horizon = 2\nstream = [{match = "a/y", ignore = true}]', "Reloaded", '["a/#", "b"]')
        assert len(record("a/x")["forecast"]) == len(record("b")["forecast"]) == 2
        out.wait_until_last("ktstream/status/a/y", b"")
        reload("horizont = 3", "the old one stays")
        assert len(record("a/x")["forecast"]) == 2
        assert out.payloads("ktstream/status") == [b"online"]

        reload('output.topic = "clean/{stream}"', "Filtering")
        record("a/x", "clean/a/x")
        reload(f'http = "127.0.0.1:{broker.port}"', "Filtering")
        assert "the old one stays: cannot serve the live page" in daemon.log
        record("a/x", "clean/a/x")
        assert daemon.stop() == 0
    assert [info.updates for info in list_streams(tmp_path / "state")] == [5, 1, 1]


@posix
def test_on_a_full_disk_streams_still_lists_and_a_start_waits(broker, bench, tmp_path):
    import resource

    def on_a_full_disk(*arguments):
        return subprocess.Popen(
            [sys.executable, "-m", "ktstream.adapters.cli", *arguments, "--state", tmp_path / "state"],
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (0, resource.RLIM_INFINITY)),
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )

    earlier = bench()
    earlier.send("sensors/a", "1")
    earlier.close()
    assert on_a_full_disk("streams").communicate(timeout=DEADLINE)[0].endswith("sensors/a\n")
    with on_a_full_disk("serve", broker.url, "sensors/#") as daemon:
        try:
            said = next(line for line in daemon.stdout if "state" in line)
            assert "disk is probably full" in said
            assert "The start waits" in said
            resource.prlimit(daemon.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
            assert any(line.startswith("Filtering") for line in daemon.stdout)
        finally:
            daemon.kill()


def test_an_emptied_database_is_named_and_a_new_one_is_not(tmp_path, caplog):
    with StateStore(tmp_path):
        assert not caplog.text
    (file := tmp_path / "state.sqlite").write_bytes(b"")
    with pytest.raises(StoreError, match=r"state\.sqlite is empty"):
        list_streams(tmp_path)
    with StateStore(tmp_path) as store:
        assert store.names() == []
    assert f"{file} is empty" in caplog.text


@pytest.mark.parametrize(
    ("rule", "available"),
    [
        ('stream = [{match = "lab/x", ignore = true}]', None),
        ('topic = [{match = "lab", ignore = true}]', None),
        ('topic = [{match = "lab/x", ignore = true}]', True),
    ],
)
def test_a_stream_that_a_rule_now_ignores_is_withdrawn(bench, configure, rule, available):
    daemon = bench()
    daemon.send("lab", {"x": 1})
    daemon.config = configure(rule)
    daemon.restart()
    assert len(daemon.send("lab", {"x": 2})) == bool(available)
    assert daemon.available == {"lab/x": available}


def test_a_name_stays_with_its_quantity_across_a_restart_until_it_is_reset(bench):
    def stream(device):
        return daemon.send("hub", {"device_id": device, "x": 1})[0]["stream"]

    daemon = bench()
    assert stream("a") == "hub/x"
    daemon.restart()
    assert (stream("b"), stream("a")) == ("hub/b/x", "hub/x")
    daemon.store.query("INSERT INTO resets VALUES ('hub/x', 0)")
    assert stream("c") == "hub/x"

import json
import random
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection

import numpy as np
import pytest
from click.testing import CliRunner

from ktstream import KalmanTakens
from ktstream.adapters.cli import main
from ktstream.adapters.store import StateStore, list_streams
from tests.broker import DEADLINE, Command, wait_for

NOON = 1767614400
SERIES = (20 + np.sin(np.arange(1500) / 7) + np.random.default_rng(0).normal(0, 0.1, 1500)).tolist()
TIMED = [{"ts": NOON + k, "x": x} for k, x in enumerate(SERIES)]


def unbroken(count, timed=True):
    """Not to the last bit: a process that compiles the kernels may round otherwise than one that loads them."""
    values = KalmanTakens().filter(SERIES[:count], NOON + np.arange(count) if timed else None).value
    return pytest.approx(values.tolist(), abs=1e-9)


def ktstream(*arguments):
    command = [sys.executable, "-m", "ktstream.adapters.cli", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=DEADLINE)


def health(daemon):
    with closing(HTTPConnection(re.search(r"Live page: http://(\S+)/", daemon.log)[1], timeout=DEADLINE)) as link:
        link.request("GET", "/healthz")
        return link.getresponse().status


def distinct(listener, topic, count):
    """Return the records on a topic without exact repeats, once there are enough."""
    wait_for(lambda: len(set(listener.payloads(topic))) >= count, lambda: len(set(listener.payloads(topic))))
    return [json.loads(payload) for payload in dict.fromkeys(listener.payloads(topic))]


@pytest.fixture
def start(broker, tmp_path):
    started = []

    def start(*more):
        started.append(Command(tmp_path, "serve", broker.url, "sensors/#", "--state", tmp_path / "state", *more))
        started[-1].wait_to_say("Filtering")
        return started[-1]

    yield start
    for command in started:
        command.kill()


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
def test_killed_under_traffic_it_loses_nothing_and_learns_nothing_twice(broker, start, tmp_path, protocol):
    def send(part):
        for payload in TIMED[part]:
            broker.publish("sensors/timed", payload)
            broker.publish("sensors/plain", repr(payload["x"]))

    (tmp_path / "c.toml").write_text(f'input.protocol = "{protocol}"')
    out, chance = broker.listen("ktstream/#"), random.Random(0)
    with ThreadPoolExecutor(1) as sender:
        for first in range(0, 1500, 500):
            daemon = start("--config", "c.toml")
            sending = sender.submit(send, slice(first, first + 500))
            moment = 2 * first + chance.randrange(50, 500)
            wait_for(lambda moment=moment: len(out.messages) > moment)
            daemon.kill()
            out.wait_until_last("ktstream/status", b"offline")
            sending.result()
    daemon = start("--config", "c.toml")
    assert [record["value"] for record in distinct(out, "ktstream/sensors/timed/x", 1500)] == unbroken(1500)
    plain = distinct(out, "ktstream/sensors/plain", 1500)
    assert [record["raw"] for record in plain] == SERIES
    assert [record["value"] for record in plain] == unbroken(1500, timed=False)
    assert daemon.stop() == 0
    assert [info.updates for info in list_streams(tmp_path / "state")] == [1500, 1500]


def test_sigterm_drains_so_that_no_record_is_lost_or_repeated(broker, start):
    out, daemon = broker.listen("ktstream/#"), start()
    broker.publish("sensors/a", *TIMED[:500])
    assert daemon.stop() == 0
    assert daemon.log.splitlines()[-1].startswith("Stopped after")
    out.wait_until_last("ktstream/status", b"offline")
    broker.publish("sensors/a", *TIMED[500:1000])
    start()
    assert [record["value"] for record in out.records("ktstream/sensors/a/x", 1000)] == unbroken(1000)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can limit the file size of a running process")
@pytest.mark.parametrize("ending", ["space is freed", "it is stopped"])
def test_a_full_disk_is_reported_and_loses_nothing(broker, start, tmp_path, ending):
    import resource

    out, daemon = broker.listen("ktstream/#"), start("--http", "0")
    broker.publish("sensors/a", *TIMED[:100])
    out.records("ktstream/sensors/a/x", 100)
    size = (tmp_path / "state" / "batches.log").stat().st_size
    usual = resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (size + 100, resource.RLIM_INFINITY))
    broker.publish("sensors/a", *TIMED[100:300])
    daemon.wait_to_say("Readings wait until it can be written")
    assert len(out.records("ktstream/sensors/a/x")) == 100
    wait_for(lambda: health(daemon) == 503)
    for topic in ("ktstream/status", "ktstream/status/sensors/a/x"):
        out.wait_until_last(topic, b"offline")
    if ending == "space is freed":
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, usual)
        wait_for(lambda: health(daemon) == 200)
        for topic in ("ktstream/status", "ktstream/status/sensors/a/x"):
            out.wait_until_last(topic, b"online")
    else:
        assert daemon.stop() == 1
        assert "Traceback" not in daemon.log
        out.wait_until_last("ktstream/status", b"offline")
        start()
    assert [record["value"] for record in distinct(out, "ktstream/sensors/a/x", 300)] == unbroken(300)


def test_a_damaged_snapshot_is_set_aside_and_the_other_streams_go_on(broker, start, tmp_path):
    out, daemon = broker.listen("ktstream/#"), start()
    for name in "ab":
        broker.publish(f"sensors/{name}", *TIMED[:300])
        out.records(f"ktstream/sensors/{name}/x", 300)
    assert daemon.stop() == 0
    with StateStore(tmp_path / "state") as store:
        store.query("UPDATE snapshots SET data = substr(data, 1, 500) WHERE stream = 1")
    daemon = start()
    for name in "ab":
        broker.publish(f"sensors/{name}", *TIMED[300:350])
        assert [record["value"] for record in distinct(out, f"ktstream/sensors/{name}/x", 350)] == unbroken(350)
    (kept,) = (tmp_path / "state" / "set-aside").iterdir()
    assert "sensors/a/x: the saved filter is damaged" in daemon.log
    assert kept.name in daemon.log


def test_beside_a_running_daemon_streams_lists_reset_resets_and_a_second_is_refused(broker, start, tmp_path):
    state, out = tmp_path / "state", broker.listen("ktstream/#")
    start()
    for name in "ab":
        broker.publish(f"sensors/{name}", *TIMED[:50])
        out.records(f"ktstream/sensors/{name}/x", 50)

    second = ktstream("serve", broker.url, "#", "--state", state)
    assert (second.returncode, "in use by another ktstream" in second.stderr) == (1, True)
    rows = [line.split() for line in ktstream("streams", "--state", state).stdout.splitlines()[1:]]
    assert [(row[1], *row[3:]) for row in rows] == [("50", "ok", "sensors/a/x"), ("50", "ok", "sensors/b/x")]
    assert ktstream("reset", "sensors/c/x", "--state", state).returncode == 2
    assert ktstream("reset", "sensors/a/x", "--state", state).returncode == 0

    broker.publish("sensors/a", *TIMED[:50])
    broker.publish("sensors/b", *TIMED[50:100])
    values = [record["value"] for record in out.records("ktstream/sensors/a/x", 100)]
    assert values[:50] == values[50:] == unbroken(50)
    assert [record["value"] for record in out.records("ktstream/sensors/b/x", 100)] == unbroken(100)


def test_replaying_a_recording_gives_the_daemons_records_and_warms_up_another(broker, start, tmp_path):
    out, daemon = broker.listen("ktstream/#"), start()
    with Command(tmp_path, "record", broker.url, "#", "-o", "traffic.jsonl") as recorder:
        recorder.wait_to_say("Recording")
        broker.publish("sensors/a", *TIMED[:100], "junk", *TIMED[90:200])
        live = out.records("ktstream/sensors/a/x", 200)
        wait_for(lambda: (tmp_path / "traffic.jsonl").read_text().count("\n") == 212)
        assert recorder.stop() == daemon.stop() == 0

    replayed = ktstream("replay", tmp_path / "traffic.jsonl", "--format", "jsonl", "--state", tmp_path / "warm")
    assert [json.loads(line) for line in replayed.stdout.splitlines()] == live, replayed.stderr
    with StateStore(tmp_path / "warm") as store:
        assert store.names() == ["sensors/a/x"]
    start("--state", tmp_path / "warm")
    broker.publish("sensors/a", *TIMED[200:250])
    assert [record["value"] for record in out.records("ktstream/sensors/a/x", 250)] == unbroken(250)


def test_replaying_a_recording_of_bare_numbers_gives_the_daemons_values(broker, start, tmp_path):
    out, _ = broker.listen("ktstream/#"), start()
    with Command(tmp_path, "record", broker.url, "#", "-o", "traffic.jsonl") as recorder:
        recorder.wait_to_say("Recording")
        for first in range(0, 300, 50):
            broker.publish("sensors/a", *map(repr, SERIES[first : first + 50]))
            live = out.records("ktstream/sensors/a", first + 50)
        wait_for(lambda: (tmp_path / "traffic.jsonl").read_text().count("\n") == 301)
    replayed = ktstream("replay", tmp_path / "traffic.jsonl", "--format", "jsonl").stdout.splitlines()
    assert [json.loads(line)["value"] for line in replayed] == [record["value"] for record in live]


def test_record_says_at_once_that_there_is_no_broker(broker, tmp_path):
    broker.stop()
    result = ktstream("record", broker.url, "#", "-o", tmp_path / "traffic.jsonl")
    assert result.returncode == 1
    assert result.stderr.startswith(f"Error: Cannot connect to {broker.url}")


def test_help_loads_nothing_heavy():
    modules = ", ".join(f"ktstream.adapters.cli.{name}" for name in ("serve", "record", "streams", "reset"))
    script = f"import sys, {modules}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numpy", "aiomqtt"}.intersection(loaded)


def test_reset_takes_a_topic_filter(bench):
    daemon = bench()
    for topic in ("request/1", "request/2", "lab"):
        daemon.send(topic, {"x": 1})
    daemon.close()
    daemon.store = None
    for status, said in ((0, "Reset 2 streams"), (2, "matches 'request/+'")):
        result = CliRunner().invoke(main, ["reset", "request/+", "--state", str(daemon.config.state)])
        assert (result.exit_code, said in result.output) == (status, True)
    assert [info.name for info in list_streams(daemon.config.state)] == ["lab/x"]


def test_a_reload_while_it_is_still_importing_is_carried_out(broker, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import signal, sys\n"
        "sys.addaudithook(lambda event, what: event == 'import' and what[0] == 'numpy' and signal.raise_signal(1))"
    )
    with Command(tmp_path, "serve", broker.url, "#", "--state", "state", environment={"PYTHONPATH": "."}) as daemon:
        daemon.wait_to_say("Reloaded the config")
        assert daemon.stop() == 0

"""The traffic that `state.sqlite.gz` was made from, and the program that made it. The file must stay readable as it is.

    python -m tests.adapters.daemon.first_release.traffic KTSTREAM

KTSTREAM is the command of release e51eaec. Its daemon takes the first readings, and `errors.json` gets its error on
the rest.
"""

import gzip
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from tests.broker import Mosquitto

HERE = Path(__file__).parent
NOON, STORED, LATER = 1767614400, 1300, 100
CONFIG = """
filter.history = 600
stream = [{match = "lab/tank", lag = 2, valid_range = [0, 99]}, {match = "plug", hold = true}]
"""
STEPS = np.arange(STORED + LATER)
TRUE = 20 + np.sin(STEPS / 7) + 0.5 * np.sin(STEPS / 3.1)
READ = (TRUE + np.random.default_rng(0).normal(0, 0.3, len(STEPS))).round(3).tolist()
STREAMS = ("lab/air/x", "lab/tank/x", "telegraf/metrics/fields/used")


def messages(steps):
    """Yield each topic with its payloads. The first release mixed up Telegraf's two cores, but not its memory."""
    for topic in ("lab/air", "lab/tank"):
        yield topic, [{"ts": NOON + k, "x": READ[k]} for k in steps]
    cores = [{"name": "cpu", "tags": {"cpu": core}, "fields": {"idle": 50}} for core in "ab"]
    metrics = ([{"name": "mem", "tags": {"host": "pi"}, "fields": {"used": READ[k]}}, *cores] for k in steps)
    yield (
        "telegraf",
        [{"metrics": [m | {"timestamp": NOON + k} for m in some]} for k, some in zip(steps, metrics, strict=True)],
    )


def error(records):
    return float(np.sqrt(np.mean(([record["value"] for record in records] - TRUE[STORED:]) ** 2)))


def make(ktstream, folder):
    (folder / "c.toml").write_text(CONFIG)
    with Mosquitto(folder) as broker:
        out = broker.listen("ktstream/#")
        for steps in (range(STORED), range(STORED, STORED + LATER)):
            command = [ktstream, "serve", broker.url, "lab/#", "telegraf", "plug", "--state", ".", "--config", "c.toml"]
            with subprocess.Popen([*command, "--home-assistant"], cwd=folder) as daemon:
                out.wait_until_last("ktstream/status", b"online")
                broker.publish("plug", "0", "40")
                for topic, payloads in messages(steps):
                    broker.publish(topic, *payloads)
                records = {stream: out.records(f"ktstream/{stream}", steps.stop) for stream in STREAMS}
                daemon.terminate()
            out.wait_until_last("ktstream/status", b"offline")
            if not steps.start:
                (HERE / "state.sqlite.gz").write_bytes(gzip.compress((folder / "state.sqlite").read_bytes()))
    (HERE / "errors.json").write_text(
        json.dumps({name: error(found[STORED:]) for name, found in records.items()}) + "\n"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        make(sys.argv[1], Path(name))

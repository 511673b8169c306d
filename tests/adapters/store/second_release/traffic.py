"""The traffic that `state.zip` was made from, and the program that made it. The file must stay readable as it is.

    python -m tests.adapters.store.second_release.traffic KTSTREAM

KTSTREAM is the command of release b9d0770. Its daemon takes the first readings and is stopped, which leaves snapshots.
It takes some more and is killed, which leaves those in the journal and in SQLite's write-ahead log.
"""

import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np

from tests.broker import Mosquitto

ARCHIVE = Path(__file__).with_name("state.zip")
NOON, SAVED, STORED, LATER = 1767614400, 2500, 2530, 100
CONFIG = 'filter.history = 1500\nstream = [{match = "lab/tank", lag = 2, valid_range = [0, 99]}]\n'
STEPS = np.arange(STORED + LATER)
TRUE = 20 + np.sin(STEPS / 3) + np.sin(STEPS / 7.3)
READ = (TRUE + np.random.default_rng(0).normal(0, 0.3, len(STEPS))).round(3).tolist()
# On one topic, the first device has the plain name and the second has its label.
DEVICES = {"lab/tank/x": ("lab/tank", "t"), "lab/air/x": ("lab/air", "a"), "lab/air/b/x": ("lab/air", "b")}


def send(broker, steps, streams=DEVICES):
    for stream in streams:
        topic, device = DEVICES[stream]
        broker.publish(topic, *({"device_id": device, "ts": NOON + k, "x": READ[k]} for k in steps))


def make(ktstream, folder):
    (folder / "c.toml").write_text(CONFIG)
    with Mosquitto(folder) as broker:
        out = broker.listen("ktstream/#")
        for steps, end in ((range(SAVED), "terminate"), (range(SAVED, STORED), "kill")):
            command = [ktstream, "serve", broker.url, "lab/#", "--state", ".", "--config", "c.toml", "--home-assistant"]
            with subprocess.Popen(command, cwd=folder) as daemon:
                out.wait_until_last("ktstream/status", b"online")
                send(broker, steps)
                for stream in DEVICES:
                    out.records(f"ktstream/{stream}", steps.stop)
                getattr(daemon, end)()
            out.wait_until_last("ktstream/status", b"offline")
    with zipfile.ZipFile(ARCHIVE, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in ("state.sqlite", "state.sqlite-wal"):
            archive.write(folder / name, name)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        make(sys.argv[1], Path(name))

"""What the daemon writes to the disk for streams that are each read every ten seconds, as Linux counts it.

Run `python demos/benchmark.py disk`. Each reading is sent once the last has been answered, so that it gets a commit
of its own, as it would at that pace. Snapshots are too rare to wait for, and are measured apart.
"""

import random
import tempfile
from pathlib import Path

import numpy as np
import psutil

from demos.benchmarks._mqtt_load import FIRST_TIME, Load, signal
from demos.tables import table
from ktstream import KalmanTakens
from ktstream.adapters.daemon.streams.roster import SNAPSHOT_EVERY
from ktstream.adapters.store import StateStore
from ktstream.adapters.store.state import LOG_ENTRIES
from tests.broker import Command, Mosquitto, find_mosquitto

STREAMS = 200
READINGS_A_DAY = STREAMS * 86_400 / 10
FULL_HISTORY = 12_000  # readings; more than a filter keeps by default


def _written(process: psutil.Process) -> int:
    return int(process.io_counters().write_bytes)


def _bytes_a_reading(folder: Path, streams: int, readings: int) -> float:
    with Mosquitto(folder) as broker, Command(folder, "serve", broker.url, "sensors/#", "--state", "state") as daemon:
        daemon.wait_to_say("Filtering")
        process = psutil.Process(daemon.process.pid)
        with Load(broker.port, streams) as load:
            load.flat_out(messages=readings + streams)  # from here on, the database absorbs the log once a round
            before = _written(process)
            load.flat_out(messages=readings, window=1)
            return (_written(process) - before) / readings


def _bytes_a_snapshot(folder: Path, streams: int) -> float:
    """Replace the snapshots of filters with full histories."""
    noise, model = random.Random(0), KalmanTakens()
    model.filter([signal(step, noise) for step in range(FULL_HISTORY)], FIRST_TIME + np.arange(FULL_HISTORY))
    with StateStore(folder / "snapshots") as store:
        store.save({str(stream): model for stream in range(streams)})
    before = _written(psutil.Process())
    with StateStore(folder / "snapshots") as store:
        # SQLite skips the pages that have not changed, so each snapshot needs as many new readings as in service.
        steps = np.arange(FULL_HISTORY, FULL_HISTORY + 3 * SNAPSHOT_EVERY // 2)
        model.filter([signal(step, noise) for step in steps], FIRST_TIME + steps)
        for stream in range(streams):
            store.save({str(stream): model})
    return (_written(psutil.Process()) - before) / streams


def run(quick: bool = False) -> None:
    """Print the bytes for each reading and for a day."""
    if not (find_mosquitto() and psutil.LINUX):
        print("The disk's benchmark is skipped: it needs Linux and Mosquitto.")
        return
    streams, readings = (10, 500) if quick else (STREAMS, LOG_ENTRIES)
    # Not in the system's temporary folder, which may be in memory, where nothing is counted.
    with tempfile.TemporaryDirectory(dir=Path.cwd()) as name:
        journal = _bytes_a_reading(Path(name), streams, readings)
        snapshots = _bytes_a_snapshot(Path(name), streams) / (1.5 * SNAPSHOT_EVERY)
    parts = {"Readings and their records": journal, "Snapshots": snapshots, "Both": journal + snapshots}
    rows = [(part, f"{size:,.0f}", size * READINGS_A_DAY / 1e9) for part, size in parts.items()]
    print(table(["Written to the disk", "Bytes a reading", f"GB a day, {STREAMS} streams read every 10 s"], rows))

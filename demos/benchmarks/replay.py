"""What replay's reading and writing add to the filtering time, and its peak memory on a short file and a long one."""

import logging
import multiprocessing
import resource
import sqlite3
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from itertools import product
from pathlib import Path
from unittest.mock import patch

import numpy as np

from demos.systems import lorenz63, noisy
from demos.tables import table
from ktstream._filter import prepare
from ktstream.adapters.pipeline import FilterBank, Readings, Records
from ktstream.adapters.replay.job import Job
from ktstream.adapters.replay.run import replay

SENSORS = 10  # that take turns in a long table
START = np.datetime64("2026-01-05T10:00:00")
# For each layout: its header, and a row from a time, a sensor's number and a reading.
LAYOUTS: dict[str, tuple[str, Callable[[np.datetime64, int, float], str]]] = {
    "CSV": ("time,x\n", lambda when, _, x: f"{when}Z,{x:.4f}\n"),
    "CSV, long": ("time,sensor,x\n", lambda when, sensor, x: f"{when}Z,probe {sensor},{x:.4f}\n"),
    "JSON Lines": ("", lambda when, _, x: f'{{"time":"{when}Z","x":{x:.4f}}}\n'),
    "Line protocol": ("", lambda when, _, x: f"air,room=a x={x:.4f} {when.astype(int)}000000000\n"),
    "MQTT log": ("", lambda when, _, x: f'{when}Z lab/probe {{"x":{x:.4f}}}\n'),
    "Log": ("", lambda when, _, x: f"{when}Z 64 bytes from 192.0.2.1: ttl=57 time={x:.4f} ms\n"),
    "GPX": ("<gpx><trk><trkseg>\n", lambda when, _, x: f"<trkpt><ele>{x:.4f}</ele><time>{when}Z</time></trkpt>\n"),
}
CASES = [("CSV", "csv"), ("CSV", "jsonl"), ("CSV", "parquet"), ("CSV, long", "csv")]
CASES += [("JSON Lines", "jsonl"), ("Line protocol", "jsonl"), ("MQTT log", "jsonl"), ("Log", "jsonl")]
CASES += [("GPX", "jsonl"), ("SQLite", "jsonl")]


def _write(path: Path, layout: str, rows: int) -> Path:
    path.unlink(missing_ok=True)
    if layout == "SQLite":
        readings = noisy(lorenz63(rows, dynamical_noise=0.8)[:, 0], 20)
        with closing(sqlite3.connect(path)) as database, database:
            database.execute("CREATE TABLE archive (dateTime INTEGER PRIMARY KEY, x REAL)")
            database.executemany("INSERT INTO archive VALUES (?, ?)", enumerate(readings.tolist(), 1_767_607_200))
        return path
    header, row = LAYOUTS[layout]
    turns = SENSORS if "sensor" in header else 1
    readings = noisy(np.repeat(lorenz63(rows // turns, dynamical_noise=0.8)[:, 0], turns), 20)
    with path.open("w", encoding="utf-8") as file:
        file.write(header)
        file.writelines(row(START + k // turns, k % turns, x) for k, x in enumerate(readings.tolist()))
    return path


def _replay(path: Path, form: str, smooth: bool = False) -> None:
    logging.getLogger("ktstream").setLevel(logging.ERROR)
    replay(Job(path, output=path.with_name("results"), format=form, jobs=1, smooth=smooth))


def cpu_seconds(path: Path, form: str) -> tuple[float, float]:
    """Return the CPU time of one replay inside the filters, and outside them."""
    inside, process = [], FilterBank.process

    def timed(bank: FilterBank, readings: Readings) -> list[Records]:
        start = time.thread_time()
        records = process(bank, readings)
        inside.append(time.thread_time() - start)
        return records

    start = time.process_time()
    with patch.object(FilterBank, "process", timed):
        _replay(path, form)
    return sum(inside), time.process_time() - start - sum(inside)


def cost(path: Path, smooth: bool) -> tuple[int, float]:
    """Replay a file, and return the most memory that this process has held, and the CPU time."""
    prepare()
    start = time.process_time()
    _replay(path, "csv", smooth)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return peak, time.process_time() - start


def run(quick: bool = False) -> None:
    """Print the CPU time for each format, imports left out, and the peak memory of a new process for each length."""
    length, lengths = (500, [500]) if quick else (100_000, [100_000, 1_000_000])
    with tempfile.TemporaryDirectory() as folder:
        path, rows = Path(folder) / "recording", []
        for layout, form in CASES:
            _replay(_write(path, layout, 100), form)
            inside, outside = (seconds / length * 1e6 for seconds in cpu_seconds(_write(path, layout, length), form))
            rows.append([layout, f"`{form}`", f"{inside:.1f} µs", f"{outside:.1f} µs", f"{outside / inside:.0%}"])
        print(table(["Input", "Output", "Filtering a row", "Reading and writing it", "Added"], rows), end="\n\n")

        rows = []
        for layout, count in product(("CSV", "GPX", "SQLite"), lengths):
            # A child of the fork server starts small, where a spawned one inherits this process's peak.
            with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver"), max_tasks_per_child=1) as pool:
                costs = pool.map(cost, [_write(path, layout, count)] * 2, (False, True))
                peaks, (plain, smooth) = zip(*costs, strict=True)
            rows.append([layout, f"{count:,}", *(f"{peak / 1e6:,.0f} MB" for peak in peaks), smooth / plain])
        print(table(["Input", "Rows", "Peak memory", "With `--smooth`", "Its time over a plain replay"], rows))

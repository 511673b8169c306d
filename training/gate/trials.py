"""What the gate runs, and the figures that it takes of each result. Lower is always better."""

import json
import subprocess
import sys
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from ..draws import Series
from ..examples import shown_for
from ..sensors import GATE, Sensor, simulate

SENSORS, QUICK_SENSORS, LENGTH = 2400, 160, 1500
SLOW_EVERY = 5  # one sensor in so many is also smoothed, and run with a timescale
TIMESCALE = 24  # mean intervals
SETTLED = 20  # first readings, which no figure counts
INVISIBLE = 0.05  # of the noise: added to every error, so that a nearly exact result does not decide

Results = dict[str, Series]


@dataclass
class Trial:
    name: str
    sensor: Sensor
    options: dict[str, Any] = field(default_factory=dict)
    timescale: float | timedelta | None = None

    @property
    def job(self) -> tuple[Any, ...]:
        return self.sensor.readings, self.sensor.times, self.options, self.timescale

    def figures(self, results: Results) -> dict[str, float]:
        with np.errstate(all="ignore"):
            found = _without_truth(self.sensor, results) if self.sensor.truth is None else self._with_truth(results)
        return {name: float(np.nan_to_num(figure, nan=1e30, posinf=1e30)) for name, figure in found.items()}

    def _with_truth(self, results: Results) -> dict[str, float]:
        sensor, seen = self.sensor, np.isfinite(self.sensor.readings) & (np.arange(len(self.sensor.truth)) >= SETTLED)
        weights, least = shown_for(sensor)[seen], INVISIBLE * sensor.noise
        times = np.arange(len(seen)) if sensor.times is None else sensor.times

        def rms(errors: Series) -> float:
            return float(np.sqrt(np.average(errors[seen] ** 2, weights=weights)))

        errors, reach = np.abs(results["value"] - sensor.truth), 1.96 * results["std"]
        found = {
            "value": rms(errors) + least,
            "worst": errors[seen].max() + sensor.noise,
            "rate": rms(results["rate"] - sensor.rate) + least / np.diff(times).mean() / TIMESCALE,
            "band": np.mean((reach + 20 * np.maximum(errors - reach, 0))[seen]) + least,  # the interval score
            "predicted": rms(results["predicted"] - sensor.truth) + least,
            "outlier": np.mean((results["outlier"] != sensor.junk)[seen]) + 0.01,
        }
        if self.timescale:
            found["smooth"] = rms(results["smooth"] - sensor.truth) + least
            found["timescale"] = rms(results["timescale"] - _centred_mean(sensor.truth, times)) + least
        return found


def simulated(count: int) -> Iterator[Trial]:
    for number in range(count):
        sensor = simulate((GATE, number), LENGTH)
        timescale = TIMESCALE if sensor.times is None else timedelta(seconds=TIMESCALE * np.diff(sensor.times).mean())
        yield Trial(f"{sensor.kind} #{number}", sensor, {}, None if number % SLOW_EVERY else timescale)


def recorded(folder: Path) -> Iterator[Trial]:
    """Read every file in a folder as `ktstream replay` does."""
    for path in sorted(path for path in folder.iterdir() if path.is_file() and path.suffix != ".md"):
        command = [sys.executable, "-m", "ktstream.adapters.cli", "replay", str(path), "--format", "jsonl"]
        replay, streams = subprocess.run(command, capture_output=True, text=True), defaultdict(list)
        if replay.returncode:
            print(f"left out {path.name}: {replay.stderr.strip()}", file=sys.stderr)
        for record in map(json.loads, replay.stdout.splitlines()):
            when = record["time"]
            streams[record["stream"]].append(
                (record["raw"], datetime.fromisoformat(when).timestamp() if isinstance(when, str) else when)
            )
        for name, rows in streams.items():
            readings, times = np.array(rows, float).T
            if np.isfinite(readings[SETTLED:]).sum() > SETTLED:
                yield Trial(f"{path.name}: {name}", Sensor(None, readings, 0.0, times=times, kind="recordings"))


def _without_truth(sensor: Sensor, results: Results) -> dict[str, float]:
    seen = np.isfinite(sensor.readings) & (np.arange(len(sensor.readings)) >= SETTLED)
    readings = sensor.readings[seen]
    least = INVISIBLE * np.abs(np.diff(readings)).mean() + 1e-300
    return {
        "predicted": np.abs(results["predicted"][seen] - readings).mean() + least,
        "outlier": results["outlier"][seen].mean() + 0.01,
        "mean lost": abs(np.mean(results["value"][seen] - readings)) + least,
    }


def _centred_mean(truth: Series, times: Series) -> Series:
    half, integral = (
        TIMESCALE * np.diff(times).mean() / 2,
        np.r_[0, np.cumsum(np.diff(times) * (truth[1:] + truth[:-1]) / 2)],
    )
    start, end = np.maximum(times - half, times[0]), np.minimum(times + half, times[-1])
    return (np.interp(end, times, integral) - np.interp(start, times, integral)) / (end - start)

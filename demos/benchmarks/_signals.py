"""True signals, simulated or recorded, each scaled to a standard deviation of 1."""

import itertools
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
from scipy.signal import lfilter

from demos.systems import Floats, lorenz63
from ktstream.adapters.demo.sensors import pulse

Signals = dict[str, Floats]

SEASON = 24
STEP_CHANCE = 0.005  # for each sample
SHORTEST_RECORDING = 300


def standardised(signal: Floats) -> Floats:
    return (signal - signal.mean()) / signal.std()


def simulated(samples: int) -> Signals:
    """Three signals that recur, and three with little or nothing to recall."""
    rng = np.random.default_rng([0, 1])  # a stream apart from that of the sensor noise
    phase = 2 * np.pi * np.arange(samples) / SEASON
    jumps = rng.permutation(samples) < STEP_CHANCE * samples
    signals = {
        "Lorenz-63": lorenz63(samples)[:, 0],
        "Pulse": np.array([true for true, _ in itertools.islice(pulse(rng), samples)]),
        "Seasonal": np.sin(phase) + 0.5 * np.sin(2 * phase + 1) + 0.01 * rng.normal(size=samples).cumsum(),
        "AR(2)": lfilter([1], [1, -1.8, 0.9], rng.normal(size=samples)),
        "Steps": rng.normal(size=samples)[jumps.cumsum()],
        "Random walk": rng.normal(size=samples).cumsum(),
    }
    return {name: standardised(signal) for name, signal in signals.items()}


def first_samples(recordings: Signals, samples: int) -> Signals:
    """Cut recordings to at most `samples`, and leave out any that has not yet moved by then."""
    return {name: standardised(signal[:samples]) for name, signal in recordings.items() if np.ptp(signal[:samples])}


def read_recordings(files: Sequence[Path], columns: Sequence[str]) -> Signals:
    """Read the named columns, or else every numeric one that is not a clock. Empty cells are dropped."""
    recordings, found = {}, set()
    for path in files:
        usable = {name: values for name, values in _numeric_columns(path).items() if np.ptp(values)}
        chosen = [name for name in usable if (name in columns if columns else (np.diff(usable[name]) < 0).any())]
        if not chosen:
            raise ValueError(
                f"{path} has no column to score: it needs {SHORTEST_RECORDING} or more numbers that vary, "
                "under a header that --column names if it is given"
            )
        recordings |= {f"{path.stem}: {name}": usable[name] for name in chosen}
        found.update(chosen)
    if unknown := sorted(set(columns) - found):
        raise ValueError(f"no file given with --csv has a numeric column named {', '.join(unknown)}")
    return recordings


def read_columns(path: Path, times: bool = True) -> Signals:
    """Return the columns of numbers, with NaN for empty cells, and those of `times` as seconds."""
    try:
        rows = pyarrow.csv.read_csv(path)
    except pa.ArrowInvalid as error:
        raise ValueError(f"{path} is not plain CSV: {error}") from error
    columns = {}
    for name, column in zip(rows.column_names, rows.columns, strict=True):
        if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
            columns[name] = column.to_numpy().astype(float)
        elif times and pa.types.is_timestamp(column.type):
            columns[name] = (column.to_numpy() - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    return columns


def _numeric_columns(path: Path) -> Signals:
    columns = {name: values[np.isfinite(values)] for name, values in read_columns(path, times=False).items()}
    return {name: values for name, values in columns.items() if len(values) >= SHORTEST_RECORDING}

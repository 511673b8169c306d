"""How long a new process takes: to compile on the first run, to give a result on later ones, and to show its help."""

import os
import statistics
import subprocess
import sys
import tempfile
import time

from demos.tables import table

REPEATS = 5
COMMAND = ["-m", "ktstream.adapters.cli"]
FIRST_RESULT = ["-c", "from ktstream import KalmanTakens; print(KalmanTakens().update(21.7))"]
CALLS = {
    "Import and one `update`": FIRST_RESULT,
    "`ktstream replay` of three readings": [*COMMAND, "replay", "-"],
    "`ktstream --help`": [*COMMAND, "--help"],
}


def seconds(arguments: list[str], **environment: str) -> float:
    """Return the wall time of a Python process, from its start to its exit."""
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, *arguments],
        input="celsius\n21.7\n21.9\n21.8\n",
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )
    if done.returncode:
        raise RuntimeError(f"{' '.join(arguments)} failed:\n{done.stderr}")
    return time.perf_counter() - start


def run(quick: bool = False) -> None:
    """Print the median of some runs of each call. A quick run leaves out the compilation."""
    rows = []
    if not quick:
        with tempfile.TemporaryDirectory() as empty:
            rows.append(["The first run, which compiles", f"{seconds(FIRST_RESULT, NUMBA_CACHE_DIR=empty):.0f} s"])
    for name, arguments in CALLS.items():
        times = [seconds(arguments) for _ in range(1 if quick else REPEATS)]
        rows.append([name, f"{statistics.median(times):.2f} s"])
    print(table(["A new process", "From start to exit"], rows))

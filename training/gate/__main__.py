"""Compare the working tree, with candidate weights if any are given, with a committed revision.

It exits with 1 if a kind of sensor gets clearly worse or a named case passes its limit.
"""

import argparse
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from ktstream._core.mixing.weights import SHIPPED, load_weights

from .cases import cases
from .comparison import compare, table
from .plot import plot_losses
from .record import write_record
from .trials import QUICK_SENSORS, SENSORS, Results, Trial, recorded, simulated

ROOT = Path(__file__).parents[2]
PLOTTED = 10


def main(given: list[str] | None = None) -> int:
    arguments = _arguments(given)
    named, trials = cases(), list(simulated(arguments.sensors))
    trials += recorded(arguments.recordings) if arguments.recordings else []
    old, new = _run_both([*trials, *(case.trial for case in named)], arguments.against, arguments.candidate)
    names = [trial.name for trial in trials]
    before, after = ([trial.figures(each) for trial, each in zip(trials, side, strict=False)] for side in (old, new))
    rows = compare(names, [trial.sensor.kind for trial in trials], before, after)
    print(table(rows))
    failures = [f"{kind}: {output}" for (kind, output), row in rows.items() if row.clearly_worse]
    for case, shipped, candidate in zip(named, old[len(trials) :], new[len(trials) :], strict=True):
        figure = case.figure(candidate)
        print(f"{case.trial.name:56} {case.figure(shipped):9.3g} -> {figure:9.3g}  limit {case.limit}")
        failures += [] if figure <= case.limit else [case.trial.name]
    lost = [
        now.get("value", now["predicted"]) / was.get("value", was["predicted"])
        for was, now in zip(before, after, strict=True)
    ]
    losses = sorted(zip(trials, lost, old, new, strict=False), key=lambda loss: -loss[1])
    plot_losses(arguments.plot, losses[:PLOTTED])
    print(f"The largest losses are drawn in {arguments.plot}.")
    if failures:
        print("Clearly worse, so nothing is promoted: " + "; ".join(failures))
    elif arguments.promote:
        if arguments.candidate:
            shutil.copyfile(arguments.candidate, SHIPPED)
        write_record(names[:QUICK_SENSORS], after[:QUICK_SENSORS])
        print("Promoted. Commit the weights and the recorded figures.")
    return int(bool(failures))


def _arguments(given: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m training.gate", description=__doc__)
    parser.add_argument("candidate", type=Path, nargs="?", help="weights that python -m training wrote")
    parser.add_argument("--against", default="HEAD", metavar="REVISION", help="what counts as shipped (default: HEAD)")
    parser.add_argument("--recordings", type=Path, metavar="FOLDER", help="also compare on these files")
    parser.add_argument("--sensors", type=int, default=SENSORS, help="how many are simulated (default: %(default)s)")
    parser.add_argument("--plot", type=Path, default=Path("gate.png"))
    parser.add_argument("--promote", action="store_true", help="if it passes, ship the weights and record the figures")
    arguments = parser.parse_args(given)
    if arguments.promote and arguments.sensors < SENSORS:
        parser.error(f"--promote needs all {SENSORS} sensors")
    try:
        load_weights(arguments.candidate or SHIPPED)
    except (OSError, ValueError) as error:
        parser.error(str(error))
    return arguments


def _run_both(trials: list[Trial], revision: str, candidate: Path | None) -> list[list[Results]]:
    """Run the revision and the working tree at the same time, each in a process of its own."""
    with tempfile.TemporaryDirectory() as name:
        folder, worker = Path(name), str(Path(__file__).with_name("worker.py"))
        (folder / "jobs").write_bytes(pickle.dumps([trial.job for trial in trials]))
        sides = {"old": (_export(revision, folder), []), "new": (ROOT, [candidate] if candidate else [])}
        running = [
            subprocess.Popen(
                [sys.executable, worker, folder / "jobs", folder / side, *weights],
                env=os.environ | {"PYTHONPATH": str(tree), "OMP_NUM_THREADS": "1"},
            )
            for side, (tree, weights) in sides.items()
        ]
        if any([process.wait() for process in running]):  # noqa: C419 (both must end before the folder goes)
            sys.exit("a version of the filter failed: see above")
        return [pickle.loads((folder / side).read_bytes()) for side in sides]


def _export(revision: str, folder: Path) -> Path:
    archive = subprocess.run(["git", "archive", revision, "ktstream"], cwd=ROOT, capture_output=True)
    if archive.returncode:
        sys.exit(f"cannot read the revision {revision}: {archive.stderr.decode().strip()}")
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return folder


if __name__ == "__main__":
    sys.exit(main())

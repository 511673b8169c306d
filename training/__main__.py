"""Train the network on simulated sensors, and write candidate weights. `python -m training.gate` ships them."""

import argparse
import subprocess
import time
from pathlib import Path

import numpy as np

from ktstream._core.mixing.weights import CONTRACT, SHIPPED, read_weights, write_weights

from .examples import Arrays
from .model import matched
from .train import RATE, train

STEPS = 18_000


def main(given: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--steps", type=int, default=STEPS)
    parser.add_argument("--rate", type=float, default=RATE, help="the highest learning rate (default: %(default)s)")
    parser.add_argument(
        "--start", type=Path, nargs="*", help="go on from the mean of these weights, or from the shipped"
    )
    parser.add_argument("-o", "--output", type=Path, default=Path("candidate.npz"))
    arguments, began = parser.parse_args(given), time.monotonic()
    if arguments.output.resolve() == SHIPPED.resolve():
        parser.error("training never writes the shipped weights: use python -m training.gate CANDIDATE --promote")
    starts = [] if arguments.start is None else [read_weights(path) for path in arguments.start or [SHIPPED]]
    fitted, draft = [matched(each) for each in starts], arguments.output.with_suffix(".draft.npz")
    start = {name: np.mean([each[name] for each in fitted], axis=0) for name in fitted[0]} if fitted else None
    origin = {"seed": arguments.seed, "commit": _commit(), "steps": arguments.steps, "rate": arguments.rate}
    origin["start"] = [{name: part for name, part in each.about.items() if name not in CONTRACT} for each in starts]

    def progress(step: int, losses: dict[str, float], weights: Arrays) -> None:
        write_weights(draft, weights, origin | {"steps": step})
        figures = ", ".join(f"{name} {loss:.3f}" for name, loss in losses.items())
        print(f"step {step} after {(time.monotonic() - began) / 60:.1f} min: {figures}", flush=True)

    weights = (
        train(arguments.steps, arguments.seed, progress, start, arguments.rate)
        if arguments.steps or not start
        else start
    )
    write_weights(arguments.output, weights, origin)
    draft.unlink(missing_ok=True)


def _commit() -> str:
    describe = ["git", "describe", "--always", "--dirty", "--abbrev=40"]
    return subprocess.run(describe, cwd=SHIPPED.parent, capture_output=True, text=True).stdout.strip() or "unknown"


if __name__ == "__main__":
    main()

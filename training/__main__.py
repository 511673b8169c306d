"""Train the judge on simulated sensors, and write its weights."""

import argparse
import time
from pathlib import Path

import numpy as np

from ktstream._core.judge.network import WEIGHTS_FILE

from .examples import Arrays
from .train import train

STEPS = 18_000


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--steps", type=int, default=STEPS)
    parser.add_argument("-o", "--output", type=Path, default=WEIGHTS_FILE, help="default: the shipped weights")
    arguments, start = parser.parse_args(), time.monotonic()
    draft = arguments.output.with_suffix(".draft.npz")

    def progress(step: int, losses: dict[str, float], weights: Arrays) -> None:
        np.savez(draft, allow_pickle=False, **weights)
        figures = ", ".join(f"{name} {loss:.3f}" for name, loss in losses.items())
        print(f"step {step} after {(time.monotonic() - start) / 60:.1f} min: {figures}", flush=True)

    np.savez(draft, allow_pickle=False, **train(arguments.steps, arguments.seed, progress))
    draft.replace(arguments.output)


if __name__ == "__main__":
    main()

"""The shipped version's figures on the gate's first sensors. The tests hold the code and the weights to them."""

import json
from pathlib import Path

from .comparison import Figures

RECORD = Path(__file__).with_name("recorded.jsonl")


def write_record(names: list[str], figures: list[Figures]) -> None:
    rows = (
        {"name": name} | {output: float(f"{figure:.4g}") for output, figure in each.items()}
        for name, each in zip(names, figures, strict=True)
    )
    RECORD.write_text("".join(json.dumps(row) + "\n" for row in rows))


def read_record() -> dict[str, Figures]:
    return {row.pop("name"): row for row in map(json.loads, RECORD.read_text().splitlines())}

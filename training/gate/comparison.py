"""Sets two versions' figures side by side, by kind of sensor and by output."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

TOLERATED = 1.03  # a kind is clearly worse when its mean ratio is above this,
STANDARD_ERRORS = 3.0  # by so many standard errors
FEWEST = 5  # sensors, below which a kind's mean says nothing

Figures = dict[str, float]


class Row(NamedTuple):
    """One kind's figures for one output, as ratios of the candidate's to the shipped ones."""

    mean: float  # geometric
    worst: float
    worst_trial: str
    clearly_worse: bool


def compare(
    names: list[str], kinds: list[str], shipped: list[Figures], candidate: list[Figures]
) -> dict[tuple[str, str], Row]:
    """A sensor counts under each word of its kind, such as `plug` and `on_change`, and a simulated one under `all`."""
    ratios = defaultdict[tuple[str, str], dict[str, float]](dict)
    for name, kind, old, new in zip(names, kinds, shipped, candidate, strict=True):
        for word in [*kind.split(), *["all"] * (kind != "recordings")]:
            for output in new:
                ratios[word, output][name] = new[output] / old[output]
    return {key: _row(found) for key, found in ratios.items()}


def _row(ratios: dict[str, float]) -> Row:
    logs, worst = np.log(list(ratios.values())), max(ratios, key=ratios.__getitem__)
    surely = logs.mean() - STANDARD_ERRORS * logs.std() / np.sqrt(len(logs))
    return Row(
        float(np.exp(logs.mean())), ratios[worst], worst, bool(len(logs) >= FEWEST and surely > np.log(TOLERATED))
    )


def table(rows: dict[tuple[str, str], Row]) -> str:
    """Give each mean with the worst ratio beside it, and then name the worst sensor for each output."""
    kinds, outputs = sorted({kind for kind, _ in rows}), list(dict.fromkeys(output for _, output in rows))
    lines = [f"{'mean (worst)':16}" + "".join(f"{output:>16}" for output in outputs)]
    for kind in kinds:
        cells = (rows.get((kind, output)) for output in outputs)
        texts = (f"{'!' * row.clearly_worse}{row.mean:.3f} ({row.worst:.3g})" if row else "" for row in cells)
        lines.append(f"{kind:16}" + "".join(f"{text:>16}" for text in texts))
    lines += [
        f"worst {output}: {row.worst_trial}, {row.worst:.3g}"
        for (kind, output), row in rows.items()
        if kind in ("all", "recordings")
    ]
    return "\n".join(lines)

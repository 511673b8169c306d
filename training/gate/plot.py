"""Draws the trials on which the candidate lost most."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ..draws import Series
from .trials import Results, Trial

AROUND = 150  # readings on each side of the largest difference


def plot_losses(path: Path, losses: list[tuple[Trial, float, Results, Results]]) -> None:
    figure = Figure(figsize=(16, 2.4 * len(losses)), layout="constrained")
    for axes, (trial, ratio, old, new) in zip(figure.subplots(len(losses), 2, squeeze=False), losses, strict=True):
        sensor = trial.sensor
        timed = sensor.times is not None and np.isfinite(sensor.times).all()
        times: Series = sensor.times if timed else np.arange(len(sensor.readings))
        centre = int(np.nan_to_num(np.abs(new["value"] - old["value"])).argmax())
        for each, part in zip(axes, (slice(None), slice(max(centre - AROUND, 0), centre + AROUND)), strict=True):
            each.plot(times[part], sensor.readings[part], ".", color="0.7", markersize=3, label="readings")
            for name, line in (("truth", sensor.truth), ("shipped", old["value"]), ("candidate", new["value"])):
                if line is not None:
                    each.plot(times[part], line[part], linewidth=0.8, label=name)
        axes[0].set_title(f"{trial.name}: {ratio:.3g} times the shipped error", loc="left", parse_math=False)
    figure.axes[0].legend()
    figure.savefig(path, dpi=80)

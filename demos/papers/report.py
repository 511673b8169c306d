"""Summaries and plots, in one look for every experiment."""

import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from demos.systems import Floats

from .trials import CLASSIC, CLASSIC_2, CLASSIC_4, DEFAULT, KNOWN, RAW

COLORS = {
    RAW: "0.6",
    KNOWN: "#009e73",
    CLASSIC: "#0b4f9e",
    CLASSIC_2: "#56b4e9",
    CLASSIC_4: "#0b4f9e",
    DEFAULT: "#d55e00",
}
EXCERPT = 150  # samples in a plot of the signal: enough for a few turns of the orbit


class Result(NamedTuple):
    """What an experiment hands back."""

    title: str
    tables: list[str]
    figure: Figure


def spread(values: Sequence[float]) -> str:
    """The mean of some runs, and their standard deviation."""
    return f"{np.mean(values):.2f} ± {np.std(values, ddof=1):.2f}"


def excess(values: Sequence[float], published: float) -> str:
    """How far the mean of some runs lies above a published figure."""
    return f"{np.mean(values) / published - 1:+.1%}"


def panels(rows: int, columns: int, **sharing: bool) -> tuple[Figure, Any]:
    """Make a figure that needs no display, and its axes."""
    figure = Figure(figsize=(11, 3.6 if rows == 1 else 2.8 * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, **sharing)


def add_legend(figure: Figure) -> None:
    """Name the lines of all panels once, below them."""
    lines = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        lines.update(zip(labels, handles, strict=True))
    figure.legend(lines.values(), lines.keys(), loc="outside lower center", ncols=len(lines), frameon=False)


def plot_runs(axes: Axes, x: Sequence[float], runs: Sequence[Sequence[float]], name: str) -> None:
    """Plot the mean of the runs at each x, with bars of one standard deviation."""
    mean, std = np.mean(runs, axis=1), np.std(runs, axis=1, ddof=1)
    axes.errorbar(x, mean, std, label=name, color=COLORS[name], marker="o", markersize=3, capsize=3)


def plot_excerpt(axes: Axes, truth: Floats, estimates: Mapping[str, Floats]) -> None:
    """Plot the end of a record: its truth, the readings as dots, and each filter's estimate."""
    samples = np.arange(len(truth))[-EXCERPT:]
    axes.plot(samples, truth[samples], color="black", linewidth=2, label="Truth")
    for name, values in estimates.items():
        axes.plot(samples, values[samples], "." if name == RAW else "-", color=COLORS[name], linewidth=1, label=name)
    axes.set_xlabel("Sample")


def save_plot(figure: Figure, path: Path) -> None:
    """Write a PNG with a palette, which is a third of the size."""
    drawn = io.BytesIO()
    figure.savefig(drawn, format="png", dpi=90)
    Image.open(drawn).convert("RGB").quantize(method=Image.Quantize.FASTOCTREE).save(path, optimize=True)

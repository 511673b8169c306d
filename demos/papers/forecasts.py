"""The 2017 paper's forecast error over the horizon."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial import cKDTree

from demos.systems import Floats
from demos.tables import table

from .report import COLORS, Result, add_legend, panels
from .trials import FILTERS, LOW_NOISE, QUICK_SAMPLES, RAW, SAMPLES, denoise, make, record
from .workers import each

HORIZON, SHOWN = 20, (1, 2, 5, 10, 20)  # samples; 20 is one unit of model time
SPACING = 5  # samples between forecasts, so that they start from all over the attractor
RAW_DELAYS, RAW_NEIGHBORS = 4, 20


def raw_analogs(readings: Floats, training: int, origins: range) -> Floats:
    """Average what followed the nearest unfiltered delay vectors of the training record."""
    vectors = sliding_window_view(readings, RAW_DELAYS + 1)  # row i ends at sample i + RAW_DELAYS
    tree = cKDTree(vectors[: training - RAW_DELAYS - HORIZON])
    ends = tree.query(vectors[np.array(origins) - 1 - RAW_DELAYS], RAW_NEIGHBORS)[1] + RAW_DELAYS
    return sliding_window_view(readings, HORIZON)[ends + 1].mean(axis=1)


def filtered_forecasts(name: str, readings: Floats, training: int, origins: range) -> tuple[Floats, Floats]:
    """Filter the training record, then go on online and forecast the samples from each origin on."""
    model, ahead = make(name), []
    denoise(model, readings[:training])
    for origin in origins:
        model.filter(readings[origin - SPACING : origin])
        ahead.append(model.forecast(HORIZON))
    return np.array([forecast.mean for forecast in ahead]), np.array([forecast.std for forecast in ahead])


def run(quick: bool) -> Result:
    """Score 1000 forecasts against the truth, none of which has seen its own future."""
    training, count = (QUICK_SAMPLES, 50) if quick else (SAMPLES, 1000)
    origins = range(training + SPACING, training + SPACING * (count + 1), SPACING)
    figure, all_axes = panels(1, 2, sharey=True)
    rows = []
    for axes, noise in zip(all_axes, (LOW_NOISE, 5.0), strict=True):
        truth, readings = record(origins[-1] + HORIZON, noise)
        futures = sliding_window_view(truth, HORIZON)[origins]
        forecasts = {RAW: (raw_analogs(readings, training, origins), None)}
        filtered = each(filtered_forecasts, [(name, readings, training, origins) for name in FILTERS])
        forecasts.update(zip(FILTERS, filtered, strict=True))
        for name, (mean, std) in forecasts.items():
            label, error = "Raw analogs" if name == RAW else name, np.sqrt(np.mean((mean - futures) ** 2, axis=0))
            covered = "" if std is None else f"{np.mean(np.abs(mean - futures) < 2 * std):.0%}"
            rows.append([f"{noise:g}", label, *(error[h - 1] for h in SHOWN), covered])
            axes.plot(range(1, HORIZON + 1), error, color=COLORS[name], label=label)
        axes.plot(range(1, HORIZON + 1), futures.std(axis=0), "k:", label="The signal's mean")
        axes.set(title=f"ξ² = {noise:g} per sample", xlabel="Samples ahead", ylabel="RMSE", xticks=range(0, 21, 5))
    add_legend(figure)
    header = ["ξ²", "Forecast", *(f"{h} ahead" for h in SHOWN), "Truth within 2 std"]
    return Result("Forecasts", [table(header, rows)], figure)

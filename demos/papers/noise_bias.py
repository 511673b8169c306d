"""Why Kalman-Takens settles below the true R, and the search by state that removes the bias."""

from typing import Any

import numpy as np

from demos.systems import Floats, rmse
from demos.tables import table
from ktstream import ClassicKalmanTakens

from .noise_estimates import LONG_RECORD, LOOKS
from .report import Result, panels, spread
from .trials import (
    BY_STATE,
    LOW_NOISE,
    QUICK_SAMPLES,
    SAMPLES,
    SENSOR_NOISE,
    dynamical_noises,
    errors,
    record,
    trials,
)
from .variants import DIM, AnalogModel, Variant, delay_vectors, newest_only, papers_order, run_variant
from .workers import each

SETTINGS: dict[str, dict[str, Any]] = {
    "None": {},
    "`lockout=0`": {"lockout": 0},
    "`tau=500`": {"tau": 500},
    '`weights="distance"`': {"weights": "distance"},
    "`neighbors=5`": {"neighbors": 5},
    "`neighbors=100`": {"neighbors": 100},
    '`analogs="states"`': {"analogs": "states"},
}
VARIANTS = {
    "R starts at 20": Variant(),
    "R starts at 1": Variant(start=1),
    "R starts at 60": Variant(start=60),
    "The papers' order": Variant(fit=papers_order),
    "The papers' order, Q's eigenvalues mirrored": Variant(fit=papers_order, repair=np.abs),
    "Only the newest entry's Q adapts": Variant(fit=newest_only),
}
ANALOG_NOISES = {
    "Both noisy, as published": (SENSOR_NOISE, SENSOR_NOISE),
    "Clean successors": (SENSOR_NOISE, 0.0),
    "Clean vectors": (0.0, SENSOR_NOISE),
    "Both clean": (0.0, 0.0),
}
COLORS = ("#0b4f9e", "#56b4e9", "#009e73", "#cc79a7", "#e69f00", "0.4")


def lag_one(series: Floats) -> float:
    """The correlation of successive values."""
    return float(np.corrcoef(series[1:], series[:-1])[0, 1])


def with_settings(samples: int, settings: dict[str, Any]) -> list[float]:
    """The library's R, RMSE and correlation of innovations over the second half of an online run."""
    (truth, readings), model = record(samples, LOW_NOISE), ClassicKalmanTakens(**settings)
    half = samples // 2
    model.filter(readings[:half])
    parts = [(model.filter(part), model.R.item()) for part in np.array_split(readings[half:], LOOKS // 2)]
    values, predicted = np.hstack([(out.value, out.predicted) for out, _ in parts])
    return [float(np.mean([R for _, R in parts])), rmse(values, truth[half:]), lag_one(readings[half:] - predicted)]


def analog_model(noises: tuple[float, float]) -> AnalogModel:
    """Analogs from a run of the paper's length, other than the one that is filtered."""
    return AnalogModel(*(record(SAMPLES, LOW_NOISE, noise, seed=1)[1] for noise in noises))


def with_variant(samples: int, variant: Variant) -> tuple[list[float], Floats]:
    """The same three figures for a variant, and its R at every sample."""
    (truth, readings), half = record(samples, LOW_NOISE), samples // 2
    values, innovations, R = run_variant(variant, analog_model(variant.analog_noise), readings)
    return [R[half:].mean(), rmse(values[half:], truth[half:]), lag_one(innovations[half:])], R


def model_error(noises: tuple[float, float]) -> list[float]:
    """The variance and the correlation of the analog forecast's error, when it is given the true delay vectors."""
    truth = record(SAMPLES, LOW_NOISE)[0]
    error = truth[DIM:] - analog_model(noises)(delay_vectors(truth))
    return [error.var(), lag_one(error)]


def run(quick: bool) -> Result:
    """Change one thing at a time on a long record, then repeat the paper's sweep with the search by state."""
    samples = QUICK_SAMPLES if quick else LONG_RECORD
    cleaned = {name: Variant(analog_noise=noises) for name, noises in ANALOG_NOISES.items()}
    distinct = list(dict.fromkeys([*VARIANTS.values(), *cleaned.values()]))
    outcomes = dict(zip(distinct, each(with_variant, [(samples, variant) for variant in distinct]), strict=True))
    found = {name: outcomes[variant] for name, variant in (VARIANTS | cleaned).items()}
    tuned = each(with_settings, [(samples, settings) for settings in SETTINGS.values()])

    figure, both = panels(1, 2, sharey=True)
    titles, thousands = ("Other starts and fits of Q", "Noise taken out of the analogs"), np.arange(samples) / 1000
    for axes, title, names in zip(both, titles, (VARIANTS, cleaned), strict=True):
        for name, color in zip(names, COLORS, strict=False):
            axes.plot(thousands[::50], found[name][1][::50], color=color, linewidth=1, label=name)
        axes.axhline(SENSOR_NOISE, color="black", linestyle=":")
        axes.set(title=title, xlabel="Thousands of samples", ylim=(0, 2 * SENSOR_NOISE))
        axes.legend(fontsize="small", frameon=False, loc="upper right")
    both[0].set_ylabel("R")

    noises = dynamical_noises(quick)
    runs = [trials(BY_STATE, quick, noise) for noise in noises]
    by_state = [
        ["R (truly 20)", *(spread([trial.R for trial in five]) for five in runs)],
        ["trace(Q)", *(spread([trial.trace_Q for trial in five]) for five in runs)],
        ["RMSE", *(spread(errors(five)) for five in runs)],
    ]
    early = min(samples, SAMPLES)
    columns = ["Settled R", "RMSE", "Correlation of innovations"]
    tables = [
        table(["Setting", *columns], [[name, *row] for name, row in zip(SETTINGS, tuned, strict=True)]),
        table(
            ["Variant", f"R after {early:,} samples", *columns],
            [[name, found[name][1][early - 1], *found[name][0]] for name in VARIANTS],
        ),
        table(
            ["Analogs", *columns, "Variance of f's error", "Correlation of f's errors"],
            [[name, *found[name][0], *model_error(noises)] for name, noises in ANALOG_NOISES.items()],
        ),
        table(['`analogs="states"`, d = 2', *(f"ξ² = {noise:g}" for noise in noises)], by_state),
    ]
    return Result("Why R is too low", tables, figure)

"""The forecaster with no settings, beside river's own at the best of a grid of settings for each signal and horizon.

The loop is our own because river's forecast evaluation is one step out.
"""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from river import compose, linear_model, optim, preprocessing, time_series

from demos.systems import Floats, noisy, rmse
from demos.tables import table
from ktstream.adapters.river import Forecaster

from ._signals import SEASON, Signals, first_samples, simulated

SAMPLES, QUICK_SAMPLES = 6000, 150
NOISE = 0.2  # in standard deviations of the signal
HORIZONS = (1, 10)
FORECAST_EVERY = 7  # forecasts cost the peers far more than learning; this stride meets every phase of the season


def with_intercept(x: dict[str, float]) -> dict[str, float]:
    return x | {"intercept": 1.0}


def snarimax_grid() -> Iterator[Any]:
    orders = [(2, 0, 2), (8, 0, 0), (SEASON, 0, 0), (0, 1, 1), (4, 1, 2), (2, 0, 0, SEASON, 4, 0, 0)]
    # The signals are already standardised, so only river's default regressor keeps its scaler.
    regressors = [
        preprocessing.StandardScaler() | linear_model.LinearRegression(),
        *(linear_model.LinearRegression(optim.SGD(rate), intercept_lr=rate) for rate in (0.002, 0.01)),
        compose.FuncTransformer(with_intercept) | linear_model.BayesianLinearRegression(),
    ]
    for order, regressor in itertools.product(orders, regressors):
        yield time_series.SNARIMAX(*order, regressor=regressor.clone())


def holt_winters_grid() -> Iterator[Any]:
    for alpha in (0.03, 0.1, 0.2, 0.4, 0.7, 0.95):
        for beta in (None, 0.01, 0.3, 0.9):
            yield time_series.HoltWinters(alpha, beta)
        for beta, gamma in itertools.product((0.001, 0.02), (0.03, 0.1, 0.3)):
            yield time_series.HoltWinters(alpha, beta, gamma, SEASON)


def errors(model: Any, truth: Floats) -> Floats:
    """Return the RMSE about the true signal at each horizon, over the last two thirds."""
    origins, forecasts = range(len(truth) // 3, len(truth) - max(HORIZONS), FORECAST_EVERY), []
    for k, reading in enumerate(noisy(truth, NOISE**2).tolist()):
        model.learn_one(reading)
        if k in origins:
            forecasts.append(model.forecast(max(HORIZONS)))
    return np.array([rmse(np.array(forecasts)[:, h - 1], truth[np.array(origins) + h]) for h in HORIZONS])


def run(quick: bool = False, recordings: Signals | None = None) -> None:
    """Print a row for each signal and horizon."""
    samples, rows = QUICK_SAMPLES if quick else SAMPLES, []
    for name, truth in (first_samples(recordings, samples) if recordings else simulated(samples)).items():
        with np.errstate(all="ignore"):  # some settings diverge
            grids = snarimax_grid(), holt_winters_grid()
            peers = np.array([np.nanmin([errors(model, truth) for model in grid], axis=0) for grid in grids])
        for horizon, theirs, ours in zip(HORIZONS, peers.T, errors(Forecaster(), truth), strict=True):
            rows.append([name, str(horizon), *(f"{error:.3f}" for error in (*theirs, ours)), ours / theirs.min()])
    first = "Recording" if recordings else "Signal"
    print(table([first, "Steps ahead", "SNARIMAX", "HoltWinters", "ktstream", "Over the best peer"], rows))

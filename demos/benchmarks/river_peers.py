"""The river estimators beside river's own forecasters and anomaly detectors, on simulated signals.

Each peer's figure is its best over a grid of settings, chosen with hindsight for that signal and horizon.
ktstream runs with no settings. The loops are our own because river's forecast evaluation is one step out.
"""

import itertools
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from river import anomaly, compose, linear_model, optim, preprocessing, time_series
from scipy.signal import lfilter
from scipy.stats import mannwhitneyu

from demos.systems import Floats, lorenz63, noisy, rmse
from ktstream.adapters.river import AnomalyDetector, Forecaster

Maker = Callable[[], Any]

SAMPLES, QUICK_SAMPLES = 6000, 300
NOISE = 0.2  # in standard deviations of the signal
SEASON = 24
HORIZONS = (1, 10)
FORECAST_EVERY = 7  # forecasts cost the peers far more than learning; this stride meets every phase of the season
SPIKE_RATE, SPIKE_SIZE = 0.02, 4 * NOISE


def seasonal(samples: int) -> Floats:
    phase = 2 * np.pi * np.arange(samples) / SEASON
    return np.sin(phase) + 0.5 * np.sin(2 * phase + 1) + 0.01 * random_walk(samples)


def random_walk(samples: int) -> Floats:
    return np.random.default_rng(1).normal(size=samples).cumsum()


def resonance(samples: int) -> Floats:
    """A second-order autoregression, which is within SNARIMAX's own family."""
    return lfilter([1], [1, -1.8, 0.9], np.random.default_rng(2).normal(size=samples))


def chaos(samples: int) -> Floats:
    return lorenz63(samples)[:, 0]


SIGNALS = {"Seasonal": seasonal, "Random walk": random_walk, "AR(2)": resonance, "Lorenz-63": chaos}


def with_intercept(x: dict[str, float]) -> dict[str, float]:
    return x | {"intercept": 1.0}


def snarimax_grid() -> Iterator[Maker]:
    def make(order: tuple[int, ...], regressor: Any) -> Any:
        return time_series.SNARIMAX(*order, regressor=regressor.clone())

    orders = [(2, 0, 2), (8, 0, 0), (SEASON, 0, 0), (0, 1, 1), (4, 1, 2), (2, 0, 0, SEASON, 4, 0, 0)]
    # The signals are already standardised, so only river's default regressor keeps its scaler.
    regressors = [
        preprocessing.StandardScaler() | linear_model.LinearRegression(),
        *(linear_model.LinearRegression(optim.SGD(rate), intercept_lr=rate) for rate in (0.002, 0.01)),
        compose.FuncTransformer(with_intercept) | linear_model.BayesianLinearRegression(),
    ]
    return (partial(make, *pair) for pair in itertools.product(orders, regressors))


def holt_winters_grid() -> Iterator[Maker]:
    for alpha in (0.03, 0.1, 0.2, 0.4, 0.7, 0.95):
        for beta in (None, 0.01, 0.3, 0.9):
            yield partial(time_series.HoltWinters, alpha, beta)
        for beta, gamma in itertools.product((0.001, 0.02), (0.03, 0.1, 0.3)):
            yield partial(time_series.HoltWinters, alpha, beta, gamma, SEASON)


def tree_grid() -> Iterator[Maker]:
    def make(features: tuple[str, ...], height: int, window: int) -> Any:
        trees = anomaly.HalfSpaceTrees(height=height, window_size=window, seed=0)
        return Fed(preprocessing.MinMaxScaler() | trees, features)

    choices = [("reading",), ("change",), ("bend",), ("reading", "change"), ("reading", "change", "bend")]
    return (partial(make, *settings) for settings in itertools.product(choices, (5, 8), (50, 250)))


def gaussian_grid() -> Iterator[Maker]:
    def make(feature: str, window: int | None) -> Any:
        return Fed(anomaly.GaussianScorer(window, grace_period=5), (feature,))

    choices = ("reading", "change", "bend", "seasonal change")
    return (partial(make, *settings) for settings in itertools.product(choices, (10, 30, 100, None)))


class Fed:
    """A detector with its choice of features. The peers do not model time, so they are offered differences."""

    def __init__(self, detector: Any, features: tuple[str, ...] = ("reading",)) -> None:
        self.detector, self.features = detector, features

    def scores(self, readings: Floats) -> Floats:
        """Score each sample, and only then learn it."""
        change = np.diff(readings, prepend=readings[0])
        columns = {
            "reading": readings,
            "change": change,
            "bend": np.diff(change, prepend=0),
            "seasonal change": readings - np.concatenate([readings[:SEASON], readings[:-SEASON]]),
        }
        scores = []
        for row in zip(*(columns[name].tolist() for name in self.features), strict=True):
            x = dict(zip(self.features, row, strict=True))
            sample = (x, row[0]) if isinstance(self.detector, anomaly.GaussianScorer) else (x,)
            scores.append(self.detector.score_one(*sample))
            self.detector.learn_one(*sample)
        return np.array(scores)


def forecast_errors(model: Any, truth: Floats) -> Floats:
    """Return the RMSE about the true signal at each horizon, over the last two thirds."""
    origins, forecasts = range(len(truth) // 3, len(truth) - max(HORIZONS), FORECAST_EVERY), []
    for k, reading in enumerate(noisy(truth, NOISE**2).tolist()):
        model.learn_one(reading)
        if k in origins:
            forecasts.append(model.forecast(max(HORIZONS)))
    return np.array([rmse(np.array(forecasts)[:, h - 1], truth[np.array(origins) + h]) for h in HORIZONS])


def ranking_error(model: Fed, truth: Floats) -> Floats:
    """Return 1 - ROC AUC for spikes of either sign, over the last two thirds."""
    rng, start = np.random.default_rng(3), len(truth) // 3
    spiked: NDArray[np.bool_] = rng.permutation(len(truth)) < SPIKE_RATE * len(truth)
    readings = noisy(truth, NOISE**2) + spiked * rng.choice([-SPIKE_SIZE, SPIKE_SIZE], len(truth))
    scores, spiked = model.scores(readings)[start:], spiked[start:]
    return np.array([mannwhitneyu(scores[~spiked], scores[spiked]).statistic / (spiked.sum() * (~spiked).sum())])


def best_errors(measure: Callable[[Any, Floats], Floats], grid: list[Maker], truth: Floats) -> Floats:
    """Return the least that any of the settings achieves, for each of the measure's figures."""
    with np.errstate(all="ignore"):  # some settings diverge
        return np.nanmin([measure(make(), truth) for make in grid], axis=0)


def run(quick: bool = False) -> None:
    """Print a table for the forecasters and one for the detectors. A ratio below 1 favours ktstream."""
    samples, forecasts, detections = QUICK_SAMPLES if quick else SAMPLES, [], []
    forecasters = [[Forecaster], list(snarimax_grid()), list(holt_winters_grid())]
    detectors = [[lambda: Fed(AnomalyDetector())], list(tree_grid()), list(gaussian_grid())]
    for name, simulate in SIGNALS.items():
        signal = simulate(samples)
        truth = (signal - signal.mean()) / signal.std()
        ours, *peers = (best_errors(forecast_errors, grid, truth) for grid in forecasters)
        for k, horizon in enumerate(HORIZONS):
            ratios = " | ".join(f"{ours[k] / peer[k]:.2f}" for peer in peers)
            forecasts.append(f"| {name} | {horizon} | {ours[k]:.3f} | {ratios} |")
        ours, *peers = (best_errors(ranking_error, grid, truth) for grid in detectors)
        ratios = " | ".join(f"{ours[0] / peer[0]:.2f}" for peer in peers)
        detections.append(f"| {name} | {ours[0]:.4f} | {ratios} |")
    print("| Signal | Steps ahead | RMSE | Ratio to SNARIMAX | Ratio to HoltWinters |\n|---|---|---|---|---|")
    print(*forecasts, sep="\n")
    print("\n| Signal | 1 - ROC AUC | Ratio to HalfSpaceTrees | Ratio to GaussianScorer |\n|---|---|---|---|")
    print(*detections, sep="\n")


if __name__ == "__main__":
    run()

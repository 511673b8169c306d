"""The anomaly detector with no settings, beside river's own at the best of a grid of settings for each signal."""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from river import anomaly, preprocessing
from scipy.stats import mannwhitneyu

from demos.systems import Floats, noisy
from demos.tables import table
from ktstream.adapters.river import AnomalyDetector

from ._signals import SEASON, simulated

SAMPLES, QUICK_SAMPLES = 6000, 120
NOISE = 0.2  # in standard deviations of the signal
SPIKE_EVERY, SPIKE_SIZE = 50, 4 * NOISE  # one spike falls at random within each stretch of this many samples


class Entrant(NamedTuple):
    """A detector with its choice of features. The peers do not model time, so they are offered differences."""

    detector: Any
    features: tuple[str, ...] = ("reading",)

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


def tree_grid() -> Iterator[Entrant]:
    choices = [("reading",), ("change",), ("bend",), ("reading", "change"), ("reading", "change", "bend")]
    for features, height, window in itertools.product(choices, (5, 8), (50, 250)):
        trees = anomaly.HalfSpaceTrees(height=height, window_size=window, seed=0)
        yield Entrant(preprocessing.MinMaxScaler() | trees, features)


def gaussian_grid() -> Iterator[Entrant]:
    for feature, window in itertools.product(("reading", "change", "bend", "seasonal change"), (10, 30, 100, None)):
        yield Entrant(anomaly.GaussianScorer(window, grace_period=5), (feature,))


def roc_auc(entrant: Entrant, truth: Floats) -> float:
    """Return the chance that a spike, of either sign, outscores an ordinary sample in the last two thirds."""
    rng, start, stretches = np.random.default_rng(3), len(truth) // 3, len(truth) // SPIKE_EVERY
    spiked = np.zeros(len(truth), bool)
    spiked[SPIKE_EVERY * np.arange(stretches) + rng.integers(SPIKE_EVERY, size=stretches)] = True
    readings = noisy(truth, NOISE**2) + spiked * rng.choice([-SPIKE_SIZE, SPIKE_SIZE], len(truth))
    scores, spiked = entrant.scores(readings)[start:], spiked[start:]
    return float(mannwhitneyu(scores[spiked], scores[~spiked]).statistic / (spiked.sum() * (~spiked).sum()))


def run(quick: bool = False) -> None:
    """Print a row for each signal."""
    rows = []
    for name, truth in simulated(QUICK_SAMPLES if quick else SAMPLES).items():
        grids = tree_grid(), gaussian_grid(), [Entrant(AnomalyDetector())]
        rows.append([name, *(f"{max(roc_auc(entrant, truth) for entrant in grid):.3f}" for grid in grids)])
    print(table(["ROC AUC", "HalfSpaceTrees", "GaussianScorer", "ktstream"], rows))

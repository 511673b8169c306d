"""Looks over a channel's recent history for jitter that the filter passes on, and finds the timescale that hides it.

It reads the Allan deviation: how much the means of two neighbouring blocks differ, for blocks of 1, 2, 4 ... readings.
That falls or stays level while longer blocks average jitter away, and rises once they begin to blur the signal.
"""

from dataclasses import dataclass

import numpy as np

from .history import EXCESS, EXCESS_POWER, READING
from .layout import Array

FEWEST, MOST = 400, 4096  # readings looked at
BLOCKS = 2 ** np.arange(8)
FAST = BLOCKS <= 16
SHORTEST = 8  # timescale


@dataclass(frozen=True)
class Jitter:
    """Sizes are relative to the mean step between two readings."""

    allan: Array  # for each of BLOCKS
    passed: float  # the mean step between two filtered values
    bend: float  # the mean change of the step: near 0 for a smooth signal, and 1.7 for white noise
    unforeseen: float  # the error of the prediction
    fast: float  # the deviation about the means of blocks of 32
    slow: float  # and that of those means

    @property
    def timescale(self) -> int:
        """The longest block that blurs little more than the best one does."""
        allan = self.allan[BLOCKS >= SHORTEST]
        return int(BLOCKS[BLOCKS >= SHORTEST][allan <= 1.5 * allan.min()][-1])

    @property
    def is_visible(self) -> bool:
        """Whether a user who looks at a plot would say that the filter does little."""
        rough = self.bend > 1.25 and self.allan[BLOCKS <= 8].max() < 2.0 and (self.unforeseen > 0.7 or self.fast < 1.2)
        peak = int(self.allan[FAST].argmax())
        dip = peak + int(self.allan[peak:].argmin())
        wave_on_drift = self.allan[dip] < 0.4 * self.allan[peak] and self.slow > 0.5 * self.fast
        return bool(self.passed > 0.55 and self.passed > 0.05 * self.slow and (rough or wave_on_drift))

    def is_noise(self, leeway: float) -> bool:
        """Whether it is unpredictable, averages away, and rides on a much larger slow signal."""
        level = self.allan[FAST].max() < 1.3 * leeway
        kept = self.passed * leeway > 0.45 and self.unforeseen * leeway > 0.85
        return bool(level and kept and self.slow * leeway**3 > 2.0 * self.fast)


def measure_jitter(vectors: Array, outcomes: Array, entries: int, R: float) -> Jitter | None:
    """Describe one channel's latest entries. Returns None if they are too few, or do not move."""
    rows = np.arange(max(entries - min(MOST, len(vectors)), 0), entries) % len(vectors)
    rows = rows[~np.isnan(outcomes[READING, rows])]
    if len(rows) < FEWEST:
        return None
    readings = outcomes[READING, rows].astype(np.float64)
    steps, sums = np.diff(readings), np.concatenate([[0.0], np.cumsum(readings - readings[0])])
    allan = np.array([np.abs(sums[2 * n :] - 2 * sums[n:-n] + sums[: -2 * n]).mean() / n for n in BLOCKS])
    if not allan[0] > 0.0:
        return None
    blocks = readings[len(readings) % 32 :].reshape(-1, 32)
    return Jitter(
        allan=allan / allan[0],
        passed=np.abs(np.diff(vectors[rows, 0])).mean() / allan[0],
        bend=np.abs(np.diff(steps)).mean() / allan[0],
        unforeseen=np.sqrt(np.maximum(outcomes[EXCESS, rows] * R**EXCESS_POWER + R, 0.0)).mean() / allan[0],
        fast=np.sqrt(blocks.var(axis=1).mean()) / allan[0],
        slow=blocks.mean(axis=1).std() / allan[0],
    )

"""Searches a channel's recent history for jitter that the filter passes on, and finds the timescale that hides it.

It reads the Allan deviation: how much the means of two neighbouring blocks differ, for blocks of 1, 2, 4 ... readings.
That falls or stays level while longer blocks average jitter away, and rises once they begin to blur the signal.
"""

from dataclasses import dataclass

import numpy as np

from ..._jit import interpreted
from ..base.records import Array
from ..memory.history import EXCESS, READING, excess_unit

FEWEST, MOST = 400, 4096  # readings looked at
BLOCKS = 2 ** np.arange(8)
FAST = BLOCKS <= 16
SHORTEST = 8  # timescale
TOLERATED_BLUR = 1.5  # times the least Allan deviation
# Jitter is rough if the steps bend this much, short blocks differ less than this, and it is this unforeseen or small.
ROUGH_BEND, ROUGH_ALLAN, ROUGH_UNFORESEEN, ROUGH_SIZE = 1.25, 2.0, 0.7, 1.2
WAVE_DIP, WAVE_DRIFT = 0.4, 0.5  # a wave makes the Allan deviation dip this far, and rides on a drift of this size
VISIBLE_SHARE, VISIBLE_SIZE = 0.55, 0.05  # of the jitter that is passed on, and beside the slow signal


@dataclass(frozen=True)
class Jitter:
    """Sizes are relative to the mean step between two readings."""

    allan: Array  # for each of BLOCKS
    passed: float  # the mean step between two results
    bend: float  # the mean change of the step: near 0 for a smooth signal, and 1.7 for white noise
    unforeseen: float  # the error of the prediction
    fast: float  # the deviation about the means of blocks of 32
    slow: float  # and that of those means

    @property
    def timescale(self) -> int:
        """The longest block that blurs little more than the best one does."""
        allan = self.allan[BLOCKS >= SHORTEST]
        return int(BLOCKS[BLOCKS >= SHORTEST][allan <= TOLERATED_BLUR * allan.min()][-1])

    @property
    def is_visible(self) -> bool:
        """Whether a user who looks at a plot would say that the filter does little."""
        rough = self.bend > ROUGH_BEND and self.allan[BLOCKS <= 8].max() < ROUGH_ALLAN
        rough = rough and (self.unforeseen > ROUGH_UNFORESEEN or self.fast < ROUGH_SIZE)
        peak = int(self.allan[FAST].argmax())
        dip = peak + int(self.allan[peak:].argmin())
        wave_on_drift = self.allan[dip] < WAVE_DIP * self.allan[peak] and self.slow > WAVE_DRIFT * self.fast
        return bool(self.passed > VISIBLE_SHARE and self.passed > VISIBLE_SIZE * self.slow and (rough or wave_on_drift))


def measure_jitter(outcomes: Array, entries: int, R: float, passed: float) -> Jitter | None:
    """Describe one channel's latest entries. Returns None if they are too few, or do not move."""
    rows = np.arange(max(entries - min(MOST, outcomes.shape[1]), 0), entries) % outcomes.shape[1]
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
        passed=passed,
        bend=np.abs(np.diff(steps)).mean() / allan[0],
        unforeseen=np.sqrt(np.maximum(outcomes[EXCESS, rows] * interpreted(excess_unit)(R) + R, 0.0)).mean() / allan[0],
        fast=np.sqrt(blocks.var(axis=1).mean()) / allan[0],
        slow=blocks.mean(axis=1).std() / allan[0],
    )

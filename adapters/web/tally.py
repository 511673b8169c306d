"""Running totals over all of a stream's readings, from which the report's sentences are made."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..pipeline import Records
from .noise import noise_of

WARM_UP = 20  # readings left out of the averages, while the filter knows nothing and sensors send junk


@dataclass(slots=True)
class Tally:
    """Counts, and sums of absolute sizes over the `compared` readings: accepted ones that follow an accepted one.

    Attributes
    ----------
    removed, missed
        From the reading to the denoised value, and to the prediction.
    raw_moves, value_moves
        From one reading to the next, before and after filtering.
    noise
        The filter's estimate at the time.
    changed
        How many differ from the reading before.
    signal, junk
        The lowest and highest of all denoised values after the warm-up, and of all outliers.
    """

    readings: int = 0
    repeats: int = 0
    missing: int = 0
    outliers: int = 0
    noise_std: float = math.nan
    compared: int = 0
    removed: float = 0.0
    missed: float = 0.0
    raw_moves: float = 0.0
    value_moves: float = 0.0
    noise: float = 0.0
    changed: int = 0
    signal: tuple[float, float] = (math.inf, -math.inf)
    junk: tuple[float, float] = (math.inf, -math.inf)
    last_raw: float = math.nan
    last_value: float = math.nan

    def add(self, records: Records, period: float | None) -> None:
        """Count `records`. With a `period`, differences go the short way round."""
        out, fresh = records.estimates, ~records.estimates.duplicate
        raw, value, outlier = records.raw[fresh], out.value[fresh], out.outlier[fresh]
        accepted = np.concatenate(([self.last_raw], np.where(outlier, np.nan, raw)))
        values = np.concatenate(([self.last_value], value))
        with np.errstate(all="ignore"):
            sizes = np.array([raw - value, raw - out.predicted[fresh], np.diff(accepted), np.diff(values)])
            if period:
                sizes = (sizes + period / 2) % period - period / 2
            usable = np.isfinite(sizes).all(axis=0)
            usable[: max(0, WARM_UP - self.readings)] = False
            removed, missed, raw_moves, value_moves = np.abs(sizes[:, usable]).sum(axis=1).tolist()
        self.removed += removed
        self.missed += missed
        self.raw_moves += raw_moves
        self.value_moves += value_moves
        self.compared += int(usable.sum())
        self.noise += float(np.nansum(noise_of(records)[fresh][usable]))
        self.changed += int(np.count_nonzero(sizes[2, usable]))
        self.signal = _widened(self.signal, value[max(0, WARM_UP - self.readings) :])
        self.junk = _widened(self.junk, raw[outlier])
        self.readings += len(raw)
        self.repeats += len(fresh) - len(raw)
        self.missing += int(np.isnan(raw).sum())
        self.outliers += int(outlier.sum())
        self.noise_std = 0.0 if self.compared and not self.changed else records.noise_std
        self.last_raw, self.last_value = accepted[-1], values[-1]


def _widened(extent: tuple[float, float], values: NDArray[np.float64]) -> tuple[float, float]:
    return float(np.fmin.reduce(values, initial=extent[0])), float(np.fmax.reduce(values, initial=extent[1]))

"""Running totals over all of a stream's readings, from which the report's sentences are made."""

import math
from dataclasses import dataclass, field

import numpy as np

from ..pipeline import Clock, Records
from ..pipeline.episodes import Episodes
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
    """

    clock: Clock = "utc"
    episodes: Episodes = field(default_factory=Episodes)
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
    last_raw: float = math.nan
    last_value: float = math.nan

    @property
    def typical_noise(self) -> float:
        """The mean of the estimates. The last one may be that of a night."""
        return self.noise / self.compared if self.changed else self.noise_std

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
        self.episodes.add(records)
        self.removed += removed
        self.missed += missed
        self.raw_moves += raw_moves
        self.value_moves += value_moves
        self.compared += int(usable.sum())
        self.noise += float(np.nansum(noise_of(records)[fresh][usable]))
        self.changed += int(np.count_nonzero(sizes[2, usable]))
        self.readings += len(raw)
        self.repeats += len(fresh) - len(raw)
        self.missing += int(np.isnan(raw).sum())
        self.outliers += int(outlier.sum())
        self.noise_std = 0.0 if self.compared and not self.changed else records.noise_std
        self.last_raw, self.last_value = accepted[-1], values[-1]

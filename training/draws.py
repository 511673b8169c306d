"""Random numbers and random series, from which signals and faults are built."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

Series = Any  # an array of floats, one for each reading
Kind = TypeVar("Kind")


class Draws:
    """A seeded source of series of one length."""

    def __init__(self, seed: int | tuple[int, ...], length: int) -> None:
        self.rng, self.length = np.random.default_rng(seed), length
        self.k = np.arange(length, dtype=float)

    def chance(self, share: float) -> bool:
        return bool(self.rng.random() < share)

    def even(self, low: float, high: float) -> float:
        return float(self.rng.uniform(low, high))

    def wide(self, low: float, high: float) -> float:
        """Draw a number that is as likely in one decade as in another."""
        return float(low * (high / low) ** self.rng.random())

    def whole(self, low: int, high: int) -> int:
        return int(self.rng.integers(low, high + 1))

    def side(self) -> float:
        return 1.0 if self.chance(0.5) else -1.0

    def pick(self, odds: Mapping[Kind, float]) -> Kind:
        weights = np.array(list(odds.values()))
        return list(odds)[self.rng.choice(len(odds), p=weights / weights.sum())]

    def white(self) -> Series:
        return self.rng.standard_normal(self.length)

    def marks(self, share: float | Series) -> NDArray[np.bool_]:
        return self.rng.random(self.length) < share

    def shaped(self, shape: Callable[[Series], Series]) -> Series:
        """Pass white noise through a filter that has already settled, and give it a variance of one."""
        return standard(shape(self.rng.standard_normal(2 * self.length))[self.length :])

    def drift(self, memory: float, smoothness: int = 1) -> Series:
        return self.shaped(lambda white: sluggish(white, memory, smoothness))

    def resonance(self, period: float, cycles: float) -> Series:
        """Noise that rings for about so many cycles."""
        radius = np.exp(-1 / (cycles * period))
        return self.shaped(lambda white: lfilter([1], [1, -2 * radius * np.cos(2 * np.pi / period), radius**2], white))

    def phase(self, period: float, unevenness: float) -> Series:
        """Count cycles whose length varies."""
        return np.cumsum(np.exp(unevenness * self.drift(2 * period))) / period + self.rng.random()

    def spells(self, usual: float) -> Series:
        """Number the spells of about this length: memoryless, or as regular as a thermostat's."""
        if usual < 4 or self.chance(0.65):
            return np.minimum(np.cumsum(self.marks(1 / usual)), self.length - 1)
        return self.phase(usual, self.wide(0.003, 0.4)).astype(np.int64)

    def gate(self, share: float, on_for: float) -> NDArray[np.bool_]:
        """Be true for this share of the time, in runs of about this length."""
        count = int(self.length * share / on_for * 3) + 10
        runs = np.column_stack(
            [self.rng.geometric(min(share / on_for / (1 - share), 1), count), self.rng.geometric(1 / on_for, count)]
        )
        return np.asarray(np.searchsorted(np.cumsum(runs), self.k, side="right") % 2 == 1)


def standard(series: Series) -> Series:
    return (series - series.mean()) / (series.std() or 1.0)


def sluggish(series: Series, memory: float, stages: int = 1) -> Series:
    """Follow a series as a thermometer would, starting from its first value."""
    kept = np.exp(-1 / memory)
    for _ in range(stages):
        series = series[0] + lfilter([1 - kept], [1, -kept], series - series[0])
    return series

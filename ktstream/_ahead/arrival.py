"""The time until a channel reaches a level."""

import math

import numpy as np

from .memory import Memory

NEVER = (math.inf, math.inf, math.inf)


def time_to_level(memory: Memory, level: float, period: float | None) -> tuple[float, float, float]:
    """Return the expected, the earliest and the latest time, by a straight line through the longest run of blocks."""
    levels = [(places, means) for places, means in memory.blocks if len(means) >= 8 and np.ptp(places) > 0]
    if level == memory.value:
        return 0.0, 0.0, 0.0
    if not levels:
        return NEVER
    places, means = levels[-1]
    rate = np.polyfit(places, (means - memory.value) / (level - memory.value), 1)[0]
    doubt = 2 * np.std(np.diff(means)) / abs(level - memory.value) * math.sqrt(len(means)) / np.ptp(places)
    return (1 / rate, 1 / (rate + doubt), 1 / (rate - doubt)) if rate > doubt else NEVER

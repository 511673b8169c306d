"""Hands rows over at the pace of their recorded times."""

import threading
import time
from collections.abc import Iterator

import numpy as np

from ..files.readings.order import forward_steps
from ..files.readings.streams import Parsed

_TICK = 0.005  # seconds; rows that are due closer together than this go in one batch


def paced(blocks: Iterator[Parsed], speed: float, stop: threading.Event) -> Iterator[Parsed]:
    """Yield rows when they are due. A time that steps back or is missing is due at once."""
    started, played, last = time.monotonic(), 0.0, np.nan
    for block in blocks:
        if block.times is None:
            yield block
            continue
        steps = np.zeros(len(block.times))
        timed = np.flatnonzero(np.isfinite(block.times))
        if len(timed):
            steps[timed] = forward_steps(block.times[timed], last)
            last = block.times[timed[-1]]
        due = played + np.cumsum(steps) / speed
        place, played = 0, float(due[-1])
        while place < len(due):
            if stop.wait(min(max(0.0, started + due[place] - time.monotonic()), threading.TIMEOUT_MAX)):
                return
            end = max(place + 1, int(np.searchsorted(due, time.monotonic() - started + _TICK)))
            yield block.take(np.arange(place, end))
            place = end

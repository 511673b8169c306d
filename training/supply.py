"""Simulates and filters sensors in other processes, which is most of the work of a training."""

from collections import deque
from concurrent.futures import Future, ProcessPoolExecutor
from itertools import count
from multiprocessing import get_context

import numpy as np

from ktstream._core.mixing.weights import as_record

from .examples import Arrays, Example, example
from .sensors import TRAINING, simulate

# Short ones give more sensors for the time, and long ones the settled filter.
LENGTHS = (520, 520, 900, 900, 1420, 1420, 2060, 3080, 7180)


class Supply:
    """What it delivers depends on the seed and the orders, and not on the number of cores or their timing."""

    def __init__(self, seed: int) -> None:
        self._seed, self._numbers = seed, count()
        self._workers = ProcessPoolExecutor(mp_context=get_context("spawn"))
        self._orders = deque[list[Future[Example]]]()

    def order(self, sensors: int, weights: Arrays) -> None:
        seeds = [(TRAINING, self._seed, next(self._numbers)) for _ in range(sensors)]
        self._orders.append([self._workers.submit(_make, seed, weights) for seed in seeds])

    def collect(self, leave: int = 0) -> list[Example]:
        """Wait for all orders but the latest few, which keep the workers busy meanwhile."""
        return [made.result() for _ in range(len(self._orders) - leave) for made in self._orders.popleft()]

    def close(self) -> None:
        self._workers.shutdown(cancel_futures=True)


def _make(seed: tuple[int, ...], weights: Arrays) -> Example:
    length = np.random.default_rng((*seed, 1)).choice(LENGTHS)
    return example(simulate(seed, int(length)), as_record(weights))

"""Trains the judge. New sensors are filtered with the weights so far, so that it learns to mend its own mistakes."""

from collections import deque
from collections.abc import Callable, Iterator
from itertools import count

import numpy as np
import torch
from numpy.typing import NDArray

from ktstream._core.judge.evidence import FEATURES
from ktstream._core.judge.network import as_weights

from .examples import Example, example
from .model import Carried, Judge, losses
from .sensors import simulate

WINDOW, BATCH = 128, 64  # readings, and lanes, in one step
LANES = 8 * BATCH  # taken in turn, so that successive steps see different sensors
LENGTHS = (520, 1160, 2060, 3080, 5130)
FIRST_SENSORS, KEPT_SENSORS = 400, 4000
SENSORS_PER_STEP, REFRESH_EVERY = 0.2, 50
RATE, DECAY, WARM_UP = 5e-3, 0.03, 0.02
EARLY = 0.25  # of the steps, in which huge errors come in by degrees: else it soon trusts one candidate for ever
FIRST_LIMIT, LAST_LIMIT = 8.0, 3e4
FIRST_EVENNESS, LAST_EVENNESS = 0.02, 1e-4  # keeps shares from dying out
AMNESIA = 0.005  # the chance that a lane loses its memory, as a filter does when the weights are replaced

Arrays = dict[str, NDArray[np.float32]]


class Lanes:
    """Each lane walks through one sensor after another, a window at a time."""

    def __init__(self, pool: deque[Example], rng: np.random.Generator) -> None:
        self._pool, self._rng, self.carried = pool, rng, Carried.blank(LANES)
        self._walks = [self._walk(lane) for lane in range(LANES)]

    def _walk(self, lane: int) -> Iterator[list[NDArray[np.floating]]]:
        while True:
            sensor = self._pool[self._rng.integers(len(self._pool))]
            for part in self.carried:
                part[lane] = 0.0
            self.carried.error[lane] = float(sensor.errors[0, 0])
            for start in range(0, len(sensor.facts) - WINDOW + 1, WINDOW):
                if self._rng.random() < AMNESIA:
                    self.carried.output[lane] = self.carried.cell[lane] = 0.0
                yield [part[start : start + WINDOW] for part in sensor]

    def take(self, lanes: NDArray[np.int64]) -> tuple[list[torch.Tensor], Carried]:
        windows = zip(*(next(self._walks[lane]) for lane in lanes), strict=True)
        parts = [torch.from_numpy(np.stack(part, axis=1)).float() for part in windows]
        return parts, Carried(*(part[lanes] for part in self.carried))

    def carry(self, lanes: NDArray[np.int64], carried: Carried) -> None:
        for part, new in zip(self.carried, carried, strict=True):
            part[lanes] = new.detach()


def train(steps: int, seed: int, progress: Callable[[int, dict[str, float], Arrays], None]) -> Arrays:
    torch.manual_seed(seed)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    rng, numbers, pool = np.random.default_rng(seed), count(), deque[Example](maxlen=KEPT_SENSORS)

    def add_sensors(how_many: float, judge: Judge) -> None:
        weights = as_weights(judge.arrays())
        for _ in range(round(how_many)):
            pool.append(example(simulate((seed, next(numbers)), rng.choice(LENGTHS)), weights))

    add_sensors(min(FIRST_SENSORS, steps), Judge(torch.randn(100, FEATURES)))
    judge = Judge(torch.from_numpy(np.concatenate([sensor.features[::16] for sensor in pool])).float())
    optimiser = torch.optim.AdamW(judge.parameters(), RATE, (0.9, 0.98), weight_decay=DECAY, fused=True)
    lanes, recent = Lanes(pool, rng), []
    for step in range(1, steps + 1):
        done, chosen = step / steps, rng.choice(LANES, BATCH, replace=False)
        early = max(1 - done / EARLY, 0.0)
        (features, errors, rate_errors, facts), carried = lanes.take(chosen)
        outputs, output, cell = judge(features, carried)
        limit = LAST_LIMIT * (FIRST_LIMIT / LAST_LIMIT) ** early
        terms, left = losses(outputs, errors, rate_errors, facts, carried, limit)
        lanes.carry(chosen, Carried(output, cell, *left))
        evenness = (LAST_EVENNESS + FIRST_EVENNESS * early**2) * terms.pop("evenness")
        optimiser.param_groups[0]["lr"] = RATE * min(done / WARM_UP, 1.002 - done)
        optimiser.zero_grad()
        torch.autograd.backward(sum(terms.values()) + evenness)
        torch.nn.utils.clip_grad_norm_(judge.parameters(), 0.5)
        optimiser.step()
        recent.append({name: term.item() for name, term in terms.items()})
        if step % REFRESH_EVERY == 0:
            add_sensors(SENSORS_PER_STEP * REFRESH_EVERY, judge)
        if step % max(steps // 20, 1) == 0:
            progress(step, {name: float(np.mean([each[name] for each in recent])) for name in terms}, judge.arrays())
            recent.clear()
    return judge.arrays()

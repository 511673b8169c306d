"""Trains the network. New sensors are filtered with the weights so far, so that it learns to mend its own mistakes."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing

import numpy as np
import torch
from numpy.typing import NDArray
from pytorch_optimizer import SOAP

from ktstream._core.mixing.contract import FEATURES

from .examples import Arrays, Example
from .model import Carried, Network, losses
from .supply import Supply

WINDOW, BATCH = 128, 64  # readings, and lanes, in one step
LANES = 8 * BATCH  # taken in turn, so that successive steps see different sensors
FIRST_SENSORS, KEPT_SENSORS = 400, 3000
SENSORS_PER_STEP = 1.4  # so that each is seen about three times; with far fewer the network learns them by heart
REFRESH_EVERY = 50  # steps
RATE, DECAY, WARM_UP = 5e-3, 0.02, 0.02
PRECONDITION_EVERY = 20  # steps
EARLY = 0.15  # of the steps, in which huge errors come in by degrees: else it soon trusts one candidate for ever
FIRST_LIMIT, LAST_LIMIT = 8.0, 3e4
FIRST_EVENNESS, LAST_EVENNESS = 0.02, 5e-4  # keeps shares from dying out
REPORTS, AVERAGED = 20, 4  # the result is the mean of the weights at the last few reports, which steadies close calls
AMNESIA = 0.005  # the chance that a lane loses its memory, as a filter does when the weights are replaced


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

    def choose(self) -> NDArray[np.int64]:
        return self._rng.choice(LANES, BATCH, replace=False)

    def take(self, lanes: NDArray[np.int64]) -> tuple[list[torch.Tensor], Carried]:
        windows = zip(*(next(self._walks[lane]) for lane in lanes), strict=True)
        parts = [torch.from_numpy(np.stack(part, axis=1)).float() for part in windows]
        return parts, Carried(*(part[lanes] for part in self.carried))

    def carry(self, lanes: NDArray[np.int64], carried: Carried) -> None:
        for part, new in zip(self.carried, carried, strict=True):
            part[lanes] = new.detach()


def train(
    steps: int,
    seed: int,
    progress: Callable[[int, dict[str, float], Arrays], None],
    start: Arrays | None = None,
    rate: float = RATE,
) -> Arrays:
    """Train from random weights, or go on from `start`. `rate` is the highest learning rate."""
    torch.manual_seed(seed)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    with closing(Supply(seed)) as supply:
        supply.order(min(FIRST_SENSORS, steps), start or Network(torch.randn(100, FEATURES)).arrays())
        pool = deque(supply.collect(), KEPT_SENSORS)
        network = Network(torch.from_numpy(np.concatenate([sensor.features[::16] for sensor in pool])).float())
        if start:
            network.take(start)
        optimiser = SOAP(network.parameters(), rate, (0.95, 0.99), None, DECAY, PRECONDITION_EVERY)
        lanes, recent = Lanes(pool, np.random.default_rng(seed)), []
        drafts = deque[Arrays](maxlen=AVERAGED)
        for step in range(1, steps + 1):
            done = step / steps
            optimiser.param_groups[0]["lr"] = rate * min(done / WARM_UP, 1.002 - done)
            recent.append(_learn(network, optimiser, lanes, 0.0 if start else max(1 - done / EARLY, 0.0)))
            if step % REFRESH_EVERY == 0:
                supply.order(round(SENSORS_PER_STEP * REFRESH_EVERY), network.arrays())
                pool.extend(supply.collect(leave=1))
            if (steps - step) % max(steps // REPORTS, 1) == 0:
                means = {name: float(np.mean([each[name] for each in recent])) for name in recent[0]}
                drafts.append(network.arrays())
                progress(step, means, drafts[-1])
                recent.clear()
    return {name: np.mean([draft[name] for draft in drafts], axis=0) for name in drafts[0]}


def _learn(network: Network, optimiser: torch.optim.Optimizer, lanes: Lanes, early: float) -> dict[str, float]:
    """Take one step, and return its losses. `early` falls from 1 to 0 as a training from random weights begins."""
    chosen = lanes.choose()
    (features, errors, rate_errors, facts), carried = lanes.take(chosen)
    outputs, output, cell = network(features, carried)
    limit = LAST_LIMIT * (FIRST_LIMIT / LAST_LIMIT) ** early
    terms, left = losses(outputs, errors, rate_errors, facts, carried, limit)
    lanes.carry(chosen, Carried(output, cell, *left))
    evenness = (LAST_EVENNESS + FIRST_EVENNESS * early**2) * terms.pop("evenness")
    optimiser.zero_grad()
    torch.autograd.backward(sum(terms.values()) + evenness)
    torch.nn.utils.clip_grad_norm_(network.parameters(), 0.5, error_if_nonfinite=True)
    optimiser.step()
    return {name: term.item() for name, term in terms.items()}

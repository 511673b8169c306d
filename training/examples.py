"""Runs the filter over a simulated sensor, and keeps what the judge saw beside what was true."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ktstream._core.engine import Engine, new_batch
from ktstream._core.judge.evidence import Evidence
from ktstream._options import Options

from .draws import Series
from .sensors import Sensor

FARTHEST = 3e4  # units; half floats reach twice as far
LEAST_UNIT, MOST_UNIT = 0.05, 0.8  # of the noise
SETTLED = 50  # readings

Arrays = dict[str, NDArray[np.float32]]  # the weights, by name

# The columns of `Example.facts`.
MOVE, RATE, RATE_MOVE, REACH, LOG_SCALE, JUNK, RATE_UNIT = range(7)


class Example(NamedTuple):
    """One row for each reading. Errors are in a unit near the least that any one candidate achieves."""

    features: NDArray[np.float16]
    errors: NDArray[np.float16]  # of each candidate for the value
    rate_errors: NDArray[np.float16]  # and for the rate, in a unit of their own
    facts: NDArray[np.float32]


def example(sensor: Sensor, weights: NDArray[np.void]) -> Example:
    """The verdicts of the given weights decide what the filter and the smoothers take in."""
    count, engine = len(sensor.readings), Engine(Options(), 1, weights)
    engine.expect_times()
    batch = new_batch(sensor.readings[:, None], np.full(count, np.nan) if sensor.times is None else sensor.times)
    batch = batch._replace(evidence=np.empty(count, Evidence.dtype))
    engine.run(batch)

    seen = ~np.isnan(sensor.readings) & ~batch.results["duplicate"][:, 0]
    evidence, truth, rate = batch.evidence[seen], sensor.truth[seen], _true_rate(sensor)[seen]
    errors, rate_errors = evidence["candidates"] - truth[:, None], evidence["rates"] - rate[:, None]
    unit = float(np.clip(_least_error(errors), LEAST_UNIT * sensor.noise, MOST_UNIT * sensor.noise)) + 1e-9
    rate_unit = max(_least_error(rate_errors), 0.003 * unit)
    assert sensor.junk is not None
    facts = (
        *(np.diff(truth, prepend=truth[0]) / unit, rate / unit, np.diff(rate, prepend=rate[0]) / rate_unit),
        *(evidence["reach"], np.log(evidence["scale"] / unit).clip(-12, 12), sensor.junk[seen]),
        np.full(len(truth), rate_unit / unit),
    )
    return Example(
        evidence["features"].astype(np.float16),
        (errors / unit).clip(-FARTHEST, FARTHEST).astype(np.float16),
        (rate_errors / rate_unit).clip(-FARTHEST, FARTHEST).astype(np.float16),
        np.column_stack(facts).clip(-FARTHEST, FARTHEST).astype(np.float32),
    )


def _least_error(errors: NDArray[np.float64]) -> float:
    return float(np.sqrt(np.mean(errors[min(SETTLED, len(errors) // 2) :] ** 2, axis=0).min()))


def _true_rate(sensor: Sensor) -> Series:
    """The median of three neighbouring steps is the derivative of a smooth signal, and is zero at a jump."""
    steps = np.diff(sensor.truth)
    if sensor.uneven and sensor.times is not None:
        steps = steps * np.median(np.diff(sensor.times)) / np.diff(sensor.times)
    steps = np.pad(steps, 2, "edge")
    plain = np.median([steps[:-2], steps[1:-1], steps[2:]], axis=0)
    steps = np.where(
        np.abs(steps[1:-1] - plain) > 3 * np.abs(steps[2:] - steps[:-2]) + 3 * np.abs(plain), plain, steps[1:-1]
    )
    return 0.5 * (steps[1:] + steps[:-1])

"""Runs the filter over a simulated sensor, and keeps what the network saw beside what was true."""

from typing import NamedTuple

import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured
from numpy.typing import NDArray

from ktstream._core.engine import Engine, new_batch
from ktstream._core.stream import Trace
from ktstream._options import Options

from .draws import Series
from .sensors import Sensor

FARTHEST = 3e4  # units; half floats reach twice as far
LEAST_UNIT, MOST_UNIT = 0.05, 0.8  # of the noise
SETTLED = 50  # readings
LEAST_WEIGHT, MOST_WEIGHT = 0.25, 8.0  # of one reading's error, beside the mean

Arrays = dict[str, NDArray[np.float32]]  # the weights, by name


class Facts(NamedTuple):
    """The columns of `Example.facts`."""

    move: Series  # of the truth since the last reading
    rate: Series
    rate_move: Series
    reach: Series
    log_scale: Series
    junk: Series
    rate_unit: Series
    weight: Series  # how long the value is shown


class Example(NamedTuple):
    """One row for each reading. Errors are in a unit near the least that any one candidate achieves."""

    features: NDArray[np.float16]
    errors: NDArray[np.float16]  # of each candidate for the value
    rate_errors: NDArray[np.float16]  # and for the rate, in a unit of their own
    facts: NDArray[np.float32]


def traced(sensor: Sensor, weights: NDArray[np.void]) -> tuple[NDArray[np.void], NDArray[np.bool_]]:
    """Filter a sensor with the given weights. Returns the `Trace` of each reading that the network saw, and which."""
    count, engine = len(sensor.readings), Engine(Options(), 1, weights)
    engine.expect_times()
    batch = new_batch(sensor.readings[:, None], np.full(count, np.nan) if sensor.times is None else sensor.times)
    traces = np.empty(count, Trace.dtype)
    engine.run(batch._replace(traces=traces))
    seen = ~np.isnan(sensor.readings) & ~batch.results["duplicate"][:, 0]
    return traces[seen], seen


def shown_for(sensor: Sensor) -> Series:
    """Return how long each reading is the latest, beside the mean."""
    spans = np.ones(len(sensor.truth)) if sensor.times is None else np.diff(sensor.times, append=sensor.times[-1])
    return np.clip(spans / spans.mean(), LEAST_WEIGHT, MOST_WEIGHT)


def example(sensor: Sensor, weights: NDArray[np.void]) -> Example:
    assert sensor.junk is not None
    assert sensor.rate is not None
    traces, seen = traced(sensor, weights)
    truth, rate = sensor.truth[seen], sensor.rate[seen] * np.where(traces["typical"], traces["typical"], 1.0)
    errors = structured_to_unstructured(traces["candidates"]) - truth[:, None]
    rate_errors = structured_to_unstructured(traces["rates"]) - rate[:, None]
    unit = float(np.clip(_least_error(errors), LEAST_UNIT * sensor.noise, MOST_UNIT * sensor.noise)) + 1e-9
    rate_unit = max(_least_error(rate_errors), (1.0 if np.ptp(truth) and not rate.any() else 0.003) * unit)
    facts = Facts(
        move=np.diff(truth, prepend=truth[0]) / unit,
        rate=rate / unit,
        rate_move=np.diff(rate, prepend=rate[0]) / rate_unit,
        reach=traces["reach"],
        log_scale=np.log(traces["scale"] / unit).clip(-12, 12),
        junk=sensor.junk[seen],
        rate_unit=np.full(len(truth), rate_unit / unit),
        weight=shown_for(sensor)[seen],
    )
    return Example(
        traces["layers"]["inputs"].astype(np.float16),
        (errors / unit).clip(-FARTHEST, FARTHEST).astype(np.float16),
        (rate_errors / rate_unit).clip(-FARTHEST, FARTHEST).astype(np.float16),
        np.column_stack(facts).clip(-FARTHEST, FARTHEST).astype(np.float32),
    )


def _least_error(errors: NDArray[np.float64]) -> float:
    return float(np.sqrt(np.mean(errors[min(SETTLED, len(errors) // 2) :] ** 2, axis=0).min()))

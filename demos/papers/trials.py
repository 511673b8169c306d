"""The filters under comparison, and runs of them on Lorenz-63 that several experiments share."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from demos.systems import Floats, lorenz63, lorenz63_model, noisy, rmse
from ktstream import ClassicKalmanTakens, KalmanTakens, UnscentedFilter

from .workers import each

RAW, KNOWN, DEFAULT = "Raw", "Known model", "Default"
CLASSIC, CLASSIC_2, CLASSIC_4 = "Classic", "Classic, d = 2", "Classic, d = 4"
BY_STATE = "Classic, d = 2, by state"
FILTERS = (KNOWN, CLASSIC_2, CLASSIC_4, DEFAULT)

SAMPLES, SENSOR_NOISE = 8000, 20.0  # the 2017 paper's record, and its R
QUICK_SAMPLES = 1200  # twice the lock-out
LOW_NOISE = 0.8  # the lower of the paper's two values of ξ²


class Trial(NamedTuple):
    """One filter's run over one record."""

    values: Floats
    rmse: float
    R: float  # the estimates at the end of the record
    trace_Q: float


def seeds(quick: bool) -> range:
    """One seed for each run."""
    return range(2 if quick else 5)


def dynamical_noises(quick: bool) -> tuple[float, ...]:
    """The values of ξ², per sample, that the sweeps cover."""
    return (LOW_NOISE, 5.0) if quick else (0.0, LOW_NOISE, 2.5, 5.0, 10.0)


def record(samples: int, dynamical_noise: float, R: float = SENSOR_NOISE, seed: int = 0) -> tuple[Floats, Floats]:
    """The x of Lorenz-63, and readings of it."""
    truth = lorenz63(samples, dynamical_noise=dynamical_noise, seed=seed)[:, 0]
    return truth, noisy(truth, R, seed=seed)


def make(name: str) -> Any:
    """A new filter. None is told Q or R."""
    if name == KNOWN:
        return UnscentedFilter(lorenz63_model, lambda state: state[0], 3)
    if name == DEFAULT:
        return KalmanTakens()
    if name == BY_STATE:
        return ClassicKalmanTakens(analogs="states")
    return ClassicKalmanTakens(delays={CLASSIC_2: 2, CLASSIC_4: 4}[name])


def denoise(model: Any, readings: Floats) -> Floats:
    """The classic filter sees the whole record, as in the papers. The others see only the past."""
    method = model.filter_record if isinstance(model, ClassicKalmanTakens) else model.filter
    return method(readings).value


def noise_of(model: Any) -> tuple[float, float]:
    """A filter's present R and trace(Q)."""
    if isinstance(model, KalmanTakens):
        return model.noise_std**2, model.process_std**2
    return float(model.R[0, 0]), float(np.trace(model.Q))


def _trial(name: str, samples: int, dynamical_noise: float, R: float, seed: int) -> Trial:
    truth, readings = record(samples, dynamical_noise, R, seed)
    if name == RAW:
        return Trial(readings, rmse(readings, truth), np.nan, np.nan)
    model = make(name)
    values = denoise(model, readings)
    return Trial(values, rmse(values, truth), *noise_of(model))


@cache
def _trials(name: str, samples: int, dynamical_noise: float, R: float, all_seeds: range) -> list[Trial]:
    return each(_trial, [(name, samples, dynamical_noise, R, seed) for seed in all_seeds])


def trials(
    name: str, quick: bool, dynamical_noise: float, R: float = SENSOR_NOISE, samples: int = SAMPLES
) -> list[Trial]:
    """Run a filter once for each seed. Every filter meets the same records."""
    return _trials(name, QUICK_SAMPLES if quick else samples, dynamical_noise, R, seeds(quick))


def errors(runs: list[Trial]) -> list[float]:
    """The RMSE of each run."""
    return [run.rmse for run in runs]

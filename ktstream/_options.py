"""The settings of the default filter, checked once."""

import math
from dataclasses import dataclass, fields
from datetime import timedelta
from numbers import Real
from typing import Any

import numpy as np

from ._inputs import as_duration, whole_number

MAX_HORIZON = 1000
MAX_CHANNELS = 16


@dataclass(frozen=True)
class Options:
    """See `KalmanTakens` for what each setting means."""

    timescale: float | timedelta | None = None
    noise_std: float | tuple[float, ...] | None = None
    lag: int = 0
    history: int = 10_000
    delays: int | None = None
    neighbors: int | None = None
    period: float | None = None
    valid_range: tuple[float, float] | None = None
    hold: bool = False
    counter: bool = False
    bursts: bool = False

    def __post_init__(self) -> None:
        for option in fields(self):
            value = getattr(self, option.name)
            if value is not None or option.default is not None:
                object.__setattr__(self, option.name, _checked(option.name, value))


_COUNTS = {"lag": (0, 1000), "history": (100, 10_000_000), "delays": (1, 64), "neighbors": (1, 2000)}


def _checked(name: str, value: Any) -> Any:
    if name in _COUNTS:
        return whole_number(name, value, *_COUNTS[name])
    if name in ("hold", "counter", "bursts"):
        if not isinstance(value, bool | np.bool_):
            raise TypeError(f"{name} must be True or False, not {value!r}")
        return bool(value)
    if name == "valid_range":
        return _range(value)
    if name == "timescale":
        return _timescale(value)
    if name == "noise_std" and isinstance(value, list | tuple | np.ndarray) and np.size(value):
        return tuple(_positive(name, entry) for entry in np.ravel(value).tolist())
    return _positive(name, value)


def _positive(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not 0 < float(value) < math.inf:
        raise ValueError(f"{name} must be above zero and finite, not {value}")
    return float(value)


def _timescale(value: Any) -> float | timedelta:
    if isinstance(value, timedelta | np.timedelta64 | str):
        return as_duration("timescale", value)
    if not 1 <= _positive("timescale", value) <= 1e6:
        raise ValueError(f"timescale must be from 1 to 1,000,000 samples, or a duration, not {value}")
    return float(value)


def _range(value: Any) -> tuple[float, float]:
    ends = list(value) if isinstance(value, list | tuple) else []
    if len(ends) != 2 or not all(end is None or isinstance(end, Real) for end in ends):
        raise TypeError(f"valid_range must be (lowest, highest), with None for an open end, not {value!r}")
    low = -math.inf if ends[0] is None else float(ends[0])
    high = math.inf if ends[1] is None else float(ends[1])
    if not low < high:
        raise ValueError(f"valid_range must have its lowest value first, not {value!r}")
    return low, high

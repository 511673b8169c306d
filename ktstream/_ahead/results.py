"""What a filter says about the future."""

import math
from dataclasses import dataclass, field
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np

from .._frames import Labels
from .._inputs import Floats
from .stamps import as_stamps


@dataclass(slots=True)
class Forecast:
    """The true signal 1 to `horizon` samples ahead, or its mean over each step of a duration.

    Attributes
    ----------
    mean, std
        Shape (horizon,) or (horizon, channels).
    step
        The seconds from one entry to the next, or None when the readings carry no times.
    """

    mean: Floats
    std: Floats
    step: float | None = None
    _start: float = field(default=math.nan, repr=False, compare=False)  # the time of the last reading
    _zone: str = field(default="", repr=False, compare=False)
    _labels: Labels | None = field(default=None, repr=False, compare=False)

    @property
    def times(self) -> Any:
        """When each step ends, or None when the readings carry no times.

        They are of the kind that the filter was given: seconds, `datetime64` for times without a zone, or datetimes
        in the readings' zone.
        """
        if self.step is None or math.isnan(self._start):
            return None
        return as_stamps(self._start + self.step * np.arange(1, len(self.mean) + 1), self._zone)

    def to_frame(self) -> Any:
        """Return `mean` and `std` by time, or by step without times, as a frame of the kind that was last filtered."""
        labels, times = self._labels, self.times
        library = labels.library if labels else next(filter(find_spec, ("pandas", "polars")), None)
        if library is None:
            raise ImportError("to_frame needs pandas or Polars: install one of them")
        columns = {"mean": self.mean.copy(), "std": self.std.copy()}
        if self.mean.ndim > 1:
            count = self.mean.shape[1]
            names = labels.names if labels and len(labels.names) == count else [f"channel{c}" for c in range(count)]
            columns = {f"{name}_{key}": part[:, c] for c, name in enumerate(names) for key, part in columns.items()}
        name, index = ("step", np.arange(1, len(self.mean) + 1)) if times is None else ("time", times)
        index, module = list(index) if index.dtype == object else index, import_module(library)
        if library == "pandas":
            return module.DataFrame(columns, index=module.Index(index, name=name))
        return module.DataFrame({name: index, **columns}, nan_to_null=True)


@dataclass(frozen=True, slots=True)
class TimeTo:
    """How long after the last reading the signal will reach a level.

    Each field is a `timedelta`, or a number of readings where they carry no times. It is None if the level is not
    foreseen within a year. For several channels, each field is a tuple with an entry for each channel.

    Attributes
    ----------
    expected
        The time that is as likely too early as too late.
    earliest, latest
        A range that holds the true time in 95% of cases.
    """

    expected: Any
    earliest: Any
    latest: Any

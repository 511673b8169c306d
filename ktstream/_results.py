"""What the filters return."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._ahead.results import Forecast as Forecast
from ._frames import Labels, to_frame
from ._inputs import Floats as Floats

Flags = NDArray[np.bool_]

FIELDS = ("value", "std", "predicted", "smoothed", "outlier", "score")  # that every filter gives for each channel


@dataclass(slots=True)
class Estimate:
    """The result of one reading: numbers for one channel, arrays for several.

    Attributes
    ----------
    value, std
        The denoised value, and its standard deviation about the true signal. NaN until a reading has come.
    predicted
        What the filter expected before this reading.
    smoothed
        Its better estimate of the reading `lag` samples ago.
    outlier, score
        Whether the reading was set aside, and how surprising it was in standard deviations (NaN if missing).
    duplicate
        Whether the reading repeated the time and value of the one before. The filter did not advance, and the
        other fields repeat.
    rate
        How fast the signal is changing: for each second if readings carry times, and otherwise for each sample.
    health
        "starting", "ok", "stuck", "noisy", "erratic", "missing" or "implausible". The classic filters give None.
    """

    value: Any
    std: Any
    predicted: Any
    smoothed: Any
    outlier: Any
    score: Any
    duplicate: bool = False
    rate: Any = math.nan
    health: Any = None
    _held: bool = field(default=False, repr=False, compare=False)  # the source reports only on change


@dataclass(slots=True)
class Estimates:
    """The fields of `Estimate` for many readings, with shape (readings,) or (readings, channels).

    `duplicate` has one flag a reading. `forecast` and `forecast_std` are there when a horizon was asked for, with
    shape (readings, horizon) or (readings, horizon, channels).
    """

    value: Floats
    std: Floats
    predicted: Floats
    smoothed: Floats
    outlier: Flags
    score: Floats
    duplicate: Flags
    forecast: Floats | None = None
    forecast_std: Floats | None = None
    _labels: Labels | None = field(default=None, repr=False)
    rate: Floats | None = None
    health: NDArray[np.str_] | None = None
    _times: Floats | None = field(default=None, repr=False)  # for an alarm's delays
    _held: bool = field(default=False, repr=False)

    def to_frame(self, *, rate: bool = False, health: bool = False) -> Any:
        """Return the fields as a frame like the one that was filtered, with `rate` and `health` on request."""
        asked = {"rate": rate, "health": health}
        names = (*FIELDS, *(name for name in asked if asked[name] and getattr(self, name) is not None))
        fields = {name: getattr(self, name) for name in names}
        for name in ("forecast", "forecast_std"):
            if (ahead := getattr(self, name)) is not None:
                fields.update({f"{name}_{h + 1}": ahead[:, h] for h in range(ahead.shape[1])})
        return to_frame(fields, self._labels)


@dataclass(slots=True)
class Smoothed:
    """A whole record, each reading estimated from its past and its future. The fields are those of `Estimates`."""

    value: Floats
    std: Floats
    rate: Floats
    outlier: Flags
    _labels: Labels | None = field(default=None, repr=False)

    def to_frame(self) -> Any:
        """Return the fields as a frame of the kind that was smoothed, with its index and names."""
        return to_frame({name: getattr(self, name) for name in ("value", "std", "rate", "outlier")}, self._labels)

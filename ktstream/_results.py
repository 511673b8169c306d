"""What the filters return."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from ._frames import Labels

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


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
    """

    value: Any
    std: Any
    predicted: Any
    smoothed: Any
    outlier: Any
    score: Any
    duplicate: bool = False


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
    _labels: "Labels | None" = field(default=None, repr=False)

    def to_frame(self) -> Any:
        """Return the fields as a frame of the kind that was filtered, with its index and names."""
        from ._frames import to_frame

        return to_frame(self, self._labels)


@dataclass(slots=True)
class Forecast:
    """The true signal 1 to `horizon` samples ahead.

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

"""What sources produce."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

# What the seconds count: since 1970 UTC, since 1970 on a wall clock of unknown zone, or since any start.
Clock = Literal["utc", "local", "elapsed"]


@dataclass(slots=True)
class Readings:
    """Consecutive readings of one filter, in the order it must take them.

    Attributes
    ----------
    stream
        The name that the filter is kept and stored under.
    values
        Shape (n,), or (n, channels) for columns that are filtered together. NaN is a missing reading.
    times
        Seconds, shape (n,), with NaN for a reading that has none; or None for an untimed stream.
    channels
        With two-dimensional values, the stream name that each channel's records carry.
    rushed
        Marks readings whose time goes into their records but not to the filter; see `messages.arrivals`.
    """

    stream: str
    values: NDArray[np.float64]
    times: NDArray[np.float64] | None = None
    clock: Clock = "utc"
    channels: tuple[str, ...] = ()
    rushed: NDArray[np.bool_] | None = None

    def part(self, start: int, stop: int) -> "Readings":
        """Return a run of these readings."""
        times = None if self.times is None else self.times[start:stop]
        rushed = None if self.rushed is None else self.rushed[start:stop]
        return replace(self, values=self.values[start:stop], times=times, rushed=rushed)

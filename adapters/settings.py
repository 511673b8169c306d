"""Settings as people write them, on the command line and in the daemon's config."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, Self

from ktstream import _durations  # not through `_for_adapters`, which is too slow to import for `--help`

from .errors import UsageError

RATE_UNITS = {"s": 1, "min": 60, "h": 3600}
MOST_STEPS = 1000  # of a forecast, as in the library, which is too slow to import for `--help`


@dataclass(frozen=True)
class Outlook:
    """What is wanted beside each value.

    Attributes
    ----------
    horizon
        Samples to forecast after each reading.
    ahead, step
        A long forecast: how far it reaches, and the time that each of its means covers. Both or neither are None.
    rate
        One of `RATE_UNITS`, for the rate of change.
    """

    horizon: int = 0
    ahead: timedelta | None = None
    step: timedelta | None = None
    rate: str | None = None

    @classmethod
    def of(cls, horizon: int | timedelta | None, step: timedelta | None = None, rate: str | None = None) -> Self:
        """Check the settings as they are given, and choose a step if there is none."""
        if not isinstance(horizon, timedelta):
            if step is not None:
                raise UsageError("a step goes with a horizon that is a duration, as in --horizon 24h --step 15min")
            return cls(horizon or 0, rate=rate)
        from ktstream import KalmanTakens

        try:
            seconds = KalmanTakens().forecast(horizon, step=step).step
        except ValueError as error:
            raise UsageError(str(error)) from error
        return cls(0, horizon, timedelta(seconds=seconds or 0), rate)


def parse_horizon(text: str) -> int | timedelta:
    """Read a number of samples, or a duration."""
    if re.fullmatch(r"\s*[+-]?\d{1,18}\s*", text):
        if not 0 <= int(text) <= MOST_STEPS:
            raise UsageError(f"must be from 0 to {MOST_STEPS:,} samples, or a duration such as 24h, not {text}")
        return int(text)
    if not (duration := parse_duration(text)):
        raise UsageError("must be longer than nothing")
    return duration


def parse_duration(text: str) -> timedelta:
    """Read `500ms`, `30s`, `5min`, `2h` or `1d`."""
    try:
        return _durations.parse_duration(text)
    except ValueError as error:
        raise UsageError(str(error)) from None


def filter_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return checked keywords for `KalmanTakens`, leaving out those that are None.

    A `period` of 0 or false becomes None, which overrides one that the quantity implies.
    """
    from ktstream import KalmanTakens

    known = KalmanTakens().options
    options = {name: value for name, value in given.items() if value is not None}
    if unknown := sorted(options.keys() - known.keys()):
        raise UsageError(f"unknown filter setting {unknown[0]!r}: the settings are {', '.join(known)}")
    if options.get("period") == 0:
        options["period"] = None
    if isinstance(text := options.get("timescale"), str):
        try:
            options["timescale"] = float(text)
        except ValueError:
            options["timescale"] = parse_duration(text)
    try:
        KalmanTakens(**options)
    except (TypeError, ValueError) as error:
        raise UsageError(str(error)) from error
    return options

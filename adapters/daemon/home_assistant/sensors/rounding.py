"""From a value to a sensor's state, which the recorder stores each time that it changes."""

import math

_SHORT = 7  # significant digits; a reading with more has never been rounded
_COUNTER_DECIMALS, _COUNTER_DIGITS = 3, 4  # whichever is finer
_FINEST = 1e-9  # of a value; beyond that lie only the errors of arithmetic


def rounded(value: float, std: float, before: float | None) -> float:
    """Return the state `before` while it is within `std` of the value, or else the value without its unsure digits."""
    if not math.isfinite(value) or not std < math.inf:
        return value
    std = max(std, _FINEST * abs(value))
    if before is not None and abs(value - before) <= std:
        return before
    decimals = max(0, -math.floor(math.log10(2 * std))) if std else 0
    return round(value, decimals) + 0.0  # which turns -0.0 into 0.0


def as_read(reading: float) -> float | None:
    """Return a reading that is fit to be shown as it is."""
    short = float(f"{reading:.{_SHORT}g}")
    return short + 0.0 if abs(short - reading) <= _FINEST * abs(reading) else None


def counted(value: float) -> float:
    """Round a counter. The digits depend on the value alone, so the state cannot fall unless the value does."""
    if not value or not math.isfinite(value):
        return value
    return round(value, max(_COUNTER_DECIMALS, _COUNTER_DIGITS - 1 - math.floor(math.log10(abs(value)))))

"""Warnings about readings that were read as written, but may not mean what they seem to."""

import numpy as np

from ..account import Account, listed
from ..cells.arrays import Floats, Indices

_SENTINELS = {-999999, -99999, -32768, -32767, -9999, -9999.9, -7999, -6999, -999, -999.9, -999.99, -999.25, -200, -127}
_SENTINELS |= {-99, -99.9, -99.99, 99.99, 999, 999.9, 6999, 9999, 9999.9, 32767, 65535, 99999, 9.9e37, 9.91e37}
_MOST_IN_TURN = 8
_TURNS_JUDGED = 1000  # readings
_GAP_SHARE = 0.1  # of the other readings' range, and as many times
_GAP_STEPS = 10  # their usual spacing, which must lie between them and a sentinel


def warn_of_sentinels(numbers: dict[str, Floats], account: Account) -> None:
    """Warn of a well-known code for "no reading" that stands apart from a column's other values."""
    found: dict[float, list[str]] = {}
    for name, values in numbers.items():
        levels = np.unique(values[np.isfinite(values)])
        for outermost_first in (levels, levels[::-1]):
            if len(levels) > 2 and outermost_first[0] in _SENTINELS:
                gap, *others = np.abs(np.diff(outermost_first)).tolist()
                if gap > max(_GAP_SHARE * sum(others), _GAP_STEPS * np.median(others)):
                    found.setdefault(float(outermost_first[0]), []).append(name)
    for sentinel, columns in found.items():
        account.warn(
            f"{sentinel:g} looks like a mark for a missing reading in {listed(columns)}; "
            f"if it is, give --missing {sentinel:g}"
        )


def warn_of_turns(numbers: dict[str, Floats], groups: Indices, account: Account) -> None:
    """Warn of a stream whose readings are far closer to those a few rows back than to the last."""
    for name, column in numbers.items():
        values = column[np.isfinite(column) & (groups == groups[:1])][:_TURNS_JUDGED]
        if len(values) < 12 or len(np.unique(values)) <= _MOST_IN_TURN // 2:
            continue
        lags = range(1, min(_MOST_IN_TURN, len(values) // 4) + 1)
        distances = [np.abs(values[k:] - values[:-k]).mean() for k in lags]
        if count := next((k for k, distance in enumerate(distances, 1) if distance < distances[0] / 5), 0):
            account.warn(
                f"{name} repeats every {count} rows, as if that many sensors took turns: "
                f"{listed(f'{value:g}' for value in values[: 2 * count])}; if a column tells them apart, give --key"
            )
            return

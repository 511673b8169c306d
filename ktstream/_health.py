"""A sensor's health in words: the state's name, and a sentence that says why."""

import math
from typing import Any

import numpy as np

from ._core.health import check
from ._core.health.check import Health

WORDS = np.array(check.WORDS)

# What each state means, for when there are no figures to give.
MEANINGS = {
    "starting": "not seen for long enough to say",
    "ok": "behaves as it usually does",
    "stuck": "unchanged for far longer than usual",
    "noisy": "far more noise than it used to have",
    "erratic": "far more junk than it used to give",
    "missing": "most readings are missing",
    "implausible": "stays far from any plausible level",
}
_UNITS = ((86_400, "days"), (3600, "h"), (60, "min"))


def explain(own: Health) -> str:
    """Return the reason for a channel's present state."""
    word = check.WORDS[own.state]
    if word == "stuck":
        run, usual = own.repeats.run + 1, own.repeats.longest + 1
        if own.pace:
            lasted, within = duration(max(own.time - own.changed, run * own.pace)), duration(usual * own.pace)
        else:
            lasted, within = _readings(run), _readings(usual)
        return f"unchanged at {own.repeats.value:.10g} for {lasted}; it usually changes within {within}"
    if word == "missing" and own.missing.run >= own.missing.excess:
        return f"no value in the last {_readings(own.missing.run)}"
    if word == "implausible" and own.invalid.faulty:
        return "its readings lie outside the valid range"
    if word == "implausible":
        far, low, high = told_apart(own.levels.far, own.levels.low, own.levels.high)
        before = f"at {low}" if low == high else f"between {low} and {high}"
        return f"jumped to {far} and stays there; it used to lie {before}"
    if word == "noisy" and own.scatter.usual and own.scatter.size > 2 * own.scatter.usual:
        return f"scatters by about {_rounded(own.scatter.size)}; it used to by {_rounded(own.scatter.usual)}"
    return MEANINGS[word]


def duration(seconds: float) -> str:
    """Write a length of time in the largest unit of which it has at least two."""
    if seconds < 0.95:
        return f"{_rounded(1000 * seconds)} ms"
    size, unit = next(((size, unit) for size, unit in _UNITS if seconds >= 2 * size), (1, "s"))
    return f"{seconds / size:,.0f} {unit}"


def _readings(count: float) -> str:
    return "1 reading" if round(count) == 1 else f"{count:,.0f} readings"


def _rounded(number: float) -> str:
    return f"{float(f'{number:.2g}'):g}"


def told_apart(*numbers: Any) -> list[str]:
    """Write numbers with the fewest digits, from three, that keep different ones different."""
    for digits in range(3, 16):
        rounded = [float(f"{number:.{digits}g}") for number in numbers]
        if len(set(rounded)) == len(set(numbers)) or not all(map(math.isfinite, rounded)):
            break
    return [f"{number:.15g}" for number in rounded]

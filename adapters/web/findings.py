"""A stream's results in plain sentences. Commands and flags are marked with backticks."""

import math
from collections.abc import Callable

from .tally import Tally

ENOUGH = 30  # compared readings, below which the averages say little
MEAN_SIZE = math.sqrt(2 / math.pi)  # the mean absolute size of normal noise, in standard deviations
MOSTLY_NOISE = 0.75  # noise over prediction error, above which hardly anything is left to predict
WORTHWHILE = 0.1  # a smaller gain than this is reported as none
LARGE_GAIN = 0.75  # over repeating the last reading; on a level under white noise the best possible is 0.29
SELDOM = 0.1  # the share of readings that change


def findings(tally: Tally, advise: Callable[[], str]) -> dict[str, str]:
    """Return sentences by heading: what was removed, how predictable the signal is and which setting to try."""
    if tally.compared < ENOUGH:
        return {"Too short to judge": f"There are too few usable readings to learn from. {_set_aside(tally)}"}
    if not tally.raw_moves:
        return {"No change": f"The readings do not vary, so check that the sensor is not stuck. {_set_aside(tally)}"}
    calmer = 1 - tally.value_moves / tally.raw_moves
    return {
        "What was removed": f"{_removed(tally, calmer)} {_set_aside(tally)}",
        "How predictable it is": _predictable(tally),
        "What to try": advise(),
    }


def passes_jitter(raw_moves: float, value_moves: float) -> bool:
    """Whether most of the movement from one reading to the next is still in the values."""
    return value_moves > raw_moves / 2


def amount(number: float) -> str:
    """Return a size to three digits, or a dash for one that is not known."""
    if not math.isfinite(number):
        return "\N{EN DASH}"
    return f"{number:,.0f}" if 100 <= number < 1e7 else f"{number:.3g}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _removed(tally: Tally, calmer: float) -> str:
    moved = f"The filter moved a reading by {amount(tally.removed / tally.compared)} on average"
    if calmer >= WORTHWHILE:
        return f"{moved}, and cut the jitter from one reading to the next by {min(calmer, 0.99):.0%}."
    return f"{moved}, and kept nearly all the change from one reading to the next as signal."


def _set_aside(tally: Tally) -> str:
    text = f"It set aside {counted(tally.outliers, 'outlier')}." if tally.outliers else "It found no outliers."
    if tally.missing:
        text += f" {counted(tally.missing, 'reading')} {'was' if tally.missing == 1 else 'were'} missing."
    if tally.repeats:
        text += f" It skipped {counted(tally.repeats, 'row')} with the time and value of the one before."
    return text


def _predictable(tally: Tally) -> str:
    gain = 1 - tally.missed / tally.raw_moves
    error = f"Its prediction of the next reading was off by {amount(tally.missed / tally.compared)} on average"
    if gain < WORTHWHILE:
        error += f", against {amount(tally.raw_moves / tally.compared)} for repeating the last one."
        if tally.changed < SELDOM * tally.compared:
            return f"{error} The reading seldom changes, and when it will is hard to predict."
        return f"{error} So the next reading is hard to predict any better than by repeating."
    error += f", {min(gain, 0.99):.0%} less than repeating the last one."
    if gain >= LARGE_GAIN:
        return f"{error} The signal is highly predictable."
    if MEAN_SIZE * tally.noise >= MOSTLY_NOISE * tally.missed:
        return f"{error} Noise explains most of that, so the signal beneath is highly predictable."
    return f"{error} That is more than noise explains, so the signal is partly predictable."

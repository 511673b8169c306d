"""Which setting to try. A setting is advised only after it has helped on the stream's own last readings."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ktstream import Estimates, KalmanTakens

from ..pipeline import Records
from .findings import WORTHWHILE, counted, passes_jitter
from .tally import WARM_UP, Tally

TRIED_ON = 4000  # readings; more would be surer, and slower for a report of many streams
MANY_OUTLIERS = 0.03
FIRST_TIMESCALE = 16  # a first try, for when the filter has no suggestion of its own
CLEAR_GAIN = 0.3  # of the jitter that is left
USUAL = 0.02  # the share of values at either end that may be junk which got through
MARGIN = 0.5  # of the usual range; a valid range that was any tighter might shut out real events
FEWEST_JUNK = 5  # readings set aside beyond a range, from which those that got through are taken for junk too

Floats = NDArray[np.float64]


class Trial:
    """Keeps a stream's last readings, and filters them again with other settings."""

    def __init__(self) -> None:
        self._raw = self._times = np.empty(0)

    def add(self, records: Records) -> None:
        times = np.full(len(records.raw), np.nan) if records.times is None else records.times
        self._raw = np.concatenate([self._raw, records.raw[-TRIED_ON:]])[-TRIED_ON:]
        self._times = np.concatenate([self._times, times[-TRIED_ON:]])[-TRIED_ON:]

    def timescale(self, options: Mapping[str, Any], timescale: int) -> str | None:
        """Return what a timescale did, if it helped."""
        period = options.get("period")
        before, after = (_jitter(self._run(options, **more).value, period) for more in ({}, {"timescale": timescale}))
        if not after < (1 - CLEAR_GAIN) * before:
            return None
        gain = min(1 - after / before, 0.99)
        return f"try `--timescale {timescale}`. {self._tried()} it cut the jitter that is left by {gain:.0%}."

    def valid_range(self, options: Mapping[str, Any]) -> str | None:
        """Return a range that keeps junk out of the line. Junk that is already set aside needs none."""
        before = self._run(options)
        if not len(settled := before.value[WARM_UP:][np.isfinite(before.value[WARM_UP:])]):
            return None
        low, high = np.quantile(settled, [USUAL, 1 - USUAL]).tolist()
        if not 0 < (margin := MARGIN * (high - low)) < math.inf:
            return None
        digits = -math.floor(math.log10(margin / 2))
        low, high = round(low - margin, digits), round(high + margin, digits)
        beyond = (self._raw < low) | (self._raw > high)
        if np.count_nonzero(beyond & before.outlier) < max(FEWEST_JUNK, np.count_nonzero(beyond) / 2):
            return None
        after = self._run(options, valid_range=(low, high))
        if not (mended := int(np.count_nonzero((np.abs(after.value - before.value) > margin) & beyond))):
            return None
        return (
            f"If nothing outside it can be true, give `--valid-range {low:.15g} {high:.15g}`. "
            f"{self._tried()} it kept {counted(mended, 'more wild reading')} out of the line."
        )

    def _run(self, options: Mapping[str, Any], **more: Any) -> Estimates:
        settings = {name: value for name, value in options.items() if name != "smooth"}
        return KalmanTakens(**settings | more).filter(self._raw, self._times)

    def _tried(self) -> str:
        return f"Tried on the last {counted(len(self._raw), 'reading')},"


def advice(tally: Tally, options: Mapping[str, Any], suggested_timescale: int | None, trial: Trial | None) -> str:
    """Without a `trial`, no value is advised for any setting."""
    free = trial if not options.get("timescale") else None
    jittery = passes_jitter(tally.raw_moves, tally.value_moves)
    if free and suggested_timescale and jittery and (text := free.timescale(options, suggested_timescale)):
        return f"Most of the jitter passes through. If it is noise to you, {text}"
    share = tally.outliers / tally.readings
    open_range = tally.outliers >= FEWEST_JUNK and not (options.get("valid_range") or options.get("period"))
    if trial and open_range and not options.get("timescale") and (text := trial.valid_range(options)):
        return f"Some junk gets through. {text}"
    if share > MANY_OUTLIERS:
        return (
            f"{share:.0%} of the readings were set aside, and are drawn in red. "
            "Zoom in to see that they are faults of the sensor, and not events that matter to you."
        )
    if options.get("timescale"):
        return "Raise `--timescale` for a smoother line, or lower it to follow faster changes."
    kept_all = tally.value_moves > (1 - WORTHWHILE) * tally.raw_moves
    if free and kept_all and (text := free.timescale(options, FIRST_TIMESCALE)):
        return f"The filter finds little noise. If you want only the slow part, {text}"
    if options.get("smooth"):
        return "If the line still follows more than you want, `--timescale N` takes anything faster for noise."
    if options.get("lag"):
        return (
            "The smoothed values from `--lag` are in the output, and are not drawn here. Those of `--smooth` would be."
        )
    return "For a finished recording, `--smooth` also uses later readings. On a live stream `--lag 10` waits for ten."


def _jitter(value: Floats, period: float | None) -> float:
    with np.errstate(all="ignore"):
        steps = np.diff(value[WARM_UP:])
        return float(np.nansum(np.abs((steps + period / 2) % period - period / 2 if period else steps)))

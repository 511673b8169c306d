"""What the sensors show: a stream's results rounded so that they seldom change."""

import math
from collections.abc import MutableMapping
from dataclasses import replace
from typing import Any

from ....pipeline.records import format_time
from ..echoes import Echoes
from ..source import Source
from .configs import FORECAST, NEVER_RESET, RATE, VALUE
from .rounding import as_read, counted, rounded

# At the start and after a surprise the deviation can be huge, which would blunt the state or leave it behind. So what
# counts is at most a share of the value, or grows by at most a factor at each reading.
_SHARE, _GROWTH = 0.005, 1.2
# Nor may the state stray much further from the value than the readings do: so many times their mean distance,
_MISSES, _MISS_MEMORY = 4.0, 4  # over so many readings. Fewer would change the state more often.
_WOBBLE_MEMORY = 20  # readings over which a rate's steps are averaged, to stand in for its deviation
_WOBBLES = 2.0  # such steps in a deviation, since a rate's errors last for several readings
_RATE_DIGITS = 0.01  # of a rate; no estimate of one is surer
_RESET = 0.9  # of a total; below it the total has started again, as Home Assistant judges those that only rise
_CURVE = 0.1  # of its deviation; a forecast keeps one more digit, so that a chart of it is smooth


class States:
    """Tells `echoes` of each state, as Home Assistant will show it. `resets` keeps when totals started again."""

    def __init__(self, echoes: Echoes, resets: MutableMapping[str, Any]) -> None:
        self._resets = resets
        self._echoes = echoes
        # The state, how far the value may stray from it, and how far the readings are from the value.
        self._values: dict[str, tuple[float | None, float, float]] = {}
        self._rates: dict[str, tuple[float | None, float, float]] = {}  # the state, the rate and its usual step

    def add(self, record: dict[str, Any], source: Source, counter: bool, standing: float, now: float) -> None:
        """Add to a record. `standing` is a reading that still holds, or NaN."""
        stream, raw = record["stream"], record["raw"]
        value, std, reading = record["value"], record["std"], standing if math.isnan(raw) else raw
        before, slack, miss = self._values.get(stream, (None, 0.0, 0.0))
        if math.isfinite(value - raw):
            miss += (abs(value - raw) - miss) / _MISS_MEMORY
        slack = min(std, max(_SHARE * abs(value), min(_GROWTH * slack, _MISSES * miss)))
        if counter:
            state = counted(value)
        elif abs(value - reading) <= (std if math.isnan(raw) else 0) and (exact := as_read(reading)) is not None:
            state = exact
        else:
            state = rounded(value, slack, before)
        record["state"], self._values[stream] = state, (state, slack, miss)
        if source.resets:
            record["last_reset"] = self._last_reset(stream, state, now)
        self._echoes.show((stream, VALUE), source.shown(state), state != reading, now)
        if "rate" in record:
            record["rate_state"] = self._rate(stream, record["rate"])
            self._echoes.show((stream, RATE), replace(source, offset=0.0).shown(record["rate_state"]), True, now)

    def _last_reset(self, stream: str, state: float, now: float) -> str:
        before, when = self._resets.get(stream, (state, NEVER_RESET))
        if state < _RESET * before:
            when = format_time(now, "utc")
        if math.isfinite(state) and [state, when] != self._resets.get(stream):
            self._resets[stream] = [state, when]
        return str(when)

    def _rate(self, stream: str, rate: float) -> float:
        if not math.isfinite(rate):
            return rate
        state, last, wobble = self._rates.get(stream, (None, rate, 0.0))
        wobble += (abs(rate - last) - wobble) / _WOBBLE_MEMORY
        state = rate and rounded(rate, max(_WOBBLES * wobble, _RATE_DIGITS * abs(rate)), state)
        self._rates[stream] = (state, rate, wobble)
        return state

    def add_forecast(self, forecast: dict[str, Any], source: Source, now: float) -> None:
        """Add to a long forecast."""
        steps = zip(forecast["forecast"], forecast["forecast_std"], strict=True)
        forecast["states"] = [rounded(mean, _CURVE * std, None) for mean, std in steps]
        self._echoes.show((forecast["stream"], FORECAST), source.shown(forecast["states"][-1]), True, now)

    def forget(self, stream: str, now: float) -> None:
        self._values.pop(stream, None)
        self._rates.pop(stream, None)
        self._resets.pop(stream, None)
        for kind in (VALUE, RATE, FORECAST):
            self._echoes.show((stream, kind), math.nan, False, now)

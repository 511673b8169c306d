"""The time until a stream reaches its limit, and the sentence for its alarm."""

import math
from datetime import timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ktstream import Alarm, KalmanTakens

Floats = NDArray[np.float64]

# Asking the filter costs as much as some hundred readings, so between two answers the time is only counted down.
CHANGE = 0.05  # of the time that was left, or of the distance to the limit: it is asked again after so much
LEAST_LEFT = 0.01  # of the last answer, since zero would say that the limit has been passed
NOISE = 3.0  # deviations of the noise, within which a reading has not moved
SOONEST, LATEST = 4, 256  # readings between two answers
READINGS_AN_ANSWER, SAVED_ANSWERS = 48, 40  # in the long run, and how many can be saved for a quick approach


class Countdown:
    """Follows one filter. Its results do not depend on how the readings are split into batches."""

    def __init__(self, above: float | None, below: float | None) -> None:
        self.limits = above, below
        self._above, self._below = math.inf if above is None else above, -math.inf if below is None else below
        self._left: Floats = np.array([math.nan])  # for each channel, as last answered
        self._calm: list[tuple[float, float]] = []  # for each, the readings that leave that answer standing
        self._asked = self._now = math.nan
        self._expires = math.inf
        self._timed = self._due = False
        self._readings = self._since = 0
        self._credit = float(SAVED_ANSWERS)

    def take(self, values: Floats, times: Floats | None) -> Floats:
        """Look at readings of the shape (readings, channels) until the filter must be asked again.

        Returns the position of each that was taken: its time, or for a stream with none its number.
        """
        positions, stamps = [], [math.nan] * LATEST if times is None else times[:LATEST].tolist()
        for row, time in zip(values[:LATEST].tolist(), stamps, strict=False):
            self._readings, self._since = self._readings + 1, self._since + 1
            self._credit = min(self._credit + 1 / READINGS_AN_ANSWER, SAVED_ANSWERS)
            self._timed |= math.isfinite(time)
            self._now = time if math.isfinite(time) else self._now if self._timed else self._readings
            positions.append(self._now)
            if not self._calm or (self._since >= SOONEST and self._credit >= 1 and self._is_stale(row)):
                self._due = True
                break
        return np.array(positions, float)

    def count(self, model: KalmanTakens, value: Floats, positions: Floats) -> Floats:
        """Return the time left at each of those readings, once the filter has had them and given their `value`."""
        passed = np.fmax(positions - self._asked, 0.0)[:, None] + np.zeros_like(value)
        left = np.maximum(self._left - passed, LEAST_LEFT * self._left)
        if self._due:
            self._ask(model, value[-1])
            left[-1] = self._left
        beyond = (value > self._above) | (value < self._below)
        return np.where(beyond, 0.0, left)

    def _is_stale(self, row: list[float]) -> bool:
        if self._now > self._expires or self._since >= min(LATEST, self._readings // 4):
            return True
        return any(value < low or value > high for value, (low, high) in zip(row, self._calm, strict=False))

    def _ask(self, model: KalmanTakens, value: Floats) -> None:
        distance = np.minimum(self._above - value, value - self._below)
        self._left = np.full(len(value), np.nan)
        if (distance >= 0).any():
            self._credit -= 1
            for limit in self.limits:
                if limit is not None:
                    self._left = np.fmin(self._left, _as_seconds(model.time_to(limit).expected))
        room = np.where(distance < 0, -distance, np.fmax(CHANGE * distance, NOISE * np.asarray(model.noise_std)))
        self._calm = list(zip((value - room).tolist(), (value + room).tolist(), strict=True))
        self._asked, self._since, self._due = self._now, 0, False
        self._expires = self._now + CHANGE * float(np.fmin.reduce(self._left, initial=math.inf))


def _as_seconds(expected: Any) -> Floats:
    waits = expected if isinstance(expected, tuple) else [expected]
    return np.array([wait.total_seconds() if isinstance(wait, timedelta) else wait for wait in waits], float)


def alarm_reason(alarm: Alarm, value: float) -> str:
    """Say where a value lies against an alarm's nearer limit, as in "812 is above 800"."""
    limits = {side: limit for side in ("above", "below") if (limit := alarm.options[side]) is not None}
    side = min(limits, key=lambda side: abs(value - limits[side]))
    limit = limits[side]
    if math.isnan(value):
        return f"no value to compare with {limit:.10g}"
    roundings = (float(f"{value:.{digits}g}") for digits in range(3, 17))
    shown = next((rounded for rounded in roundings if abs(rounded - value) <= abs(value - limit) / 10), value)
    beyond = value > limit if side == "above" else value < limit
    return f"{shown:.15g} is {'' if beyond else 'not '}{side} {limit:.10g}"

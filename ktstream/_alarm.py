"""A limit on a filtered signal, which switches once for each real crossing."""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from datetime import timedelta
from numbers import Integral, Real
from typing import Any

import numpy as np

from ._durations import parse_duration
from ._frames import from_frame
from ._inputs import as_seconds, as_times
from ._results import Estimate, Estimates, Flags

# The hysteresis, in deviations of the value. It is narrow, and so quick, for a signal that has been clear of the limit
# since it last crossed. It is wide for one that hovers there.
NARROW, WIDE, CLEAR = 0.4, 1.8, 2.5
GROWTH = 1.2  # of that deviation at one reading, since the doubt that follows a jump is no measure of the noise
PATIENCE = 300  # readings across the limit, over which the hysteresis shrinks to nothing
SURPRISE = 4.0  # the score from which a reading may be a spike, so that the next one must bear it out
_MISLEADING = ("stuck", "implausible")  # states in which the deviation is the sensor's fault, and not its noise

Delay = int | timedelta


@dataclass(slots=True)
class _Channel:
    on: bool = False  # what the alarm shows
    beyond: bool = False  # where the signal is; the alarm follows after its delay
    since: float | None = None  # the time at which they came to differ
    waited: int = 0  # readings since then
    across: int = 0  # readings in a row on the other side of the limit, but within the hysteresis
    clear: bool = False  # it has been well away from the limit since it last crossed
    std: float | None = None  # of the value, when the sensor was last sound


class Alarm:
    """Says whether a filtered signal is beyond a limit, without the chatter of a plain comparison.

    An outlier or a missing reading never moves it. Each channel has its own state.

    Parameters
    ----------
    above, below
        It is on while the signal is above the first, or below the second. Give either or both.
    delay_on, delay_off
        How long the signal must stay beyond the limit, or back within it, before the alarm follows: a number of
        readings, or a duration such as "3min" when readings carry times.
    hysteresis
        How far the signal must pass the limit, each way, in its own units. By default this comes from its `std`.

    Examples
    --------
    >>> import numpy as np
    >>> from ktstream import KalmanTakens
    >>> co2 = np.linspace(600, 1000, 2000) + np.random.default_rng(0).normal(0, 15, 2000)
    >>> on = Alarm(above=800).filter(KalmanTakens().filter(co2))
    >>> int(np.count_nonzero(np.diff(on)))
    1
    """

    def __init__(
        self,
        *,
        above: float | None = None,
        below: float | None = None,
        delay_on: int | timedelta | str | None = None,
        delay_off: int | timedelta | str | None = None,
        hysteresis: float | None = None,
    ) -> None:
        if above is None and below is None:
            raise ValueError("an alarm needs a limit: give above, below or both")
        self._above = math.inf if above is None else _number("above", above)
        self._below = -math.inf if below is None else _number("below", below)
        if not self._below < self._above:
            raise ValueError(f"the alarm would always be on: below ({below}) must be less than above ({above})")
        self._hysteresis = None if hysteresis is None else _number("hysteresis", hysteresis)
        if not 0 <= (self._hysteresis or 0.0) < (self._above - self._below) / 2:
            raise ValueError(f"hysteresis must be from zero to half the distance between the limits, not {hysteresis}")
        self._delays = _delay("delay_on", delay_on), _delay("delay_off", delay_off)  # by the state that is left
        self._channels: list[_Channel] = []
        self._scalar = True

    def update(self, estimate: Estimate, t: Any = None) -> Any:
        """Take the result of one reading, and return whether the alarm is on: a bool, or one for each channel.

        `t` is the reading's time, which a delay given as a duration needs.
        """
        if not isinstance(estimate, Estimate):
            raise TypeError(f"update takes what a filter's update returns, not {type(estimate).__name__}")
        time, parts = as_seconds(t), (estimate.value, estimate.std, estimate.outlier, estimate.score, estimate.health)
        scalar = isinstance(estimate.value, float) or np.ndim(estimate.value) == 0
        self._expect(1 if scalar else len(estimate.value), scalar, t is not None)
        rows = [parts] if scalar else zip(*np.broadcast_arrays(*parts), strict=True)
        for channel, (value, std, outlier, score, health) in zip(self._channels, rows, strict=True):
            self._take(channel, value, std, outlier or estimate.duplicate, score, health, time, estimate._held)
        return self.on

    def filter(self, estimates: Estimates, t: Any = None) -> Flags:
        """Take the results of many readings, exactly as a loop of `update` would.

        Without `t`, the times are those that the filter was given.
        """
        if not isinstance(estimates, Estimates):
            raise TypeError(f"filter takes what a filter's filter returns, not {type(estimates).__name__}")
        out, shape = estimates, estimates.value.shape
        times = as_times(out._times if t is None else from_frame(None, t)[1], shape[0])
        if not shape[0]:
            return np.zeros(shape, bool)
        self._expect(math.prod(shape[1:]), len(shape) == 1, t is not None or not np.isnan(times).all())
        skipped = (out.outlier.T | out.duplicate).T
        health = np.full(shape, "") if out.health is None else out.health
        columns = [part.reshape(shape[0], -1) for part in (out.value, out.std, skipped, out.score, health)]
        on = np.empty(columns[0].shape, bool)
        for c, channel in enumerate(self._channels):
            rows = zip(*(part[:, c].tolist() for part in columns), times.tolist(), strict=True)
            on[:, c] = [self._take(channel, *row, out._held) for row in rows]  # type: ignore[call-arg]
        return on.reshape(shape)

    def tick(self, t: Any) -> Any:
        """Let time pass with no reading, so that a delay can run out, and return whether the alarm is on."""
        for channel in self._channels:
            if as_seconds(t) >= self._due(channel):
                _follow(channel)
        return self.on

    @property
    def on(self) -> Any:
        """Whether the alarm is on: a bool, or one for each channel."""
        if self._scalar:
            return bool(self._channels) and self._channels[0].on
        return np.array([channel.on for channel in self._channels])

    @property
    def due(self) -> float | None:
        """The time, in seconds, at which a delay will run out unless the signal turns back; otherwise None."""
        due = min(map(self._due, self._channels), default=math.inf)
        return due if due < math.inf else None

    @property
    def options(self) -> dict[str, Any]:
        """The settings, as keywords that would make a new alarm of the same kind."""
        above, below = (limit if math.isfinite(limit) else None for limit in (self._above, self._below))
        delay_on, delay_off = (delay or None for delay in self._delays)
        delays = {"delay_on": delay_on, "delay_off": delay_off}
        return {"above": above, "below": below, **delays, "hysteresis": self._hysteresis}

    @property
    def state(self) -> list[Any]:
        """What the alarm remembers, as data that JSON can hold. Assign it to an alarm to go on from there."""
        return [self._scalar, *(list(astuple(channel)) for channel in self._channels)]

    @state.setter
    def state(self, state: Sequence[Any]) -> None:
        try:
            self._scalar, self._channels = bool(state[0]), [_Channel(*channel) for channel in state[1:]]
        except (IndexError, KeyError, TypeError):
            raise ValueError(f"this is not the state of an alarm: {state!r:.200}") from None

    def __repr__(self) -> str:
        given = [f"{name}={value!r}" for name, value in self.options.items() if value is not None]
        return f"Alarm({', '.join(given)})"

    def _expect(self, channels: int, scalar: bool, timed: bool) -> None:
        if self._channels and len(self._channels) != channels:
            raise ValueError(f"this alarm has {len(self._channels)} channel(s), but the estimate has {channels}")
        if not self._channels:
            if not timed and any(isinstance(delay, timedelta) for delay in self._delays):
                raise ValueError("a delay given as a duration needs times: pass t, or give a number of readings")
            self._channels, self._scalar = [_Channel() for _ in range(channels)], scalar

    def _take(
        self, own: _Channel, value: float, std: float, skipped: bool, score: float, health: str, t: float, held: bool
    ) -> bool:
        if own.on != own.beyond and t > self._due(own):
            _follow(own)  # the delay ran out before this reading came
        if not (skipped or math.isnan(score) or math.isnan(value)):
            first, surprising = own.std is None, (score > SURPRISE or health == "starting") and not held
            if first or (health not in _MISLEADING and std < math.inf):
                own.std = 0.0 if first else float(min(std, GROWTH * own.std) if own.std else std)
            if self._crosses(own, value, surprising and not first):
                own.beyond, own.since, own.waited = not own.beyond, None, 0
            else:
                own.waited += own.on != own.beyond
        if own.on != own.beyond:
            own.since = t if own.since is None and math.isfinite(t) else own.since
            delay = self._delays[own.on]
            if t >= self._due(own) if isinstance(delay, timedelta) else own.waited >= delay:
                _follow(own)
        return own.on

    def _crosses(self, own: _Channel, value: float, surprising: bool) -> bool:
        """Whether the signal has really gone to the other side."""
        outside, std = max(value - self._above, self._below - value), own.std or 0.0
        if (outside > 0.0) == own.beyond:
            own.across, own.clear = 0, own.clear or bool(abs(outside) > CLEAR * std)
            return False
        own.across += 1
        width = self._hysteresis
        if width is None:  # a value that is exactly the limit has come to rest there, as a flow does at zero
            width = (NARROW if own.clear else WIDE) * std * (1.0 - own.across / PATIENCE) if outside else 0.0
        if abs(outside) < width or (surprising and own.across == 1):
            return False
        own.across, own.clear = 0, bool(abs(outside) > CLEAR * std)
        return True

    def _due(self, own: _Channel) -> float:
        delay = self._delays[own.on]
        if own.on == own.beyond or own.since is None or not isinstance(delay, timedelta):
            return math.inf
        return own.since + delay.total_seconds()


def _follow(channel: _Channel) -> None:
    channel.on, channel.since, channel.waited = channel.beyond, None, 0


def _number(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, not {value}")
    return float(value)


def _delay(name: str, value: Any) -> Delay:
    if isinstance(value, str):
        value = parse_duration(value)
    elif isinstance(value, np.timedelta64):
        value = timedelta(seconds=as_seconds(value))
    if isinstance(value, bool) or not (value is None or isinstance(value, Integral | timedelta)):
        raise TypeError(f"{name} must be a whole number of readings, or a duration such as '3min', not {value!r}")
    if value is not None and (value.total_seconds() if isinstance(value, timedelta) else value) < 0:
        raise ValueError(f"{name} must not be negative, but is {value}")
    return value if value and isinstance(value, timedelta) else int(value or 0)

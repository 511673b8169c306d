"""How a stream's readings are spaced in real time, and whether that looks like a source that reports on change."""

from ..._jit import step
from ..base.numbers import clip, toward
from ..base.records import Record
from .clock import Clock

MEMORY = 200.0  # readings; longer keeps the unit of time steady through bursts, shorter follows a new rate sooner
SHORTEST, LONGEST = 1e-4, 1e3  # bounds on an interval, in typical intervals, that keep its powers finite
MOST_WEIGHT = 64.0  # typical intervals: the most that one interval counts for, so that one outage decides nothing
UNEVEN = 0.1  # the unevenness from which a clock is more than jittery
BUSY_HOST = 1.0  # seconds; where the mean interval is shorter, bunched stamps come from the host and not the source


class Spacing(Record):
    typical: float  # seconds: the geometric mean of recent intervals; 0 while unknown
    mean: float  # their arithmetic mean
    count: float
    seconds: float  # before the last reading
    growth: float  # the factor by which the last reading changed `typical`
    # These are in typical intervals:
    interval: float  # before the last reading
    previous: float  # before the one before
    step: float  # the length of one step of the Kalman-Takens filter
    unevenness: float  # from 0, where each interval equals the one before, to 1


@step
def observe_spacing(own: Spacing, clock: Clock) -> None:
    own.previous, own.interval, own.growth, own.step = own.interval or 1.0, 1.0, 1.0, 1.0
    if not clock.step:
        return
    own.seconds, own.count = clock.duration, min(own.count + 1.0, MEMORY)
    own.typical = own.typical or clock.step
    own.growth = clip(clock.duration / own.typical, 1.0 / MOST_WEIGHT, MOST_WEIGHT) ** (1.0 / own.count)
    own.typical = clip(own.typical * own.growth, 1e-300, 1e300)
    own.interval = clip(clock.duration / own.typical, SHORTEST, LONGEST)
    own.step = clip(clock.step / own.typical, SHORTEST, LONGEST)
    own.mean = toward(own.mean, min(own.interval, MOST_WEIGHT) * own.typical, own.count)
    own.unevenness = toward(own.unevenness, abs(own.interval - own.previous) / (own.interval + own.previous), own.count)


@step
def silent_share(own: Spacing) -> float:
    """Return the share of recent time that went to intervals beyond the typical one. It is 0.44 for random times."""
    return max(1.0 - own.typical / own.mean, 0.0) if own.mean > BUSY_HOST else 0.0

"""Sensors of homes and plants: a quantity is simulated in fine ticks, and then a clock chooses which are reported."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from .draws import Draws, Series, sluggish, standard

Ticks = NDArray[np.int64]


def _events(d: Draws, lasting: float, share: float) -> Series:
    """1 during events that last about so many ticks and fill about this share of the time, and 0 between."""
    lasting = max(min(lasting, share * d.length / 3), 1.0)
    starts = d.rng.uniform(0, d.length, d.rng.poisson(share * d.length / lasting) + 1)
    ends = starts + lasting * np.exp(d.even(0.1, 0.8) * d.rng.standard_normal(len(starts)))
    return 1.0 * (np.searchsorted(np.sort(starts), d.k) > np.searchsorted(np.sort(ends), d.k))


def climate(d: Draws, pace: float) -> Series:
    """Air that drifts, follows a schedule, and is disturbed by windows, showers and people."""
    level = d.wide(0.02, 1) * d.drift(pace * d.wide(20, 800), 2)
    if d.chance(0.5):
        schedule = d.phase(pace * d.wide(150, 1500), 0.01) % 1 < d.even(0.3, 0.7)
        level = level + d.wide(0.5, 4) * sluggish(1.0 * schedule, pace * d.wide(10, 120))
    for _ in range(d.whole(0, 2)):
        lasting = pace * d.wide(2, 80)
        disturbance = sluggish(_events(d, lasting, d.wide(0.01, 0.3)), lasting * d.wide(0.3, 3))
        level = level + d.side() * d.wide(1, 12) * sluggish(disturbance, max(lasting * d.wide(0.02, 0.3), 0.3))
    return level


def aired_room(d: Draws, pace: float) -> Series:
    """Calm air that now and then starts to change very fast, as when a window opens or a shower starts."""
    lasting = d.wide(8, 150)
    burst = sluggish(_events(d, lasting, d.wide(0.005, 0.05)), lasting * d.wide(0.5, 4))
    return d.side() * burst + d.wide(0.02, 0.2) * (d.drift(lasting * d.wide(5, 60), 2) + 0.3 * d.drift(lasting * 2, 3))


def thermostat(d: Draws, pace: float) -> Series:
    period = pace * d.wide(12, 200)
    cooling = 1.0 * (d.phase(period, d.wide(0.01, 0.2)) % 1 < d.even(0.2, 0.6))
    return sluggish(sluggish(cooling, period * d.wide(0.2, 2)), period * d.wide(0.01, 0.15))


def store(d: Draws, pace: float) -> Series:
    """A tank or a battery, which runs down unevenly and is refilled at once or within a few readings."""
    use = 1 + d.even(0, 0.7) * np.sin(d.k / (pace * d.wide(20, 200))) + d.even(0, 0.3) * d.drift(pace * 300)
    level = (np.cumsum(use.clip(0)) / (pace * d.wide(200, 4000)) + d.even(0, 1)) % 1
    return d.side() * (sluggish(level, pace * d.wide(0.2, 3)) if d.chance(0.3) else level)


def _appliance(d: Draws, pace: float) -> Series:
    on = _events(d, pace * d.wide(0.7, 60), d.wide(0.015, 0.3))
    heights = np.exp(d.pick({0.0: 2, 0.2: 1, 0.8: 2}) * d.white())[np.cumsum(np.diff(on, prepend=0) > 0)]
    return on * heights * np.exp(d.wide(0.002, 0.08) * d.drift(pace * d.wide(0.2, 10)))


def plug(d: Draws, pace: float) -> Series:
    return _appliance(d, pace) + d.chance(0.6) * d.wide(2e-4, 0.03)


def house(d: Draws, pace: float) -> Series:
    """Many appliances or taps, perhaps as the mean since the last reading."""
    load = sum(d.wide(0.03, 1) * _appliance(d, pace * d.wide(0.1, 1)) for _ in range(d.whole(2, 5)))
    load = load + d.chance(0.6) * d.wide(0.005, 0.06) * (
        1 + d.even(0, 2) * (d.phase(pace * d.wide(4, 40), 0.1) % 1 < 0.4)
    )
    width = max(int(pace), 1) if d.chance(0.6) else 1
    return np.convolve(load, np.ones(width) / width)[: d.length]


def pulsed(d: Draws, pace: float) -> Series:
    """A heater that a controller switches many times a minute, on top of something slow."""
    on = d.phase(pace * d.wide(4, 30), d.wide(0.003, 0.08)) % 1 < d.even(0.15, 0.6)
    return d.side() * on + d.wide(0.03, 0.6) * d.drift(pace * d.wide(100, 600), 3)


def total(d: Draws, pace: float) -> Series:
    power = d.chance(0.7) * d.wide(0.03, 0.5) * np.exp(0.3 * d.drift(pace * 30)) + _appliance(d, pace * 3)
    return np.cumsum(power)


QUANTITIES = {
    climate: 5.0,
    aired_room: 2.2,
    thermostat: 1.8,
    store: 2.0,
    plug: 2.0,
    house: 2.0,
    pulsed: 0.4,
    total: 1.0,
}
LOADS = (plug, house)


def polled(d: Draws, readings: Series, pace: float) -> Ticks:
    return np.arange(0, d.length, max(round(pace), 1))


def lossy(d: Draws, readings: Series, pace: float) -> Ticks:
    """A radio loses some readings, and is out of reach now and then."""
    kept = d.even(0.4, 0.95)
    ticks = np.cumsum(pace * kept * (1 + d.even(0, 0.3) * d.rng.uniform(-1, 1, int(d.length / pace / kept)))).astype(
        int
    )
    ticks = ticks[(ticks < d.length) & (d.rng.random(len(ticks)) < kept)]
    return np.asarray(ticks[_events(d, pace * d.wide(8, 150), d.wide(0.01, 0.15))[ticks] == 0])


def at_random(d: Draws, readings: Series, pace: float) -> Ticks:
    return np.flatnonzero(d.marks(1 / pace))


def in_bursts(d: Draws, readings: Series, pace: float) -> Ticks:
    """A device wakes, takes a few readings in a row, and sleeps again."""
    count = d.whole(2, 12)
    return np.flatnonzero(d.k % round(count * pace) < count)


def changing_rate(d: Draws, readings: Series, pace: float) -> Ticks:
    quick = max(round(pace * d.wide(0.05, 0.5)), 1)
    slow = quick * round(d.wide(3, 60))
    watched = _events(d, quick * d.wide(30, 600), d.even(0.05, 0.4)) > 0
    return np.flatnonzero(d.k % np.where(watched, quick, slow) == 0)


def on_change(d: Draws, readings: Series, pace: float) -> Ticks:
    """After a change that matters, and otherwise as a sign of life."""
    moves = np.abs(np.diff(readings))
    least = d.even(1, 5) * np.median(moves) + d.wide(2e-3, 0.07) * np.ptp(readings) * d.chance(0.85)
    return np.flatnonzero(_changes(readings, least, pace * d.wide(5, 100)))


@njit  # type: ignore[untyped-decorator]
def _changes(readings: Series, least: float, longest: float) -> Series:
    sent, last = np.zeros(len(readings), np.bool_), 0
    for k in range(len(readings)):
        if k == 0 or abs(readings[k] - readings[last]) > least or k - last >= longest:
            sent[k], last = True, k
    return sent


CLOCKS = {polled: 3.0, lossy: 2.0, at_random: 1.0, in_bursts: 0.7, changing_rate: 2.5, on_change: 3.5}


def measure(d: Draws, quantity: object, truth: Series) -> tuple[Series, Series, float]:
    """Return the truth in the sensor's units, a reading at every tick, and the size of their noise."""
    if quantity is total:
        step = truth[-1] / d.length * d.wide(0.3, 40) + 1e-9
        truth = truth + step * d.wide(1, 1e6)
        return truth, step * np.round(truth / step), 0.3 * step
    noise = (
        d.wide(1e-4, 0.01)
        if quantity in LOADS
        else d.wide(0.003, 0.05)
        if quantity is aired_room
        else d.wide(0.001, 0.15)
    )
    if quantity not in LOADS:
        truth = standard(truth) + d.wide(2, 200) * d.chance(0.8)
    errors = noise * d.white() * ((truth > 0) | (quantity not in LOADS))
    step = noise * d.wide(0.1, 6)
    readings = step * np.round((truth + errors) / step)
    return truth, readings.clip(0) if quantity in LOADS else readings, float(np.hypot(noise, step / 12**0.5))

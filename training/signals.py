"""What sensors measure. Each function draws one true signal."""

import numpy as np
from scipy.signal import lfilter

from .chaos import flow, iterated_map
from .draws import Draws, Series, sluggish, standard

# A wave is vibration only on a slow signal that is large enough, and the slower the wave the larger that must be.
# To remove a tide is far worse than to leave a tremor in.
VIBRATION_PERIODS, BENEATH = (4.5, 6, 14), (0.6, 1.2, 2.6)  # readings; the slow signal's deviation over the wave's
CLEARLY_LESS = 0.55  # of that size, on which a wave is still the signal


def at_rest(d: Draws) -> Series:
    return np.zeros(d.length)


def gentle(d: Draws) -> Series:
    """Rooms, tides and weather."""
    if d.chance(0.2):
        return np.sin(2 * np.pi * d.phase(d.wide(100, 4000), d.wide(0.001, 0.2)))
    level = d.drift(d.wide(2, 700), d.whole(2, 4))
    return np.exp(d.even(0.3, 1.3) * level) if d.chance(0.2) else level


def sweeping(d: Draws) -> Series:
    """Slow and very smooth: a tilt, a range or a level, sampled far faster than it changes."""
    if d.chance(0.4):
        return np.sin(2 * np.pi * d.phase(d.wide(250, 4000), d.wide(0.01, 0.4)))
    return d.drift(d.wide(25, 400), d.whole(3, 4)) if d.chance(0.6) else sluggish(ramping(d), 15, 2)


def wandering(d: Draws) -> Series:
    walk = d.drift(d.wide(40, 6000))
    if d.chance(0.3):  # calm and stormy spells
        walk = standard(sluggish(d.rng.standard_t(4, d.length) * np.exp(0.7 * d.drift(150)), d.wide(60, 3000)))
    return walk + d.pick({0: 2, 1: 1, 4: 1}) * d.drift(d.wide(20, 500), 2)


def stepping(d: Draws) -> Series:
    """Scales, set points and switches."""
    spell = d.spells(d.wide(20, 1500))
    levels = spell % 2.0 if d.chance(0.3) else d.rng.standard_t(4, d.length)[spell]
    return sluggish(levels, d.wide(0.3, 30), d.whole(1, 2)) if d.chance(0.5) else levels


def ramping(d: Draws) -> Series:
    """Tanks, batteries, lifts and flights."""
    if d.chance(0.3):
        rising = 1 - d.wide(0.002, 0.5)
        return np.interp(d.phase(d.wide(100, 2500), d.wide(0.01, 0.3)) % 1, [0, rising, 1], [0, 1, 0])
    speeds = d.rng.standard_t(2.5, d.length) * d.marks(d.even(0.3, 1))
    return sluggish(np.cumsum(speeds[d.spells(d.wide(30, 1200))]), d.wide(0.3, 25))


def moving(d: Draws) -> Series:
    """Something that is turned or driven, and put down in between."""
    pace = d.wide(3, 80)
    busy = sluggish(1.0 * d.gate(d.even(0.15, 0.8), pace * d.wide(2, 20)), pace / 3, 2)
    return sluggish(np.cumsum(busy * d.drift(pace, 2)), pace / 4)


def tones(d: Draws) -> Series:
    period = d.wide(7, 300)
    periods = [period] + [max(period * d.wide(0.15, 3), 6) for _ in range(d.whole(0, 2))]
    wave = sum(d.wide(0.3, 1) * np.sin(2 * np.pi * d.phase(p, d.wide(1e-4, 0.05))) for p in periods)
    return wave * np.exp(d.wide(0.003, 0.4) * d.drift(5 * period, 2))


def waving(d: Draws, period: float = 0.0) -> Series:
    """One quick wave that is most of the signal: mains, a pendulum, or a cycle that is sampled sparsely."""
    period = period or d.wide(5.1, 24)
    phase, overtones = d.phase(period, d.wide(1e-4, 0.08)), d.wide(0.01, 0.5) * (period > 10)
    wave = sum(d.rng.normal(h == 1, overtones) * np.sin(2 * np.pi * (h * phase + d.even(0, 1))) for h in (1, 2))
    if d.chance(0.4):  # an intensity, which rises from nothing in each cycle
        wave = (wave - np.min(wave)) ** d.even(1.3, 3)
    swell = d.drift(d.wide(2, 30) * period, 2) if d.chance(0.7) else 1.4 * np.sin(d.k / (period * d.wide(2, 30)))
    wave = standard(wave * np.exp((d.wide(0.003, 0.6) if d.chance(0.6) else d.even(0.2, 0.6)) * swell))
    weather = d.chance(0.5) * d.even(0.1, 1) * CLEARLY_LESS * np.interp(period, VIBRATION_PERIODS, BENEATH)
    return wave + weather * d.drift(d.wide(1, 12) * period, d.whole(1, 2))


def pulsing(d: Draws) -> Series:
    """Hearts, lungs, footsteps and strokes of a machine: a few bumps in each cycle, some of them sharp."""
    period = d.wide(14, 400)
    phase, wave = d.phase(period, d.wide(0.002, 0.15)), np.zeros(d.length)
    sharp = d.chance(0.6)
    for bump in range(2 if sharp and d.chance(0.4) else d.whole(2, 5)):
        width = max(d.wide(0.45, 4) if sharp and bump < 2 else period * d.wide(0.03, 0.2), 0.5)
        centre = bump * d.even(1.5, 3) * width / period if sharp and bump < 2 else d.even(0, 1)
        height = 1.0 if bump == 0 else d.even(-0.5, 0.5)
        wave += height * np.exp(-0.5 * (((phase - centre + 0.5) % 1 - 0.5) * period / width) ** 2)
    wave = standard(wave * np.exp(d.wide(0.01, 0.3) * d.drift(3 * period, 2)))
    return (
        wave
        + d.wide(0.01, min(period / 60, 0.6)) * d.drift(2 * period, 2)
        + d.wide(0.002, 0.06) * d.drift(d.wide(0.5, 5))
    )


def ticking(d: Draws) -> Series:
    """One brief shape that recurs, with next to nothing in between: a valve, a drip or a nerve."""
    ticks = np.diff(d.phase(d.wide(20, 250), d.wide(0.005, 0.15)).astype(int), prepend=0)
    count = d.whole(3, 8)
    shape = np.r_[d.even(0.15, 0.8), 1.0, d.even(0.25, 0.8), d.rng.uniform(-0.35, 0.35, count - 3)]
    wave = standard(lfilter(shape, [1], ticks * np.exp(d.wide(0.005, 0.2) * d.white())))
    return wave + d.wide(0.002, 0.3) * d.drift(d.wide(20, 500), 2)


def swaying(d: Draws) -> Series:
    return d.resonance(d.wide(8, 200), d.wide(0.4, 30))


def jolted(d: Draws) -> Series:
    """Quiet, but for knocks that ring or fade, or spells of shaking."""
    if d.chance(0.35):
        shaking = d.even(-5, 5) + d.resonance(d.wide(4, 50), d.wide(0.3, 4))
        return sluggish(1.0 * d.gate(0.25, d.wide(60, 500)), d.wide(0.2, 10)) * shaking
    knocks = d.marks(d.wide(0.0008, 0.015)) * d.rng.standard_t(3, d.length)
    kept = np.exp(-1 / d.wide(2, 100))
    pole = kept * np.exp(2j * np.pi / d.wide(4, 60)) if d.chance(0.5) else kept
    return sluggish(lfilter([1], [1, -pole], knocks).real, d.wide(0.1, 3))


def puffing(d: Draws) -> Series:
    """Air, water and heat: a calm level, with real puffs that come at once and fade."""
    often = d.wide(0.001, 0.01) * np.exp(d.even(0, 1.5) * d.drift(d.wide(30, 400)))
    puffs = d.marks(often) * d.rng.exponential(size=d.length) ** 1.5
    puffs = lfilter([1], [1, -np.exp(-1 / d.wide(1.8, 40))], sluggish(puffs, d.wide(0.2, 2)))
    return gentle(d) + d.wide(0.003, 0.1) * d.drift(d.wide(1, 10)) + d.side() * d.wide(0.5, 6) * puffs


def in_seasons(d: Draws, signal: Series) -> Series:
    """Make a signal calm for long spells, and lively in others."""
    season = d.drift(d.wide(80, 1000), 2) if d.chance(0.5) else d.white()[d.spells(d.wide(300, 2500))]
    return np.cumsum(np.diff(signal, prepend=signal[0]) * np.exp(d.even(0.6, 1.8) * season))


def appliance(d: Draws) -> Series:
    powers = [0.0, 0.0] + [d.wide(0.02, 1) for _ in range(d.whole(1, 4))]
    power = d.rng.choice(powers, d.length)[d.spells(d.wide(6, 400))]
    if d.chance(0.4):  # a motor that starts with a surge, and stops again and again
        motor = 1.0 * (d.phase(d.wide(10, 60), 0.1) % 1 < d.even(0.3, 0.8)) * d.gate(0.5, 400)
        power = power + d.wide(0.03, 0.5) * np.maximum(motor * (2 - sluggish(motor, d.wide(1, 5))), 0)
    power = sluggish(power, d.wide(0.1, 2)) * np.exp(d.wide(0.002, 0.1) * d.drift(d.wide(3, 40)))
    return np.where(power < 1e-3, 0.0, power)


def sunshine(d: Draws) -> Series:
    sun = np.maximum(np.sin(2 * np.pi * d.phase(d.wide(90, 1600), 0.001)) + d.even(-0.3, 0.3), 0)
    return sun * np.clip(d.even(0.7, 1.2) + d.wide(0.05, 0.8) * d.drift(d.wide(3, 60)), 0.12, 1)


SLOW = {at_rest: 3.5, gentle: 6.0, wandering: 3.0, stepping: 3.0, ramping: 3.0, moving: 2.0, puffing: 2.2}
QUICK = {tones: 1.5, waving: 3.6, pulsing: 4.2, ticking: 1.3, swaying: 1.0, flow: 3.2, iterated_map: 2.0, jolted: 1.8}
FROM_ZERO = {appliance: 1.3, sunshine: 1.0}

"""What sensors add to a signal: noise, vibration, junk and silence."""

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

from .draws import Draws, Series, sluggish, standard


def noise(d: Draws) -> Series:
    """Noise with a variance of one, of any tails and colour, steady or not."""
    tails = d.pick({"normal": 7, "heavy": 2, "skewed": 1, "hopping": 1.8})
    values = d.white()
    if tails == "heavy":
        values = d.rng.standard_t(d.even(2.5, 6), d.length)
    elif tails == "skewed":
        values = standard(d.rng.gamma(d.wide(0.7, 4), size=d.length))
    elif tails == "hopping":  # a radio's channels, or a converter's, each with its own offset
        offsets = d.rng.standard_normal(d.whole(2, 4))
        offsets[1:-1] = offsets[1:-1] if d.chance(0.5) else offsets[0]
        paces = d.wide(0.4, 1.5) * d.rng.gamma(steadiness := d.wide(1, 30), 1 / steadiness, d.length)
        turn = np.cumsum(paces).astype(int) if d.chance(0.65) else d.rng.integers(0, 12, d.length)
        values = standard(offsets[turn % len(offsets)]) + d.wide(0.09, 0.7) * values
    colours = {"white": 8, "lagging": 4, "flicker": 3, "resonant": 2, "repeated": 0.8, "filtered": 2, "tinted": 3}
    colour = "white" if tails == "hopping" and d.chance(0.6) else d.pick(colours)
    if colour == "lagging":
        values = lfilter([1], [1, -d.even(-0.5, 0.85)], values)
    elif colour == "flicker":
        values = standard(values) + sum(d.wide(0.08, 0.7) * d.drift(d.wide(1.5, 25)) for _ in range(d.whole(1, 2)))
    elif colour == "resonant":
        ringing = sum(d.resonance(d.wide(2.1, 7), d.wide(0.7, 20)) for _ in range(d.whole(1, 3)))
        values = standard(values) + d.wide(0.5, 8) * ringing
    elif colour == "tinted":  # faint whistles, which make it just a little predictable
        whistles = sum(d.resonance(d.wide(2.02, 9), d.wide(0.3, 60)) * d.wide(0.15, 0.9) for _ in range(d.whole(1, 4)))
        values = standard(values) + whistles
    elif colour == "repeated":
        values = values[d.spells(d.even(1.2, 3))]
    elif colour == "filtered":
        for _ in range(d.whole(1, 2)):
            values = lfilter(np.ones(d.whole(2, 4)), [1], values)
    return standard(values * loudness(d) if d.chance(0.25) else values)


def loudness(d: Draws) -> Series:
    swell = d.drift(d.wide(30, 600)) if d.chance(0.55) else d.white()[d.spells(d.wide(400, 1500))]
    return np.exp(d.even(0.2, 0.9) * swell)


def vibration(d: Draws, longest: float) -> Series:
    """A motor, aliased mains, tremor or slosh, with a period of at most so many readings."""
    period = d.even(0.5 * longest, longest) if d.chance(0.5) else d.wide(2.1, longest)
    if d.chance(0.65):
        phase, overtones = d.phase(period, d.wide(0.0005, 0.08)), d.wide(0.03, 0.5)
        wave = sum(d.rng.normal(h == 1, overtones) * np.sin(2 * np.pi * (h * phase + d.even(0, 1))) for h in (1, 2, 3))
    else:
        wave = d.resonance(period, d.wide(0.4, 15))
    return standard(standard(wave) * np.exp(d.even(0, 0.7) * d.drift(d.wide(30, 400))) + d.wide(0.004, 1) * noise(d))


def wobble(d: Draws) -> Series:
    """Slow noise, as from multipath or a hand, that only a very smooth signal can be told from."""
    slow = d.drift(d.wide(2, 12)) if d.chance(0.5) else d.resonance(d.wide(7, 30), d.wide(0.2, 1.5))
    if d.chance(0.3):  # a reflection only ever lengthens a path
        slow = d.side() * standard(np.exp(d.even(0.3, 1) * slow))
    return standard(slow * np.exp(d.even(0, 0.7) * d.drift(d.wide(30, 400))) + d.wide(0.05, 1) * noise(d))


def junk(d: Draws, readings: Series, size: float) -> Series:
    """Return wrong readings, with NaN where the sensor worked. `size` is that of its noise."""
    if d.chance(0.12):  # a second surface, which answers nearly as often as the true one
        bad = d.gate(d.even(0.15, 0.5), d.wide(1.5, 16)) & d.gate(0.7, d.wide(200, 2000))
        other = readings + size * (d.side() * d.wide(30, 500) + d.wide(0.3, 8) * d.drift(d.wide(1, 300)))
        return np.where(bad, np.where(d.marks(d.wide(0.01, 0.3)), _wrong_values(d, readings, size), other), np.nan)
    if d.chance(0.22):
        return _fading(d, readings, size)
    run = d.pick({1.0: 6, 1.5: 2, 3.0: 1.1, 8.0: 0.3})
    share = d.wide(0.0004, 0.04) if d.chance(0.65) else d.even(0.04, 0.3)
    if run == 1.0:
        bad = d.marks(np.minimum(share * np.exp(d.pick({0: 1, 1: 1}) * d.drift(300)), 0.4))
    else:
        bad = d.gate(min(share * np.sqrt(run), 0.3), run)
    if d.chance(0.2):
        bad &= d.gate(0.4, d.wide(100, 1000))
    size *= 1 + max(share - 0.08, 0) * 25  # a level that is both near and frequent is noise
    wrong = _wrong_values(d, readings, size)
    if d.chance(0.3):
        wrong = np.where(d.marks(d.even(0.2, 0.8)), wrong, _wrong_values(d, readings, size))
    return np.where(bad, wrong, np.nan)


def rare_junk(d: Draws, readings: Series, size: float, is_load: bool) -> Series:
    """Like `junk`, for a sensor that mostly works. On a load, only what no appliance could cause is wrong."""
    bad, width = d.gate(d.wide(0.002, 0.04), d.pick({1.0: 3, 2.0: 1.5, 5.0: 0.7})), np.ptp(readings) + 10 * size
    kind = d.pick(
        {"spikes": 3, "code": 3, "zero": 1.2 * (not is_load), "stale": 0.5 * (not is_load), "any": 2 * (not is_load)}
    )
    if kind == "spikes":
        bad = d.marks(d.wide(0.002, 0.02))
        wrong = readings + width * d.rng.choice([-1, 1], d.length) * d.rng.uniform(1, d.wide(1.5, 30), d.length)
    elif kind == "code":
        wrong = readings.min() - width * d.wide(0.5, 300) if d.chance(0.5) else readings.max() + width * d.wide(1, 1e4)
    else:
        wrong = (
            0.0 if kind == "zero" else readings[d.whole(0, 20)] if kind == "stale" else _wrong_values(d, readings, size)
        )
    return np.where(bad, wrong, np.nan)


def _fading(d: Draws, readings: Series, size: float) -> Series:
    """Junk of several sorts that thickens as an echo or a link grows weak, until for a while it is the majority."""
    weak = standard(readings) * d.side() if d.chance(0.5) else d.drift(d.wide(60, 600), 2)
    thick, wrong = 1 / (1 + np.exp(d.even(0, 2) - d.even(1, 3) * weak)), np.full(d.length, np.nan)
    for _ in range(d.whole(2, 3)):
        bad = (d.rng.random(d.length)[d.spells(d.wide(1.01, 3.5))] < d.even(0.1, 0.4) * thick) & (
            d.k > d.whole(20, 300)
        )
        wrong = np.where(bad, _wrong_values(d, readings, size * d.wide(2, 10)), wrong)
    return wrong


def _wrong_values(d: Draws, readings: Series, size: float) -> Series:
    far = size * (d.wide(6, 500) if d.chance(0.9) else d.wide(500, 1e5))
    low, high = readings.min(), readings.max()
    if d.chance(0.15):
        far = max(far, (high - low) * d.wide(0.5, 100))
    kind = d.pick({"either way": 3, "one way": 2, "echo": 2.5, "anything": 1.5, "code": 2.5})
    if kind == "either way":
        return readings + far * d.rng.standard_t(3, d.length)
    if kind == "one way":
        return readings + far * d.side() * d.rng.exponential(size=d.length)
    if kind == "echo":
        offsets = [far * d.side() * d.even(1, 2) for _ in range(d.whole(1, 3))]
        return readings + d.rng.choice(offsets, d.length) + size * d.wide(0.1, 4) * d.white()
    if kind == "anything":
        return d.rng.uniform(low - far * d.even(0, 1), high + far, d.length)
    return (low - far if d.chance(0.5) else high + far) + d.pick({0: 3, 1: 1}) * size * d.white()


def silence(d: Draws) -> NDArray[np.bool_]:
    """Return which readings are lost."""
    lost = d.marks(d.wide(0.003, 0.25)) if d.chance(0.45) else np.zeros(d.length, bool)
    if not lost.any() or d.chance(0.4):
        lost |= d.gate(d.wide(0.01, 0.4), d.wide(3, 20) if d.chance(0.6) else d.wide(20, 150))
    lost[0] = False
    return lost


def settling(d: Draws) -> Series:
    """Return a swing that a knock or a start leaves in the sensor itself, for a few readings."""
    return sluggish(d.marks(d.wide(0.001, 0.01)) * d.rng.standard_t(3, d.length), d.wide(0.3, 1.2))

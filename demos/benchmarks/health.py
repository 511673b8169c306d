"""Health with no settings, beside the QARTOD tests of ioos_qc at the best of a grid of settings for each sensor."""

import itertools
from collections.abc import Iterator

import numpy as np
from ioos_qc import qartod
from numpy.typing import NDArray
from scipy.signal import lfilter

from demos.systems import Floats
from demos.tables import table
from ktstream import KalmanTakens

Flags = NDArray[np.bool_]

SOUND, FAULTY = 3000, 400  # readings before each fault, and in it
STEP, DAY = 60, 1440  # seconds, and readings
FAULTS = ("stuck", "noisy", "erratic", "missing", "implausible")
# QARTOD flags single readings. It is also offered an alert while so many of so many recent ones are flagged.
VOTES = ((1, 1), (1, 8), (2, 8), (4, 8), (2, 32), (4, 32), (8, 32), (16, 32))


def sensors(count: int) -> dict[str, Floats]:
    """Sound sensors, with the habits that give a fixed test false alarms."""
    rng, k = np.random.default_rng(4), np.arange(count)

    def wander(readings: float) -> Floats:
        slow: Floats = lfilter([1], [1, -np.exp(-1 / readings)], rng.normal(size=count))
        return slow / slow.std()

    day, noise = np.sin(2 * np.pi * k / DAY), rng.normal(size=count)
    occupied = lfilter([0.02], [1, -0.98], wander(200) > 0.5)
    return {
        "Room, to 0.1": (21 + day + 0.3 * wander(300) + 0.05 * noise).round(1),
        "CO2": (420 + 900 * occupied + 12 * noise).round(),
        "Tank, with refills": (95 - 0.02 * k % 70 + 0.4 * noise).round(1),
        "Range, 1% spikes": 2 + 0.5 * wander(500) + 0.02 * noise + 3 * (rng.random(count) < 0.01),
        "Sunshine": (900 * np.maximum(day, 0) * np.clip(1.2 + 0.5 * wander(20), 0.2, 1) * (1 + 0.01 * noise)).round(),
        "House load": (150 + 80 * (k % 45 < 15) + 2000 * (wander(10) > 1.7) + 5 * noise).round(),
    }


def with_faults(sound: Floats, gap: int, length: int) -> tuple[Floats, NDArray[np.str_]]:
    """Return the readings with each fault in turn, and the name of the fault at each."""
    rng, readings, names = np.random.default_rng(5), sound.copy(), np.full(len(sound), "", "U11")
    span, step = np.ptp(sound), np.quantile(abs(np.diff(sound)), 0.9) + 0.003 * np.ptp(sound)
    for n, name in enumerate(FAULTS):
        place = slice(start := gap + n * (gap + length), start + length)
        part, chance = sound[place], rng.random(length)
        names[place], readings[place] = name, {
            "stuck": part[0],
            "noisy": part + rng.normal(0, 5 * step, length),
            "erratic": part + (chance < 0.2) * span * rng.uniform(1, 5, length),
            "missing": np.where(chance < 0.8, np.nan, part),
            "implausible": rng.normal(sound.min() - 5 * span, 0.3 * step, length),
        }[name]  # fmt: skip
    return readings, names


def qartod_grid(readings: Floats, sound: Floats) -> Iterator[Flags]:
    """Yield the alerts of each setting. The gross range is that of the sound readings, known in hindsight."""
    times = np.datetime64("2026-01-01T00:00:00") + STEP * np.arange(len(readings))

    def failed(flags: NDArray[np.uint8]) -> Flags:
        return np.isin(np.asarray(flags), (qartod.QartodFlags.SUSPECT, qartod.QartodFlags.FAIL))

    always = np.isnan(readings) | failed(qartod.gross_range_test(readings, (sound.min(), sound.max())))
    lines = [failed(qartod.flat_line_test(readings, times, n * STEP, n * STEP, 1e-9)) for n in (5, 15, 45, 135)]
    spikes = [failed(qartod.spike_test(readings, size)) for size in np.ptp(sound) * np.geomspace(0.01, 1, 9)]
    off = np.zeros(len(readings), bool)
    for line, spike in itertools.product([off, *lines], [off, *spikes]):
        for votes, window in VOTES:
            yield line | (np.convolve(always | spike, np.ones(window))[: len(readings)] >= votes)


def scores(flagged: Flags, names: NDArray[np.str_]) -> tuple[float, float]:
    """Return the percentages of faulty readings that were missed, and of sound ones that were flagged."""
    return 100 * float(np.mean(~flagged[names != ""])), 100 * float(np.mean(flagged[names == ""]))


def run(quick: bool = False) -> None:
    """Print a row for each sensor."""
    gap, length = (200, 50) if quick else (SOUND, FAULTY)
    count, rows = len(FAULTS) * (gap + length) + gap, []
    for name, sound in itertools.islice(sensors(count).items(), 1 if quick else None):
        readings, names = with_faults(sound, gap, length)
        health = np.asarray(KalmanTakens().filter(readings, STEP * np.arange(count)).health)
        tuned = min((scores(flagged, names) for flagged in qartod_grid(readings, sound)), key=sum)
        named = sum(health[names == fault][-1] == fault for fault in FAULTS)
        ours = scores(~np.isin(health, ("starting", "ok")), names)
        rows.append([name, *(f"{share:.1f}" for share in (*tuned, *ours)), f"{named} of {len(FAULTS)}"])
    header = [
        "% of readings",
        "QARTOD, missed",
        "QARTOD, false",
        "ktstream, missed",
        "ktstream, false",
        "Named rightly",
    ]
    print(table(header, rows))

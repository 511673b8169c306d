"""Small simulated signals and a yardstick for the default filter's tests."""

import numpy as np
from scipy.signal import lfilter


def noise(shape, std=1.0, seed=0):
    return np.random.default_rng(seed).normal(0, std, shape)


def correlated(length, memory, seed=0):
    """AR(1) noise of variance 1."""
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise(length, seed=seed))


def wave(length, period=60):
    return np.sin(2 * np.pi * np.arange(length) / period)


def beats(length, every=90):
    """Sharp pulses, a little uneven in time."""
    pulses = np.zeros(length)
    pulses[np.cumsum(np.random.default_rng(3).integers(every - 5, every + 6, length // (every + 6)))] = 1
    return np.convolve(pulses, [0.3, 1.0, 0.4, -0.2])[:length]


def rms(error):
    return float(np.sqrt(np.mean(np.square(error))))


def averaged(readings, gain):
    return lfilter([gain], [1, gain - 1], readings - readings[0]) + readings[0]


def tuned_average_error(readings, signal, part):
    """The error of the best exponential average, chosen in hindsight."""
    return min(rms((averaged(readings, gain) - signal)[part]) for gain in np.geomspace(0.005, 1, 30))

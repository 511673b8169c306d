"""Slow signals as functions of the time in seconds, and filters that have seen them."""

import numpy as np

from ktstream import KalmanTakens
from tests.ktstream.signals import noise

HOUR, DAY = 3600, 86_400


def times(days, every=600):
    return np.arange(0.0, days * DAY, every)


def fed(signal, t, std=0.0, **options):
    model = KalmanTakens(**options)
    model.filter(signal(t) + noise(len(t), std), t)
    return model


def means_over(signal, forecast):
    return signal(forecast.times[:, None] - forecast.step * np.linspace(0.01, 0.99, 50)).mean(axis=1)


def draining(t):
    """Six a day, most of it by day."""
    return 100 - 6 * t / DAY + 0.8 * np.sin(2 * np.pi * t / DAY)


def refilled(t):
    return 95 - 8 * (t / DAY % 9)


def room(t):
    return 20 + 2 * np.sin(2 * np.pi * t / DAY)


def tide(t):
    return np.sin(2 * np.pi * t / (12.42 * HOUR)) + 0.3 * np.sin(2 * np.pi * t / (12 * HOUR))


def sunshine(t):
    clouds = np.random.default_rng(1).uniform(0.3, 1, 100)[(t // DAY).astype(int)]
    return 4000 * clouds * np.maximum(-np.cos(2 * np.pi * t / DAY), 0)


def total(t):
    return 5000 + 10 * t / DAY - 1.5 * np.sin(2 * np.pi * t / DAY)

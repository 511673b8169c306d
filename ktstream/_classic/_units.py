"""The units that the filters work in, taken from the first readings, so that the caller's units do not matter."""

from typing import NamedTuple

import numpy as np

from .._results import Floats

WARM_UP = 20  # readings of each channel that set its unit: more give a better start, but a later one
PATIENCE = 500  # samples to wait for a dead or constant channel before starting without its scale
LEAST_NOISE = 1e-3  # share of the usual step that counts as noise even on a perfectly straight line
LARGEST = 1e15  # in noise units; the square of a reading must fit the index's float32


class Units(NamedTuple):
    """Working units: each channel less its centre, over a first guess of its noise."""

    centre: Floats
    scale: Floats

    def inward(self, readings: Floats) -> Floats:
        """From the caller's units."""
        return (readings - self.centre) / self.scale

    def outward(self, readings: Floats) -> Floats:
        """To the caller's units."""
        return readings * self.scale + self.centre

    def checked(self, readings: Floats) -> Floats:
        """`inward`, refusing what would overflow."""
        far = np.abs(readings - self.centre) > LARGEST * self.scale
        if far.any():
            raise ValueError(
                f"the reading {readings[far][0]:g} is over {LARGEST:g} times the noise away from the first ones: "
                "pass None in its place if it is a fault"
            )
        return self.inward(readings)


def measure_units(readings: Floats) -> Units | None:
    """Take units from readings of shape (samples, channels), or return None if no channel varies."""
    channels = [column[~np.isnan(column)] for column in readings.T]
    scale = np.array([_noise_std(channel) for channel in channels])
    if not scale.any():
        return None
    centre = np.array([np.median(channel) if len(channel) else 0.0 for channel in channels])
    return Units(centre, np.where(scale > 0, scale, scale.max()))


def warmed_up(readings: Floats) -> bool:
    """Whether to stop waiting for more readings before `measure_units`."""
    if len(readings) >= PATIENCE:
        return True
    varies = np.fmax.reduce(readings) > np.fmin.reduce(readings)
    return bool(varies.all() and (~np.isnan(readings)).sum(axis=0).min() >= WARM_UP)


def _noise_std(channel: Floats) -> float:
    steps = np.diff(channel)
    if len(steps) < 2 or not steps.any():
        return 0.0
    largest = np.abs(steps).max()  # divided out, so that no square overflows
    # A second difference cancels a smooth signal, and has six times the variance of white noise.
    return float(largest * max(np.sqrt(np.mean(np.diff(steps / largest) ** 2) / 6), LEAST_NOISE))

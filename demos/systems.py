"""Simulated chaotic systems, and noisy readings of them."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

Floats = NDArray[np.float64]

SAMPLE_TIME = 0.05  # model time between samples, as in the 2016 paper
SUBSTEPS = 5  # Runge-Kutta steps a sample; dynamical noise enters after each
TRANSIENT = 400  # samples dropped while the orbit falls onto the attractor
LORENZ63, LORENZ96 = 63, 96  # a number picks the equations, since Numba cannot cache a function argument


@njit(cache=True)
def _slope(system: int, state: Floats) -> Floats:
    slope, nodes = np.empty_like(state), len(state)
    if system == LORENZ63:
        x, y, z = state
        slope[0], slope[1], slope[2] = 10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z
    else:
        for i in range(nodes):
            slope[i] = (state[i + 1 - nodes] - state[i - 2]) * state[i - 1] - state[i] + 8
    return slope


@njit(cache=True)
def _substep(system: int, state: Floats) -> Floats:
    h = SAMPLE_TIME / SUBSTEPS
    k1 = _slope(system, state)
    k2 = _slope(system, state + h / 2 * k1)
    k3 = _slope(system, state + h / 2 * k2)
    k4 = _slope(system, state + h * k3)
    return state + h / 6 * (k1 + 2 * (k2 + k3) + k4)


@njit(cache=True)
def _advance(system: int, state: Floats) -> Floats:
    for _ in range(SUBSTEPS):
        state = _substep(system, state)
    return state


@njit(cache=True)
def _orbit(system: int, state: Floats, kicks: Floats) -> Floats:
    orbit = np.empty((len(kicks), len(state)))
    for sample in range(len(kicks)):
        for kick in kicks[sample]:
            state = _substep(system, state) + kick
        orbit[sample] = state
    return orbit


def _simulate(system: int, centre: Floats, samples: int, dynamical_noise: float, seed: int) -> Floats:
    rng = np.random.default_rng([system, seed])  # a stream apart from that of `noisy` with the same seed
    start = rng.normal(centre)
    kicks = rng.normal(0, np.sqrt(dynamical_noise / SUBSTEPS), (TRANSIENT + samples, SUBSTEPS, len(start)))
    return _orbit(system, start, kicks)[TRANSIENT:]


def lorenz63(samples: int, *, dynamical_noise: float = 0.0, seed: int = 0) -> Floats:
    """Return x, y and z, shape (samples, 3). Each gains the variance `dynamical_noise` per sample."""
    return _simulate(LORENZ63, np.array([5.0, 5.0, 25.0]), samples, dynamical_noise, seed)


def lorenz96(samples: int, *, nodes: int = 40, dynamical_noise: float = 0.0, seed: int = 0) -> Floats:
    """Return a ring of nodes with forcing 8, shape (samples, nodes)."""
    return _simulate(LORENZ96, np.full(nodes, 2.0), samples, dynamical_noise, seed)


def lorenz63_model(state: Floats) -> Floats:
    """Advance one Lorenz-63 state by one sample, with no noise."""
    return _advance(LORENZ63, state)


def lorenz96_model(state: Floats) -> Floats:
    """Advance one Lorenz-96 state by one sample, with no noise."""
    return _advance(LORENZ96, state)


def noisy(signal: Floats, variance: float, *, seed: int = 0) -> Floats:
    """Add white Gaussian sensor noise."""
    return np.random.default_rng(seed).normal(signal, np.sqrt(variance))


def rmse(estimate: Floats, truth: Floats) -> float:
    """The root mean square error."""
    return float(np.sqrt(np.mean((estimate - truth) ** 2)))

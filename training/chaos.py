"""Chaotic signals. Lorenz-63 and the Hénon map are left out, as the benchmark judges by them."""

from collections.abc import Callable

import numpy as np
from numba import njit

from .draws import Draws, Series

_ROSSLER, _DUFFING, _CHUA, _MACKEY_GLASS = range(4)
_SETTLING = 100  # readings


@njit  # type: ignore[untyped-decorator]
def _integrate(system: int, knob: float, stride: int, kicks: Series) -> Series:
    path = np.full(len(kicks), 0.5 + 0.4 * knob)
    x, y, z, delay = path[0], 0.1, 0.0, int(34 + 30 * knob)
    for n in range(len(kicks)):
        if system == _ROSSLER:
            x -= 0.04 * (y + z)
            y += 0.04 * (x + 0.2 * y)
            z = (z + 0.008) * np.exp(0.04 * (x - 4.8 - 2 * knob))
        elif system == _DUFFING:
            y += 0.06 * (x - x**3 - 0.22 * y + (0.3 + 0.15 * knob) * np.sin(0.066 * n))
            x += 0.06 * y
        elif system == _CHUA:
            x += 0.02 * (9 + knob) * (y + x / 7 - 2 * x**3 / 7)
            y += 0.02 * (x - y + z)
            z -= 0.02 * 14.3 * y
        else:
            then = abs(path[max(n - delay, 0)])
            x += 0.1 * then / (1 + then**10) - 0.05 * x
        x = min(max(x + kicks[n], -30.0), 30.0)
        path[n] = x
    return path[_SETTLING * stride :: stride]


def flow(d: Draws) -> Series:
    """A chaotic oscillator, kicked at random."""
    stride = d.whole(2, 12)
    kicks = d.wide(1e-4, 0.02) * d.rng.standard_normal((d.length + _SETTLING) * stride)
    path = _integrate(d.whole(0, 3), d.even(0, 1), stride, kicks)
    return path**2 if d.chance(0.15) else path


def iterated_map(d: Draws) -> Series:
    """Chaos with a flat spectrum, which only the analogs can tell from noise."""
    knob, (x, y), path = d.even(0, 1), (d.even(0.1, 0.4), 0.1), np.empty(d.length)
    advance: Callable[[float, float], float] = d.pick(
        {
            lambda x, y: (3.7 + 0.29 * knob) * x * (1 - x): 1,
            lambda x, y: 1 - (1.55 + 0.15 * knob) * abs(x) + 0.4 * y: 1,
            lambda x, y: (2.6 + 0.15 * knob) * x - x**3 - 0.2 * y: 1,
        }
    )
    for n in range(d.length):
        x, y = min(max(advance(x, y), -2.0), 2.0), x
        path[n] = x
    return path

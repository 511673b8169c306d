import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from demos.systems import SAMPLE_TIME, lorenz63, lorenz63_model, lorenz96


def slope63(_, s):
    return [10 * (s[1] - s[0]), 28 * s[0] - s[1] - s[0] * s[2], s[0] * s[1] - 8 * s[2] / 3]


def slope96(_, x):
    return (np.roll(x, -1) - np.roll(x, 2)) * np.roll(x, 1) - x + 8


@pytest.mark.parametrize(("simulate", "slope"), [(lorenz63, slope63), (lorenz96, slope96)])
def test_a_sample_follows_from_the_last_by_the_equations(simulate, slope):
    before, after = simulate(2)
    assert_allclose(after, solve_ivp(slope, (0, SAMPLE_TIME), before, rtol=1e-10, atol=1e-10).y[:, -1], atol=1e-3)


def test_dynamical_noise_is_the_variance_gained_per_sample():
    states = lorenz63(3000, dynamical_noise=0.8)
    kicks = states[1:] - [lorenz63_model(state) for state in states[:-1]]
    assert kicks.var() == pytest.approx(0.8, rel=0.15)

import numpy as np
import pytest

from ktstream import KalmanTakens
from ktstream.adapters.pipeline import FilterBank, Readings
from ktstream.adapters.web.noise import SHORTEST_PIECE, NoiseTracer
from ktstream.adapters.web.rows import pack, unpack


def bank():
    return FilterBank(lambda stream: KalmanTakens(lag=2), horizon=3)


@pytest.mark.parametrize(("shape", "channels"), [((1,), ()), ((305,), ()), ((305, 2), ("x", "y"))])
def test_tracing_changes_no_result(shape, channels):
    values, number = np.random.default_rng(0).normal(size=shape), np.arange(shape[0])
    readings = Readings("a", values, number * 0.5, "elapsed", channels, rushed=number % 7 == 3)
    for traced, plain in zip(NoiseTracer(bank()).process(readings), bank().process(readings), strict=True):
        np.testing.assert_equal(list(traced.dicts()), list(plain.dicts()))
        np.testing.assert_equal(traced.estimates.smoothed, plain.estimates.smoothed)
        np.testing.assert_equal(traced.noise_std, plain.noise_std)


def test_rows_carry_the_noise_estimate_of_their_time():
    values, model, expected = np.random.default_rng(0).normal(size=300), KalmanTakens(lag=2), []
    for value in values:
        model.update(value)
        expected.append(model.noise_std)
    (traced,) = NoiseTracer(bank()).process(Readings("a", values))
    ends = slice(SHORTEST_PIECE - 1, None, SHORTEST_PIECE)
    assert unpack(pack(traced, 0))["noise"][ends].tolist() == expected[ends]

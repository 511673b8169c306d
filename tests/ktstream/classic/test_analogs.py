import pickle

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

from demos.systems import lorenz63, noisy
from ktstream._classic._analogs import Analogs

RECORD = noisy(lorenz63(8000, dynamical_noise=0.8)[:, :1], 20)


@pytest.mark.parametrize("weighted", [False, True])
def test_futures_are_the_average_of_what_followed_the_nearest_vectors(weighted):
    state = np.array([[3.0, 1.0, -2.0]])
    ends = np.arange(100, 900)
    distances = cdist(state, RECORD[ends[:, None] - np.arange(3), 0])[0]
    nearest = np.argsort(distances)[:7]
    weights = np.exp(-2 * distances[nearest] / distances[nearest].mean()) if weighted else None
    futures = RECORD[ends[nearest, None] + np.arange(1, 5), 0]
    expected = np.average(futures, axis=0, weights=weights)

    mean, variance = Analogs(RECORD, 2, exact=True).futures(state, 7, weighted, 4, range(100, 900))
    assert_allclose(mean[0, :, 0], expected, rtol=1e-5)
    assert_allclose(variance[0, :, 0], np.average((futures - expected) ** 2, axis=0, weights=weights), rtol=1e-5)


@pytest.mark.parametrize(("delays", "least"), [(2, 0.98), (4, 0.95)])
def test_the_nearest_cells_hold_nearly_all_true_neighbours(delays, least):
    states = sliding_window_view(noisy(lorenz63(300, seed=1)[:, 0], 10), delays + 1)[:, ::-1].copy()
    found = []
    for exact in (False, True):
        index = Analogs(RECORD, delays, exact).index()
        query = index.query(states, 20)
        assert index.search(query, 0, 0, inside=False)
        found.append(query.ids)
    assert np.mean([np.isin(true, quick) for quick, true in zip(*found, strict=True)]) > least


def test_neighbours_are_found_even_when_the_nearest_cells_are_all_locked_out():
    index = Analogs(np.arange(3000.0)[:, None], 0, exact=False).index()
    query = index.query(np.array([[1500.0]]), 2)
    assert index.search(query, 1000, 2001, inside=False)
    assert sorted(query.ids[0]) == [999, 2001]


def test_a_window_bounds_the_memory():
    analogs = Analogs(RECORD[:0], 2, exact=False)
    for sample in RECORD:
        analogs.append(sample, window=200)
    assert len(analogs) == len(RECORD)
    assert len(pickle.dumps(analogs)) < 2 * RECORD[:200].nbytes + 1000

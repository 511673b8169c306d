import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ktstream.adapters.web.outline import Outline, fair_share
from ktstream.adapters.web.rows import pack, unpack
from tests.adapters.web.made import records, wave


def outlined(whole, limit, piece=5000):
    outline, rows = Outline(), unpack(pack(whole, 0))
    for start in range(0, len(rows), piece):
        outline.extend(rows[start : start + piece].tobytes())
        outline.thin(limit)
    return outline.rows()


def test_a_short_stream_is_kept_whole():
    assert outlined(wave("a", 300), 300)["number"].tolist() == list(range(1, 301))


def test_thinning_keeps_outliers_that_lie_side_by_side():
    spikes = [7, 8, 9, 20_000, 20_001]
    rows = outlined(wave("a", 50_000, spikes=spikes), 500)
    assert len(rows) <= 500
    assert (rows["number"][rows["outlier"]] - 1).tolist() == spikes


def test_thinning_keeps_spikes_that_the_filter_took_for_signal():
    whole, spikes = wave("a", 50_000), np.arange(1000, 49_000, 2000)
    whole.raw[spikes] += np.resize([12, -12], len(spikes))
    assert set(spikes) <= set(outlined(whole, 500)["number"] - 1)


def test_thinning_keeps_the_tail_whole():
    assert outlined(wave("a", 50_000), 400)["number"][-100:].tolist() == list(range(49_901, 50_001))


@given(st.integers(0, 2**32), st.integers(40, 400), st.floats(0, 1), st.floats(0, 1), st.integers(50, 3000))
def test_any_stream_comes_within_the_limit_and_keeps_its_extremes(seed, limit, flagged, missing, piece):
    rng = np.random.default_rng(seed)
    raw = np.where(rng.random(3000) < missing, np.nan, rng.standard_cauchy(3000).round())
    rows = outlined(records("a", raw, outliers=np.flatnonzero(rng.random(3000) < flagged)), limit, piece)
    assert len(rows) <= limit
    assert (np.diff(rows["number"]) > 0).all()
    for extreme in (np.fmin, np.fmax):
        np.testing.assert_equal(extreme.reduce(rows["raw"]), extreme.reduce(raw))


@pytest.mark.parametrize(
    ("sizes", "share"), [([10, 20], 20), ([10, 500, 500], 45), ([200, 200, 200, 200], 25), ([], 0)]
)
def test_short_streams_leave_their_room_to_long_ones(sizes, share):
    assert fair_share(sizes, 100) == share


def test_one_reading_packs_as_it_would_among_many():
    many = pack(records("a", [1, 9], [1.5, 2], times=[5, 6], outliers=[1]), 0)
    assert many == pack(records("a", 1, 1.5, times=5), 0) + pack(records("a", 9, 2, times=6, outliers=[0]), 1)

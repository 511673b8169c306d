"""The executors' side of a streaming query, one micro-batch at a time and without a JVM."""

import os
from importlib.util import find_spec

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from ktstream import Alarm, KalmanTakens, StateError

if not find_spec("pyspark") and not os.environ.get("CI"):
    pytest.skip("the spark extra is not installed", allow_module_level=True)

import pandas as pd

from ktstream.adapters.spark._job import Job
from ktstream.adapters.spark._state import VERSION
from ktstream.adapters.spark._streaming import filter_group
from ktstream.adapters.spark._versions import check_streaming_versions


class Stream:
    """Stands in for Spark's `GroupState`, and sends readings that are the sine of their times."""

    hasTimedOut = exists = False

    def update(self, row):
        self.get, self.exists = row, True

    def send(self, times, rate=None, alarm=None, **options):
        rows = pd.DataFrame({"seconds": np.array(times, float), "raw": np.sin(times), "order": 0})
        return pd.concat(filter_group(Job.checked(options, 0, rate, alarm=alarm), None, ("a",), [rows], self))

    def late(self, *times):
        out = self.send(times)
        assert sorted(out["seconds"]) == sorted(times)
        return list(out["seconds"][out["outlier"].isna()])


@pytest.fixture
def stream():
    made = Stream()
    made.send(range(50))
    return made


@given(st.lists(st.integers(1, 30), min_size=1, max_size=5), st.randoms())
def test_how_rows_fall_into_micro_batches_does_not_matter(sizes, random):
    stream, times = Stream(), np.arange(sum(sizes))
    parts = np.split(times, np.cumsum(sizes)[:-1])
    out = pd.concat(stream.send(random.sample(part.tolist(), len(part))) for part in parts)
    assert_array_equal(out["value"], KalmanTakens().filter(np.sin(times), times).value)


def test_a_late_row_leaves_no_trace(stream):
    assert stream.late(50, 20.5) == [20.5]
    assert stream.late(49.5) == [49.5]
    times = np.arange(52)
    assert stream.send([51])["value"].item() == KalmanTakens().filter(np.sin(times), times).value[-1]


@pytest.mark.parametrize("times", [(1e9,), (50, 1e9)])
def test_one_stamp_from_the_future_makes_no_row_late(stream, times):
    assert stream.late(*times) == []
    assert stream.late(51, 40) == [40]


def test_a_long_gap_counts_once_a_second_row_confirms_it(stream):
    stream.send([10_000])
    stream.send([10_001])
    assert stream.late(50) == [50]


def test_a_clock_that_was_set_back_is_followed(stream):
    assert [stream.late(t) for t in (1, 2, 3, 4, 2)] == [[1], [2], [], [], [2]]


def test_stragglers_between_fresh_rows_stay_late(stream):
    assert [stream.late(t) for t in (1, 2, 50, 3, 4)] == [[1], [2], [], [3], [4]]


def test_new_settings_start_a_new_filter(stream):
    times = np.arange(50, 60)
    expected = KalmanTakens(noise_std=0.5).filter(np.sin(times), times)
    assert_array_equal(stream.send(times, noise_std=0.5)["value"], expected.value)


def test_declaring_a_counter_keeps_the_filter(stream):
    stream.send([50], counter=True)
    model = KalmanTakens.from_bytes(stream.get[2])
    assert model.options["counter"]
    assert model.step == 1  # which one reading could not tell a new filter


@pytest.mark.parametrize(("rate", "seconds"), [(True, 1), ("h", 3600)])
def test_a_rate_may_be_added_to_a_running_query(stream, rate, seconds):
    times = np.arange(60)
    expected = KalmanTakens().filter(np.sin(times), times).rate[50:] * seconds
    assert_array_equal(stream.send(times[50:], rate)["rate"], expected)


def test_an_alarm_and_its_delay_go_on_from_one_micro_batch_to_the_next():
    stream, times, alarm = Stream(), np.arange(150) / 8, Alarm(above=0.5, delay_on="1s", delay_off=3)
    found = pd.concat(stream.send(part, alarm=alarm) for part in np.split(times, 50))["alarm"]
    expected = alarm.filter(KalmanTakens().filter(np.sin(times), times), times)
    assert np.count_nonzero(np.diff(expected)) == 6
    assert_array_equal(found, expected)


def test_a_limit_may_be_added_or_changed_and_keeps_the_filter(stream):
    assert stream.send([50], alarm=Alarm(above=-9))["alarm"].item()
    out, times = stream.send([51], alarm=Alarm(above=9, delay_off=5)), np.arange(52)
    assert not out["alarm"].item()
    assert out["value"].item() == KalmanTakens().filter(np.sin(times), times).value[-1]


def test_an_unknown_unit_of_rate_is_refused():
    with pytest.raises(ValueError, match="'s', 'min', 'h', not 'week'"):
        Job.checked({}, 0, "week")


@pytest.mark.parametrize(("pyspark", "mended"), [("4.0.0", "4.0.5"), ("4.0.4", "4.0.5"), ("4.1.3.dev1", "4.1.4")])
def test_versions_that_cannot_stream_together_are_refused_with_two_remedies_that_pass(pyspark, mended):
    with pytest.raises(RuntimeError, match=f"upgrade Spark to {mended} or later, or install 'pyarrow<26'"):
        check_streaming_versions(pyspark, "26.0.0")
    check_streaming_versions(pyspark, "25.0.1")
    check_streaming_versions(mended, "27.0.0")


def test_the_first_checkpoint_format_still_loads():
    stream = Stream()
    stream.update((1, '{"cutoff": 9.0, "last": 9.0, "late_batches": 0}', bytearray(KalmanTakens().to_bytes())))
    assert stream.late(8, 10) == [8]


@pytest.mark.parametrize(("version", "cut", "message"), [(VERSION + 1, None, "upgrade"), (VERSION, -1, "damaged")])
def test_state_that_cannot_be_read_names_its_stream(stream, version, cut, message):
    stream.update((version, stream.get[1], stream.get[2][:cut]))
    with pytest.raises(StateError, match=f"'a'.*{message}"):
        stream.send([50])

import base64

import numpy as np
import pytest

from ktstream.adapters.web.figure import figure
from ktstream.adapters.web.rows import pack, unpack
from tests.adapters.web.made import NEW_YEAR, records

STEADY = NEW_YEAR + np.arange(100.0)


def figured(times):
    made = figure(unpack(pack(records("a", np.arange(100), times=times), 0)), "utc", None)
    return made | {"x": np.frombuffer(base64.b64decode(made["x"]))}


@pytest.mark.parametrize(
    "times",
    [None, np.full(100, NEW_YEAR), np.tile(STEADY[:50], 2), np.where(np.arange(100) == 3, 2e11, STEADY), STEADY * 1e9],
    ids=["absent", "stuck", "restarted", "one far ahead", "beyond any calendar"],
)
def test_unusable_times_give_way_to_reading_numbers(times):
    made = figured(times)
    assert (made["axis"], made["x"].tolist()) == ("count", list(range(1, 101)))


def test_a_few_bad_times_do_not_cost_the_time_axis():
    times = STEADY.copy()
    times[[0, 40, 60]] = np.nan, 0, np.inf
    made = figured(times)
    assert made["axis"] == "utc"
    assert np.abs(made["x"] - STEADY).max() == 1


def test_the_line_breaks_at_a_long_pause_only():
    assert figured(STEADY + 3 * (np.arange(100) >= 20) + 600 * (np.arange(100) >= 70))["gaps"] == [70]


def test_whole_second_stamps_still_give_the_forecast_a_step():
    assert figured(NEW_YEAR + np.arange(100) // 5)["step"] == pytest.approx(0.2, rel=0.1)

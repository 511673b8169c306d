from datetime import timedelta

import pytest

from ktstream.adapters.errors import UsageError
from ktstream.adapters.settings import filter_options


@pytest.mark.parametrize(
    ("text", "timescale"),
    [("32", 32), ("500ms", timedelta(seconds=0.5)), ("5 MIN", timedelta(minutes=5)), ("1.5h", timedelta(minutes=90))],
)
def test_a_timescale_is_samples_or_a_duration(text, timescale):
    assert filter_options({"timescale": text, "lag": None}) == {"timescale": timescale}


@pytest.mark.parametrize(
    ("given", "message"),
    [({"timescale": "5 moons"}, "not a duration"), ({"timescale": "0s"}, "timescale"), ({"gain": 2}, "unknown.*gain")],
)
def test_a_bad_setting_is_a_wrong_call(given, message):
    with pytest.raises(UsageError, match=message):
        filter_options(given)

"""A number, a missing mark or a date means the same in a payload as in a cell."""

import math

import pytest

from ktstream.adapters.files.cells.arrays import cells
from ktstream.adapters.files.cells.dates import parse_stamps
from ktstream.adapters.payloads.numbers import Style, parse_quantity
from ktstream.adapters.payloads.times import parse_time

NOON = 1_767_614_400  # on 5 January 2026


@pytest.mark.parametrize("mark", ["", "NaN", "-inf", "n/a", "unavailable", "---", "--.-", "#N/A", "Error", "ovf", "MM"])
def test_missing_marks(mark):
    assert math.isnan(parse_quantity(mark)[0])
    assert math.isnan(Style().read(mark))


@pytest.mark.parametrize(
    ("text", "value", "unit"), [("-3.5e1", -35, ""), ("\u22123.5 °C", -3.5, "°C"), (".5V", 0.5, "V")]
)
def test_numbers(text, value, unit):
    assert parse_quantity(text) == (value, unit or None)
    assert Style(unit=unit).read(text) == value


@pytest.mark.parametrize(
    ("text", "clock"),
    [
        ("2026-01-05T13:00:00+01:00", "utc"),
        ("2026-01-05 13:00:00 CET", "utc"),
        ("Mon, 05 Jan 2026 12:00:00 GMT", "utc"),
        ("Mon Jan  5 12:00:00 2026", "local"),
        ("2026/1/5 12:00p", "local"),
        ("20260105:1200", "local"),
        ("2026-01-05T12:00:00.0/2026-01-05T12:01:00.0", "local"),
    ],
)
def test_dates(text, clock):
    stamps = parse_stamps(cells([text]))
    assert parse_time(text) == (NOON, clock)
    assert (stamps.seconds[0], stamps.zoned[0]) == (NOON, clock == "utc")


@pytest.mark.parametrize("text", ["05/01/2026 12:00", "12:00:00", "Jan 5, 2026", "31 Feb 2026 12:00"])
def test_a_payload_takes_no_time_that_it_would_have_to_guess_or_complete(text):
    assert parse_time(text) is None

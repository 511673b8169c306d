import csv
import io
import json
import math
from contextlib import suppress
from datetime import UTC, datetime

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from ktstream.adapters.errors import AdapterError
from ktstream.adapters.files.cells.arrays import cells
from ktstream.adapters.files.cells.dates import parse_stamps
from ktstream.adapters.files.cells.numbers import parse_numbers
from ktstream.adapters.files.lines.text import tidied, whole_lines
from ktstream.adapters.files.request import Limits
from ktstream.adapters.payloads.numbers import Style

with_fixture = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
finite = st.floats(allow_nan=False, allow_infinity=False)
moments = st.datetimes(datetime(1971, 1, 1), datetime(2068, 1, 1))
notes = st.text(st.sampled_from('ab ,;|"\n='), max_size=6)


@with_fixture
@given(
    rows=st.lists(st.tuples(finite, st.none() | finite, notes), min_size=3, max_size=12),
    separator=st.sampled_from(",;\t|"),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_what_a_csv_writer_wrote_is_read_back_exactly(read, rows, separator, end, quoting, encoding):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, quoting=quoting)
    writer.writerows([("time", "a", "b", "note"), *((k / 4, *row) for k, row in enumerate(rows))])
    found = read(text.getvalue().replace("\r\n", end).encode(encoding), columns=("a", "b"), keys=("none",))
    assert found.values == {"a": [row[0] for row in rows], "b": [row[1] for row in rows]}


@with_fixture
@given(values=st.lists(finite, min_size=2, max_size=10), indent=st.sampled_from([None, 0, 2, "lines"]))
def test_json_is_read_back_exactly(read, values, indent):
    records = [{"ts": 1710407100 + k, "a": {"x": value}} for k, value in enumerate(values)]
    text = "\n".join(map(json.dumps, records)) if indent == "lines" else json.dumps(records, indent=indent)
    assert read(text).values == {"a/x": values}


@given(
    cents=st.lists(st.integers(-(10**13), 10**13), min_size=1, max_size=8),
    marks=st.sampled_from([",.", ".,", " ,", "\u00a0,", "'."]),
    unit=st.sampled_from(["", "%", "kWh"]),
)
def test_grouped_numbers_are_read_back(cents, marks, unit):
    written = [f"{c / 100:,.2f} {unit}".translate(str.maketrans(",.", marks)) for c in cents]
    assert parse_numbers(cells(written), Style(marks[1], unit))[0].tolist() == [c / 100 for c in cents]


@given(st.lists(st.text("0123456789+-.,eE naif", max_size=7), min_size=1, max_size=8), st.sampled_from(".,"))
def test_a_column_reads_as_its_cells_do_alone(texts, decimal):
    style = Style(decimal)
    alone = [style.read(text) for text in texts]
    expected = [number if number is not None and math.isfinite(number) else None for number in alone]
    assert [None if math.isnan(number) else number for number in parse_numbers(cells(texts), style)[0]] == expected


@given(
    times=st.lists(moments, min_size=1, max_size=8),
    form=st.sampled_from(
        [
            ("%Y-%m-%dT%H:%M:%S.%f", "dmy"),
            ("%d.%m.%Y %H:%M:%S,%f", "dmy"),
            ("%m/%d/%y %I:%M:%S.%f %p", "mdy"),
            ("%y-%m-%d %H:%M:%S.%f", "ymd"),
            ("%a, %d %b %Y %H:%M:%S.%f +0000", "mdy"),
            ("%Y%m%d_%H%M%S.%f", "dmy"),
        ]
    ),
)
def test_times_are_read_back(times, form):
    seconds = parse_stamps(cells([time.strftime(form[0]) for time in times]), form[1]).seconds
    assert [datetime.fromtimestamp(s, UTC).replace(tzinfo=None) for s in seconds] == times


@given(
    st.lists(st.text("a\n", min_size=1, max_size=5), max_size=8),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.integers(1, 5),
)
def test_lines_do_not_depend_on_where_the_chunks_fall(parts, end, size):
    text = "".join(parts).replace("\n", end)
    pieces = (text[start : start + size] for start in range(0, len(text), size))
    lines = [pair for chunk in whole_lines(tidied(pieces), "text", Limits()) for pair in chunk.numbered()]
    assert lines == list(enumerate("".join(parts).splitlines(), 1))


SEEDS = [
    b"time;room;x\n14.03.2024 09:05;a;1,5\n14.03.2024 09:06;b;2,5\n14.03.2024 09:07;a;3\n",
    b'{"ts":1710407100,"a":{"x":1.5}}\n{"ts":1710407101,"a":{"x":[2.5,1]}}\n',
    b'{"feeds":[{"time":"2024-03-14","x":1},\n{"time":"2024-03-15","x":2}]}',
    b"air,room=a x=1.5,n=2i 1710407100\nair,room=b x=2.5 1710407101\n",
    b"12:00:01.250 -> a: 1.5 b: 2\n12:00:02.250 -> a: 2.5 b: 3\n",
    b'2024-03-14T09:05:00Z a/b {"x":1}\n2024-03-14T09:06:00Z a/c 2.5\n',
    b"#YY MM DD hh x\n2024 03 14 09 1.5\n2024 03 14 08 MM\n",
]
splices = st.tuples(
    st.integers(0, 90),
    st.integers(0, 12),
    st.binary(max_size=2) | st.text('\n,;"{}[]:=# 019-.', max_size=4).map(str.encode),
)


@settings(with_fixture, max_examples=150)
@given(st.sampled_from(SEEDS), st.lists(splices, max_size=4))
def test_damaged_input_is_read_or_refused_and_never_crashes(read, content, damage):
    for start, length, replacement in damage:
        content = content[:start] + replacement + content[start + length :]
    with suppress(AdapterError):
        assert all(
            value is None or math.isfinite(value) for values in read(content).values.values() for value in values
        )

"""Tables from programs and instruments whose columns mean more than their cells show."""

import re
from collections.abc import Iterable, Iterator, Sequence

from ....payloads.numbers import Style
from ...cells import names
from ...cells.arrays import cells
from ...cells.dates import parse_stamps
from ...request import SECONDS_IN
from ...tables.table import Hints, Rows, unique_names
from .header import Row, Shape, filled_width, is_data

_RATE = re.compile(
    r"(?i)\b(?:sampl\w*[ _]?(?:rate|freq\w*)|fs|rate(?=.*hz))\W*?(?:[(\[](k?)hz[])])?"
    r"[\s:=]*([\d.,]+) ?(k?)(?:hz|s/s|sps)?\W*$"
)
_STEP = re.compile(
    r"(?i)\b(?:(?:sampl|log)\w*[ _]?(?:interval|period)|time[ _]?step|(delta_x))\W*?([(\[]\w+[])])?"
    r"[\s:=]*([\d.,]+(?:e[-+]?\d+)?) ?([a-z]*)"
)


def _influx(rows: Sequence[Row], shape: Shape, hints: Hints) -> str | None:
    """InfluxDB's annotated CSV, in which every column of a long result that is not its own is a tag."""
    if "_time" not in shape.names or "table" not in shape.names:
        return None
    hints.time = "_time"
    hints.ignored |= {"column1", "result", "table", "_start", "_stop"}
    grouped = next((row for row in rows[: shape.start] if row and row[0] == "#group"), [])
    tags = [name for name, flag in zip(shape.names, grouped, strict=False) if flag == "true"]
    _add_tags(shape.names if "_value" in shape.names else tags, hints)
    hints.anonymous = "_value" if "_field" in shape.names else None
    return "InfluxDB annotated CSV"


def _add_tags(names: Iterable[str], hints: Hints) -> None:
    own = {name for name in (*names, *hints.keys) if name and not name.startswith("_")} - hints.ignored
    hints.keys[:] = ["_measurement", *sorted(own), "_field"]


def with_later_tags(blocks: Iterator[Rows], hints: Hints) -> Iterator[Rows]:
    """Pass the rows on. In InfluxDB's CSV, each table may bring tags that the first did not have."""
    for rows in blocks:
        if hints.anonymous == "_value":
            _add_tags(rows.columns, hints)
        yield rows


def _sampled(rows: Sequence[Row], shape: Shape, hints: Hints) -> str | None:
    """An oscilloscope, such as Rigol's, that numbers its samples and gives their start and step under the names."""
    if shape.header is None:
        return None
    below = dict(zip((name.strip().lower() for name in rows[shape.header]), rows[shape.header + 1], strict=False))
    start, step = (Style().read(below.get(name) or "absent") for name in ("start", "increment"))
    if shape.start == shape.header + 1 or start is None or step is None or not step > 0:
        return None
    hints.time, hints.sampling = shape.names[0], (start, step)
    shape.names = shape.names[: filled_width(rows[shape.start])]
    return "oscilloscope capture"


def _settings_beside(rows: Sequence[Row], shape: Shape, hints: Hints) -> str | None:
    """An oscilloscope, such as Tektronix's, that lists its settings to the left of each channel's first samples."""
    first = [cell.strip() for cell in rows[shape.start]]
    blocks = [place for place, cell in enumerate(first) if cell == "Record Length"]
    if shape.header is not None or not blocks or len(first) < 5:
        return None
    hints.time = "column4"
    hints.ignored |= {f"column{block + offset}" for block in blocks for offset in (1, 2, 3, 4)} - {hints.time}
    return "oscilloscope capture"


def _start_and_rate(rows: Sequence[Row], shape: Shape, hints: Hints) -> str | None:
    """A wearable, such as Empatica's, whose first row is the start in every column and whose second is the rate."""
    places = [place for place, row in enumerate(rows) if any(map(is_data, row))]
    top = [{cell.strip() for cell in rows[place]} - {""} for place in places[:2]]
    if len(places) < 4 or any(len(row) != 1 for row in top) or len({filled_width(rows[p]) for p in places[:4]}) > 1:
        return None
    start, rate, first, last = (Style().read(rows[place][0]) for place in (*places[:3], places[-1]))
    start = start or float(parse_stamps(cells([rows[places[0]][0]])).seconds[0])
    if not 1e9 < start < 4e9 or not rate or not 0 < rate <= 1e5 or max(abs(first or 0), abs(last or 0)) > start / 100:
        return None
    hints.sampling, hints.headerless = (start, 1 / rate), True
    shape.names, shape.header, shape.start = [""] * filled_width(rows[places[0]]), None, places[2]
    return "start and rate first"


def _start_above_times(rows: Sequence[Row], shape: Shape, hints: Hints) -> str | None:
    """The same wearable's events: the start stands in place of the name of their times, which count from it."""
    if len(rows) < 3 or {len(row) for row in rows[:3]} != {2} or Style().read(rows[0][1]) is not None:
        return None
    start, offset = (Style().read(row[0]) for row in rows[:2])
    if start is None or offset is None or not 1e9 < start < 4e9 or not offset < start / 100:
        return None
    hints.time, hints.sampling, hints.headerless = "time", (start, 1), False
    shape.names, shape.header, shape.start = ["time", rows[0][1]], 0, 1
    return "start first"


def _stated_rate(rows: Sequence[Row], shape: Shape, hints: Hints) -> str | None:
    """Settings above the table that give its rate, which serves if the rows have no times."""
    for line in (" ".join(row) for k, row in enumerate(rows[: shape.start]) if k != shape.header):
        if (found := _RATE.search(line)) and (rate := Style().read(found[2])):
            hints.sampling = 0.0, 1 / rate / (1000 if found[1] or found[3] else 1)
        elif found := _STEP.search(line):
            spellings = f"{found[2]} {found[4]} {found[4] and found[4] + 's'}"
            step, unit = Style().read(found[3]), "s" if found[1] else names.time_unit(spellings)
            hints.sampling = (0.0, step * SECONDS_IN[unit]) if step and unit else hints.sampling
    return None


_EXPORTS = (_influx, _sampled, _settings_beside, _start_and_rate, _start_above_times, _stated_rate)


def recognise(rows: Sequence[Row], shape: Shape, hints: Hints) -> str | None:
    """Add what is known of this kind of table to `hints`, and return its name."""
    if shape.header is not None and shape.start > shape.header + 1:
        hints.units = dict(zip(unique_names(shape.names), rows[shape.header + 1], strict=False))
    return next(filter(None, (export(rows, shape, hints) for export in _EXPORTS)), None)

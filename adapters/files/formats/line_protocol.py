"""InfluxDB line protocol."""

from ...payloads import escape, is_signal, parse_point
from ..lines.text import Text
from ..tables.table import Hints, Table
from .messages import TIME, Record, mostly, number_cell, rows_by_line, time_cell

_MEASUREMENT = "measurement"


def read(text: Text) -> Table | None:
    """Recognise line protocol. Tags become columns, so that those which name no series can be told by the data."""
    sample = [line for line in text.sample() if not line.startswith("CREATE DATABASE")]
    # A serial log's `a=1 b=2` is line protocol to the letter, of a measurement called a=1.
    if not mostly(sample, lambda line: "=" not in parse_point(line).measurement):
        return None
    hints = Hints(time=TIME, decoded_time=True, keys=[_MEASUREMENT])
    fields: set[str] = set()

    def records_of(line: str) -> list[Record]:
        point = parse_point(line)
        record = {TIME: time_cell(point.time)} if point.time else {}
        record[_MEASUREMENT] = escape(point.measurement)
        for tag, label in point.tags.items():
            name = f"tag {tag}" if tag in (TIME, _MEASUREMENT) or tag in fields or tag in point.fields else tag
            record[name] = escape(label)
            if name not in hints.labels:
                hints.labels.add(name)
                hints.keys[1:] = sorted([*hints.keys[1:], name])  # as the daemon orders them
        for field, value in point.fields.items():
            name = f"./{field}" if field in (TIME, _MEASUREMENT) or field in hints.labels else escape(field)
            record[name] = number_cell(value)
            if name not in fields:
                fields.add(name)
                if not is_signal(field):
                    hints.ignored.add(name)
        return [record] if point.fields else []

    return Table("InfluxDB line protocol", rows_by_line(text, records_of), hints)

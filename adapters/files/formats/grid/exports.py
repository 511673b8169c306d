"""Tables from programs and instruments whose columns mean more than their cells show."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from ...cells.numbers import Style
from ...tables.table import Hints, Rows, unique_names
from .header import Row, Shape, filled_width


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


_EXPORTS: tuple[Callable[[Sequence[Row], Shape, Hints], str | None], ...] = (_influx, _sampled, _settings_beside)


def recognise(rows: Sequence[Row], shape: Shape, hints: Hints) -> str | None:
    """Add what is known of this kind of table to `hints`, and return its name."""
    if shape.header is not None and shape.start > shape.header + 1:
        hints.units = dict(zip(unique_names(shape.names), rows[shape.header + 1], strict=False))
    return next(filter(None, (export(rows, shape, hints) for export in _EXPORTS)), None)

"""Any log with several kinds of line, or with its numbers among words: ping, openHAB, lm-sensors, iostat."""

from collections import Counter
from collections.abc import Iterator
from functools import lru_cache

from ..lines.labels import words_of
from ..lines.naming import Namer, Reading
from ..lines.text import Text
from ..tables.table import Hints, Rows, Table
from .labelled import pairs
from .messages import Record

_STUDIED_LINES = 3000
_USUAL = 3  # lines of a kind, before it is taken for more than a greeting or a torn line
_KINDS_REMEMBERED = 100_000


def read(text: Text) -> Table | None:
    """Recognise lines that come again with other numbers."""
    hints = Hints(logged=True, headerless=True)
    return Table("log", _rows(text, Namer(text.head.lines()[:_STUDIED_LINES]), hints), hints, firm=False)


@lru_cache(maxsize=1 << 12)
def _kinds(template: tuple[str, ...], names: tuple[str, ...]) -> list[tuple[str, ...]]:
    """A line is like others if it has their names, or if it is their sentence with another name in it."""
    if len(names) != 1:
        return [names] if names else []
    own = words_of(names[0])
    sentence = tuple(word for word in " ".join(template).split() if word.strip("'\":") not in own)
    return [names, sentence] if sum(word.isalpha() for word in sentence) > 1 else [names]


def _record(line: str, readings: list[Reading], hints: Hints) -> Record:
    """A line of plain labelled numbers has the names that it would have in a file of such lines alone."""
    plain = pairs(line) if readings and (":" in line or "=" in line) else None
    if plain and not any(reading.qualified and reading.number in plain.values() for reading in readings):
        return plain
    record = {reading.name: reading.number + reading.unit * reading.unit.isalpha() for reading in readings}
    hints.incidental.update(record)
    return record


def _rows(text: Text, namer: Namer, hints: Hints) -> Iterator[Rows]:
    counts: Counter[tuple[str, ...]] = Counter()
    columns: set[str] = set()
    for chunk in text.chunks():
        found = [(number, line, *namer.read(line)) for number, line in chunk.numbered()]
        kinds = [_kinds(template, tuple(r.name for r in readings)) for _, _, template, readings in found]
        if len(counts) > _KINDS_REMEMBERED:
            counts = Counter(dict(counts.most_common(_KINDS_REMEMBERED // 2)))
        counts.update(kind for of_line in kinds for kind in of_line)
        records = []
        for (number, line, _, readings), of_line in zip(found, kinds, strict=True):
            record = _record(line, readings, hints)
            if record and (columns.issuperset(record) or any(counts[kind] >= _USUAL for kind in of_line)):
                columns.update(record)
                records.append((number, record))
            else:
                reason = "a rare kind of line" if record else "no readings" if line.strip() else "empty"
                text.account.skip(reason, [number], line if record else "")
        hints.incidental &= columns
        text.request.limits.check_streams(len(columns), f"in {text.name}")
        yield Rows.from_records(records)

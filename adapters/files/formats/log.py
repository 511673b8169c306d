"""Any log with several kinds of line, or with its numbers among words: ping, openHAB, lm-sensors, iostat."""

from collections import Counter
from collections.abc import Iterator

from ...errors import AdapterError
from ..lines.labels import words_of
from ..lines.naming import Namer, Reading
from ..lines.text import Text
from ..tables.table import Hints, Rows, Table

_STUDIED_LINES = 3000
_USUAL = 3  # lines of a kind, before it is taken for more than a greeting or a torn line
_KINDS_REMEMBERED = 100_000


def read(text: Text) -> Table | None:
    """Recognise lines that come again with other numbers."""
    lines = text.head.lines()[:_STUDIED_LINES]
    namer = Namer(lines)
    return Table("log", _rows(text, namer), Hints(logged=True, headerless=True, constants=False), firm=False)


def _kinds(template: tuple[str, ...], readings: list[Reading]) -> list[object]:
    """A line is like others if it has their names, or if it is their sentence with another name in it."""
    own = words_of(readings[0].name)
    sentence = tuple(word for word in " ".join(template).split() if word.strip("'\":") not in own)
    wordy = sum(word.isalpha() for word in sentence) > 1 and len(readings) == 1
    return [tuple(reading.name for reading in readings), *[sentence] * wordy]


def _rows(text: Text, namer: Namer) -> Iterator[Rows]:
    counts: Counter[object] = Counter()
    columns: set[str] = set()
    limits = text.request.limits
    for chunk in text.chunks():
        found = [(number, line, *namer.read(line)) for number, line in chunk.numbered()]
        kinds = [_kinds(template, readings) if readings else [] for _, _, template, readings in found]
        if len(counts) > _KINDS_REMEMBERED:
            counts = Counter(dict(counts.most_common(_KINDS_REMEMBERED // 2)))
        counts.update(kind for of_line in kinds for kind in of_line)
        records, numbers = [], []
        for (number, line, _, readings), of_line in zip(found, kinds, strict=True):
            record = {name: number + unit * unit.isalpha() for name, number, unit in readings}
            if record and (columns.issuperset(record) or any(counts[kind] >= _USUAL for kind in of_line)):
                columns.update(record)
                records.append(record)
                numbers.append(number)
            else:
                reason = "a rare kind of line" if record else "no readings" if line.strip() else "empty"
                text.account.skip(reason, [number], line if record else "")
        if len(columns) > limits.streams:
            raise AdapterError(f"{text.name} names more than {limits.streams:,} streams; {limits.advice('streams')}")
        yield Rows.from_records(records, numbers)

"""Any text format with a time put before each line by whatever saved it: `12:00:01.250 -> `, `[...] ` and so on."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from ..cells.arrays import cells
from ..formats.messages import TIME, mostly
from ..lines.text import Chunk, Text
from .table import Rows, Table

Format = Callable[[Text], Table | None]

_DATE = r"(?:\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}[T ,_]+|[A-Z][a-z]{2} [A-Z][a-z]{2} +\d\d? (?=\S+ \d{4}))"
_LEVEL = r"(?:TRACE|DEBUG|INFO|NOTICE|WARN(?:ING)?|ERROR|(?:debug|info|warn|error)(?=:|  ))"
_TIME = rf"{_DATE}?\d\d?:\d\d:\d\d(?:[.,:]\d+)?(?: ?[AP]M)?(?:Z| ?[+-]\d\d:?\d\d(?![\d.])| UTC)?"
# With a mark like these, the time cannot be a table's first column.
_MARKED = re.compile(
    rf"\s*(?:\[ *({_TIME}|\d+\.\d{{3,}}|\d{{10,}}) *\]:?(?!,)"
    rf"|({_TIME}|1\d{{9}}(?=: ))(?: ?->| ?>| -(?= (?!\s*[-\d.]+\s+-\s)|$)|:(?= ))) ?"
)
_SYSLOG = re.compile(rf"([A-Z][a-z]{{2}} +\d\d? \d\d:\d\d:\d\d|{_TIME}) [\w.-]+ [\w./-]+\[\d+\]: ()")
_LEVEL_FIRST = re.compile(rf"(?:\S+:)?{_LEVEL}\W+({_TIME}):? ()")
_ESP_IDF = re.compile(r"[VDIWE] \((\d+)\) ()")  # milliseconds since boot
_LEVEL_NEXT = re.compile(rf"(?:[\w.]+ - )?[-\[ ]*{_LEVEL}\b\]?(?: -|:)?\s+")
_UNMARKED = re.compile(rf"\s*({_TIME}|1\d{{9}}(?:\.\d+|\d{{3}})?)(?:\s*[,;|]\s*|\s+)()")


def read(text: Text, messages: Sequence[Format], table: Format) -> Table | None:
    """Recognise the times, and one of the other formats after them."""
    sample = text.sample()
    if marked := next((p for p in (_SYSLOG, _LEVEL_FIRST, _ESP_IDF, _MARKED) if mostly(sample, p.match)), None):
        prefix, formats = marked, [*messages, table]
    elif mostly(sample, _UNMARKED.match) and not _has_header(sample):
        prefix, formats = _UNMARKED, list(messages)
    else:
        return None
    stamps: dict[int, str] = {}

    def bare(chunk: Chunk) -> Chunk:
        lines = []
        for number, line in chunk.numbered():
            if found := prefix.match(line):
                stamps[number] = found[1] or found[2]
                line = line[(_LEVEL_NEXT.match(line, found.end()) or found).end() :]
            lines.append(line)
        return Chunk("\n".join([*lines, ""]), chunk.first)

    inner = replace(text, head=bare(text.head), rest=map(bare, text.rest))
    if not (found := next(filter(None, (read(inner) for read in formats)), None)):
        return None
    found.hints.time, found.hints.decoded_time = TIME, False
    if prefix is _ESP_IDF:
        found.hints.units[TIME] = "ms"
    return Table(f"{found.form}, after a time on each line", _timed(found.rows, stamps), found.hints)


def _has_header(sample: list[str]) -> bool:
    """Whether this is a table of times, topics and values, whose columns have names to keep."""
    return bool(re.match(r"(?i)\W*(time|date)\w*\W*[\s,;|]", sample[0])) and not any("{" in line for line in sample)


def _timed(blocks: Iterator[Rows], stamps: dict[int, str]) -> Iterator[Rows]:
    for rows in filter(len, blocks):
        times = cells([stamps.get(number, "") for number in rows.lines.tolist()])
        for number in [number for number in stamps if number <= rows.lines[-1]]:
            del stamps[number]
        own = {f"device {name}" if name == TIME else name: column for name, column in rows.columns.items()}
        yield Rows({TIME: times, **own}, rows.lines)

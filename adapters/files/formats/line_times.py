"""Any text format with a time put before each line by whatever saved it: `12:00:01.250 -> `, `[...] ` and so on."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace

from ..cells.arrays import cells
from ..lines.text import Text
from ..tables.table import Rows, Table
from .messages import TIME, mostly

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


def read(text: Text, inner: Callable[[Text], Table | None], marked_only: bool) -> Table | None:
    """Recognise the times, and read what follows them with `inner`."""
    sample = text.sample()
    prefixes = [_SYSLOG, _LEVEL_FIRST, _ESP_IDF, _MARKED]
    prefixes += [_UNMARKED] if sample and not marked_only and not _has_header(sample) else []
    if not (prefix := next((prefix for prefix in prefixes if mostly(sample, prefix.match)), None)):
        return None
    stamps: dict[int, str] = {}

    def bare(number: int, line: str) -> str:
        if not (found := prefix.match(line)):
            return line
        stamps[number] = found[1] or found[2]
        return line[(_LEVEL_NEXT.match(line, found.end()) or found).end() :]

    if not (found := inner(text.edited(bare))):
        return None
    found.hints.time, found.hints.decoded_time = TIME, False
    if prefix is _ESP_IDF:
        found.hints.units[TIME] = "ms"
    return replace(found, form=f"{found.form}, after a time on each line", rows=timed(found.rows, stamps, TIME))


def _has_header(sample: list[str]) -> bool:
    """Whether this is a table of times, topics and values, whose columns have names to keep."""
    return bool(re.match(r"(?i)\W*(time|date)\w*\W*[\s,;|]", sample[0])) and not any("{" in line for line in sample)


def timed(blocks: Iterator[Rows], stamps: dict[int, str], column: str) -> Iterator[Rows]:
    """Put each row's stamp in a first column, and forget the stamps of the lines that are done."""
    for rows in filter(len, blocks):
        times, last = cells([stamps.get(number, "") for number in rows.lines.tolist()]), int(rows.lines[-1])
        for number in [number for number in stamps if number <= last]:
            del stamps[number]
        own = {f"device {name}" if name == column else name: held for name, held in rows.columns.items()}
        yield Rows({column: times, **own}, rows.lines)

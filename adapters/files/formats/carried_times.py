"""Any text format whose times stand anywhere in its lines, or on lines of their own that speak for those below."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache

from ...payloads.dates import STAMP, UNDATED, form_of
from ..lines.templates import cut, shape_of
from ..lines.text import Chunk, Text
from ..tables.table import Table
from .line_times import timed

_TIME = "timestamp"  # which leaves the name `time` to a reading, such as ping's
_JUDGED_LINES = 600
_CLOCK = re.compile(r"(?<=[ T])\d\d?:[\d:.]+(?: ?[AP]M)?")
_EPOCH = re.compile(r"\W*(?:(?i:time|timestamp|date)\W+)?(1[2-9]\d{8}(?:\.\d+|\d{3})?)\W*")
_FRAMED = re.compile(
    r"[\[(\"]?(?:\b(?:date|time|timestamp|datum|zeit) ?[:=] ?)?\0[])\"]?(?: ?->| -(?= )|[:,;|>])?", re.I
)


def stamps_in(line: str) -> tuple[list[str], str]:
    """Return the dates and times in a line, and the line without them. A JSON payload keeps its own."""
    if len(line) < 60 and (epoch := _EPOCH.fullmatch(line)):
        return [epoch[1]], ""
    found, words, done = [], "", 0
    line = line if line.isascii() else re.sub("[\xa0\u202f]", " ", line)
    for start in _starts(shape_of(line.partition("{")[0])):
        # Since 1/1/1970 is how seconds are counted, and no date.
        stamp = STAMP.match(line, start) if start >= done else None
        if stamp and _form(shape_of(stamp[0])) and stamp[0][-4:] != "1970":
            found.append(stamp[0])
            words, done = f"{words}{line[done:start]}\0", stamp.end()
    if not found:
        return [], line
    return found, (_FRAMED.sub("", words + line[done : done + 4]) + line[done + 4 :]).strip()


@lru_cache(maxsize=1 << 12)
def _starts(shape: str) -> list[int]:
    return [stamp.start() for stamp in STAMP.finditer(shape)]


_form = lru_cache(maxsize=1 << 8)(form_of)


def _kind(line: str) -> tuple[str, ...] | bool:
    """Return the template of a line with readings, or else whether it holds a time."""
    stamps, rest = stamps_in(line)
    return found.template if (found := cut(rest)).numbers else bool(stamps)


def times_first(text: Text) -> Text:
    """Where times on lines of their own end the records, as a whole one above the first shows, let them lead."""
    kinds = list(filter(None, map(_kind, text.sample(most=100))))
    size = kinds.index(True) + 1 if True in kinds else 0
    if size < 2 or kinds[:size] * 3 != kinds[: 3 * size]:
        return text

    def moved() -> Iterator[Chunk]:
        held: list[str] = []
        for chunk in text.chunks():
            lines, first = [], chunk.first - len(held)
            for line in chunk.lines():
                held.insert(0 if (is_time := _kind(line) is True) else len(held), line)
                if is_time or len(held) > _JUDGED_LINES:
                    lines += held
                    held = []
            yield from [Chunk("\n".join([*lines, ""]), first)] if lines else ()
        text.account.skip("after the last time", range(first + len(lines), first + len(lines) + len(held)))

    return replace(text, head=next(chunks := moved()), rest=chunks)


def read(text: Text, inner: Callable[[Text], Table | None], within_lines: bool) -> Table | None:
    """Take the times out, and read the rest with `inner`. Unless `within_lines`, a line with readings is left whole."""
    found = [stamps_in(line) for line in text.sample(most=_JUDGED_LINES)]
    alone = sum(bool(stamps) and not cut(rest).numbers for stamps, rest in found)
    dated = sum(any(_form(shape_of(stamp)) not in UNDATED for stamp in stamps) for stamps, _ in found)
    if not any(stamps for stamps, _ in found) or (not within_lines and (not alone or dated > 1.2 * alone)):
        return None
    stamps: dict[int, str] = {}
    date = clock = ""

    def bare(number: int, line: str) -> str:
        nonlocal date, clock
        found, rest = stamps_in(line)
        alone = bool(found) and not cut(rest).numbers
        if alone or (found and within_lines):
            for stamp in reversed(found):  # the first of each sort has the last word
                if _form(shape_of(stamp)) in ("clock", "stopwatch"):
                    clock = stamp
                else:
                    date, clock = stamp, "" if ":" in stamp or stamp[:10].isdecimal() else clock * (len(found) > 1)
            line = rest if within_lines else ""
            text.account.spare([number] * alone)
        joined, replaced = _CLOCK.subn(clock, date, count=1) if clock else (date, 1)
        stamps[number] = joined if replaced or date[:10].isdecimal() else f"{date} {clock}".strip()
        return line

    if not (table := inner(text.edited(bare))):
        return None
    # A day's heading leaves the time of day to the rows.
    column = _TIME if within_lines or any(":" in s or s[:10].isdecimal() for s in stamps.values()) else "date"
    if column == _TIME:
        table.hints.time, table.hints.decoded_time = _TIME, False
    where = "in its lines" if within_lines else "on lines of their own"
    return replace(table, form=f"{table.form}, with times {where}", rows=timed(table.rows, stamps, column))

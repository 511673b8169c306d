"""Serial output in which each number has a label: `Temp: 21.5 C  Humidity: 40 %`, `x=1,y=2` or `>x:1`."""

import re
from collections import Counter
from collections.abc import Iterator

from ...payloads.numbers import is_missing
from ..cells import names
from ..lines.text import Text
from ..tables.table import Hints, Rows, Table, unique_names
from .messages import Record, mostly

_UNIT = r"%|[*\u00b0\u00ba] ?[CFK]?|deg(?:rees?)?(?: ?[CF])?|[^\W\d_]{1,4}(?:/[^\W\d_]{1,3}\^?[23\u00b2\u00b3]?)?"
_PAIR = re.compile(
    r"[\s,;|>]*+(?P<label>[^\W\d][^:=\t,;|]{0,40}?) *[:=]\s*"
    r"(?P<value>[-+]?(?:\d+(?:\.\d*|,\d+(?![\d.]|,-?\d))?|\.\d+)(?:[eE][-+]?\d+)?(?![\d:])|(?i:-?(?:nan|inf|ovf|null))\b"
    r"|[^\W\d][^\s,;|:=]*(?=\s*$|\s*[\t,;|]| [^\W\d]\w*[:=]))"
    # What follows is a unit unless it is the next label, or the start of it.
    rf"(?P<unit> ?(?:{_UNIT})(?=\s*$|\s*[\t,;|]|\s{{2}}| [-\w]))?"
)
_ANOTHER = re.compile(r"[\s,;]+([-+]?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?)(?:\u00b0[CF]| \*[CF])?(?![^\s,;|])")
_KNOWN_UNITS = re.compile(r"(?i)[%*\u00b0\u00ba].*|deg.*|.*/.*|[cfk]|[mukch]?([vawgms]|pa|hz|bar)|pp[mb]|lu?x|dbm?|rpm")
_HEADING = re.compile(r"[^\W\d][^:=\d]{0,30}:\s+(?=[^\W\d][^:=]*[:=])")
_ESPHOME = re.compile(r"'([^']+)'(?:: Sending state| >>) ([-.\d]+|nan)\b")
_COMMON_SHARE = 0.05  # of the commonest label's count; rarer ones are status text and torn lines
_STEADY_COUNT = 100  # unless they keep coming, like a slow sensor beside a fast one


def pairs(line: str) -> Record | None:
    """Return the labels and values of a line that holds nothing else."""
    line = line.strip()
    if sent := _ESPHOME.search(line):
        return {sent[1]: sent[2]}
    heading = _HEADING.match(line)
    place, prefix = (heading.end(), heading[0].strip(": \t") + " ") if heading else (0, "")
    labels, values = [], []
    while found := _PAIR.match(line, place):
        place = found.end()
        if found["unit"] and re.match(r" [^\W\d]", line[place:]) and not _KNOWN_UNITS.fullmatch(found["unit"].strip()):
            place = found.end("value")
        labels.append(prefix + found["label"])
        values.append(found["value"])
        # A vector, or the same in other units. `Mon 12:30, 4` is neither.
        while not found["label"][-1].isdigit() and (another := _ANOTHER.match(line, place)):
            place = another.end()
            labels.append(labels[-1])
            values.append(another[1])
    if line[place:].strip(" ,;|.") or not any(value[-1] in "0123456789." or is_missing(value) for value in values):
        return None
    # In `Rotation X: 1, Y: 2` the first word belongs to every axis.
    group, _, axis = labels[0].rpartition(" ")
    if group and len(axis) == 1:
        labels = [f"{group} {label}" if len(label) == 1 else label for label in labels]
    return dict(zip(unique_names(labels), values, strict=True))


def read(text: Text) -> Table | None:
    """Recognise labelled numbers. The later lines decide, since a table may have its settings in this form."""
    lines = [line for line in text.sample(most=2000)[-200:] if any(map(str.isdigit, line))]
    lines = lines[len(lines) // 2 :]
    tail = [line for line in text.head.lines()[-3:] if any(map(str.isdigit, line))]
    if not mostly(lines, pairs, share=0.4) or (tail and not any(map(pairs, tail[-2:])) and len(lines) < 20):
        return None
    return Table("labelled numbers", _rows(text), Hints(logged=True), firm=False)


def _spelling(name: str) -> tuple[str, ...]:
    return (*names.words(name), *re.findall(r"\d+", name))


def _rows(text: Text) -> Iterator[Rows]:
    counts: Counter[str] = Counter()
    asked = set(map(_spelling, (*text.request.columns, *text.request.time)))
    accepted: set[str] = set()
    for chunk in text.chunks():
        found = [(number, line, pairs(line)) for number, line in chunk.numbered()]
        counts.update(label for _, _, record in found for label in record or ())
        enough = min(_STEADY_COUNT, _COMMON_SHARE * max(counts.values(), default=0))
        enough = max(enough, min(2, max(counts.values(), default=0) / 4))
        accepted |= {label for label, count in counts.items() if count >= enough or _spelling(label) in asked}
        records = []
        for number, line, record in found:
            if record and accepted.issuperset(record):
                records.append((number, record))
            elif record:
                text.account.skip("rare labels, which --column can choose", [number])
            else:
                text.account.skip("status text, or torn" if line.strip() else "empty", [number])
        yield Rows.from_records(records)

"""What there is to explain in some lines, the numbers that change and the times, and how much of it a reading does."""

import re
from collections import defaultdict
from copy import deepcopy
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...errors import AdapterError
from ..account import Account
from ..cells.arrays import Indices
from ..formats.carried_times import stamps_in
from ..lines.naming import Namer
from ..lines.templates import FORMER
from ..lines.text import Chunk
from ..meaning.find_keys import steps_within
from ..meaning.layout import Layout, find_layout
from ..readings.streams import Parsed, key_groups, parse
from ..request import Request
from ..tables.table import Rows, Table

_FEWEST = 5  # numbers under one name, before they are more than settings or status text
_MOST_FOR_A_TIME = 12  # readings of a stream; a time that comes more seldom only marks a session's start
_WORDY = 0.15  # share of a stream's cells; a sensor says "error" less often
_TIMES_WORTH = 0.5  # beside the numbers, which are worth 1
_PIECES = re.compile(r"\d+|(?<![a-z])[ap]m\b", re.IGNORECASE)


class Fact(NamedTuple):
    """A number or a time, by its line and its runs of digits."""

    line: int
    text: str

    def is_in(self, pieces: set[str]) -> bool:
        """Whether some cells, cut into their runs of digits, hold this."""
        return pieces.issuperset(_PIECES.findall(self.text))


@dataclass(frozen=True)
class Verdict:
    """The shares of the numbers and of the times that a reading explains, and the first line where it fails."""

    numbers: float = 0.0
    times: float = 0.0
    line: int = 0
    fault: str = ""

    @property
    def merit(self) -> float:
        """Times count only as far as there are readings to have them."""
        return self.numbers * (1 + _TIMES_WORTH * self.times) / (1 + _TIMES_WORTH)


class Evidence:
    """The series of numbers that change from line to line, and the lines' times."""

    def __init__(self, lines: Chunk, request: Request) -> None:
        self._request = request
        stamped = [(number, *stamps_in(line)) for number, line in lines.numbered()]
        namer = Namer([rest for _, _, rest in stamped])
        series: dict[str, list[Fact]] = defaultdict(list)
        self._changes: dict[int, int] = {}  # how many readings there are in lines like `changed from 1 to 2`
        for number, _, rest in stamped:
            readings = namer.read(rest)[1]
            if re.search(FORMER, rest):
                self._changes[number] = len(readings)
            for reading in readings:
                series[reading.name].append(Fact(number, reading.number))
        self.series = {name: facts for name, facts in series.items() if _is_a_signal(facts)}
        self._counted = {fact.line for facts in series.values() for fact in facts}
        self._times = [Fact(number, found[0]) for number, found, _ in stamped if found]
        days = {fact.text for fact in self._times if ":" not in fact.text}
        longest = max(map(len, series.values()), default=0)
        if len(self._times) * _MOST_FOR_A_TIME < longest or len({fact.text for fact in self._times}) < 3:
            self._times = []
        # A day's heading is seldom, and matters to rows that have only the time of day.
        self._days = [fact for fact in self._times if fact.text in days and fact.line not in self._counted]

    def judge(self, table: Table, rows: Rows, idle: set[int]) -> Verdict:
        """Give the rows their meaning, as replay would, and see what that leaves out."""
        request = replace(self._request, columns=(), keys=(), time=(), together=False)
        try:
            layout = find_layout("", rows, True, table.hints, request, Account(trial=True))
        except AdapterError:
            return Verdict()
        parsed = parse(rows, deepcopy(layout), request, Account(trial=True))
        if not len(parsed.rows):
            return Verdict()
        start = int(parsed.rows.lines[0])
        # What stands only above a table is its settings.
        top = start if not table.hints.headerless or 2 * len(parsed.rows) >= start else 0
        keys, groups = key_groups(parsed.rows, layout.keys)
        used = {line: set[str]() for line in idle} | self._used(parsed, layout, groups)
        mixed = set() if table.firm else self._mixed(parsed, groups)
        if not table.firm:
            used |= {line: set() for line in self._miscast(parsed, keys, groups)}
        failures: list[tuple[int, str]] = []
        explained = worth = 0.0
        for name, facts in self.series.items():
            if facts[-1].line < top and not table.hints.logged:
                continue
            lost = [f for f in facts if f.line not in used or not (table.firm or f.is_in(used[f.line]))]
            lost = [] if len(lost) < 3 and all(f.line < top for f in lost) else lost  # such as a start and a rate
            if name in mixed or len(lost) >= max(_FEWEST, len(facts) / 10):
                fault = "lines of different kinds share a stream" if name in mixed else "changing numbers are left out"
                failures.append(((lost or facts)[0].line, fault))
            worth += len(facts) ** 0.5  # so that a slow sensor counts beside a fast one
            explained += len(facts) ** 0.5 * (name not in mixed) * (1 - len(lost) / len(facts))
        times, missed = self._times_explained(parsed, layout, top, table.firm)
        failures += [(missed, "times are left out")] * (times < 0.6)
        return Verdict(explained / worth if worth else 1.0, times, *min(failures, default=(0, "")))

    def _used(self, parsed: Parsed, layout: Layout, groups: Indices) -> dict[int, set[str]]:
        """Return the digits that each line put to use."""
        idle = {name for name, reason in layout.unused.items() if reason == "text"}
        for name, values in parsed.numbers.items():
            # A stream with numbers in some rows and words in others is where sentences happened to line up.
            begun = np.isin(groups, groups[np.isfinite(values)])
            if (parsed.unreadable[name] & begun).sum() > _WORDY * begun.sum():
                idle.add(name)
        return _pieces(parsed.rows, [name for name in parsed.rows.columns if name not in idle])

    def _miscast(self, parsed: Parsed, keys: list[str], groups: Indices) -> list[int]:
        """Return the lines whose key is a label or hardly comes again, or whose former value is taken for a reading."""
        no_key = (np.bincount(groups) < _FEWEST) | np.array([":\0" in f"{key}\0" for key in keys])
        counts = np.sum([np.isfinite(values) for values in parsed.numbers.values()], axis=0)
        no_key &= len(keys) > 1
        rows = zip(parsed.rows.lines.tolist(), no_key[groups], counts, strict=True)
        return [line for line, wrong, count in rows if wrong or count > self._changes.get(line, count)]

    def _times_explained(self, parsed: Parsed, layout: Layout, top: int, firm: bool) -> tuple[float, int]:
        """A time is explained by the row of its line, or by the next row if its line has nothing else."""
        lines, timing = parsed.rows.lines, layout.timing
        cells = _pieces(parsed.rows, list(timing.columns) if timing else [])
        timed = set() if parsed.times is None else set(lines[np.isfinite(parsed.times)].tolist())
        has_dates = timing is not None and timing.clock != "elapsed"
        shares, missed = [], []
        for facts in (self._times, self._days * (len(self._days) > 1)):
            facts = [f for f in facts if f.line in cells or (f.line not in self._counted and f.line < lines[-1])]
            if len(facts) < 2 or facts[-1].line < top:
                continue
            rows = lines[np.searchsorted(lines, [fact.line for fact in facts])].tolist()
            lost = [
                fact.line
                for fact, row in zip(facts, rows, strict=True)
                if not (row == fact.line and firm) and not (row in timed and (has_dates or fact.is_in(cells[row])))
                if row == fact.line or row not in timed or not has_dates
            ]
            shares.append((1 - len(lost) / len(facts)) * (1 if firm else len(timed) / len(cells)))
            missed += (lost or [facts[0].line])[:1] * (shares[-1] < 0.6)
        return min(shares, default=1.0), min(missed, default=0)

    def _mixed(self, parsed: Parsed, groups: Indices) -> set[str]:
        """Return the series that a stream of this reading takes turns among."""
        sources: dict[int, list[tuple[str, str]]] = defaultdict(list)
        for name, facts in self.series.items():
            for fact in facts:
                sources[fact.line].append((name, fact.text))
        mixed = set()
        for column, values in parsed.numbers.items():
            streams: dict[int, list[tuple[str, float]]] = defaultdict(list)
            cells = parsed.rows[column].to_pylist()
            for line, group, cell, value in zip(parsed.rows.lines.tolist(), groups, cells, values, strict=True):
                written = (cell or "").strip(" +")
                owners = [name for name, text in sources[line] if written.startswith(text.lstrip("+"))]
                streams[group] += [(owners[0], value)] if len(owners) == 1 else []
            for taken in streams.values():
                if _takes_turns(taken):
                    mixed |= {name for name, _ in taken}
        return mixed


def _pieces(rows: Rows, columns: list[str]) -> dict[int, set[str]]:
    """Return, for each line that gave a row, the runs of digits in these columns."""
    found: dict[int, set[str]] = {line: set() for line in rows.lines.tolist()}
    for line, *cells in zip(rows.lines.tolist(), *(rows[name].to_pylist() for name in columns), strict=True):
        found[line].update(_PIECES.findall(" ".join(filter(None, cells))))
    return found


def _is_a_signal(facts: list[Fact]) -> bool:
    """Whether numbers change, and not just by counting."""
    texts = [fact.text for fact in facts]
    counts = sum(a.isdecimal() and b.isdecimal() and float(b) - float(a) == 1 for a, b in pairwise(texts))
    return len(texts) >= _FEWEST and len(set(texts)) > 1 and counts < 0.7 * len(texts)


def _takes_turns(taken: list[tuple[str, float]]) -> bool:
    if len(taken) < 2 * _FEWEST:
        return False
    owners = np.unique([name for name, _ in taken], return_inverse=True)[1]
    values, turns = np.array([value for _, value in taken]), np.mean(np.diff(owners) != 0)
    within, across = (np.abs(steps_within(groups, values)) for groups in (owners, 0 * owners))
    return bool(turns > 0.6 or (turns > 0.1 and len(within) and within.mean() < across.mean() / 4))

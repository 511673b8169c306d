"""Gives every number of a log the name of its stream, by what the lines have in common and where they differ."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from ..cells import names
from ..tables.table import unique_names
from .labels import Label, labels_of, words_of
from .templates import Line, cut
from .text import is_comment

_MOST_PARTS = 64  # different numbers, as of cores or probes, that can still be parts of names
_IN_TURN = 0.45  # share of lines whose words differ from the last one's; a status changes less often
_HEADING_LINES = 3


class Reading(NamedTuple):
    """A number as it was written."""

    name: str
    number: str
    unit: str


class Setting(NamedTuple):
    """What earlier lines with no readings left in force: a heading's words, and a row of column names."""

    heading: tuple[str, ...] = ()
    header: tuple[str, ...] = ()


class Namer:
    """Learns from the first lines of a log, and then names the numbers of all its lines, which come in order."""

    def __init__(self, lines: Sequence[str]) -> None:
        cuts = [cut("" if is_comment(line) else line) for line in lines]
        self._parts, self._rising = _survey_numbers(cuts)
        self._shared: dict[str, set[str]] = {}
        self._in_turn: set[str] = set()
        self._names = lru_cache(maxsize=1 << 12)(self._name_all)
        self._restart()
        self._compare_words([(line.template, self._setting) for line in map(self._follow, cuts) if line.numbers])
        self._restart()

    def read(self, text: str) -> tuple[tuple[str, ...], list[Reading]]:
        """Return the next line's template and its readings."""
        line = self._follow(cut("" if is_comment(text) else text))
        named = zip(self._names(line.template, self._setting), line.numbers, strict=True) if line.numbers else ()
        return line.template, [Reading(name, number, unit) for (name, unit), number in named]

    def _restart(self) -> None:
        self._setting, self._after_readings = Setting(), True
        self._above: list[list[str]] = []

    def _follow(self, line: Line) -> Line:
        """Move the numbers that are parts of names into the template, and note what a line with no others says."""
        template, numbers = [line.template[0]], []
        for place, (label, number) in enumerate(zip(labels_of(line.template), line.numbers, strict=True)):
            if (label.text, place) in self._parts and number.isdecimal():
                template[-1] += number + line.template[place + 1]
            else:
                template.append(line.template[place + 1])
                numbers.append(number)
        if numbers:
            self._after_readings = True
        elif words := words_of(template[0]):
            self._above = [words] if self._after_readings else [*self._above, words][-_HEADING_LINES:]
            self._after_readings = False
            cells = re.split(r" ?[,;|] ?" if re.search("[,;|]", template[0]) else " ", template[0].strip(" ,;|"))
            header = tuple(cells) if len(cells) > 1 and not cells[-1].endswith(("!", ".")) else self._setting.header
            self._setting = Setting(tuple(word for words in self._above for word in words), header)
        return Line(tuple(template), tuple(numbers))

    def _labels(self, template: tuple[str, ...], setting: Setting) -> Iterator[tuple[str, Label]]:
        """Yield each number's name within its line, and its label."""
        labels, header = labels_of(template), setting.header
        # A row of bare numbers takes its names from a header that has as many, with the row's own words.
        is_row = len(labels) > 1 and not any(map(words_of, template[1:-1]))
        spare = len(header) - len(labels)
        if is_row and 0 <= spare <= len(template[0].split()) + 1:
            subject = tuple(words_of(template[0]))
            labels = tuple(Label(name, "", subject, ()) for name in header[spare:])
        bare = [label.unit if label.unit.isalpha() and len(labels) > 1 else "" for label in labels]
        own = [label.text or unit for label, unit in zip(labels, bare, strict=True)]
        return zip(unique_names(own), labels, strict=True)

    def _compare_words(self, lines: list[tuple[tuple[str, ...], Setting]]) -> None:
        """Find the words that all the lines with a label share. The others tell its streams apart."""
        labelled = {line: list(self._labels(*line)) for line in set(lines)}
        uses: dict[str, list[tuple[tuple[str, ...], tuple[str, ...]]]] = defaultdict(list)
        for line in lines:
            for name, label in labelled[line]:
                uses[name].append((label.subject, line[1].heading + label.remarks))
        for name, seen in uses.items():
            kinds = Counter(seen)
            if name in self._rising or len(kinds) > max(4, len(seen) * 0.7):
                continue  # one clock for every kind of line, or words that never come again
            by_subject = sorted(seen, key=lambda use: use[0])
            turns = sum(one[0] == other[0] and one[1] != other[1] for one, other in pairwise(by_subject))
            if turns > _IN_TURN * len(seen) > 1:
                self._in_turn.add(name)
            usual = [use for use, count in kinds.items() if count > 1] or list(kinds)  # a torn line has no say
            self._shared[name] = set.intersection(*({*use[0], *use[1] * (name in self._in_turn)} for use in usual))

    def _name_all(self, template: tuple[str, ...], setting: Setting) -> list[tuple[str, str]]:
        found, units = [], []
        for name, label in self._labels(template, setting):
            words = label.subject + (setting.heading + label.remarks) * (name in self._in_turn)
            telling = [word for word in dict.fromkeys(words) if word not in self._shared.get(name, words)]
            found.append(" ".join([*telling, name]))
            units.append(label.unit)
        return list(zip(unique_names(found), units, strict=True))


def _survey_numbers(lines: Sequence[Line]) -> tuple[set[tuple[str, int]], set[str]]:
    """Return the labels and places of numbers that are parts of names, and the names of those that only rise."""
    seen: dict[tuple[str, int], list[str]] = defaultdict(list)
    titles, alone = set(), set()
    for line in lines:
        for place, (label, number) in enumerate(zip(labels_of(line.template), line.numbers, strict=True)):
            seen[label.text, place].append(number)
            if re.match(r"[])]? ?[:=]", line.template[place + 1]) and not re.search("[:=] ?$", line.template[place]):
                titles.add((label.text, place))
            if len(line.numbers) == 1:
                alone.add((label.text, place))
    parts, rising = set(), set()
    for slot, numbers in seen.items():
        text, count = slot[0], len(set(numbers))
        few = all(map(str.isdecimal, numbers)) and count <= _MOST_PARTS and count <= max(4, len(numbers) / 2)
        repeats = sum(map(str.__eq__, numbers, numbers[count:]))
        cycles = 1 < count <= len(numbers) / 3 and repeats >= 0.9 * (len(numbers) - count)
        names_a_device = names.is_device(text) or names.is_id(text)
        if few and (slot in titles or (names_a_device and (cycles or (names.is_id(text) and slot not in alone)))):
            parts.add(slot)
        steps = [(len(a), a) <= (len(b), b) for a, b in pairwise(numbers)]
        if (
            count > max(2, len(numbers) / 10)
            and sum(steps) >= 0.95 * len(steps)
            and (not text or names.mentions_time(text))
        ):
            rising.add(text or f"column{slot[1] + 1}")
    return parts, rising

"""Gives every number of a log the name of its stream, by what the lines have in common and where they differ."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import count, pairwise
from typing import NamedTuple

from ..cells import names
from ..tables.table import unique_names
from .labels import Label, is_news, labels_of, words_of
from .templates import Line, cut
from .text import is_comment

Words = tuple[str, ...]
Slot = tuple[str, int]  # a number's label, and its place in the line

_MOST_PARTS = 64  # different numbers, as of cores or probes, that can still be parts of names
_IN_TURN = 0.2  # share of lines whose words differ from the last one's; a status changes less often
_HEADING_LINES = 3
_SENDER = re.compile(r"(?i)\b(?:(?:node|device|station|channel|probe|address|id) ?[:=#]?|sensor ?#?) ?$")
_ZONE = re.compile(r"[A-Z]{1,3}T|UTC")


class Reading(NamedTuple):
    """A number as it was written. It is `qualified` if its label alone does not tell its stream from others."""

    name: str
    unit: str
    qualified: bool
    number: str


class Setting(NamedTuple):
    """What earlier lines with no readings left in force: a heading's words, and a row of column names."""

    heading: Words = ()
    header: Words = ()


class Namer:
    """Learns from the first lines of a log, and then names the numbers of all its lines, which come in order."""

    def __init__(self, lines: Sequence[str]) -> None:
        cuts = [cut("" if is_comment(line) else line) for line in lines]
        self._parts, self._rising = _survey_numbers(cuts)
        self._shared: dict[str, set[str]] = {}
        self._turns: dict[str, tuple[int, int]] = {}  # which of a label's surroundings name it, and by how many words
        self._names = lru_cache(maxsize=1 << 12)(self._name_all)
        self._restart()
        self._compare_words([(line.template, self._setting) for line in map(self._follow, cuts) if line.numbers])
        self._restart()

    def read(self, text: str) -> tuple[Words, list[Reading]]:
        """Return the next line's template and its readings."""
        line = self._follow(cut("" if is_comment(text) else text))
        named = zip(self._names(line.template, self._setting), line.numbers, strict=True) if line.numbers else ()
        return line.template, [Reading(*name, number) for name, number in named]

    def _restart(self) -> None:
        self._setting, self._after_readings = Setting(), True
        self._above: list[list[str]] = []

    def _follow(self, line: Line) -> Line:
        """Move the numbers that are parts of names into the template, and note what a line with no others says."""
        template, numbers = [line.template[0]], []
        for place, (label, number) in enumerate(zip(labels_of(line.template), line.numbers, strict=True)):
            if (label.text, place) in self._parts and number.lstrip("-").isdecimal():
                template[-1] += number + line.template[place + 1]
            else:
                template.append(line.template[place + 1])
                numbers.append(number)
        if numbers:
            self._after_readings = True
        elif (words := words_of(template[0])) and not is_news(template[0]):
            self._above = [words] if self._after_readings else [*self._above, words][-_HEADING_LINES:]
            self._after_readings = False
            cells = re.split(r" ?[,;|] ?" if re.search("[,;|]", template[0]) else " ", template[0].strip(" ,;|"))
            cells = [cell for cell in cells if not (cell.endswith(":") or names.is_time(cell) or _ZONE.fullmatch(cell))]
            is_header = len(cells) > 1 and not cells[-1].endswith(("!", ".", "-"))
            header = tuple(cells) if is_header else self._setting.header
            self._setting = Setting(tuple(word for words in self._above for word in words), header)
        return Line(tuple(template), tuple(numbers))

    def _labels(self, template: Words, setting: Setting) -> Iterator[tuple[str, Label]]:
        """Yield each number's name within its line, and its label."""
        labels, header = labels_of(template), setting.header
        # A row of bare numbers takes its names from a header that has as many, with the row's own words.
        is_row = len(labels) > 1 and not "".join(template[1:-1]).strip(" ,;|%") and "=" not in template[0]
        spare = len(header) - len(labels)
        if is_row and 0 <= spare <= len(template[0].split()) <= 2:
            subject = tuple(words_of(template[0]))
            labels = tuple(Label(name, "", subject, ()) for name in header[spare:])
        bare = [label.unit if label.unit.isalpha() and len(labels) > 1 else "" for label in labels]
        own = [label.text or unit for label, unit in zip(labels, bare, strict=True)]
        return zip(unique_names(own), labels, strict=True)

    def _compare_words(self, lines: list[tuple[Words, Setting]]) -> None:
        """Find the words that all the lines with a label share. The others tell its streams apart.

        Words before the label always do. A heading, or words after it, may be a status, and must take turns to count.
        """
        labelled = {line: list(self._labels(*line)) for line in set(lines)}
        uses: dict[str, list[tuple[Words, Words, Words]]] = defaultdict(list)
        for line in lines:
            for name, label in labelled[line]:
                uses[name].append((label.subject, line[1].heading, label.remarks))
        for name, seen in uses.items():
            if name in self._rising or len({use[0] for use in seen}) > max(4, len(seen) * 0.7):
                continue  # one clock for every kind of line, or words that never come again
            seen.sort(key=lambda use: use[0])
            for place in (1, 2):
                words = [use[place] for use in seen]
                kinds = _usual(words)
                turns = sum(one[0] == other[0] and one[place] != other[place] for one, other in pairwise(seen))
                keyed = place == 1 and all(any(map(names.is_key, kind)) for kind in kinds)
                if len(kinds) > 1 and turns > _IN_TURN * len(seen) and (keyed or _go_round(words, len(kinds))):
                    needed = next(k for k in count(1) if len({kind[:k] for kind in kinds}) == len(kinds))
                    self._turns[name] = place, needed
                    break
            self._shared[name] = set.intersection(*map(set, _usual([self._words(name, use) for use in seen])))

    def _words(self, name: str, use: tuple[Words, Words, Words]) -> Words:
        place, needed = self._turns.get(name, (0, 0))
        return use[place][:needed] + use[0]

    def _name_all(self, template: Words, setting: Setting) -> list[tuple[str, str, bool]]:
        found = []
        for name, label in self._labels(template, setting):
            words = self._words(name, (label.subject, setting.heading, label.remarks))
            telling = [word not in self._shared.get(name, words) for word in words]
            # A bare number takes along the word before it.
            leads = [tells and word.isdecimal() for tells, word in zip(telling[1:], words[1:], strict=True)]
            kept = [word for word, tells, led in zip(words, telling, [*leads, False], strict=False) if tells or led]
            found.append((" ".join([*dict.fromkeys(kept), name]), label.unit, bool(kept)))
        unique = unique_names([name for name, _, _ in found])
        return [(name, unit, qualified) for name, (_, unit, qualified) in zip(unique, found, strict=True)]


def _usual(seen: list[Words]) -> list[Words]:
    """Return the different ones, less those of a torn line, which come once."""
    counts = Counter(seen)
    return [words for words, times in counts.items() if times > 1] or list(counts)


def _survey_numbers(lines: Sequence[Line]) -> tuple[set[Slot], set[str]]:
    """Return the numbers that are parts of names, and the names of those that only rise, as a clock does."""
    seen: dict[Slot, list[str]] = defaultdict(list)
    templates: dict[Words, list[Slot]] = {}
    for template, numbers in lines:
        slots = templates.setdefault(template, [(label.text, k) for k, label in enumerate(labels_of(template))])
        for slot, number in zip(slots, numbers, strict=True):
            seen[slot].append(number)
    parts: set[Slot] = set()
    for template, slots in templates.items():
        few = [slot for slot in slots if _are_few(seen[slot])]
        touching = all(re.search(r"[^\W\d]$|^$", piece) for piece in template[:-1]) and bool(template[0])
        if touching and all(slot in few and (len(set(seen[slot])) == 1 or _go_round(seen[slot])) for slot in slots):
            parts.update(slots)  # a title such as BME280
        for text, place in few:
            before, after = template[place : place + 2]
            is_title = re.match(r"[])]? ?[:=]", after) and not re.search("[:=] ?$", before)  # Core 0: 41
            is_polled = (names.is_device(text) or names.is_id(text)) and _go_round(seen[text, place])
            if is_title or is_polled or (_SENDER.search(before) and len(slots) > 1):
                parts.add((text, place))
    clocks = (slot for slot in seen if not slot[0] or names.mentions_time(slot[0]))
    return parts, {text or f"column{place + 1}" for text, place in clocks if _rise(seen[text, place])}


def _are_few(numbers: list[str]) -> bool:
    is_few = len(set(numbers)) <= min(_MOST_PARTS, max(4, len(numbers) / 2))
    return is_few and all(number.lstrip("-").isdecimal() for number in numbers)


def _go_round(seen: Sequence[object], period: int = 0) -> bool:
    period = period or len(set(seen))
    repeats = sum(one == other for one, other in zip(seen, seen[period:], strict=False))
    return 1 < period <= len(seen) / 3 and repeats >= 0.9 * (len(seen) - period)


def _rise(numbers: list[str]) -> bool:
    rises = sum((len(one), one) <= (len(other), other) for one, other in pairwise(numbers))
    return len(set(numbers)) > max(2, len(numbers) / 10) and rises >= 0.95 * (len(numbers) - 1)

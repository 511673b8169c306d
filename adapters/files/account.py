"""Tells the user how a file was read, and counts what could not be."""

import logging
from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ..payloads.samples import excerpt
from .cells.arrays import Indices

log = logging.getLogger(__name__)

_SKIPS_REMEMBERED = 1000
quoted = excerpt


def printable(text: str) -> str:
    """Escape control characters, so that a file's text cannot drive the terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def listed(names: Iterable[str], most: int = 12) -> str:
    """Join names with commas, counting those beyond `most`."""
    names = list(names)
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def counted(count: int, noun: str) -> str:
    """Return `1 line` or `1,200 lines`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


@dataclass
class Tally:
    """How often something happened, and where first."""

    count: int
    line: int
    example: str = ""

    def __str__(self) -> str:
        example = f", {quoted(self.example)}" if self.example else ""
        return f"{self.count:,} (first at line {self.line}{example})"


class Account:
    """Notes go to the log at once. Counts go there at the end, and on a live source also when they begin.

    A `trial` tells the user nothing.
    """

    def __init__(self, trial: bool = False) -> None:
        self._trial = trial
        self.skipped: dict[str, Tally] = {}
        self.faults: dict[str, Tally] = {}
        self.live = False
        remembered = None if trial else _SKIPS_REMEMBERED
        self._last_skips: dict[str, deque[int]] = defaultdict(lambda: deque(maxlen=remembered))
        self._warned: set[str] = set()
        self._spared: set[int] = set()

    def say(self, note: str) -> None:
        """State a decision about the file."""
        if not self._trial:
            log.info("%s", printable(note))

    def warn(self, warning: str) -> None:
        """State a doubt, once."""
        if warning not in self._warned and not self._trial:
            self._warned.add(warning)
            log.warning("Warning: %s", printable(warning))

    def spare(self, lines: Iterable[int]) -> None:
        """Note lines that give no row but were read all the same, as a date is for the rows below it."""
        self._spared.update(lines)

    def skip(self, reason: str, lines: Sequence[int] | Indices, example: str = "") -> None:
        """Count lines that give no row of output."""
        if self._spared:
            lines, given = [line for line in lines if line not in self._spared], lines
            self._spared.difference_update(given)
        self._last_skips[reason].extend(lines)
        if _add(self.skipped, reason, lines, example) and self.live:
            self.say(f"Skipping line {min(lines)}: {reason}. Others like it are counted.")

    def fault(self, what: str, lines: Sequence[int] | Indices, example: str = "") -> None:
        """Count rows that are kept although something in them is wrong."""
        if _add(self.faults, what, lines, example) and self.live:
            self.warn(f"{what}: {self.faults[what]}")

    def skipped_as(self, reason: str) -> set[int]:
        """Return the lines that were skipped for a reason: all of them in a trial, and otherwise the latest."""
        return set(self._last_skips.get(reason, ()))

    def take_back(self, line: int) -> None:
        """Forget the lines skipped from this one on, which are about to be read in another way."""
        for reason, lines in self._last_skips.items():
            while lines and lines[-1] >= line:
                lines.pop()
                self.skipped[reason].count -= 1
                if not self.skipped[reason].count:
                    del self.skipped[reason]

    def close(self) -> None:
        """Log the counts."""
        if tallies := self.skipped.values():
            total, first = sum(t.count for t in tallies), min(t.line for t in tallies)
            reasons = "".join(f"\n  {reason}: {tally}" for reason, tally in self.skipped.items())
            log.warning("Skipped %s, first at line %d:%s", counted(total, "line"), first, reasons)
        for what, tally in self.faults.items():
            self.warn(f"{what}: {tally}")


def _add(tallies: dict[str, Tally], name: str, lines: Sequence[int] | Indices, example: str) -> bool:
    """Return whether these lines begin a tally."""
    if not len(lines):
        return False
    first = int(min(lines))
    is_new = name not in tallies
    tally = tallies.setdefault(name, Tally(0, first, example))
    tally.count += len(lines)
    tally.line = min(tally.line, first)
    return is_new

"""Cuts a line of a log into its numbers and the text around them. That text is the line's template."""

import re
from functools import lru_cache
from typing import NamedTuple

from ...payloads.dates import STAMP

# A line with more characters or numbers is a table's row or a payload, and slow to cut.
_LONGEST, _MOST_NUMBERS = 2000, 100
_LETTER = r"[^\W\d]"
# Digits that identify something: an address, a version, a serial number, or a label such as `+12V:` or `PM2.5`.
_IDENTIFIER = (
    r"\d+(?:\.\d+){2,}(?::\d+)?|[0-9a-f]{2}(?::[0-9a-f]{2}){3,}|0x[0-9a-f]{9,}"
    r"|(?=[-\d]*[a-f])(?=[-a-f]*\d)(?!\d+e[-+]?\d+\b)[0-9a-f][-0-9a-f]{7,}(?![\w.])"
    rf"|(?<![^\s,])[-+]?[\d.]+{_LETTER}\w*(?=\s*[:=])|pm0\.0\b|pm 0\.?0(?= *[:=(])|{_LETTER}\w*\.\d+(?= *[:=])"
)
_NUMBER = (
    r"0x[0-9a-f]{1,8}\b|(?:(?<!\d)[-+])?"
    r"(?:(?<!,)\d{1,3}(?:,\d{3})+\.\d+(?![\d,])|(?<![,/])\d++,\d++(?![.:]|,\S)|\d+(?:\.\d+)?|(?<![\w.])\.\d+)"
    r"(?:e[-+]?\d+\b)?|nan\b"
)
_UNIT = r"(?-i:%|m?s|m[VAW]|dBm|[kMG]B)(?!\w)"  # shows that the digits in a word, as in up30s, are a reading
_WORD = rf"{_LETTER}(?:{_LETTER}|[-/^]?\d++(?!\.\d|{_UNIT})|[-/.](?={_LETTER}))*"
_JOINT = rf"(?<=\d)(?:x(?=\d)|{_LETTER}+(?=/\d))"  # between two numbers, as in 27x4MB and 900mW/950mW
_TOKEN = re.compile(rf"(?P<number>nan\b)|{_IDENTIFIER}|(?P<free>{_NUMBER})|{_JOINT}|{_WORD}", re.IGNORECASE)
# Where no number stands free, as in `T21H40`, the digits that touch a word are the readings.
_TOUCHING = re.compile(
    rf"{_IDENTIFIER}|{_LETTER}\w*(?=\s*[:=]|')|\w*_\d+(?![.\d])|(?P<number>{_NUMBER})|{_LETTER}+", re.IGNORECASE
)
FORMER = r"\bfrom \S+(?: \S{1,6})? (?=to )"
# What is no news: the value before a change, an uptime, a process's number, a place in the source code, and raw bytes.
_PASSED_OVER = re.compile(
    FORMER + r"|(?<=\w)\[\d{3,}\](?=:)|(?<=[a-z]):\d+(?=\]:)|\bup (?:\d+ days?, )?(?:\d+:\d\d|\d+ min)"
    r"|(?=(?:\d\d )*\d?[a-f])(?:\b[0-9a-f]{2} ){6,}|\b(?i:crc|checksum) ?[=:] ?\w+"
)
_KEPT = re.compile(r"[^\0]+")
_ZEROS = str.maketrans("123456789", "0" * 9)


class Line(NamedTuple):
    """There is one more piece of `template` than there are `numbers`: the text before each, and after the last."""

    template: tuple[str, ...]
    numbers: tuple[str, ...]


def shape_of(line: str) -> str:
    """Return a line with every digit zero. Most lines have the shape of an earlier one, and are cut in its places."""
    return line.translate(_ZEROS)


def cut(line: str) -> Line:
    """Return a line's template and numbers. A date or a time belongs to neither."""
    line = " ".join(line.split()) if len(line) <= _LONGEST else ""
    pieces, numbers = _places(shape_of(line))
    template = ["".join([line[part] for part in piece]) for piece in pieces]
    return Line(tuple(template), tuple([line[number] for number in numbers]))


@lru_cache(maxsize=1 << 12)
def _places(shape: str) -> tuple[list[list[slice]], list[slice]]:
    """Return where the parts of each piece of the template stand, and where each number does."""
    for pattern in (STAMP, _PASSED_OVER):
        shape = pattern.sub(lambda found: "\0" * len(found[0]), shape)
    if "0.0" in shape or not re.search(r"[^\W\d]|0[ ;]+-?0", shape):  # then no comma is a decimal mark
        shape = re.sub(r"(?<=0),(?=0)(?!000\.)", ";", shape)
    spans = [token.span() for token in _TOKEN.finditer(shape) if token.lastgroup]
    if all(shape[start - 1 : start].isalpha() for start, _ in spans):
        touching = [token.span() for token in _TOUCHING.finditer(shape) if token.lastgroup]
        # In `Relay2 was switched`, the sentence goes on and the digit is part of a name.
        spans = touching if touching and " " not in shape[touching[-1][1] :].strip(" \0") else spans
    if len(spans) > _MOST_NUMBERS:
        return [[]], []
    ends = [0, *(edge for span in spans for edge in span), len(shape)]
    gaps = zip(ends[::2], ends[1::2], strict=True)
    return [[slice(*part.span()) for part in _KEPT.finditer(shape, *gap)] for gap in gaps], [slice(*s) for s in spans]

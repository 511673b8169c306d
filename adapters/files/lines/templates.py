"""Cuts a line of a log into its numbers and the text around them. That text is the line's template."""

import re
from typing import NamedTuple

from ..cells.dates import STAMP

# A line with more characters or numbers is a table's row or a payload, and slow to cut.
_LONGEST, _MOST_NUMBERS = 2000, 100
_LETTER = r"[^\W\d]"
# Digits that identify something: an address, a version, a serial number, or a label such as `+12V:` or `PM2.5`.
_IDENTIFIER = (
    r"\d+(?:\.\d+){2,}(?::\d+)?|[0-9a-f]{2}(?::[0-9a-f]{2}){3,}|0x[0-9a-f]{9,}"
    r"|(?=[-\d]*[a-f])(?=[-a-f]*\d)(?!\d+e[-+]?\d+\b)[0-9a-f][-0-9a-f]{7,}(?![\w.])"
    rf"|(?<![^\s,])[-+]?[\d.]+{_LETTER}\w*(?=\s*[:=])|pm ?(?:2\.5|1\.0|10(?= *[:=(]))|{_LETTER}\w*\.\d+(?= *[:=])"
)
_NUMBER = (
    r"0x[0-9a-f]{1,8}\b|(?:(?<!\d)[-+])?"
    r"(?:(?<!,)[1-9]\d{0,2}(?:,\d{3})+\.\d+(?![\d,])|(?<!,)\d++,\d++(?![.:]|,\S)|\d+(?:\.\d+)?|(?<![\w.])\.\d+)"
    r"(?:e[-+]?\d+\b)?|nan\b"
)
_WORD = rf"{_LETTER}(?:{_LETTER}|[-/^]?\d++(?!\.\d)|[-/.](?={_LETTER}))*"
_TOKEN = re.compile(rf"(?P<number>nan\b)|{_IDENTIFIER}|(?P<free>{_NUMBER})|{_WORD}", re.IGNORECASE)
# Where no number stands free, as in `T21H40`, the digits that touch a word are the readings.
_TOUCHING = re.compile(rf"{_IDENTIFIER}|{_LETTER}\w*(?=\s*[:=]|')|\w*_\d+(?![.\d])|(?P<number>{_NUMBER})|{_LETTER}+", re.IGNORECASE)
# What is no news: the value before a change, a process's number, a place in the source code, and raw bytes.
_PASSED_OVER = re.compile(
    r"\bfrom \S+(?: \S{1,6})? (?=to )|(?<=\w)\[\d{3,}\](?=:)|(?<=[a-z]):\d+(?=\]:)"
    r"|(?=(?:\d\d )*\d?[a-f])(?:\b[0-9a-f]{2} ){6,}|\b(?i:crc|checksum) ?[=:] ?\w+"
)


class Line(NamedTuple):
    """There is one more piece of `template` than there are `numbers`: the text before each, and after the last."""

    template: tuple[str, ...]
    numbers: tuple[str, ...]


def cut(line: str) -> Line:
    """Return a line's template and numbers. A date or a time belongs to neither."""
    if len(line) > _LONGEST:
        return Line(("",), ())
    line = " ".join(_PASSED_OVER.sub("", STAMP.sub("", line) if ":" in line or "/" in line else line).split())
    if "," in line and re.search(r"\d\.\d", line):  # then no comma is a decimal mark
        line = re.sub(r"(?<=\d),(?=\d)(?!\d{3}\.)", ", ", line)
    spans = [token.span() for token in _TOKEN.finditer(line) if token.lastgroup]
    if all(line[start - 1 : start].isalpha() for start, _ in spans):
        touching = [token.span() for token in _TOUCHING.finditer(line) if token.lastgroup]
        # In `Relay2 was switched`, the sentence goes on and the digit is part of a name.
        spans = touching if touching and " " not in line[touching[-1][1] :].strip() else spans
    if len(spans) > _MOST_NUMBERS:
        return Line(("",), ())
    ends = [0, *(edge for span in spans for edge in span), len(line)]
    template = tuple(line[start:end] for start, end in zip(ends[::2], ends[1::2], strict=True))
    return Line(template, tuple(line[start:end] for start, end in spans))

"""Reads what the words of a template say of each number in it."""

import re
from functools import lru_cache
from typing import NamedTuple

from ..cells import names

UNIT = re.compile(
    r" ?(%(?:rh)?|[*'\u00b0\u00ba](?:/s| ?[cfk]?)|deg(?:rees?)?(?: ?[cf])?"
    r"|[a-z\u00b5\u03bc]{1,4}/[a-z]{1,3}\^?[23\u00b2\u00b3]?"
    r"|[cfk]|[mu\u00b5\u03bckchg]?(?:[vawgms]|wh|pa|hz|bar|i?b)|pp[mb]|lu?x|dbm?|rpm|sec|volts?|amps?|watts?"
    r"|celsius|fahrenheit|percent|(?<! )x$)(?!\w|/.| ?[:=])",
    re.IGNORECASE,
)
_FILLER = "is was are now at to from of and the changed updated set reads equals"
_STATES = "on off true false yes no ok open closed trace debug info notice warn warning error alarm"
_STATED = re.compile(r"\b(?:state|status|mode) ?[:=] ?[^\W\d]\w*(?![\w:=])", re.IGNORECASE)
_WORD = re.compile(r"[+%]?\w(?:[\w%/^.:-]*[\w%])?")
_BREAK = re.compile(r"[,;|]|: | -+>? |(?<=\S)[:=](?=[^\W\d]\S* )\S+|[])] ?(?=\w)|[(\[{](?![^(\[{]*[])}])")
_PAIR = re.compile(r"(\w+) ?[:=] ?['\"]?([^\s,;|'\"]+)(?![^\s,;|'\"]| ?[:=])")
_ITEM = re.compile(r" [^\W\d][\w/]*(?: \w+)?[,.] ?")
_LONGEST = 4  # words in a label


class Label(NamedTuple):
    """What stands beside a number: its own words, and the unit after it.

    `subject` holds the other words that may say whose reading it is, and `remarks` the rest of the line's.
    """

    text: str
    unit: str
    subject: tuple[str, ...]
    remarks: tuple[str, ...]


def words_of(text: str) -> list[str]:
    """Return the words that can tell one sensor from another, which `is` and `OFF` cannot."""
    dull = f"{_FILLER} {_STATES}".split()
    return [word for word in _WORD.findall(_STATED.sub("", text)) if word.lower() not in dull]


def is_news(text: str) -> bool:
    """Whether a line tells of an event or a state, and so is no heading."""
    return bool(re.search(r"(?i)\b(on|off|is|was|changed|updated|error|failed|timeout)\b", text))


@lru_cache(maxsize=1 << 12)
def labels_of(template: tuple[str, ...]) -> tuple[Label, ...]:
    """Label each number by the phrase before it, or by the one after it in a line like `21 degrees, 40 percent`."""
    units = [UNIT.match(piece) for piece in template[1:]]
    pieces = [template[0]]
    for piece, unit in zip(template[1:], units, strict=True):
        # In `T 21 H 40 V 3`, as in `X1 Y2`, a lone letter between numbers is a label.
        is_label = unit and len(pieces) < len(units) and len(template[0].strip()) == 1 and len(piece.strip()) == 1
        pieces.append(piece[unit.end() :] if unit and not is_label else piece)
    follows = not words_of(pieces[0]) and bool(words_of(pieces[-1])) and not re.search("[:=]", "".join(pieces))
    # So it does in `Tasks: 87 total, 4 running, 83 sleeping`, where `us` is no unit.
    if sum(bool(_ITEM.fullmatch(piece)) for piece in template[1:]) >= max(2, len(units) / 2) and not all(units):
        follows, pieces = True, list(template)
    pairs = [pair for piece in pieces for pair in _PAIR.findall(piece)]
    keys = [value for name, value in pairs if names.is_key(name) or names.is_id(name)]
    everything = [word for piece in template for word in words_of(piece)]
    labels: list[Label] = []
    subject = words_of(pieces[0]) if follows else []
    for place, piece in enumerate(pieces[:-1]):
        unit_text = template[place + 1].removesuffix(pieces[place + 1]).strip()
        own = _phrase(re.split(r"[,;|]", pieces[place + 1])[0] if follows else piece)
        subject += [word for word in words_of(piece) if word not in own and not follows]
        text = " ".join(own) or (labels[-1].text if labels else "")
        after = words_of(pieces[1])[: not text and not place]  # as in `64 bytes`
        labels.append(Label(text, unit_text, tuple(dict.fromkeys(subject + keys + after)), tuple(everything)))
        subject += own if place == 0 and not follows else []
    return tuple(labels)


def _phrase(piece: str) -> list[str]:
    """Return the last words of some text that belong together."""
    if quoted := re.findall(r"(?<!\w)['\"](\w[^'\"]*)['\"]", piece):
        return [str(quoted[-1])]
    phrases = (words_of(phrase) for phrase in reversed(_BREAK.split(_STATED.sub(",", piece))))
    return next(filter(None, phrases), [])[-_LONGEST:]

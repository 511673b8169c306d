"""Text with separated or aligned columns."""

import csv
import re
from collections import Counter

import numpy as np

from ...lines.text import Chunk, Text
from ...tables.table import Hints, Table
from .dialect import ALONE, NAMES, SPACES, Dialect, find_dialect, grid
from .embedded import with_payloads
from .exports import recognise, with_later_tags
from .header import is_data, kind_of
from .row_parser import RowParser

_TOP_LINES = 250
_TOP_CHARACTERS = 40_000  # after the first lines; wide rows say more each, and cost more
_MANY_SETTINGS = 20  # lines, which could pass for the table itself
_BEGINS_WITH_NUMBER = re.compile(r'[ "]*[-+]?\.?\d')


def read(text: Text) -> Table | None:
    """Recognise delimited text."""
    csv.field_size_limit(max(csv.field_size_limit(), min(text.request.limits.line, 2**31 - 1)))
    lines = text.head.lines()
    if not (dialect := _best_dialect(lines, text.request.delimiter)):
        return None
    shape, separator = dialect.shape, dialect.separator
    hints = Hints(decimal="," if separator in (";", ALONE) else None, headerless=shape.header is None)
    export = recognise(dialect.rows, shape, hints)
    above = [text.head.first + k for k in range(shape.start) if k != shape.header]
    text.account.skip("title, units or remark above the data", above)
    if sum(len(row) > 1 and all(map(is_data, row)) for row in dialect.rows[: shape.start]) >= _MANY_SETTINGS // 2:
        text.account.warn(f"another table stands above line {text.head.first + shape.start}; --reader log reads both")
    parser = RowParser(dialect, text.account)
    form = NAMES.get(separator, repr(separator)) + ("" if separator == ALONE else "-separated")
    names = "no header" if shape.header is None else f"names on line {text.head.first + shape.header}"
    first = Chunk("\n".join([*lines[shape.start :], ""]), text.head.first + shape.start)
    rows = with_later_tags(parser.rows(first, text.rest), hints)
    rows = with_payloads(rows, hints, text.request.limits, text.account)
    firm = _is_firm(dialect)
    if separator == SPACES and firm and len(shape.names) != max(shape.widths):
        text.account.warn(f"the {names} are not as many as the cells below them, so check them; --delimiter may help")
    return Table(", ".join(filter(None, (export, form, names))), rows, hints, firm=firm)


def _is_firm(dialect: Dialect) -> bool:
    """Whether there is a header to trust. Any sentence can be cut at its spaces, and the one above pass for names."""
    shape = dialect.shape
    rows = [row for row in dialect.rows[shape.start :] if len(row) in shape.widths]
    kinds = Counter(kind_of(cell) for row in rows[-20:] for cell in row)
    if shape.header is None or min(shape.widths) < 2 or not kinds["number"]:
        return False
    if dialect.separator != SPACES:
        return True
    if all(any(cell.endswith((":", "=")) for cell in row) for row in rows[-20:]):  # the numbers have their own labels
        return False
    headers = Counter(tuple(row) for row in dialect.rows if len(row) > 2 and not any(map(is_data, row)))
    is_alone = sum(count > 1 for count in headers.values()) < 2
    if any({"time", "number"} <= set(map(kind_of, column)) for column in zip(*rows[-20:], strict=False)):
        return False
    return is_alone and kinds["text"] < kinds.total() / 2 and all(kind_of(name) != "number" for name in shape.names)


def _best_dialect(lines: list[str], given: str | None) -> Dialect | None:
    """Judge by the top lines, and by more of them if what that gives does not fit the lines further down."""
    if skipped := _settings_above(lines):
        lines = [""] * skipped + lines[skipped:]
    dialect = None
    for factor in (1, 8):  # a long list of settings may come first
        ends = np.cumsum([len(line) for line in lines[: _TOP_LINES * factor]])
        count = max(8, int(np.searchsorted(ends, _TOP_CHARACTERS * factor)))
        dialect = find_dialect(lines[:count], given) or dialect
        later = [line for line in lines[count:][-20:] if line.strip()]
        if not later or (dialect and sum(_fits(line, dialect) for line in later) >= len(later) / 2):
            break
    return dialect


def _settings_above(lines: list[str]) -> int:
    """Count the lines of a long list of names and values, if a header and rows that begin with a number follow it."""
    first = next((k for k, line in enumerate(lines) if _BEGINS_WITH_NUMBER.match(line)), 0)
    labels = [re.split(r"[,;\t:=]", line)[0] for line in lines[:first] if line.strip()]
    wordy = (k for k in range(first - 1, max(0, first - 4), -1) if lines[k].strip() and not re.search(r"\d", lines[k]))
    if len(labels) < _MANY_SETTINGS or len(set(labels)) < 0.9 * len(labels) or next(wordy, None) is None:
        return 0
    return first - _MANY_SETTINGS // 4 if all(map(_BEGINS_WITH_NUMBER.match, lines[first : first + 3])) else 0


def _fits(line: str, dialect: Dialect) -> bool:
    (row,) = grid([line], dialect.separator)
    return len(row) in dialect.shape.widths and any(map(is_data, row))

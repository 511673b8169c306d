"""Finds the names and the first data among the top rows of a grid of cells, from delimited text or a sheet."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate, pairwise, takewhile
from typing import Literal

from ....payloads.dates import form_of
from ....payloads.numbers import is_missing, is_number
from ...cells import names
from ...lines.text import is_comment
from ...tables.unpivot import times_across

Kind = Literal["number", "time", "missing", "text"]
Row = Sequence[str]

_RUN = 3  # rows of data that end the search for a header
_VOTES = {"number": 2, "time": 2, "missing": 0, "text": -1}  # of a cell, on whether its column holds data
_GREETING = re.compile(  # what a device prints as it starts, in a sentence's letter case
    r"^[A-Z].* (ready|started|initiali[sz]ed|successful|found|done|below)[.:]?$|^[A-Z].*\d (test|demo|example)$"
    r"|^[A-Z]\S* (.* )?(the|this|is|are|was|has|your)( \S+)*$|^(Starting|Using) \w+ \w+|^[A-Za-z ]+[:=] ?-?[\d.]+$"
    r"|(?i:^(initiali[sz]ing|booting|hello|welcome|(starting|connecting|calibrating|ready|done)\W*$)"
    r"|\b(ok|connected|complete|test)[.:]$|^(rst|configsip|clk_drv|mode|load): ?\w.*:)"
)
_UNITS = re.compile(
    r"(?i)[(\[].*[)\]]|.*[%\u00b0/].*|deg\w*|[numk\u00b5\u03bch]?([svawgmjnl]|hz|pa|wh|bar)|[cfk]|pp[mb]|lux|dbm?|rpm"
    r"|sec|min|volts?|seconds?|amps?|yr|mo|dy|hr|mn"
)


@lru_cache(maxsize=1 << 14)
def kind_of(cell: str) -> Kind:
    """Tell what a cell holds."""
    if is_missing(cell):
        return "missing"
    if len(cell) > 60 or not any(map(str.isdigit, cell)):
        return "text"
    return "number" if is_number(cell) else "time" if form_of(cell.strip()) else "text"


def is_data(cell: str) -> bool:
    """Whether a cell holds a number or a time."""
    return kind_of(cell) in ("number", "time")


def filled_width(row: Row) -> int:
    """Count a row's cells, but for empty ones at its end."""
    return next((place for place in range(len(row), 0, -1) if row[place - 1].strip()), 0)


@dataclass
class Shape:
    """Where a grid's data is."""

    names: list[str]  # one for each column; empty where the grid gives none
    header: int | None  # the place of the row of names
    start: int  # the place of the first row of data
    widths: set[int]  # the numbers of cells that a whole row usually has


def find_shape(rows: Sequence[Row]) -> Shape | None:
    """Return None if no row holds data."""
    weights: Counter[int] = Counter()
    numeric = [(k, row) for k, row in enumerate(rows) if row and not is_comment(row[0]) and any(map(is_data, row))]
    for place, row in numeric:
        weights[len(row)] += place + 1  # later rows say more, since settings and titles come first
    if not weights:
        return None
    width = weights.most_common(1)[0][0]
    usual = [row for _, row in numeric if len(row) == width]
    usual = usual[len(usual) // 3 :]
    columns = [c for c in range(width) if sum(_VOTES[kind_of(row[c])] for row in usual) > 0]
    if not any(kind_of(row[c]) == "number" for row in usual for c in columns) and len(usual) < _RUN:
        columns = [c for c in range(width) if is_data(usual[-1][c])]
    settings = [] if _is_setting(usual[-1]) else [k for k, row in enumerate(rows) if _is_setting(row)]
    if columns == [1] and len({row[0] for row in usual if re.search(r"\d", row[0])}) == len(usual) > _RUN:
        # Above rows that are numbered, as by `1)`, a label needs no colon.
        settings += [k for k, _ in takewhile(lambda entry: not re.search(r"\d", entry[1][0]), numeric)]
    rows = [[] if k in settings else row for k, row in enumerate(rows)] if settings else rows
    data = [k for k, row in enumerate(rows) if _is_data_row(row, columns)]
    across = [k for k, below in pairwise(data[:_RUN]) if times_across(rows[k], rows[below])]
    if across and not any(filled_width(row) >= width and not any(map(is_data, row)) for row in rows[across[0] :][:20]):
        cells = _as_names(rows[across[0]])  # a sensor's row may end with its last reading
        return Shape(cells[: filled_width(cells)], across[0], across[0] + 1, set(range(2, len(cells) + 2)))
    if data and not rows[data[-1]][0].strip():
        data = _below_settings(rows, data, width)
    if not data:
        return None
    whole = [k for k in data if len(rows[k]) >= width]
    runs = (k for k, later in zip(whole, whole[_RUN - 1 :], strict=False) if later - k < _RUN)
    body = next(runs, (whole or data)[-1])
    title = max(sorted({k for k in settings if k < data[0]})[:-1], default=0)  # what stands above a list of settings
    above = [row if k >= title else [] for k, row in enumerate(rows[:body])]
    header = _find_header(above, columns, width, max(map(filled_width, usual)), data)
    if header is None and len(data) > 1 and width > 1 and _numbers_columns(rows[data[0]]):
        header = data[0]
    if header is not None and _repeats_a_header(rows[:header], rows[header]):
        return find_shape(rows[:header])  # the first of several tables
    return _shape(rows, header, [k for k in data if header is None or k > header], columns, width)


def _is_setting(row: Row) -> bool:
    """Whether a row is a label and its value, as `Samples: 60` is. A header may have a colon after every name."""
    cells = [cell.strip() for cell in row[: filled_width(row)]]
    labels = [place for place, cell in enumerate(cells) if cell.endswith((":", "="))]
    if labels and names.is_time(cells[0]) and kind_of(cells[-1]) == "text" and len(cells) == 2:
        return False
    return labels == [len(cells) - 2] and len(cells) < 5 and not any(map(is_data, cells[:-1]))


def _below_settings(rows: Sequence[Row], data: list[int], width: int) -> list[int]:
    """Where the table's first column is blank, settings above it have numbers in the right places, and a name there."""
    unlabelled = next(k for k in data if not rows[k][0].strip())
    wordy = (k for k in range(unlabelled) if filled_width(rows[k]) >= width and not any(map(is_data, rows[k])))
    return data[data.index(unlabelled) :] if max(wordy, default=-1) == unlabelled - 1 >= 0 else data


def _repeats_a_header(above: Sequence[Row], header: Row) -> bool:
    """Whether most of these names came before, with rows of data under them."""
    wanted = {name for name in _as_names(header) if kind_of(name) == "text"}
    for place, row in enumerate(above):
        if len(wanted.intersection(_as_names(row))) > max(1, len(wanted) / 2) and not is_comment(row[0]):
            return any(len(r) == len(row) and not is_comment(r[0]) and any(map(is_data, r)) for r in above[place + 1 :])
    return False


def _is_data_row(row: Row, columns: list[int]) -> bool:
    if not row or is_comment(row[0]) or not columns or len(row) <= columns[0]:
        return False
    kinds = Counter(kind_of(row[c]) for c in columns if c < len(row))
    return kind_of(row[columns[0]]) != "text" and kinds["number"] + kinds["time"] > kinds["text"] // 2


def _numbers_columns(row: Row) -> bool:
    """Whether a row is the 0, 1, 2 that pandas writes above unnamed columns, or the hours of a day."""
    if len(row) > _RUN and all(form_of(cell) == "clock" for cell in row[1:]) and not is_data(row[0]):
        return True
    cells = list(row[1:] if not row[0] else row)
    return cells == [str(k) for k in range(len(cells))] and (len(cells) > 2 or not row[0])


def _as_names(row: Row) -> list[str]:
    cells = [cell.strip() for cell in row]
    if cells and len(cells[0]) > 1 and is_comment(cells[0]):
        cells[0] = cells[0].lstrip("#/ ")
    return cells


def _find_header(above: Sequence[Row], columns: list[int], width: int, reach: int, data: list[int]) -> int | None:
    """Choose the row with the most different names; titles, groups and units all have fewer, or look their part."""
    merits = {}
    last_numbers = max((place for place, row in enumerate(above) if any(map(is_data, row))), default=-1)
    for place, row in enumerate(above):
        cells = _as_names(row)
        named = sum(c < len(cells) and bool(cells[c]) and not is_data(cells[c]) for c in columns)
        if not named or place in data or (len(cells) < min(width, columns[-1] + 1) - 1 and not _is_short(cells)):
            continue
        if width == 1 and (any(k < place for k in data) or (is_comment(row[0]) and " " in cells[0])):
            continue  # a word among the readings, or a remark
        if width == 1 and cells[0].lower() in ("nan", "na", "n/a", "null", "none"):
            continue
        if cells[-1].endswith(("!", "...")) or _is_greeting(cells):
            continue
        if filled_width(cells) == 1 and width > 1 and len(columns) > 1:
            continue  # a title
        words = [cell for cell in cells[:width] if cell and not is_data(cell)]
        timed = any(map(names.mentions_time, words))
        fits = filled_width(cells) <= width
        nearest = place >= last_numbers  # a list of settings may have a row of words in it
        # A program that puts the time before its rows, as sar does, puts it before their names too.
        stamped = len(cells) == width and kind_of(cells[0]) == "time" and not columns[0] and 2 * named > len(columns)
        apart = place <= last_numbers and filled_width(cells) > 1.5 * reach + 2  # settings, and their names
        score = len(set(words)) + timed - _are_units(words)
        merits[place] = (stamped, not apart, score, not is_comment(row[0]), nearest, fits, place)
    return max(merits, key=merits.__getitem__, default=None)


def _is_greeting(cells: list[str]) -> bool:
    """One cell may be a sentence, or each a word of one. A name of several words among others is neither."""
    is_sentence = len(cells) == 1 or all(" " not in cell or ":" in cell for cell in cells)
    return is_sentence and bool(_GREETING.search(" ".join(cells))) and not any(map(names.is_time, cells))


def _is_short(cells: list[str]) -> bool:
    """Whether these names are the parts of a time, and then one for all the readings."""
    return len(cells) > 3 and all(map(names.is_time_part, cells[:-1]))


def _shape(rows: Sequence[Row], header: int | None, data: list[int], columns: list[int], width: int) -> Shape | None:
    if not data:
        return None
    counts = Counter(len(rows[k]) for k in data)
    # Rows may leave out an optional last cell, as a habit. A torn row is rare.
    widths = {w for w, count in counts.items() if count >= max(3, 0.1 * len(data))} | {width}
    cells = [] if header is None else _as_names(rows[header])
    if cells:
        cells = _completed(_joined(rows[: data[0]], header or 0), rows[data[len(data) // 2]])
        widths = {w for w in widths if w <= max(width, len(cells))} | set(range(width, len(cells) + 1))
    full = max(widths)
    reach = max(filled_width(rows[k]) for k in data if len(rows[k]) in widths)
    widths |= set(range(max(reach, columns[-1] + 1), full + 1)) if filled_width(cells) <= reach else set()
    start = next(k for k in data if len(rows[k]) in widths)
    # Rows that have only missing marks or words for readings are data too.
    while start - 1 > (-1 if header is None else header) and _is_blank_data(rows[start - 1], rows[start], columns):
        start -= 1
    if header is not None:
        times = [c for c in columns if c < len(cells) and names.mentions_time(cells[c])]
        timed = (k for k in range(header + 1, start) if len(rows[k]) == width and not is_comment(rows[k][0]))
        start = next((k for k in timed if any(is_data(rows[k][c]) for c in times)), start)
    count = max(reach, filled_width(cells[:full])) if cells else min(full, reach + (len(data) < _RUN) * full)
    return Shape((cells + [""] * count)[:count], header, start, widths)


def _joined(above: Sequence[Row], header: int) -> list[str]:
    """Return the names. Where some repeat, a line of words next to them that tells those apart is a part of them."""
    cells = _as_names(above[header])
    counts = Counter(filter(None, cells))
    repeated = [c for c, cell in enumerate(cells) if counts[cell] > 1]
    for place in (k for k in (header - 1, header + 1) if repeated and 0 <= k < len(above)):
        other = (_as_names(above[place]) + [""] * len(cells))[: len(cells)]
        words = [other[c] for c in repeated if other[c]]
        if len(set(words)) < 2 or 2 * len(words) < len(repeated) or any(map(is_data, other)) or _are_units(words):
            continue
        # A group's name may stand over its first column alone.
        filled = [other[c] for c in accumulate((c * bool(cell) for c, cell in enumerate(other)), max)]
        for own in (other, filled):
            pairs = zip(*(own, cells)[:: 1 if place < header else -1], strict=True)
            if len(set(joined := [" ".join(pair).strip() for pair in pairs]) - {""}) == sum(map(bool, joined)):
                return joined
    return cells


def _are_units(words: list[str]) -> bool:
    return sum(bool(_UNITS.fullmatch(word)) for word in words) > len(words) / 2


def _is_blank_data(row: Row, following: Row, columns: list[int]) -> bool:
    marks = [row[c].strip() for c in columns if c < len(row)]
    if len(row) != len(following) or is_comment(row[0]) or not all(map(is_missing, marks)):
        return False
    return any(marks) or len(row) == 1 or any(a == b != "" for a, b in zip(row, following, strict=True))


def _completed(cells: list[str], row: Row) -> list[str]:
    """Mend a header that is one name short: of a time that a space splits, or of row labels as R writes them."""
    if len(cells) < filled_width(row) - 1 and _is_short(cells):
        return cells + cells[-1:] * (filled_width(row) - len(cells))
    if len(cells) != filled_width(row) - 1 or not cells[-1]:
        return cells
    for place in range(len(cells)):
        if kind_of(row[place]) == "time" and form_of(row[place + 1]) == "clock":
            return [*cells[:place], "date" if cells[place].lower() != "date" else "day", *cells[place:]]
    shifted = [kind_of(cell) for name, cell in zip(cells, row[1:], strict=False) if names.is_time(name)]
    return ["", *cells] if shifted == ["time"] and row[0].isdecimal() else cells

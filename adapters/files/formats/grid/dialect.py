"""Finds what separates the cells of delimited text."""

import csv
import re
from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass

from ...lines.text import is_comment
from .header import Shape, find_shape, is_data, kind_of

SPACES = " "
ALONE = "\x1f"  # a separator that never occurs, for a single column
# In order of preference, where several fit as well.
NAMES = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "bar", SPACES: "space", ALONE: "single column"}
_JUDGED_CELLS = 4000
_MOST_FOLDS = 10  # line breaks in one row; quotes further apart are torn
_QUOTED_CELL = re.compile(r'(?<![^\t;,| ])"(?:[^"]|"")*"(?![^\t;,| ])')
_SPACED_CELL = re.compile(r'"((?:[^"]|"")*)"|(\S+)')


def split(line: str, separator: str) -> list[str]:
    """Return a line's cells. Raises `csv.Error` if a quote is left open."""
    if separator == SPACES:
        return [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)] if '"' in line else line.split()
    if '"' not in line:
        return line.split(separator) if line else []
    # A quote that is still open swallows the next line, which shows.
    rows = list(csv.reader([line, "."], delimiter=separator, skipinitialspace=True))
    if len(rows) < 2:
        raise csv.Error("open quote")
    return rows[0]


def aligned(line: str, whole: str) -> list[str] | None:
    """Return the cells of a line with blank ones, by where they stand under those of a whole line."""
    columns = [cell.span() for cell in re.finditer(r"\S+", whole)]
    cells = [""] * len(columns)
    for cell in re.finditer(r"\S+", line):
        under = [place for place, (start, end) in enumerate(columns) if start < cell.end() and cell.start() < end]
        if len(under) != 1 or cells[under[0]]:
            return None
        cells[under[0]] = cell[0]
    return cells


def grid(lines: Sequence[str], separator: str) -> list[list[str]]:
    """Split the top lines, with no cells for one that cannot be split."""
    rows = []
    for line in lines:
        try:
            rows.append(split(line.lstrip("# ") if separator == SPACES and line[:2] == "# " else line, separator))
        except csv.Error:
            rows.append([])
        if separator == SPACES and line[:2] == "# " and rows[-1]:
            rows[-1][0] = f"#{rows[-1][0]}"
    if separator == SPACES:
        _regroup_names(lines, rows)
    return rows


def _regroup_names(lines: Sequence[str], rows: list[list[str]]) -> None:
    """Keep `Time (s)` or `Air temp` whole, where that gives a line as many cells as the data has."""
    width = max((len(row) for row in rows[-3:] if any(map(is_data, row))), default=0)
    for place, line in enumerate(lines):
        if len(rows[place]) > width and not any(kind_of(cell) == "number" for cell in rows[place]):
            bare = line.lstrip("# ").strip()
            options = (re.split(r"\s{2,}|\t", bare), re.split(r"\s+(?![(\[\s])", bare))
            rows[place] = next((cells for cells in options if len(cells) == width), rows[place])
        elif 1 < len(rows[place]) < width and _are_repeated_names(rows[place + 1 : place + 2], width):
            rows[place] = _words_over(line, lines[place + 1])
        elif place == 0 and line.startswith("   ") and len(line) == len(lines[-1]) and len(rows[-1]) == width:
            rows[place] = aligned(line, lines[-1]) or rows[place]  # a data frame, printed with no name for its index


def _are_repeated_names(rows: list[list[str]], width: int) -> bool:
    return any(len(set(row)) < len(row) == width and not any(map(is_data, row)) for row in rows)


def _words_over(line: str, below: str) -> list[str]:
    """Return the words of a line that stand over each cell of the next."""
    ends = [cell.end() for cell in re.finditer(r"\S+", below)]
    words = [(bisect(ends[:-1], word.start()), word[0]) for word in re.finditer(r"\S+", line)]
    return [" ".join(word for column, word in words if column == place) for place in range(len(ends))]


@dataclass
class Dialect:
    """A separator, with the top rows and the shape that it gives."""

    separator: str
    rows: list[list[str]]
    shape: Shape


def find_dialect(lines: Sequence[str], given: str | None) -> Dialect | None:
    """Choose the separator that gives the most rows of one width, with the cleanest cells."""
    if declared := re.fullmatch(r'"?sep=(.)"?[,;\t]*', lines[0], re.IGNORECASE):
        given, lines = given or declared[1], ["", *lines[1:]]
    lines = _unfolded(lines)
    text = "\n".join(lines)
    found: list[tuple[float, int, Dialect]] = []
    for separator in [given] if given else [s for s in NAMES if s in text or s == ALONE]:
        rows = grid(lines, separator)
        if shape := find_shape(rows):
            dialect = Dialect(separator, rows, shape)
            if merit := _merit(dialect, lines):
                found.append((merit, -len(found), dialect))
    # Spaces would close up the empty cells of a table whose names and rows both have tabs.
    if any(d.separator == "\t" and sum(map(bool, d.shape.names)) > 1 and merit > 0.5 for merit, _, d in found):
        found = [entry for entry in found if entry[2].separator != SPACES]
    return max(found)[2] if found else None


def _unfolded(lines: Sequence[str]) -> list[str]:
    """Put a row whose quoted cells hold line breaks on its first line, and leave the others blank."""
    lines = list(lines)
    odd = iter(place for place, line in enumerate(lines) if line.count('"') % 2)
    for first, last in zip(odd, odd, strict=False):
        joined = " ".join(lines[first : last + 1])
        if last - first < _MOST_FOLDS and '"' not in _QUOTED_CELL.sub("", joined):
            lines[first : last + 1] = [joined] + [""] * (last - first)
    return lines


def _merit(dialect: Dialect, lines: Sequence[str]) -> float:
    shape = dialect.shape
    filled = [k for k, line in enumerate(lines) if line.strip() and not is_comment(line)]
    body = [dialect.rows[k] for k in filled if k >= shape.start and len(dialect.rows[k]) in shape.widths]
    cells = [cell for row in body[-max(2, _JUDGED_CELLS // len(shape.names)) :] for cell in row]
    kinds = [kind_of(cell) for cell in cells]
    # Times with nothing but missing marks beside them may be the start of a file whose sensor came up late.
    if "number" not in kinds and not (shape.header is not None and "time" in kinds and len(shape.names) > 1):
        return 0.0
    unsplit = sum(kind == "text" and bool(re.search(r"[\t;,|]", cell)) for cell, kind in zip(cells, kinds, strict=True))
    # What fits is weighed against the later lines, since any number of titles and settings may come first.
    later = max(len(filled) // 2, sum(k >= shape.start for k in filled))
    merit = len(body) / later * (1 - unsplit / len(cells)) - 0.05 * (len({len(row) for row in body}) > 1)
    if shape.header is not None and all(shape.names[1:]) and len(dialect.rows[shape.header]) <= max(shape.widths) + 1:
        merit += 0.1
    return max(round(merit - 0.02 * (dialect.separator == SPACES), 2), 0.01)

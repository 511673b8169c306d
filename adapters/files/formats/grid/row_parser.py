"""Parses the rows of delimited text whose dialect is known."""

import csv
import re
from collections.abc import Generator, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.csv

from ...account import Account
from ...cells.arrays import cells, contents
from ...lines.templates import shape_of
from ...lines.text import Chunk, is_comment
from ...tables.table import Rows, unique_names
from .dialect import SPACES, Dialect, aligned, split
from .header import filled_width, is_data, kind_of

_LINES_IN_A_CELL = 100


def _is_time(cell: str) -> bool:
    return kind_of(cell) == "time" or bool(re.fullmatch(r"1\d{9}[\d.]*", cell))


class RowParser:
    """Parses a chunk with Arrow where every line is a plain row, and line by line where some are not."""

    def __init__(self, dialect: Dialect, account: Account) -> None:
        self._separator, self._account = dialect.separator, account
        self._widths = dialect.shape.widths
        self._last_whole = ""  # the last line of aligned text that had every cell
        header = dialect.shape.header
        self._first_header = "" if header is None else "".join("".join(dialect.rows[header]).split()).lstrip("#")
        self._first = dialect.shape.names, self._widths  # as mended, which its repeats must be too
        self._rename(dialect.shape.names)
        top = [row for row in dialect.rows[dialect.shape.start :] if len(row) in self._widths]
        self._times = {(c, shape_of(cell)) for row in top[-20:] for c, cell in enumerate(row[:4]) if _is_time(cell)}
        self._always = min(map(filled_width, top), default=0)  # cells that no row of the top lines leaves out

    def _rename(self, names: list[str]) -> None:
        self._header = {name for name in names if name and not is_data(name)}
        self._names = unique_names(names)
        separator = "\t" if self._separator == SPACES else self._separator
        self._oddities = [*sorted(self._header, key=len)[-2:], "\n#", "\n//", "\n```", f'{separator} "', "\n\n"]
        self._blank = re.compile(rf"\n[{re.escape(separator)} ]*\n")

    def rows(self, first: Chunk, rest: Iterator[Chunk]) -> Iterator[Rows]:
        """Yield the rows of every chunk."""
        held: list[tuple[int, str]] = []
        self._last_whole = next((line for line in first.lines()[:100] if len(line.split()) == len(self._names)), "")
        chunk: Chunk | None = first
        while chunk:
            if not held and (rows := self._at_once(chunk)):
                yield rows
            else:
                held = yield from self._by_line(held + list(chunk.numbered()), last=False)
            chunk = next(rest, None)
        yield from self._by_line(held, last=True)

    def _at_once(self, chunk: Chunk) -> Rows | None:
        text, separator = chunk.text, self._separator
        if separator == SPACES:
            if '"' in text:
                return None
            text, separator = "\n".join(map("\t".join, map(str.split, text.split("\n")))), "\t"
        framed = "\n" + text
        if not separator.isascii() or any(oddity in framed for oddity in self._oddities) or self._blank.search(framed):
            return None
        try:
            width = len(split(text[: text.index("\n")], separator))
            if width not in self._widths or (self._separator == SPACES and width < len(self._names)):
                return None
            names = [str(place) for place in range(width)]
            table = pyarrow.csv.read_csv(
                pa.py_buffer(data := text.encode()),
                pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
                pyarrow.csv.ParseOptions(delimiter=separator),
                pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
            )
        except (pa.ArrowInvalid, csv.Error):
            return None
        count = text.count("\n")
        columns = [pa.concat_arrays(column.chunks) for column in table.columns]
        surplus = any(map(contents, columns[len(self._names) :]))
        if table.num_rows != count or surplus or text.count('"') % 2:
            return None
        self._last_whole = chunk.text[:-1].rpartition("\n")[2]
        columns += [cells([""] * count)] * (len(self._names) - width) if width < len(self._names) else []
        return Rows(dict(zip(self._names, columns, strict=False)), np.arange(chunk.first, chunk.first + count))

    def _by_line(self, lines: list[tuple[int, str]], last: bool) -> Generator[Rows, None, list[tuple[int, str]]]:
        """Yield the rows, and return the lines whose meaning depends on what follows them."""
        rows: list[list[str]] = []
        numbers: list[int] = []
        end = len(lines)
        # Rows of bare separators are missing readings inside a table, but only padding at its end.
        while end and not lines[end - 1][1].strip(f"{self._separator} \t"):
            end -= 1
        place = 0
        while place < end:
            number, line = lines[place]
            row, taken = self._record(lines, place, last)
            if not taken:
                break
            place += taken
            if not line.strip(" "):
                self._account.skip("empty", [number])
            elif row and self._is_header(row):
                self._account.skip("header again", [number])
                yield Rows.from_grid(self._names, rows, numbers)
                rows, numbers = [], []
                self._adopt(row)
            elif is_comment(line):
                self._account.skip("comment", [number])
            elif row and (self._is_whole(row := self._placed(row, line)) or self._is_trimmed(row, line, len(lines))):
                rows.append(row)
                numbers.append(number)
            else:
                self._account.skip("torn, or not a row of this table", [number], line)
        yield Rows.from_grid(self._names, rows, numbers)
        if last or len(lines) - place > 1000 * _LINES_IN_A_CELL:
            self._account.skip("empty", [number for number, _ in lines[place:]])
            return []
        return lines[place:]

    def _record(self, lines: list[tuple[int, str]], place: int, last: bool) -> tuple[list[str] | None, int]:
        """Return the cells that begin at a line, and how many lines they take: none if more are needed to tell."""
        text = lines[place][1]
        for taken in range(1, _LINES_IN_A_CELL):
            try:
                return split(text, self._separator), taken
            except csv.Error:
                if place + taken == len(lines):
                    return None, int(last)
            following = lines[place + taken][1]
            if self._stands_alone(following):  # so the quote was torn, and does not hold a line break
                break
            text += "\n" + following
        return None, 1

    def _placed(self, row: list[str], line: str) -> list[str]:
        """Keep a blank cell of aligned text from moving the later ones into the wrong columns."""
        if self._separator != SPACES:
            return row
        if len(row) >= len(self._names):
            self._last_whole = line
        elif "   " in line and (placed := aligned(line, self._last_whole)) and any(placed[len(row) :]):
            return placed
        return row

    def _stands_alone(self, line: str) -> bool:
        try:
            row = split(line, self._separator)
        except csv.Error:
            return False
        return line.count('"') % 2 == 0 and self._is_whole(row) and any(map(is_data, row))

    def _is_whole(self, row: list[str]) -> bool:
        is_wide_enough = len(row) in self._widths or len(row) > max(self._widths)
        return is_wide_enough and filled_width(row) <= len(self._names)

    def _is_trimmed(self, row: list[str], line: str, lines: int) -> bool:
        """Whether a short row lacks only empty cells: its time is in place, and its last cell was not cut.

        A file's unfinished last line comes alone.
        """
        if len(row) >= min(self._widths) or self._separator == SPACES or sum(map(is_data, row)) < 2:
            return False
        is_sparse = lines > 1 and (len(row) >= self._always or not all(map(str.strip, row)))
        is_timed = not self._times.isdisjoint(enumerate(map(shape_of, row)))
        return is_timed and (is_sparse or line.endswith(('"', self._separator)))

    def _is_header(self, row: list[str]) -> bool:
        shared = len(self._header.intersection(map(str.strip, row)))
        is_most = shared > 0 and 2 * shared >= len(self._header) + any(map(is_data, row))
        return is_most and all(kind_of(cell) != "number" for cell in row)

    def _adopt(self, row: list[str]) -> None:
        """Follow a header that changes, as where exports were joined or a logger gained a sensor."""
        names = [cell.strip() for cell in row[: filled_width(row)]]
        if any(map(is_data, names)):  # sar begins each header with the time
            return
        if "".join("".join(row).split()).lstrip("#") == self._first_header:
            names, self._widths = self._first
            self._rename(names)
        elif {name for name in names if name} != self._header or unique_names(names) != self._names[: len(names)]:
            self._widths = set(range(len(names), len(row) + 1))
            self._rename(names)

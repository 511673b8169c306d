"""What workbooks of every kind share: the choice of a sheet, and its typed cells as rows of text."""

import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import timedelta
from itertools import chain, islice
from typing import Any

from ....errors import AdapterError
from ...account import Account, listed
from ...cells import names
from ...request import Request
from ...tables.table import Hints, Rows, Table, unique_names
from .exports import recognise
from .header import Shape, filled_width, find_shape

Sheet = Iterable[Sequence[Any]]
Numbered = tuple[int, list[str]]

_TOP_ROWS = 250
_BLOCK_ROWS = 4096


def read(kind: str, sheets: Mapping[str, Sheet], name: str, request: Request, account: Account) -> Table:
    """Open the sheet that was asked for, or else the first that holds a table of readings."""
    with failing_clearly(name):
        titles = [names.choose(request.sheet, sheets, "--sheet", "sheet")] if request.sheet else list(sheets)
        found = [table for title in titles if (table := _top(title, sheets[title]))]
    if not found:
        raise AdapterError(f"found no rows of numbers in {name}, in {listed(titles)}; formulas need saved results")
    # A cover sheet has a few numbers too.
    most = max(len(top) - shape.start for _, top, shape, _ in found)
    title, top, shape, rest = next(table for table in found if len(table[1]) - table[2].start >= most / 2)
    if len(found) > 1:
        others = listed(other for other, *_ in found if other != title)
        account.warn(f"only the sheet {title} is read; --sheet chooses another: {others}")
    hints = Hints(headerless=shape.header is None)
    grid = [row for _, row in top]
    recognise(grid, shape, hints)
    above = [number for place, (number, _) in enumerate(top[: shape.start]) if place != shape.header]
    account.skip("title, units or remark above the data", above)
    header = "no header" if shape.header is None else f"names in row {top[shape.header][0]}"
    rows = _rows(chain(top[shape.start :], rest), unique_names(shape.names), name, account)
    return Table(f"{kind}, sheet {title}, {header}", rows, hints)


@contextmanager
def failing_clearly(name: str) -> Iterator[None]:
    """Turn a library's complaint about a workbook into a message."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # of styles and extensions, which do not matter here
            yield
    except AdapterError:
        raise
    except Exception as error:  # the libraries pass on whatever their parsers raise
        advice = "save it as xlsx or CSV, with no password"
        raise AdapterError(f"{name} is not a readable workbook ({error}): {advice}") from error


def _top(title: str, sheet: Sheet) -> tuple[str, list[Numbered], Shape, Iterator[Numbered]] | None:
    values = enumerate(sheet, 1)
    filled = ((n, [_text(value) for value in row]) for n, row in values if any(value is not None for value in row))
    top = list(islice(filled, _TOP_ROWS))
    width = max((filled_width(row) for _, row in top), default=0)
    top = [(number, (row + [""] * width)[:width]) for number, row in top]
    shape = find_shape([row for _, row in top])
    return (title, top, shape, filled) if shape else None


def _text(value: Any) -> str:
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{int(minutes // 60)}:{int(minutes % 60):02}:{seconds:06.3f}"
    return "" if value is None else str(value)


def _rows(rows: Iterator[Numbered], columns: list[str], name: str, account: Account) -> Iterator[Rows]:
    last = None
    while True:
        with failing_clearly(name):
            block = list(islice(rows, _BLOCK_ROWS))
        if not block:
            return
        for number, row in block:
            account.skip("empty", range((last or number) + 1, number))
            last = number
            if filled_width(row) > len(columns):
                account.fault("rows with cells to the right of the table, which are left out", [number])
        yield Rows.from_grid(columns, (row for _, row in block), [number for number, _ in block])

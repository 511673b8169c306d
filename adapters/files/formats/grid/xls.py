"""Excel 97-2003 workbooks."""

import io
from datetime import timedelta
from typing import Any, BinaryIO

import xlrd

from ...account import Account
from ...request import Request
from ...tables.table import Table
from . import sheets


def read(file: BinaryIO, name: str, request: Request, account: Account) -> Table:
    """Open a workbook, which is held in memory."""
    request.limits.check_unpacked(file.seek(0, io.SEEK_END), name)
    file.seek(0)
    with sheets.failing_clearly(name):
        book = xlrd.open_workbook(file_contents=file.read(), logfile=io.StringIO(), ragged_rows=True)
    found = {s.name: ([_value(cell, book.datemode) for cell in row] for row in s.get_rows()) for s in book.sheets()}
    return sheets.read("xls", found, name, request, account)


def _value(cell: Any, epoch: int) -> Any:
    if cell.ctype == xlrd.XL_CELL_DATE:  # a small one is a time of day, or a duration
        return timedelta(days=cell.value) if cell.value < 366 else xlrd.xldate_as_datetime(cell.value, epoch)
    if cell.ctype == xlrd.XL_CELL_NUMBER:
        return repr(cell.value).removesuffix(".0")
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return "#N/A"
    return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value or None

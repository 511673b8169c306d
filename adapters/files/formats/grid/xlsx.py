"""Excel workbooks."""

import zipfile
from typing import BinaryIO

import openpyxl

from ...account import Account
from ...request import Request
from ...tables.table import Table
from . import sheets


def read(file: BinaryIO, name: str, request: Request, account: Account) -> Table:
    """Open a workbook, whose rows are read as they are needed."""
    with sheets.failing_clearly(name):
        # zipfile reads no more of a member than it declares, so the declared sizes can be trusted.
        with zipfile.ZipFile(file) as archive:
            request.limits.check_unpacked(sum(member.file_size for member in archive.infolist()), name)
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # a sheet may declare a million rows, or just one
        found = {sheet.title: sheet.iter_rows(values_only=True) for sheet in book.worksheets}
    return sheets.read("xlsx", found, name, request, account)

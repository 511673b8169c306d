"""Results as CSV, JSON Lines or Parquet. A writer takes `Results` in order, and is closed once."""

from collections.abc import Callable
from typing import BinaryIO, Protocol

from ..account import Account
from .csv import CsvWriter
from .jsonl import JsonLinesWriter
from .parquet import ParquetWriter
from .results import Results


class Writer(Protocol):
    """Writes results to a file that it does not own."""

    def write(self, results: Results) -> None:
        """Write some rows' results."""

    def close(self) -> None:
        """Write whatever must come last."""


WRITERS: dict[str, Callable[[BinaryIO, Account], Writer]] = {
    "csv": CsvWriter,
    "jsonl": JsonLinesWriter,
    "parquet": ParquetWriter,
}

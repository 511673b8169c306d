"""Results as CSV, JSON Lines or Parquet. A writer takes `Results` in order, and is closed once."""

from collections.abc import Callable, Sequence
from typing import BinaryIO, Protocol

from ..account import Account
from .csv import CsvWriter
from .future import Future
from .jsonl import JsonLinesWriter
from .parquet import ParquetWriter
from .results import Results


class Writer(Protocol):
    """Writes results to a file that it does not own."""

    def write(self, results: Results) -> None:
        """Write some rows' results."""

    def close(self, futures: Sequence[Future]) -> None:
        """Write the forecasts that end the streams, and whatever must come last."""


# The last argument says whether there will be futures, for which a table needs columns from its start.
WRITERS: dict[str, Callable[[BinaryIO, Account, bool], Writer]] = {
    "csv": CsvWriter,
    "jsonl": JsonLinesWriter,
    "parquet": ParquetWriter,
}

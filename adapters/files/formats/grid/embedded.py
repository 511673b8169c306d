"""A table with a column of JSON payloads, as databases and MQTT clients export their messages."""

from collections.abc import Iterator
from contextlib import suppress

from ....payloads import Decoder, PayloadError
from ...account import Account
from ...cells.arrays import matches
from ...request import Limits
from ...tables.table import Hints, Rows
from ..messages import Record, file_decoder, number_cell

_NAMES = ("payload", "message", "msg", "data", "json", "body", "value")
_BARE = "reading"


def with_payloads(blocks: Iterator[Rows], hints: Hints, limits: Limits, account: Account) -> Iterator[Rows]:
    """Pass the rows on, with a column added for each signal of their payloads."""
    decoder, column = file_decoder(limits, all_fields=False), None
    for rows in filter(len, blocks):
        likely = (name for name in rows.columns if name.lower() in _NAMES)
        column = column or next((name for name in likely if matches(rows[name][:50], r'^\s*\{\s*"').mean() > 0.1), None)
        if column:
            hints.ignored.add(column)
            hints.anonymous = _BARE
            fields = Rows.from_records(list(_decoded(rows, column, decoder, account)))
            rows.columns |= {f"./{name}" if name in rows.columns else name: c for name, c in fields.columns.items()}
        yield rows


def _decoded(rows: Rows, column: str, decoder: Decoder, account: Account) -> Iterator[tuple[int, Record]]:
    for line, payload in zip(rows.lines.tolist(), rows[column].to_pylist(), strict=True):
        samples = []
        with suppress(PayloadError):
            samples = decoder.decode("", payload or "")
        if not samples:
            account.fault(f"rows with no readings in {column}", [line], payload or "")
        yield line, {sample.stream if sample.field else _BARE: number_cell(sample.value) for sample in samples}

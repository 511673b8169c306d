"""The input's rows and columns, with results added on the right."""

from collections.abc import Sequence
from itertools import groupby
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...payloads.numbers import PLAIN
from ...pipeline.records import format_time
from ..account import Account
from ..cells.arrays import Cells, Indices, blanked, cells, contents, from_numpy, join, matches
from ..tables.table import unique_names
from .formatting import csv_cells, json_cells, word_cells
from .future import Future
from .results import Results

_FORMULA = r"^[ \n]*[=+\-@\t\r\x{ff1d}\x{ff0b}\x{ff0d}\x{ff20}]"
# A signed number, perhaps with its unit, and a dash for "missing" begin like a formula but can compute nothing.
_HARMLESS = r"^\s*([+-] ?([\d.,]+([eE][+-]?\d+)?( ?[\pL%\x{b0}/\x{b2}\x{b3}]{1,8})?|(?i:inf|nan|infinity))|-+)\s*$"
_SLICE_ROWS = 1 << 14


class CsvWriter:
    """Writes commas, decimal points and UTF-8, whatever the input had. Rows keep the input's order."""

    def __init__(self, file: BinaryIO, account: Account, ahead: bool) -> None:
        self._file, self._account, self._ahead = file, account, ahead
        self._columns: list[str] = []
        self._signals: list[str] = []
        self._added: list[str] = []
        self._held: list[tuple[Indices, Cells]] = []

    def write(self, results: Results) -> None:
        """Write a line for each row."""
        block, start, stop = results.block, results.start, results.stop
        if results.fields and not self._added:
            self._added = _added_names(results) + ["forecast", "forecast_std"] * self._ahead
        if self._added:
            self._write_header(results)
        if not self._added or start == stop:
            return
        rows = block.rows.slice(start, stop)
        given = []
        for name in self._columns:
            column = blanked(rows[name])
            if name in block.commas:
                column = _with_points(column)
            given.append(_as_text(column))
        signal = np.array([self._signals.index(place.column) for place in block.places], np.int64)[results.record]
        added = [self._results_of(results, np.flatnonzero(signal == k)) for k in range(len(self._signals))]
        if not self._ahead:  # or else the last comma stands before an empty forecast_time
            added[-1] = pc.binary_slice(added[-1].view("binary"), 0, -1).view("string")
        lines = join([join([*given, ""], ","), *added, "\n"])
        if block.ranks is None:
            self._file.write(contents(lines))
        else:
            self._held.append((block.ranks[start:stop], lines))

    def _write_header(self, results: Results) -> None:
        new = [name for name in results.block.rows.columns if name not in self._columns]
        if not new and self._signals == list(results.block.numbers):
            return
        if self._columns:
            self._account.warn(
                "new columns came after the header was written, so the CSV has another header part way down; "
                "--format jsonl avoids that"
            )
        self._columns += new
        self._signals = list(results.block.numbers)
        names = [*self._columns, *(f"{signal}_{name}" for signal in self._signals for name in self._added)]
        names += ["forecast_time"] * self._ahead
        self._file.write(",".join(_as_text(cells(unique_names(names))).to_pylist()).encode() + b"\n")

    def _results_of(self, results: Results, readings: Indices) -> Cells:
        """Return one signal's added cells for every row."""
        count, blank = results.stop - results.start, "," * len(self._added)
        if not len(readings):
            return cells([blank] * count)
        fields = [values[readings] for name, values in results.fields.items() if name not in ("time", "raw")]
        parts = []
        for kind, run in groupby(fields, lambda values: values.dtype.kind):
            if kind == "f":
                parts.append(csv_cells(np.column_stack(list(run))))
            else:
                parts += [word_cells(values, "{},") if kind == "U" else json_cells(values) for values in run]
        text = join([*parts, *[",,"] * self._ahead])
        if len(readings) == count:
            return text
        places = np.full(count, len(readings))
        places[results.row[readings] - results.start] = np.arange(len(readings))
        return pa.concat_arrays([text, cells([blank])]).take(from_numpy(places))

    def close(self, futures: Sequence[Future]) -> None:
        """Write the rows that were filtered in another order than the input's, and then the forecasts."""
        if self._held:
            order = np.argsort(np.concatenate([ranks for ranks, _ in self._held]))
            lines = pa.concat_arrays([part.cast(pa.large_string()) for _, part in self._held])
            for start in range(0, len(order), _SLICE_ROWS):
                self._file.write(contents(lines.take(from_numpy(order[start : start + _SLICE_ROWS])).cast(pa.string())))
        together: dict[object, list[Future]] = {}
        for future in futures:
            keys = (future.last.cells.get(name) for name in future.layout.keys)
            together.setdefault((future.last.time, *keys), []).append(future)
        for some in together.values():
            self._write_future(some)

    def _write_future(self, futures: list[Future]) -> None:
        """Write a row for each step of forecasts that have the same keys and times."""
        last, offsets = futures[0].last, futures[0].offsets
        rows: list[dict[str, str]] = [{} for _ in offsets]
        added = np.full((len(offsets), len(self._signals), len(self._added)), np.nan)
        for future in futures:
            rows = [row | more for row, more in zip(rows, future.cells(), strict=True)]
            added[:, self._signals.index(future.last.column), -2:] = np.c_[future.forecast.mean, future.forecast.std]
        given = [_as_text(cells([row.get(name, "") for row in rows])) for name in self._columns]
        times = [format_time(seconds, last.clock) for seconds in (last.time + offsets).tolist()]
        ends = cells([f"{'' if time is None else time}\n" for time in times])
        self._file.write(contents(join([join([*given, ""], ","), csv_cells(added.reshape(len(rows), -1)), ends])))


def _added_names(results: Results) -> list[str]:
    names = []
    for name, values in results.fields.items():
        if values.ndim == 2:
            names += [f"{name}_{step}" for step in range(1, values.shape[1] + 1)]
        elif name not in ("time", "raw"):
            names.append("denoised" if name == "value" else name)
    return names


def _with_points(column: Cells) -> Cells:
    """Rewrite 1.234,5 as 1234.5, so that the output has one kind of number."""
    written = matches(column, r"^\s*[+-]?([1-9]\d{0,2}([.\s\x{a0}\x{202f}]\d{3})+|\d*)(,\d+)?([eE][+-]?\d+)?\s*$")
    plain = pc.replace_substring(pc.replace_substring_regex(column, r"[.\s\x{a0}\x{202f}]", ""), ",", ".")
    return pc.if_else(from_numpy(written), plain, column)


def _as_text(column: Cells) -> Cells:
    """Quote cells as CSV needs, and put an apostrophe before any that a spreadsheet would run as a formula."""
    data = contents(column)
    risky = matches(column, _FORMULA) if data.translate(None, b"0123456789.") else np.zeros(0, bool)
    for safe in (PLAIN, _HARMLESS):  # the second is slow to compile, and seldom needed
        if risky.any():
            risky &= ~matches(column, safe)
    if risky.any():
        column = pc.if_else(from_numpy(risky), join(["'", column]), column)
    # Semicolons and tabs too: a spreadsheet that splits on them would otherwise find a formula inside a cell.
    if len(data.translate(None, b'",;\t\n\r')) < len(data):
        quoted = join(['"', pc.replace_substring(column, '"', '""'), '"'])
        column = pc.if_else(from_numpy(matches(column, r'[",;\t\n\r]')), quoted, column)
    return column

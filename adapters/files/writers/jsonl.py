"""One record a line, byte for byte as the daemon publishes it."""

from collections.abc import Sequence
from typing import BinaryIO

import numpy as np
import orjson
import pyarrow.compute as pc

from ...pipeline.records import encode, format_time
from ..account import Account
from ..cells.arrays import cells, contents, from_numpy, join
from .formatting import json_cells, time_cells
from .future import Future
from .results import Results


class JsonLinesWriter:
    """Writes records in the order that their readings were filtered."""

    def __init__(self, file: BinaryIO, account: Account, ahead: bool) -> None:
        self._file = file

    def write(self, results: Results) -> None:
        """Write a line for each reading."""
        if not len(results.row):
            return
        fields = dict(results.fields)
        seconds, clocks = fields.pop("time"), np.array(results.clocks)
        first, *others = dict.fromkeys(results.clocks)
        times = time_cells(seconds, first)
        for clock in others:
            times = pc.if_else(from_numpy((clocks == clock)[results.record]), time_cells(seconds, clock), times)
        starts = cells([f'{{"stream":{orjson.dumps(name).decode()},"time":' for name in results.streams])
        parts = [starts.take(from_numpy(results.record)), times]
        for name, values in fields.items():
            parts += [f'"{name}":', json_cells(values)]
        parts[-1] = pc.binary_slice(parts[-1].view("binary"), 0, -1).view("string")
        self._file.write(contents(join([*parts, "}\n"])))

    def close(self, futures: Sequence[Future]) -> None:
        """Write a line for each forecast."""
        for future in futures:
            last, forecast = future.last, future.forecast
            message = {
                "stream": last.stream,
                "time": format_time(last.time, last.clock),
                "step": forecast.step,
                "forecast": forecast.mean.tolist(),
                "forecast_std": forecast.std.tolist(),
            }
            self._file.write(encode(message) + b"\n")

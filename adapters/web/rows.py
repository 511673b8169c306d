"""Results packed as fixed-size rows, which are cheap to append, to thin and to send to a browser."""

import math
import struct

import numpy as np
from numpy.typing import NDArray

from ..pipeline import Records
from .noise import noise_of

ROW = np.dtype(
    [("number", "<i8"), *((name, "<f8") for name in ("time", "raw", "value", "std", "noise", "rate")), ("outlier", "?")]
)
_ONE_ROW = struct.Struct("<q6d?")

Rows = NDArray[np.void]


def pack(records: Records, before: int) -> bytes:
    """Return the rows of `records`, numbered on from `before`. Duplicates are left out, as the filter left them."""
    out, times = records.estimates, records.times
    rate = out.rate if records.rate_per else None
    if len(records.raw) == 1:
        # The daemon's usual case, where setting up arrays would cost several times as much.
        if out.duplicate[0]:
            return b""
        time = math.nan if times is None else times[0]
        numbers = records.raw[0], out.value[0], out.std[0], records.noise_std, math.nan if rate is None else rate[0]
        return _ONE_ROW.pack(before + 1, time, *numbers, out.outlier[0])
    rows = np.empty(len(records.raw), ROW)
    rows["time"] = math.nan if times is None else times
    rows["raw"], rows["value"], rows["std"], rows["outlier"] = records.raw, out.value, out.std, out.outlier
    rows["noise"], rows["rate"] = noise_of(records), math.nan if rate is None else rate
    rows = rows[~out.duplicate]
    rows["number"] = before + 1 + np.arange(len(rows))
    return rows.tobytes()


def unpack(packed: bytes | bytearray) -> Rows:
    """Return packed rows as an array. It is a copy, because a bytearray cannot grow while an array looks into it."""
    return np.frombuffer(bytes(packed), ROW)

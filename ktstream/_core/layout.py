"""The records that hold the filter's state, and a few helpers that every step uses."""

from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .._jit import step

Record = Any  # a NumPy record: compiled code reads and writes its fields by name
Array = Any  # an array or a record's array field, as compiled code sees it

REAL, COUNT, FLAG = np.float64, np.int64, np.bool_


def record(**fields: Any) -> np.dtype[np.void]:
    """Declare a record. Each field is a type, or a type and a shape. Saved filters store the fields by name."""
    described = [(name, *kind) if isinstance(kind, tuple) else (name, kind) for name, kind in fields.items()]
    return np.dtype(described, align=True)


def _copy_record(typing: Any, target: Any, source: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, records: Any) -> Any:
        cgutils.raw_memcpy(builder, *records, context.get_constant(types.intp, min(target.size, source.size)), 1)
        return context.get_dummy_value()

    alike = all(ours == theirs for ours, theirs in zip(target.members, source.members, strict=False))
    return (types.none(target, source), emit) if alike else None


# Copies the leading fields that two records share. Numba's own assignment of a large record takes minutes to compile.
copy_record: Any = intrinsic(_copy_record)


@step
def clip(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value


@step
def dot(first: Array, second: Array, size: int) -> float:
    total = 0.0
    for i in range(size):
        total += first[i] * second[i]
    return total


@step
def push(values: Array, newest: float) -> None:
    """Move every entry one place back, and put `newest` in front."""
    for i in range(len(values) - 1, 0, -1):
        values[i] = values[i - 1]
    values[0] = newest


@step
def median(values: Array, size: int) -> float:
    """Return the lower median of a few values, by counting, which needs no copy to sort."""
    for i in range(size):
        below = same = 0
        for j in range(size):
            below += values[j] < values[i]
            same += values[j] == values[i]
        if below <= (size - 1) // 2 < below + same:
            return float(values[i])
    return 0.0

"""Records: the structures that hold the filter's state, declared as classes so that mypy knows their fields."""

import math
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

Array = Any  # an array of numbers, or a record's array field, as compiled code sees it
CACHE_LINE = 64  # bytes


class Record:
    """A subclass's annotations become its `dtype`. Saved filters store the fields by name.

    Compiled code is handed the NumPy record itself. In Python, an instance is a view of one with the same attributes.
    """

    dtype: ClassVar[np.dtype[np.void]]

    def __init_subclass__(cls) -> None:
        fields = []
        for name, kind in cls.__annotations__.items():
            if name in vars(cls):
                kind = vars(cls)[name]
                delattr(cls, name)
            fields.append((name, kind))
        cls.dtype = np.dtype(fields, align=True)

    def __init__(self, record: np.void) -> None:
        self.__dict__["_record"] = record

    @classmethod
    def each(cls, given: Array) -> list[Self]:
        return [cls(record) for record in given]

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            field = self._record[name]
            if field.dtype.names is None:
                return field
            return Record.each(field) if field.ndim else Record(field)

        def __setattr__(self, name, value):
            self._record[name] = value


def array(shape: int | tuple[int, ...], kind: Any = float) -> Any:
    """Declare a field as an array of numbers or of records."""
    return np.dtype((kind, shape))


def records(shape: int | tuple[int, ...], kind: type[Record]) -> Any:
    """Return a new array of records, all zero."""
    return np.zeros(shape, kind.dtype)


def aligned(shape: tuple[int, ...], kind: Any) -> Any:
    """Return a new array of zeros that starts on the edge of a cache line."""
    size = math.prod(shape) * np.dtype(kind).itemsize
    room = np.zeros(size + CACHE_LINE, np.uint8)
    return room[-room.ctypes.data % CACHE_LINE :][:size].view(kind).reshape(shape)


def field_getter(name: str) -> Any:
    """Return a function by which compiled code gets a record's field, where the name is not in the source."""

    def get(typing: Any, record: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
            return context.get_getattr(record, name)(context, builder, record, given[0], name)

        return record.typeof(name)(record), emit

    return intrinsic(get)


def _copy_record(typing: Any, target: Any, source: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        cgutils.raw_memcpy(builder, *given, context.get_constant(types.intp, target.size), 1)
        return context.get_dummy_value()

    return (types.none(target, source), emit) if target == source else None


# Numba's own assignment of a large record takes minutes to compile.
copy_record: Any = intrinsic(_copy_record)

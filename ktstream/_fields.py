"""Describes a record's fields as text, and finds them again by name, so that saved filters outlive a new field."""

import re
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import Any

import numpy as np

from ._core.base.records import Array

_NUMBER = re.compile(r"<f8|<f4|<i8|<i4|\|b1|\|i1|\|u1")
_SHAPE = re.compile(r"\[(\d+(?:, \d+)*)\]")
_NAME = re.compile(r"[{,](\w+)")


@cache
def describe(kind: np.dtype[np.void]) -> str:
    """Name each field in order, with its shape and type: `{count<i8,values[3]<f8}`."""
    if kind.names:
        return "{" + ",".join(f"{name}{describe(kind[name])}" for name in kind.names) + "}"
    return f"{list(kind.shape)}{describe(kind.base)}" if kind.shape else kind.str


@lru_cache(maxsize=64)
def parse(description: str) -> np.dtype[Any]:
    """Undo `describe`."""
    return _parse(description, 0)[0]


def _parse(text: str, at: int) -> tuple[np.dtype[Any], int]:
    if number := _NUMBER.match(text, at):
        return np.dtype(number[0]), number.end()
    if shape := _SHAPE.match(text, at):
        kind, at = _parse(text, shape.end())
        return np.dtype((kind, tuple(map(int, shape[1].split(","))))), at
    fields = []
    while name := _NAME.match(text, at):
        kind, at = _parse(text, name.end())
        fields.append((name[1], kind))
    if not fields or text[at : at + 1] != "}":
        raise ValueError(f"its list of fields cannot be read at {text[at : at + 20]!r}")
    return np.dtype(fields, align=True), at + 1


def leaves(arrays: dict[str, Array]) -> dict[str, Array]:
    """Return a view of every field that holds numbers, under a name such as `channels.sensor.units.origin`."""
    return dict(leaf for name, array in arrays.items() for leaf in _leaves(name, array))


def _leaves(name: str, array: Array) -> Iterator[tuple[str, Array]]:
    if array.dtype.names is None:
        yield name, array
    for field in array.dtype.names or ():
        yield from _leaves(f"{name}.{field}", array[field])


def copy_fields(saved: dict[str, Array], present: dict[str, Array]) -> None:
    """Fill each present field from the saved one of the same name and shape. The others keep their defaults."""
    for name, field in present.items():
        if name in saved and saved[name].shape == field.shape:
            field[...] = saved[name]

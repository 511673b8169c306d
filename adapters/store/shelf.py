"""Small facts that the daemon keeps between runs."""

from collections import UserDict
from collections.abc import Mapping
from typing import Any, TypeVar

import orjson

from .state import StateStore

T = TypeVar("T")


def shelf_in(notes: Mapping[str, str | None], name: str) -> dict[str, Any]:
    """Return one shelf's keys and values from among all the notes."""
    prefix = f"{name} "
    return {key[len(prefix) :]: orjson.loads(text) for key, text in notes.items() if text and key.startswith(prefix)}


class Shelf(UserDict[str, T]):
    """A mapping to JSON values, held in memory. Each is stored as a note, under the shelf's name and its key."""

    def __init__(self, store: StateStore, name: str) -> None:
        self._prefix = f"{name} "
        self.data = shelf_in(dict(store.query("SELECT name, value FROM notes")), name)
        self.unwritten: set[str] = set()

    def __setitem__(self, key: str, value: T) -> None:
        self.data[key] = value
        self.unwritten.add(key)

    def __delitem__(self, key: str) -> None:
        del self.data[key]
        self.unwritten.add(key)

    def changes(self) -> dict[str, str | None]:
        """Return the notes that are `unwritten`, with None for each that is deleted."""
        return {
            self._prefix + key: orjson.dumps(self.data[key]).decode() if key in self.data else None
            for key in self.unwritten
        }

"""Small facts that the daemon keeps between runs."""

from collections import UserDict
from typing import TypeVar

import orjson

from .state import StateStore

T = TypeVar("T")


class Shelf(UserDict[str, T]):
    """A mapping to JSON values, held in memory. Each is stored as a note, under the shelf's name and its key."""

    def __init__(self, store: StateStore, name: str) -> None:
        self._store, self._prefix = store, f"{name} "
        rows = store.query("SELECT name, value FROM notes WHERE name >= ? AND name < ?", self._prefix, f"{name}!")
        self.data = {key.removeprefix(self._prefix): orjson.loads(value) for key, value in rows}
        self.unwritten: set[str] = set()

    def __setitem__(self, key: str, value: T) -> None:
        self.data[key] = value
        self.unwritten.add(key)

    def __delitem__(self, key: str) -> None:
        del self.data[key]
        self.unwritten.add(key)

    def write(self) -> None:
        """Store the changes. Call it inside a transaction."""
        for key in self.unwritten:
            if key in self.data:
                value = orjson.dumps(self.data[key]).decode()
                self._store.query("INSERT OR REPLACE INTO notes VALUES (?, ?)", self._prefix + key, value)
            else:
                self._store.query("DELETE FROM notes WHERE name = ?", self._prefix + key)

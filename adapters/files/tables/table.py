"""What every format is read into: rows of named text cells."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from typing import Self

import numpy as np
import pyarrow as pa

from ..cells.arrays import Cells, Indices, cells, from_numpy


@dataclass(slots=True)
class Rows:
    """Some rows, by column. An empty cell is a missing reading; a null cell is a field that the row does not have.

    `lines` holds each row's line number, and `progress` the share of the input that ends with these rows.
    """

    columns: dict[str, Cells]
    lines: Indices
    progress: float = 0.0

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, name: str) -> Cells:
        return self.columns[name] if name in self.columns else pa.nulls(len(self), pa.string())

    def take(self, places: Indices) -> "Rows":
        """Return the rows at these places."""
        wanted = from_numpy(places)
        return Rows({name: c.take(wanted) for name, c in self.columns.items()}, self.lines[places], self.progress)

    def slice(self, start: int, stop: int) -> "Rows":
        """Return a run of rows, without copying."""
        return Rows({name: c[start:stop] for name, c in self.columns.items()}, self.lines[start:stop], self.progress)

    @classmethod
    def concatenate(cls, parts: Sequence["Rows"]) -> Self:
        """Join rows end to end, with every column that any of them has."""
        names = dict.fromkeys(name for part in parts for name in part.columns)
        columns = {name: pa.concat_arrays([part[name] for part in parts]) for name in names}
        return cls(columns, np.concatenate([part.lines for part in parts]), parts[-1].progress)

    @classmethod
    def from_records(cls, numbered: Sequence[tuple[int, Mapping[str, str]]]) -> Self:
        """Build rows that each name their own fields, and come with their line's number."""
        names = dict.fromkeys(name for _, record in numbered for name in record)
        columns = {name: cells([record.get(name) for _, record in numbered]) for name in names}
        return cls(columns, np.array([line for line, _ in numbered], np.int64))

    @classmethod
    def from_grid(cls, names: list[str], rows: Iterable[list[str]], lines: Sequence[int], progress: float = 0) -> Self:
        """Build rows from their cells. Those that a row lacks at its end are empty."""
        columns = zip_longest(*rows, names, fillvalue="")
        by_name = {name: cells(column[:-1]) for name, column in zip(names, columns, strict=False)}
        return cls(by_name, np.array(lines, np.int64), progress)


@dataclass
class Hints:
    """What a format knows about its columns. A reader may add to the collections as it meets new ones."""

    time: str | None = None  # the time column, if the format fixes it
    sampling: tuple[float, float] | None = None  # the start and step, in seconds, that `time` or else the rows count
    decoded_time: bool = False  # payloads gave the times, so each stream may have a clock of its own, or none
    keys: list[str] = field(default_factory=list)  # columns that name a stream, in the order of its name
    labels: set[str] = field(default_factory=set)  # columns that are no signals
    ignored: set[str] = field(default_factory=set)  # columns that are no signals, keys or times
    anonymous: str | None = None  # a column that adds nothing to a stream's name, like a topic's bare payload
    decimal: str | None = None  # the likelier decimal mark, for numbers that do not show theirs
    units: dict[str, str] = field(default_factory=dict)  # what the file says of a column's unit, apart from its name
    headerless: bool = False  # the columns' names are made up
    logged: bool = False  # the rows are in the order written, so a column that goes up and down is no time
    incidental: set[str] = field(default_factory=set)  # numbers in a sentence: signals only if they do more than count
    turned: bool = False  # each row was cut out of a longer one, so the order of the rows says little
    exact: bool = False  # the rows are readings as a daemon took them: nothing is guessed, sorted or left out
    rushed: str | None = None  # a column that holds "true" for readings whose times the filter is not told


@dataclass
class Table:
    """A file that a format has recognised. `form` says how, in a few words.

    Once the rows have ended, `successor` gives the table that the rest of the input turned out to be, if any.
    `firm` says that a grammar or a header accounts for all that is in a line which gives a row.
    """

    form: str
    rows: Iterator[Rows]
    hints: Hints = field(default_factory=Hints)
    successor: Callable[[], "Table | None"] | None = None
    firm: bool = True

    def closing(self, cleanup: ExitStack) -> "Table":
        """Return this table, with what it holds open released once its rows end."""

        def rows() -> Iterator[Rows]:
            with cleanup:
                yield from self.rows

        return replace(self, rows=rows())


def unique_names(names: Sequence[str]) -> list[str]:
    """Name unnamed columns by their place, and number repeated names."""
    taken: dict[str, None] = {}
    for place, given in enumerate(names, 1):
        name = base = given.strip() or (f"column{place}" if len(names) > 1 else "value")
        copy = 1
        while name in taken:
            copy += 1
            name = f"{base}_{copy}"
        taken[name] = None
    return list(taken)

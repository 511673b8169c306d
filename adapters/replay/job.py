"""What a replay is asked to do, and the calls that are refused before anything is read."""

import os
import stat
from dataclasses import dataclass, field
from itertools import combinations
from pathlib import Path
from typing import Any

from ..errors import UsageError
from ..files.request import Request

_SUFFIXES = {".jsonl": "jsonl", ".ndjson": "jsonl", ".json": "jsonl", ".parquet": "parquet", ".pq": "parquet"}
_MISLEADING_SUFFIXES = (".xlsx", ".xls", ".gz", ".bz2", ".xz", ".zip", ".html")


@dataclass(frozen=True)
class Job:
    """The options of `ktstream replay`. `path` is None for standard input, and `output` for standard output."""

    path: Path | None
    request: Request = field(default_factory=Request)
    options: dict[str, Any] = field(default_factory=dict)
    horizon: int = 0
    output: Path | None = None
    format: str | None = None
    report: Path | None = None
    state: Path | None = None
    speed: float | None = None
    to: str | None = None
    jobs: int | None = None

    def __post_init__(self) -> None:
        if self.request.baud and not self.path:
            raise UsageError("--baud needs a serial port, such as /dev/ttyUSB0 or COM3, in place of -")
        given = {"the input": self.path, "-o": self.output, "--report": self.report}
        files: dict[str, Path | int] = {name: path for name, path in given.items() if path}
        files.setdefault("the input", 0)
        files.setdefault("standard output" if self.output is None else "-o", 1)
        for (first, one), (second, other) in combinations(files.items(), 2):
            if _same_file(one, other):
                raise UsageError(f"{second} is the same file as {first}, which would be overwritten: choose another")
        if self.format == "parquet" and not self.output and os.isatty(1):
            raise UsageError("Parquet cannot be shown in a terminal: give -o OUT.parquet")
        if self.output and not self.format and self.output.suffix.lower() in _MISLEADING_SUFFIXES:
            raise UsageError(f"cannot write {self.output.suffix} files: end -o in .csv, .jsonl or .parquet")

    @property
    def written_format(self) -> str | None:
        """The format of the results, or None when they are not wanted: only a report, or only a broker."""
        if not self.output and not self.format and (self.to or self.report):
            return None
        return self.format or _SUFFIXES.get(self.output.suffix.lower() if self.output else "", "csv")


def _same_file(one: Path | int, other: Path | int) -> bool:
    try:
        first, second = os.stat(one), os.stat(other)  # noqa: PTH116  (one may be a descriptor)
    except OSError:
        return isinstance(one, Path) and isinstance(other, Path) and one.resolve() == other.resolve()
    return stat.S_ISREG(first.st_mode) and os.path.samestat(first, second)

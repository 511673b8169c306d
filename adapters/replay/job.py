"""What a replay is asked to do, and the calls that are refused before anything is read."""

import os
import stat
from dataclasses import dataclass, field
from itertools import combinations
from pathlib import Path
from typing import Any

from ..errors import UsageError
from ..files.request import Request
from ..settings import Outlook

_SUFFIXES = {".jsonl": "jsonl", ".ndjson": "jsonl", ".json": "jsonl", ".parquet": "parquet", ".pq": "parquet"}
_MISLEADING_SUFFIXES = (".xlsx", ".xls", ".gz", ".bz2", ".xz", ".zip", ".html")


@dataclass(frozen=True)
class Job:
    """The options of `ktstream replay`. `path` is None for standard input, and `output` for standard output."""

    path: Path | None
    request: Request = field(default_factory=Request)
    options: dict[str, Any] = field(default_factory=dict)
    outlook: Outlook = field(default_factory=Outlook)
    output: Path | None = None
    format: str | None = None
    report: Path | None = None
    state: Path | None = None
    speed: float | None = None
    to: str | None = None
    jobs: int | None = None
    smooth: bool = False
    limit: dict[str, Any] = field(default_factory=dict)  # the keywords of each stream's `Alarm`, if it has one
    health: bool = False
    renames: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.request.baud and not self.path:
            raise UsageError("--baud needs a serial port, such as /dev/ttyUSB0 or COM3, in place of -")
        for rule in self.renames:
            if "=" not in rule.strip("=") or rule.endswith("="):
                raise UsageError(f"--rename {rule!r}: write OLD=NEW, where OLD is a name in the summary of a replay")
        if self.smooth:
            self._check_future()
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

    def _check_future(self) -> None:
        endless = {
            "--follow": self.request.follow,
            "a serial port": self.request.baud,
            "a terminal or a device": _is_device(self.path or 0),
            "--speed": self.speed,
            "--to": self.to,
        }
        for name in filter(endless.get, endless):
            raise UsageError(
                f"--smooth needs the whole record, but {name} gives readings as they come: "
                "smooth a finished file, or use --lag N for a smoother value N readings late"
            )
        if self.options.get("lag"):
            raise UsageError("--smooth already uses every later reading: leave out --lag")

    def options_of(self, stream: str) -> dict[str, Any]:
        """Return a stream's settings: the user's, and beneath them those that its name implies."""
        from ..quantities import implied_by  # too slow to load for --help

        return self.options if self.request.together else implied_by(stream).under(self.options)

    @property
    def writes_health(self) -> bool:
        """A record always has its health. A table gains that column only when asked, so that it keeps its shape."""
        return self.health or self.written_format == "jsonl"

    @property
    def threads(self) -> int:
        """How many filters may run at once: by default, one on each core that this process may use."""
        return self.jobs or (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1)

    @property
    def written_format(self) -> str | None:
        """The format of the results, or None when they are not wanted: only a report, or only a broker."""
        if not self.output and not self.format and (self.to or self.report):
            return None
        return self.format or _SUFFIXES.get(self.output.suffix.lower() if self.output else "", "csv")


def _is_device(source: Path | int) -> bool:
    try:
        return stat.S_ISCHR(os.stat(source).st_mode)  # noqa: PTH116  (it may be a descriptor)
    except OSError:
        return False  # opening it will say what is wrong


def _same_file(one: Path | int, other: Path | int) -> bool:
    try:
        first, second = os.stat(one), os.stat(other)  # noqa: PTH116  (one may be a descriptor)
    except OSError:
        return isinstance(one, Path) and isinstance(other, Path) and one.resolve() == other.resolve()
    return stat.S_ISREG(first.st_mode) and os.path.samestat(first, second)

"""What the user may say about a file. Whatever is left unsaid is detected."""

from dataclasses import dataclass, field

from ..errors import AdapterError

SECONDS_IN = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86_400.0}


@dataclass(frozen=True)
class Limits:
    """Bounds on the input, each raised with `--limit NAME=VALUE`."""

    line: int = 1_000_000  # bytes in a line
    depth: int = 32  # levels of nesting in JSON or XML
    document: int = 100_000_000  # characters of a JSON value that must be read whole
    streams: int = 10_000
    xlsx: int = 500_000_000  # bytes that a workbook unpacks to, or anything else that cannot be read as it comes

    def advice(self, name: str) -> str:
        """Say how to raise a limit."""
        return f"to allow more, use --limit {name}={2 * getattr(self, name)}"

    def check_streams(self, count: int, where: str) -> None:
        """Refuse too many streams."""
        if count > self.streams:
            advice = f"choose fewer with --key or --column; {self.advice('streams')}"
            raise AdapterError(f"more than {self.streams:,} streams {where}: {advice}")

    def check_unpacked(self, size: int, name: str) -> None:
        """Refuse a file that must be unpacked whole, if it is too large."""
        if size > self.xlsx:
            raise AdapterError(f"{name} unpacks to more than {self.xlsx:,} bytes; {self.advice('xlsx')}")


@dataclass(frozen=True)
class Request:
    """The reading options of `ktstream replay`, under their own names."""

    columns: tuple[str, ...] = ()
    time: tuple[str, ...] = ()
    keys: tuple[str, ...] = ()
    together: bool = False
    missing: tuple[str, ...] = ()
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    time_unit: str | None = None
    sheet: str | None = None  # or a database's table
    member: str | None = None
    reader: str | None = None
    baud: int | None = None
    follow: bool = False
    hold: bool = False  # decides, as in the daemon, whether a retained message is news
    needs_every_time: bool = False  # or else, as in the daemon, the filter is not told the times of rushed readings
    limits: Limits = field(default_factory=Limits)

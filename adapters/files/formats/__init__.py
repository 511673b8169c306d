"""Step 3: lines to rows of named cells. Each format is one small module, and one line in a table here.

A text format has `read(text) -> Table | None`, which returns None, having read nothing beyond `text.head`, for text
that cannot be its own. A binary format has `read(file, name, request, account) -> Table`.
"""

from collections.abc import Callable

from ..lines.text import Text
from ..tables.table import Table
from . import daemon_log, labelled, line_protocol, log, mqtt_log, nmea
from .grid import delimited
from .json import lines as json_lines

Format = Callable[[Text], Table | None]

# By the names that --reader takes. Of two that explain a text equally well, the earlier is chosen.
TEXT: dict[str, Format] = {
    "recording": daemon_log.read,
    "json": json_lines.read,
    "nmea": nmea.read,
    "influx": line_protocol.read,
    "mqtt": mqtt_log.read,
    "labelled": labelled.read,
    "table": delimited.read,
    "log": log.read,
}
# By first bytes: what it is called, and its module, which loads only when needed.
BINARY = {
    b"PAR1": ("Parquet", "parquet"),
    b"PK\x03\x04": ("a workbook", "grid.xlsx"),
    b"\xd0\xcf\x11\xe0": ("a workbook", "grid.xls"),
    b"SQLite format 3\0": ("a database", "sqlite"),
}

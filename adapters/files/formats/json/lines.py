"""JSON Lines."""

import re
from typing import Any

from ....payloads import PayloadError, parse_json
from ...lines.text import Text
from ...tables.table import Table
from ..messages import mostly, rows_by_line
from .records import JsonRecords

TRAILING_COMMA = re.compile(r",(?=\s*[}\]]\s*(?:[,}\]]|$))")


def _parse(line: str) -> Any:
    try:
        return parse_json(line)
    except PayloadError as error:
        if error.reason != "malformed":
            raise
    # What a program gives that prints its JSON by hand, or prints a Python dict.
    mended = TRAILING_COMMA.sub("", line.lstrip("\x1e").rstrip(","))
    return parse_json(mended if '"' in mended else mended.replace("'", '"').replace("None", "null"))


def read(text: Text) -> Table | None:
    """Recognise a JSON object or array on each line."""
    if not mostly(text.sample(), lambda line: line[0] in "{[\x1e" and _parse(line) is not None, share=0.3):
        return None
    records = JsonRecords(text.request.limits)
    return Table("JSON Lines", rows_by_line(text, lambda line: records(_parse(line))), records.hints)

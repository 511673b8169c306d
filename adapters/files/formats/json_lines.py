"""JSON Lines."""

import re
from typing import Any

from ...payloads import PayloadError, parse_json
from ..table import Table
from ..text import Text
from .json_records import JsonRecords
from .messages import mostly, rows_by_line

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

"""`{"time": ..., "raw": ...}`, as `ktstream replay --to` sends it: the topic alone names the stream."""

from typing import Any

from .numbers import as_number
from .samples import Context, Sample
from .times import parse_time


def read(document: Any, context: Context) -> list[Sample] | None:
    """Return the one reading, or None for a document with other keys."""
    if not (context.key and isinstance(document, dict) and document.keys() == {"time", "raw"}):
        return None
    if (value := as_number(document["raw"])) is None:
        return None
    return [Sample(context.key, "", value, None if context.time_field == "" else parse_time(document["time"]))]

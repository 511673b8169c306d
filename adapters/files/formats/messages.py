"""What the formats with a message on each line share: the daemon's decoder, and its samples as rows."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import UTC, datetime

from ... import payloads
from ...errors import AdapterError
from ...payloads import Decoder, PayloadError, Sample, Stamp
from ...pipeline.records import format_time
from ..lines.text import Text, is_comment
from ..request import Limits
from ..tables.table import Hints, Rows

Record = dict[str, str]

TIME, STREAM, PAYLOAD = "time", "stream", "payload"
_LIMIT_NAMES = {"too_deep": "depth", "too_many_fields": "streams", "too_large": "line"}
_SKIPPED_AS = {"not_numeric": "no readings", "malformed": "torn, or in another format"}


def file_decoder(limits: Limits, all_fields: bool = True) -> Decoder:
    """Return a decoder to which a command is a reading: only the daemon, which publishes, must leave those alone."""
    own = payloads.Limits(payload_bytes=limits.line, depth=limits.depth, fields=limits.streams)
    return Decoder(own, all_fields=all_fields, commands=True)


def refuse_beyond_limits(error: PayloadError, number: int, name: str, limits: Limits) -> None:
    """Stop the run if a payload failed for its size. Any other bad payload costs only its line."""
    if limit := _LIMIT_NAMES.get(error.reason):
        raise AdapterError(f"line {number} of {name}: {error}; {limits.advice(limit)}") from error


def mostly(lines: Sequence[str], fits: Callable[[str], object], share: float = 0.5) -> bool:
    """Whether enough of the lines fit a format. The others may be greetings, or torn."""
    count = 0
    for line in lines:
        try:
            count += bool(fits(line))
        except PayloadError as error:
            count += error.reason in _LIMIT_NAMES  # to be refused as such, once it is read
    return count > 0 and count >= share * len(lines)


def rows_by_line(text: Text, records_of: Callable[[str], Iterable[Record]], exact: bool = False) -> Iterator[Rows]:
    """Yield the records of every line, and count the lines that have none.

    With `exact` the first line is a header, and a payload beyond the limits costs only its line, as in the daemon.
    """
    for chunk in text.chunks():
        records: list[tuple[int, Record]] = []
        for number, line in chunk.numbered():
            if exact and number == 1:
                continue
            line = line.strip()
            reason = "empty" if not line else "comment" if is_comment(line) else "no readings"
            try:
                found = list(records_of(line)) if reason == "no readings" else []
            except PayloadError as error:
                if not exact:
                    refuse_beyond_limits(error, number, text.name, text.request.limits)
                found, reason = [], _SKIPPED_AS.get(error.reason, "beyond the limits")
            if not found:
                text.account.skip(reason, [number])
            records += [(number, record) for record in found]
        yield Rows.from_records(records)


def number_cell(value: float) -> str:
    """Write a decoded value so that it reads back exactly."""
    return "" if math.isnan(value) else repr(value).removesuffix(".0")


def time_cell(stamp: Stamp) -> str:
    """Write a decoded time so that it reads back exactly."""
    cell = format_time(*stamp)
    if not isinstance(cell, str):
        return repr(stamp.seconds)
    if not stamp.seconds % 1 or datetime.fromisoformat(cell).replace(tzinfo=UTC).timestamp() == stamp.seconds:
        return cell
    whole, fraction = divmod(stamp.seconds, 1)
    digits = f"{min(fraction, 0.999999999):.9f}"[1:]
    return f"{format_time(whole, 'local')}{digits}{'Z' if stamp.clock == 'utc' else ''}"


def sample_records(samples: Iterable[Sample], hints: Hints) -> list[Record]:
    """Gather samples that share a key and a time into one record each."""
    records: list[Record] = []
    last = None
    for sample in samples:
        name = f"./{sample.field}" if sample.field in (TIME, STREAM) else sample.field or PAYLOAD  # those are taken
        if not sample.signal:
            if sample.field == TIME:
                continue
            hints.ignored.add(name)
        if (sample.key, sample.time) != last or name in records[-1]:
            last = sample.key, sample.time
            records.append({TIME: time_cell(sample.time)} if sample.time else {})
            if sample.key:
                records[-1][STREAM] = sample.key
        records[-1][name] = number_cell(sample.value)
    return records

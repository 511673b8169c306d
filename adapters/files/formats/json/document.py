"""JSON that is not one message a line: an array, read an entry at a time, or objects spread over many lines."""

import json
import re
from collections.abc import Generator, Iterator
from typing import Any

from ....errors import AdapterError
from ....payloads import PayloadError
from ...account import Account
from ...request import Request
from ...tables.table import Rows, Table
from ..messages import Record, refuse_beyond_limits
from .lines import TRAILING_COMMA
from .records import JsonRecords, is_pack
from .tables import messages_in

_REMARKS = r"(?:\s+|//.*\n|```.*\n?)*+"
_START = re.compile(rf'{_REMARKS}(\{{\s*("|$)|\[\s*([\[{{"]|$|(-?[\d.eE+-]+|null)\s*,))')
_BETWEEN = re.compile(r"(?:[\s,\]]+|//.*\n|```.*\n?)*+")
_SPACE = re.compile(r"\s*")
_BLOCK_ROWS = 4096


def read(head: str, pieces: Iterator[str], name: str, live: bool, request: Request, account: Account) -> Table | None:
    """Recognise a document by the first of its pieces. This comes before the text is cut into lines."""
    if not (start := _START.match(head)):
        return None
    first, *others = [line for line in head[start.start(1) :].split("\n", 3)[:3] if line.strip("` ")]
    closed = first.rstrip(" ,").endswith(("}", "]")) and first.count("[") <= first.count("]")
    if (closed and (others or live)) or (first[0] == "{" and others and others[0].startswith('{"')):
        return None
    records = JsonRecords(request.limits)
    return Table("JSON", _Reader(pieces, name, request, account).rows(records), records.hints)


def _past(pattern: re.Pattern[str], text: str, place: int) -> int:
    return found.end() if (found := pattern.match(text, place)) else place


class _Reader:
    def __init__(self, pieces: Iterator[str], name: str, request: Request, account: Account) -> None:
        self._pieces, self._name, self._limits, self._account = pieces, name, request.limits, account
        self._text, self._place, self._line = "", 0, 1
        self._records: list[tuple[int, Record]] = []

    def rows(self, records_of: JsonRecords) -> Iterator[Rows]:
        decoder, in_array, count = json.JSONDecoder(), False, 0
        while self._to_next_value() or (yield from self._refill()):
            if not self._to_next_value():  # what has just come may begin with space or remarks too
                continue
            opens = not count and not in_array and self._text[self._place] == "["
            try:
                value, end = decoder.raw_decode(self._text, _past(_SPACE, self._text, self._place + opens))
                if opens and is_pack(value):
                    opens, (value, end) = False, decoder.raw_decode(self._text, self._place)
                if not isinstance(value, dict | list) and not re.match(r"\s*[,\]]", self._text[end : end + 80]):
                    raise json.JSONDecodeError("Expecting ',' or ']'", self._text, end)  # a number may go on
                in_array, count = in_array or opens, count + 1
                yield from self._take(value, end, records_of, count, alone=count == 1 and not in_array)
            except json.JSONDecodeError as error:
                if not self._mend(error) and not (yield from self._refill()):
                    self._give_up(error, count)
                    break
            except RecursionError:
                too_deep = PayloadError("too_deep", f"the JSON is nested deeper than the limit of {self._limits.depth}")
                refuse_beyond_limits(too_deep, self._line, self._name, self._limits)
        yield self._flush()

    def _take(self, value: Any, end: int, records_of: JsonRecords, count: int, alone: bool) -> Iterator[Rows]:
        long_line = end - self._place > self._limits.line and self._text.find("\n", self._place, end) < 0
        for message in messages_in(value, alone, f"entry {count}"):
            if long_line and message is value and not isinstance(value, list):
                limit = f"{self._limits.line:,} bytes; {self._limits.advice('line')}"
                raise AdapterError(f"line {self._line} of {self._name} is longer than {limit}")
            try:
                found = records_of(message)
            except PayloadError as error:
                refuse_beyond_limits(error, self._line, self._name, self._limits)
                found = []
            if not found:
                self._account.skip("no readings", [self._line])
            self._records += [(self._line, record) for record in found]
            if len(self._records) >= _BLOCK_ROWS:
                yield self._flush()
        self._move_to(end)

    def _flush(self) -> Rows:
        rows, self._records = Rows.from_records(self._records), []
        return rows

    def _move_to(self, place: int) -> None:
        self._line += self._text.count("\n", self._place, place)
        self._place = place

    def _to_next_value(self) -> bool:
        self._move_to(_past(_BETWEEN, self._text, self._place))
        return self._place < len(self._text)

    def _refill(self) -> Generator[Rows, None, bool]:
        """Hand over what is ready, since more may be long in coming; then at least double an unfinished value."""
        yield self._flush()
        rest = self._text[self._place :]
        if len(rest) > self._limits.document:
            raise AdapterError(
                f"the JSON value at line {self._line} of {self._name} is longer than {self._limits.document:,} "
                f"characters, or is never closed; {self._limits.advice('document')}"
            )
        parts, size = [rest], 0
        for piece in self._pieces:
            parts.append(piece)
            size += len(piece)
            if size >= len(rest) or len(rest) < _BLOCK_ROWS:
                break
        if size:
            self._text, self._place = "".join(parts), 0
        return size > 0

    def _mend(self, error: json.JSONDecodeError) -> bool:
        """Blank out commas before a closing bracket, which people leave when they edit a file."""
        at = self._text[: error.pos + 1].rstrip("}] \t\n")
        if not at.endswith(",") or not TRAILING_COMMA.match(self._text, len(at) - 1):
            return False
        self._text = self._text[: self._place] + TRAILING_COMMA.sub(" ", self._text[self._place :])
        return True

    def _give_up(self, error: json.JSONDecodeError, count: int) -> None:
        """Forgive a last entry that was cut short. A fault anywhere else leaves no safe place to go on from."""
        line = self._line + self._text.count("\n", self._place, error.pos)
        if not count or "\n" in self._text[error.pos :].strip() or "{" in self._text[error.pos :]:
            raise AdapterError(f"line {line} of {self._name} is not valid JSON ({error.msg}): mend or remove it")
        self._account.skip("torn", range(self._line, line + 1))

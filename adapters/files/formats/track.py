"""The points of a GPX or TCX track, parsed as they come. A file that declares entities is refused unexpanded."""

from collections.abc import Iterator
from xml.parsers import expat

from ...errors import AdapterError
from ...payloads.numbers import is_number
from ..account import Account
from ..request import Limits
from ..tables.table import Hints, Rows, Table
from .messages import TIME, Record

_POINTS, _TRACKS = ("trkpt", "Trackpoint", "rtept", "wpt"), ("trk", "Activity", "rte")
_MOST_HELD = 100_000  # waypoints and points of routes, which are read only where there is no track
_NO_READINGS = ("name", "cmt", "desc", "src", "sym", "type", "text", "fix", "dgpsid")
_TRACK, _NO_TRACK = "track", "a waypoint, or a point of a route"


def read(kind: str, pieces: Iterator[str], name: str, limits: Limits, account: Account) -> Table:
    """Give a row for each point, and a column for each number in it, extensions included."""
    return Table(kind, _Reader(name, limits, account).rows(pieces), Hints(time=TIME, labels={_TRACK}))


class _Reader:
    def __init__(self, name: str, limits: Limits, account: Account) -> None:
        self._name, self._limits, self._account = name, limits, account
        self._parser = parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.buffer_text = True
        parser.CharacterDataHandler, parser.EntityDeclHandler = self._characters, self._refuse_entity
        self._path: list[str] = []
        self._point: Record | None = None
        self._points: list[tuple[int, Record]] = []
        self._others: list[tuple[int, Record]] = []
        self._text, self._tracks, self._line = "", 0, 0

    def rows(self, pieces: Iterator[str]) -> Iterator[Rows]:
        fed = count = 0
        for piece in pieces:
            data = (piece if fed else piece.lstrip()).encode(errors="replace")
            try:
                self._parser.Parse(data.decode(), False)  # as text, which overrides the declared encoding
            except expat.ExpatError as error:
                raise AdapterError(f"{self._name} is not well-formed XML ({error}): mend or remove that") from error
            self._check("line", (fed := fed + len(data)) - self._parser.CurrentByteIndex, "bytes in a tag")
            yield Rows.from_records(self._points)
            self._points, count = [], count + len(self._points)
        if not count and not self._others:
            raise AdapterError(f"{self._name} has no track, no route and no waypoints with times")
        self._account.skip(_NO_TRACK, [line for line, _ in self._others] if count else [])
        yield Rows.from_records([] if count else self._others)
        if self._path:  # as when the app that recorded it died
            self._account.skip("cut short", [self._parser.CurrentLineNumber])

    def _check(self, limit: str, size: int, what: str) -> None:
        if size > (most := getattr(self._limits, limit)):
            where = f"line {self._parser.CurrentLineNumber} of {self._name}"
            raise AdapterError(f"{where} has more than {most:,} {what}; {self._limits.advice(limit)}")

    def _refuse_entity(self, *_: object) -> None:
        raise AdapterError(f"{self._name} declares XML entities, which are never expanded: remove its DOCTYPE")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._path.append(name := tag.rpartition(":")[2])
        self._check("depth", len(self._path), "levels of nesting")
        self._text = ""
        if name in _TRACKS:
            self._tracks += 1
        elif name in _POINTS:
            self._point = {TIME: "", **{axis: attributes[axis] for axis in ("lat", "lon") if axis in attributes}}
            self._line = self._parser.CurrentLineNumber

    def _characters(self, text: str) -> None:
        if self._point is not None:
            self._text += text
            self._check("line", len(self._text), "bytes in an element")

    def _end(self, _: str) -> None:
        name, text, self._text = self._path.pop(), self._text.strip(), ""
        if self._point is None:
            return
        if name in _POINTS:
            point, self._point = (self._line, self._point | {_TRACK: f"{_TRACK} {self._tracks}"}), None
            if name in _POINTS[:2]:
                self._points.append(point)
            elif len(self._others) < _MOST_HELD and (name == "rtept" or point[1][TIME]):
                self._others.append(point)
            else:
                self._account.skip(_NO_TRACK, [self._line])
        elif name.lower() == TIME and self._path[-1] in _POINTS:
            self._point[TIME] = text
        elif name not in (*_NO_READINGS, TIME) and is_number(text):
            self._point.setdefault(self._path[-1] if name == "Value" else name, text)
            self._check("streams", len(self._point), "fields in a point")

"""NMEA 0183, from satellite receivers and a boat's instruments."""

import re
from contextlib import suppress
from datetime import date, timedelta
from typing import Any

from ...payloads import PayloadError
from ...payloads.numbers import PLAIN
from ..lines.text import Text
from ..tables.table import Hints, Table
from .messages import TIME, Record, mostly, rows_by_line

_SENTENCE = re.compile(r"\$[A-Z]{5},[^$*]*(?:\*[0-9A-Fa-f]{2})?")
# Fields that are a time, a code or a satellite's number. GSV lists whichever satellites are in view.
_NO_READING = re.compile(r"timestamp|datestamp|sv_id.*|.*_id|gps_qual|mode.*|.*status")
_PASSED_OVER = ("GSV", "ZDA", "TXT")
_AXES = {"lat": "latitude", "lon": "longitude"}


def _parse(line: str) -> Any:
    if not (found := _SENTENCE.search(line)):
        if line.startswith("!AI"):  # other vessels' reports
            return None
        raise PayloadError("malformed", "no sentence")
    import pynmea2

    try:
        sentence = pynmea2.parse(found[0])
    except (ValueError, LookupError) as error:
        raise PayloadError("malformed", str(error)) from error
    return sentence if isinstance(sentence, pynmea2.TalkerSentence) else None


class _Clock:
    """Only some sentences have the date, and some have no time at all: each goes by the last that did."""

    def __init__(self, head: list[str]) -> None:
        self._day: date | None = None
        self._time = ""
        for line in reversed(head):  # the first lines borrow from those after them
            with suppress(PayloadError):
                self.at(_parse(line), backwards=True)

    def at(self, sentence: Any, backwards: bool = False) -> str:
        if hasattr(stamp := getattr(sentence, "timestamp", None), "hour"):
            time = f"{stamp:%H:%M:%S.%f}"
            if self._day and self._time[:2] + time[:2] == ("0023" if backwards else "2300"):
                self._day += timedelta(days=-1 if backwards else 1)
            self._time = time
        with suppress(AttributeError, TypeError, ValueError):
            self._day = sentence.datestamp if isinstance(sentence.datestamp, date) else self._day
        return f"{self._day}T{self._time}Z" if self._day and self._time else self._time


def _readings(sentence: Any) -> Record:
    kind, cells = sentence.sentence_type, sentence.data
    if kind == "XDR":  # any number of transducers, each as type, value, unit and name
        return {name or what: value for what, value, _, name in zip(*[iter(cells)] * 4, strict=False)}
    fields = {field[1]: cell for field, cell in zip(sentence.fields, cells, strict=False)}
    own = {name: cell for name, cell in fields.items() if re.match(PLAIN, cell) and not _NO_READING.fullmatch(name)}
    for short, name in _AXES.items():
        if own.pop(short, None):
            with suppress(AttributeError, ValueError):
                own[name] = f"{getattr(sentence, name):.8f}"  # degrees, where the sentence has degrees and minutes
    side = f"{fields.get('reference', '')}/" if kind == "MWV" else ""  # relative wind and true wind take turns
    return {side + name: cell for name, cell in own.items()}


def read(text: Text) -> Table | None:
    """Recognise NMEA sentences. A stream is named by its sentence and its field, as `GPGGA/altitude`."""
    sample = text.sample()
    if not mostly(sample, _parse, share=0.3):
        return None
    clock = _Clock(text.sample(most=2000))

    def records_of(line: str) -> list[Record]:
        if not (sentence := _parse(line)):
            return []
        time = clock.at(sentence)
        readings = {} if sentence.sentence_type in _PASSED_OVER else _readings(sentence)
        record = {f"{sentence.talker}{sentence.sentence_type}/{name}": cell for name, cell in readings.items()}
        return [({TIME: time} if time else {}) | record] if record else []

    return Table("NMEA", rows_by_line(text, records_of), Hints(time=TIME))

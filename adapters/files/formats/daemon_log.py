"""What `ktstream record` writes. It is read with the daemon's own rules, so that it gives the daemon's values."""

from ..lines.text import Text
from ..tables.table import Hints, Table
from .messages import STREAM, TIME, Record, file_decoder, number_cell, rows_by_line, time_cell

_VALUE, _RUSHED = "value", "rushed"


def read(text: Text) -> Table | None:
    """Recognise a recording by its first line. Each reading becomes a row."""
    if "ktstream_recording" not in (first := text.head.text.partition("\n")[0]):
        return None

    from ...messages.recording import RecordingReader, is_recording

    if not is_recording(first):
        return None
    reader = RecordingReader(hold=text.request.hold, decoder=file_decoder(text.request.limits, all_fields=False))

    def records_of(line: str) -> list[Record]:
        samples, told = reader.samples(line), text.request.needs_every_time
        cells = ((time_cell(s.time), s.stream, number_cell(s.value), s.rushed and not told) for s in samples if s.time)
        return [{TIME: t, STREAM: name, _VALUE: value, _RUSHED: str(late).lower()} for t, name, value, late in cells]

    hints = Hints(time=TIME, decoded_time=True, keys=[STREAM], anonymous=_VALUE, exact=True)
    hints.rushed, hints.ignored = _RUSHED, {_RUSHED}
    return Table("ktstream recording", rows_by_line(text, records_of, exact=True), hints)

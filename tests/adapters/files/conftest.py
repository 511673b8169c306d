import math
from dataclasses import dataclass, field

import pytest

from ktstream.adapters.files.recording import Recording
from ktstream.adapters.files.request import Request
from ktstream.adapters.pipeline.records import format_time


@dataclass
class Reading:
    """A whole file as it would reach the filters. None stands for NaN, so that lists compare equal."""

    values: dict = field(default_factory=dict)
    times: dict = field(default_factory=dict)
    skipped: int = 0
    log: str = ""

    @property
    def time(self):
        return next(iter(self.times.values()))


@pytest.fixture
def read(tmp_path, caplog):
    """Read a path, or some text or bytes, with the options of `Request`."""

    def read(content, **options):
        path = content
        if isinstance(content, str | bytes):
            path = tmp_path / "recording"
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        caplog.clear()
        caplog.set_level("INFO")
        found, recording = Reading(), Recording(path, Request(**options))
        try:
            for block in recording.parsed():
                for readings in recording.batch(block).readings:
                    values = [None if value != value else value for value in readings.values.tolist()]
                    times = [math.nan] * len(values) if readings.times is None else readings.times.tolist()
                    found.values.setdefault(readings.stream, []).extend(values)
                    found.times.setdefault(readings.stream, []).extend(format_time(t, readings.clock) for t in times)
        finally:
            recording.close()
        recording.account.close()
        found.skipped, found.log = sum(tally.count for tally in recording.account.skipped.values()), caplog.text
        return found

    return read

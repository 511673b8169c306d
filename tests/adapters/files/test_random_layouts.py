"""Known series, written in layouts drawn at random, come back whole and in time, or else there is a message."""

import json
import random
from datetime import UTC, datetime, timedelta

import pytest

from ktstream.adapters.errors import AdapterError

NAMES = ["temp", "Humidity", "CO2", "flow rate", "Level", "P1"]
STAMPS = [
    "%Y-%m-%d %H:%M:%S",
    "%Y-%m-%dT%H:%M:%SZ",
    "%d.%m.%Y %H:%M:%S",
    "%m/%d/%Y %I:%M:%S %p",
    "%Y/%m/%d (%A) %H:%M:%S",
    "%a %b %d %H:%M:%S UTC %Y",
    "%d %b %Y %H:%M:%S",
]
PHRASES = ["{}: {}", "{}={}", "{} = {} V", "{} is {}", "{} {}", "{}:{}%", "Item '{}' changed from 0.5 to {}"]


def wide(draw, stamps, series):
    gap = draw.choice([",", ";", "\t", " | "])
    rows = [gap.join([stamp, *map(str, row)]) for stamp, *row in zip(stamps, *series.values(), strict=True)]
    return [gap.join(["time", *series])] * draw.randrange(2) + rows


def long(draw, stamps, series):
    rows = [(k, name, values[k]) for name, values in series.items() for k in range(len(stamps))]
    blank = draw.random() < 0.3
    rows = rows if blank or draw.random() < 0.5 else sorted(rows)
    return ["sensor,time,value", *(f"{'' if blank and k else name},{stamps[k]},{x}" for k, name, x in rows)]


def side_by_side(draw, stamps, series):
    rows = zip(*([f"{stamp};{x}" for stamp, x in zip(stamps, xs, strict=True)] for xs in series.values()), strict=True)
    return [";".join(f"Time;{name}" for name in series), *map(";".join, rows)]


def messages(draw, stamps, series):
    """The readings of one time on one line or on several, with that time before each or above them all."""
    phrase, gap = draw.choice(PHRASES), draw.choice([None, ", ", "  ", " | "])
    frame = draw.choice(["{} {}", "[{}] {}", "{} - INFO - {}", "{}: {}", None])
    as_json, lines = draw.random() < 0.15, []
    for k, stamp in enumerate(stamps):
        parts = [phrase.format(name, values[k]) for name, values in series.items()]
        parts = [json.dumps({n: v[k] for n, v in series.items()})] if as_json else [gap.join(parts)] if gap else parts
        lines += [frame.format(stamp, part) for part in parts] if frame else [stamp, *parts]
    return lines


def case(seed):
    draw = random.Random(seed)
    count, start = draw.randrange(12, 40), datetime(2025, 3, 14, draw.randrange(24), tzinfo=UTC)
    times = [start + timedelta(seconds=90 * k) for k in range(count)]
    levels = zip(draw.sample(NAMES, draw.randrange(1, 4)), draw.sample([-12, 21, 55, 400, 1013], 3), strict=False)
    series = {name: [round(draw.gauss(level, 1), 2) for _ in times] for name, level in levels}
    form = draw.choice(STAMPS)
    layout = draw.choice([wide, long, side_by_side, messages, messages, messages])
    lines = layout(draw, [time.strftime(form) for time in times], series)
    for _ in range(draw.randrange(3)):
        lines.insert(draw.randrange(2, len(lines)), draw.choice(["", "Fan on", "Reconnecting..."]))
    top, end = draw.choice([[], ["Logger started"]]), draw.choice([[], ["End of log"]])
    return "\n".join(top + lines + end) + "\n", series, [time.strftime("%Y-%m-%dT%H:%M:%S") for time in times]


def is_right(found, series, times):
    streams = [(values, [str(t).rstrip("Z") for t in found.times[name]]) for name, values in found.values.items()]
    return all((values, times) in streams for values in series.values())


@pytest.mark.parametrize("first", range(0, 120, 30))
def test_a_random_layout_is_read_right_or_not_in_silence(read, first):
    right = 0
    for seed in range(first, first + 30):
        content, series, times = case(seed)
        try:
            found = read(content)
        except AdapterError:
            continue
        right += is_right(found, series, times)
        assert is_right(found, series, times) or "Warning" in found.log, f"seed {seed}:\n{content}"
    assert right >= 28  # a warning is no way out

"""Fetches an entity's past states from the recorder."""

from datetime import UTC, datetime

from .client import Client
from .reports import Reading, reading_of

REACH = 30 * 86_400.0  # seconds; the recorder keeps ten days unless it is told otherwise
MOST_READINGS = 100_000  # of one entity; more would delay the others, and the filter would keep little of them
_FIRST_SPAN, _GROWTH = 6 * 3600.0, 4  # each request reaches further back, so that a quick sensor's answers stay small
_OVERLAP = 0.001  # seconds, since the recorder leaves out a state that lies on either end of a span


async def fetch_history(client: Client, entity: str, after: float, until: float) -> list[Reading]:
    """Return the readings after one time and up to another, oldest first. Of too many, the latest are kept."""
    readings: dict[float, float] = {}
    end, span, after = until, _FIRST_SPAN, max(after, until - REACH)
    while end > after and len(readings) < MOST_READINGS:
        start = max(after, end - span)
        found = await client.call(
            "history/history_during_period",
            entity_ids=[entity],
            start_time=datetime.fromtimestamp(start, UTC).isoformat(),
            end_time=datetime.fromtimestamp(end + _OVERLAP, UTC).isoformat(),
            include_start_time_state=False,
            minimal_response=True,
            no_attributes=True,
        )
        readings.update(map(reading_of, found.get(entity, ())))
        end, span = start, span * _GROWTH
    return sorted(reading for reading in readings.items() if after < reading[0] <= until)[-MOST_READINGS:]

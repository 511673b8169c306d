"""Remembers how a caller writes times, so that a forecast's times are of the same kind.

The kind is a short text: empty for seconds, `NAIVE` for datetimes without a zone, a zone's name, or its offset.
"""

from datetime import date, datetime, timedelta, timezone, tzinfo
from numbers import Real
from typing import TYPE_CHECKING, Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from .._frames import Labels
from .._inputs import Floats

if TYPE_CHECKING:
    from .._core.engine import Engine

NAIVE = "naive"
_FIRST, _LAST = -62_135_510_400.0, 253_402_214_400.0  # the seconds that a datetime can hold in any zone


def note_zone(engine: "Engine | None", t: Any, labels: Labels | None = None) -> None:
    """Note the kind of `t`: one time, many, or None or a name where they are in the frame that `labels` describes."""
    if labels is not None and (t is None or isinstance(t, str)):
        t = labels.index if labels.time is None else labels.time
    if engine is None or t is None or not engine.timed:
        return
    if hasattr(t, "__len__") and getattr(t, "ndim", None) != 0:
        t = getattr(t, "iloc", t)[-1] if len(t) else None
    if (zone := _zone_of(t)) is not None:
        field = engine.views[0].coarse.zone
        field[:] = np.frombuffer(zone.encode().ljust(len(field), b"\0")[: len(field)], np.uint8)


def noted_zone(engine: "Engine") -> str:
    return str(engine.views[0].coarse.zone.tobytes().rstrip(b"\0").decode(errors="replace"))


def as_stamps(seconds: Floats, zone: str) -> Any:
    """Return seconds as they are, as `datetime64` where there is no zone, or as an array of datetimes in the zone."""
    if not zone or not _FIRST < seconds[0] <= seconds[-1] < _LAST:
        return seconds
    if zone == NAIVE:
        return np.round(seconds * 1e6).astype("datetime64[us]")
    place = _place(zone)
    return np.array([datetime.fromtimestamp(each, place) for each in seconds.tolist()], object)


def _zone_of(t: Any) -> str | None:
    """Return None for a missing time, which says nothing."""
    if t is None or t != t:
        return None
    if isinstance(t, datetime) and (offset := t.utcoffset()) is not None:
        name = getattr(t.tzinfo, "key", None) or getattr(t.tzinfo, "zone", None)
        return name or f"{offset.total_seconds():+.0f}"
    if isinstance(t, date | np.datetime64) or hasattr(t, "start_time"):
        return NAIVE
    return "" if isinstance(t, Real | timedelta) else None


def _place(zone: str) -> tzinfo:
    try:
        return timezone(timedelta(seconds=int(zone))) if zone[0] in "+-" else ZoneInfo(zone)
    except (ValueError, ZoneInfoNotFoundError):  # saved on a machine that knows more zones
        return timezone(timedelta(0))

"""What `assets/plot.js` needs to draw one stream, in the report and on the live page."""

import base64
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ktstream import Forecast

from ..pipeline import Clock, Records
from ..pipeline.episodes import Episode
from .rows import Rows

HORIZON = 30  # steps to forecast for the picture when the user asked for none
FAR_AHEAD = 200  # usual steps; a forecast that is longer, and longer than the readings, needs a plot of its own
DISORDER = 0.05  # with more rows than this share untimed or out of order, the axis counts readings instead
LATEST_TIME = 2.5e11  # seconds; calendars end with the year 9999
GAP_STEPS = 10  # the line breaks at a pause that is this many usual steps long,
GAP_SHARE = 0.02  # and this share of the axis, so that an irregular sensor still gets a line

Floats = NDArray[np.float64]


def figure(
    rows: Rows, clock: Clock, forecast: Forecast | None, rate_per: str | None = None, episodes: Sequence[Episode] = ()
) -> dict[str, Any]:
    """Return JSON-ready columns for at least one row. `axis` is the clock, or "count" for reading numbers.

    With `rate_per`, the unit of the rows' rates, those are drawn too. `episodes` are shaded.
    """
    number = rows["number"]
    with np.errstate(all="ignore"):
        times = _usable_times(rows["time"])
        x = number.astype(np.float64) if times is None else times
        step = _usual_step(x, number)
        pause = np.diff(x) - step * np.diff(number)
        gaps = np.flatnonzero(pause > max(GAP_STEPS * step, GAP_SHARE * (x[-1] - x[0]))) + 1
        columns = {name: _text(rows[name], "<f8") for name in ("raw", "value")}
        columns |= {name: _text(rows[name], "<f4") for name in ("std", "noise")}
        columns["rate"] = _text(rows["rate"] if rate_per else [], "<f4")
    skips = np.flatnonzero(np.diff(number) > 1)
    ahead = forecast.step if forecast is not None and forecast.step and times is not None else step
    return {
        "axis": "count" if times is None else clock,
        "x": _text(x, "<f8"),
        **columns,
        "outlier": _text(rows["outlier"], "u1"),
        "gaps": gaps.tolist(),
        "wholeFrom": int(skips[-1]) + 1 if len(skips) else 0,
        "step": ahead,
        "finest": min(step, ahead),
        "farAhead": forecast is not None and len(forecast.mean) * ahead > max(float(x[-1] - x[0]), FAR_AHEAD * step),
        "spans": [
            [episode.kind, *np.interp([episode.first, episode.last], number, x).tolist()]
            for episode in episodes
            if episode.last >= number[0]
        ],
        "ratePer": rate_per,
        "forecast": _text([] if forecast is None else forecast.mean, "<f8"),
        "forecastStd": _text([] if forecast is None else forecast.std, "<f8"),
    }


def published_forecast(records: Records) -> Forecast | None:
    """Return the forecast that came with the last of `records`, if the user asked for one."""
    out = records.estimates
    if out.forecast is None or out.forecast_std is None:
        return None
    return Forecast(out.forecast[-1].copy(), out.forecast_std[-1].copy(), records.step)


def _usable_times(times: Floats) -> Floats | None:
    """Return times that never run backwards, or None if that would misplace too many rows."""
    times = np.where(np.abs(times) < LATEST_TIME, times, np.nan)
    ordered = np.fmax.accumulate(times)
    if np.mean(ordered != times) > DISORDER:
        return None
    ordered[np.isnan(ordered)] = np.nanmin(ordered)
    return ordered if ordered[-1] > ordered[0] else None


def _usual_step(x: Floats, number: NDArray[np.int64]) -> float:
    if len(x) == 1:
        return 1.0
    # The median is zero for a logger that stamps many readings with the same second.
    return float(np.median(np.diff(x) / np.diff(number)) or (x[-1] - x[0]) / (number[-1] - number[0]))


def _text(column: Any, dtype: str) -> str:
    """Base64 keeps every digit in half the room of JSON numbers, and can say NaN."""
    return base64.b64encode(np.asarray(column, dtype).tobytes()).decode()

"""Records made up directly, so that no test of a page depends on the filter's numbers."""

import numpy as np
import pytest

from ktstream import Estimates
from ktstream.adapters.pipeline import Filtered, Records

MARKUP = "<img src=x onerror=alert(1)>"
NEW_YEAR = 1_767_225_600.0  # 2026-01-01T00:00:00Z


def records(
    stream,
    raw,
    value=None,
    *,
    times=None,
    clock="utc",
    outliers=(),
    noise=0.5,
    predicted=None,
    horizon=0,
    stuck=(),
    alarm=None,
):
    raw = np.atleast_1d(np.asarray(raw, float))
    value = raw if value is None else np.broadcast_to(np.asarray(value, float), raw.shape)
    predicted = value if predicted is None else np.broadcast_to(np.asarray(predicted, float), raw.shape)
    outlier = np.zeros(len(raw), bool)
    outlier[list(outliers)] = True
    out = Estimates(
        value=value,
        std=np.full(len(raw), noise / 4),
        predicted=predicted,
        smoothed=value,
        outlier=outlier,
        score=np.ones(len(raw)),
        duplicate=np.zeros(len(raw), bool),
        health=np.full(len(raw), "ok", "U11"),
    )
    if horizon:
        out.forecast, out.forecast_std = np.tile(value[:, None], horizon), np.full((len(raw), horizon), noise)
    times = None if times is None else np.atleast_1d(np.asarray(times, float))
    out.health[list(stuck)] = "stuck"
    made = Records(stream, raw, times, clock, out, noise, 0.1, None, reasons={"stuck": "unchanged"} if stuck else {})
    if alarm is not None:
        made.alarm, made.time_to = np.isin(np.arange(len(raw)), alarm), np.full(len(raw), 7200.0)
    return made


def wave(stream, count=500, *, start=0, spikes=(), **details):
    """A noisy sine read once a second, with flagged spikes at the given positions."""
    k = np.arange(start, start + count)
    true = 20 + 3 * np.sin(k / 40)
    raw = true + np.random.default_rng(start).normal(0, 0.5, count)
    raw[list(spikes)] += 8
    return records(stream, raw, true, **{"times": NEW_YEAR + k, "outliers": spikes, **details})


def finish(report, path, filters=None, forecasts=None):
    with path.open("wb") as file:
        report.finish(filters or {}, forecasts or {}, file)


def feed(sink, *some):
    """Write one batch with no event loop, which also shows that the sink never waits."""
    with pytest.raises(StopIteration):
        sink.write(Filtered(list(some))).send(None)

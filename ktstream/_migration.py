"""Opens filters of format 1, which had no judge. It gets to know the stream from the end of the saved history."""

import numpy as np

from ._core.admit.units import FARTHEST
from ._core.base.records import Array
from ._core.engine import Engine, new_batch
from ._core.kalman.sensor import FROZEN, STUCK
from ._core.memory.history import READING
from ._core.outlook.timescale import NOW
from ._fields import leaves
from ._options import Options

REHEARSED = 1024  # readings; more makes the judge surer of a stream's habits, and a daemon's first start slower

_KALMAN = "channels.sensor.kalman."
_PREDICTORS = _KALMAN + "predictors."
# A field's old name starts with the first of these that fits. Fields that are gone have no new name.
_RENAMED = {
    "lanes.channel.linear.past.": _PREDICTORS + "past.",
    "lanes.channel.linear.": _PREDICTORS + "models.linear.",
    "lanes.channel.curve.": _PREDICTORS + "models.curve.",
    "lanes.channel.views.": _PREDICTORS + "views.",
    "lanes.channel.calm.": _PREDICTORS + "calm.",
    "lanes.channel.lively.": _PREDICTORS + "lively.",
    "lanes.channel.stack.": _KALMAN + "ensemble.",
    "lanes.channel.range.": _KALMAN + "extent.",
    "lanes.channel.rest.": _KALMAN + "pause.",
    "lanes.channel.ceiling.": _KALMAN + "bound.",
    "lanes.channel.": _KALMAN,
    "lanes.gauge.": "channels.sensor.units.",
    "lanes.resolution.": "channels.sensor.resolution.",
    "lanes.restarts": "channels.sensor.restarts",
    "lanes.skill.": "channels.skill.",
    "lanes.last_raw": "channels.raw",
    "last_results.": "channels.result.",
    **{f"lanes.{name}": f"channels.estimate.{name}" for name in ("value", "std", "noise_std", "process_std")},
    **{name: name for name in ("vectors", "outcomes", "neighbors", "influence")},
    **{name: name for name in ("stream.", "slow.", "ties.", "pairs.", "recent.")},
}
_ENSEMBLE_ORDER = [0, 2, 3, 4, 5, 7, 1, 6]  # where each of the ensemble's inputs used to be


def migrated(options: Options, old: dict[str, Array]) -> Engine:
    engine = _rehearsed(options, old)
    engine.resize(old["vectors"].shape[1])
    fields = leaves(engine.arrays())
    for name, array in _renamed(old, fields).items():
        fields[name][...] = array
    return engine


def _rehearsed(options: Options, old: dict[str, Array]) -> Engine:
    """Return an engine whose judge has seen the latest readings."""
    columns = [_readings(old, c) for c in range(len(old["vectors"]))]
    count = min(max(map(len, columns)), REHEARSED)
    values = np.column_stack([np.r_[np.full(count, np.nan), column][len(column) :] for column in columns])
    engine = Engine(options, len(columns))
    engine.run(new_batch(values, np.full(count, np.nan)))
    for channel, column in zip(engine.views, columns, strict=True):
        habits = channel.judge.dossier.habits
        habits.low, habits.high = np.nanmin(column, initial=habits.low), np.nanmax(column, initial=habits.high)
    engine.searcher.indexes.clear()  # they are of the rehearsal's history
    return engine


def _renamed(old: dict[str, Array], fields: dict[str, Array]) -> dict[str, Array]:
    """Return the given `fields` of the present format, with the old arrays wherever they still apply."""
    new = {name: field.copy() for name, field in fields.items()}
    running = old["lanes.gauge.unit"] > 0  # a channel that was warming up is just as the rehearsal left it
    for name, array in old.items():
        start = next((start for start in _RENAMED if name.startswith(start)), None)
        name = _RENAMED[start] + name.removeprefix(start) if start else ""
        if name.startswith(_KALMAN + "ensemble.means."):
            for axis in range(1, array.ndim):
                array = array.take(_ENSEMBLE_ORDER, axis)
        if name.startswith("channels.sensor.") and name in new:
            new[name][running] = array[running]
        elif name in new:
            new[name] = array
    new["channels.sensor.in_doubt"][:] = False
    new["recent.shown"] = new["recent.judged"] = new["recent.onward"] = new["recent.value"]
    if "slow.value" in new:
        new["slow.value"], new["slow.restarts"] = new["slow.values"][:, NOW], new["channels.sensor.restarts"]
        new["slow.lows"][:] = new["slow.low"][:] = -FARTHEST
        new["slow.highs"][:] = new["slow.high"][:] = FARTHEST
    known = np.isfinite(old["lanes.value"])
    new["channels.standing.first"] = new["channels.standing.second"] = np.nan_to_num(old["lanes.value"])
    new["channels.standing.first_weight"] = new["channels.standing.second_weight"] = 1.0 * known
    return new


def _readings(old: dict[str, Array], c: int) -> Array:
    """Return what a channel remembers of its readings, oldest first, in the sensor's units."""
    origin, unit = old["lanes.gauge.origin"][c], old["lanes.gauge.unit"][c]
    if not unit:
        return old["lanes.warmup.readings"][c, : old["lanes.warmup.count"][c]][::-1]
    entries, ring = old["lanes.channel.embedding.entries"][c], old["outcomes"][c, READING]
    own = ring[np.arange(max(entries - len(ring), 0), entries) % len(ring)].astype(float)
    readings = origin + unit * own
    readings[np.abs(readings) < 1e-6 * abs(origin)] = 0.0  # zero has lost its exactness in single floats
    stuck = old["lanes.resolution.repeats"][c] > FROZEN
    last = np.full(STUCK if stuck else int(not entries), old["lanes.resolution.last_reading"][c])
    return np.r_[readings, last]

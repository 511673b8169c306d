"""Opens filters of formats 1 and 2. They keep their history, their predictors, Q and R, and their coarse memory.

What the network knows of a stream was missing or differently defined. It is learned again from the end of the history.
"""

import numpy as np

from ._core.base.records import Array
from ._core.engine import Engine, new_batch
from ._core.kalman.sensor import FROZEN, STUCK
from ._core.memory.history import READING
from ._fields import copy_fields, leaves
from ._options import Options

REHEARSED = 1024  # readings; more makes the network surer of a stream's habits, and a daemon's first start slower

_KALMAN = "channels.sensor.kalman."
_PREDICTORS = _KALMAN + "predictors."
# A field's old name starts with the first of these that fits. Fields that are gone have no new name.
_FORMAT_1 = {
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
    "lanes.warmup.": "channels.sensor.warmup.",
    "lanes.restarts": "channels.sensor.restarts",
    "lanes.skill.": "channels.skill.",
    "lanes.last_raw": "channels.raw",
    "last_results.": "channels.result.",
    **{f"lanes.{name}": f"channels.estimate.{name}" for name in ("value", "std", "noise_std", "process_std")},
    **{name: name for name in ("vectors", "outcomes", "neighbors", "influence")},
    **{name: name for name in ("stream.", "ties.", "pairs.", "recent.")},
}
_ENSEMBLE_ORDER = [0, 2, 3, 4, 5, 7, 1, 6]  # where each of the ensemble's inputs used to be
_FORMAT_2 = {
    "channels.judge.dossier.habits.low": "channels.mixer.stats.low",
    "channels.judge.dossier.habits.high": "channels.mixer.stats.high",
    "channels.judge.counter.": "channels.mixer.counter.",
    **{name: name for name in ("channels.", "stream.", "ties.", "pairs.", "recent.")},
    **{name: name for name in ("vectors", "outcomes", "neighbors", "influence", "means")},
}


def migrated(options: Options, version: int, saved: dict[str, Array]) -> Engine:
    old = _renamed(leaves(saved), version)
    engine = _rehearsed(options, old)
    engine.resize(old["vectors"].shape[1])
    if "means" in old:
        engine.expect_times()
    new, warming_up = leaves(engine.arrays()), old["channels.sensor.units.unit"] == 0
    for name in old.keys() & new.keys():
        if name.startswith("channels.sensor.") and version == 1 and old[name].shape == new[name].shape:
            # Such a channel is just as the rehearsal left it.
            old[name] = old[name].copy()
            old[name][warming_up] = new[name][warming_up]
    copy_fields(old, new)
    new["recent.shown"][:] = new["recent.mixed"][:] = new["recent.value"]
    if version == 1:
        new["channels.sensor.in_doubt"][:] = False
    if "slow.value" in new:
        _resume_timescale(new)
    return engine


def _renamed(saved: dict[str, Array], version: int) -> dict[str, Array]:
    table, old = _FORMAT_1 if version == 1 else _FORMAT_2, {}
    for name, array in saved.items():
        if start := next((start for start in table if name.startswith(start)), None):
            name = table[start] + name.removeprefix(start)
            for axis in range(1, array.ndim if version == 1 and name.startswith(_KALMAN + "ensemble.means.") else 0):
                array = array.take(_ENSEMBLE_ORDER, axis)
            old[name] = array
    return old


def _rehearsed(options: Options, old: dict[str, Array]) -> Engine:
    """Return an engine that has filtered the latest readings, at the stream's usual step."""
    columns = [_readings(old, c) for c in range(len(old["vectors"]))]
    count = min(max(map(len, columns)), REHEARSED)
    values = np.column_stack([np.r_[np.full(count, np.nan), column][len(column) :] for column in columns])
    times = old["stream.clock.last"] - (old["stream.clock.step"][0] or np.nan) * np.arange(count)[::-1]
    engine = Engine(options, len(columns))
    if np.isfinite(times).any():
        engine.expect_times()
    engine.run(new_batch(values, times))
    for channel, column in zip(engine.views, columns, strict=True):
        stats = channel.mixer.stats
        stats.low, stats.high = np.nanmin(column, initial=stats.low), np.nanmax(column, initial=stats.high)
    engine.searcher.indexes.clear()  # they are of the rehearsal's history
    engine.records["coarse"] = engine.records["health"] = 0  # these need true times and exact readings
    engine.state.means.fill(np.nan)
    return engine


def _resume_timescale(new: dict[str, Array]) -> None:
    """A timescale may reach further back than the rehearsal, so move all its averages to the saved value."""
    shift = np.nan_to_num(new["channels.estimate.value"] - new["slow.value"])
    for name, array in new.items():
        if name.startswith(("slow.chains.", "slow.steady.", "slow.value")):
            array += shift.reshape(-1, *[1] * (array.ndim - 1))
    new["slow.low"][:] = np.minimum(new["slow.low"], new["slow.value"])
    new["slow.high"][:] = np.maximum(new["slow.high"], new["slow.value"])


def _readings(old: dict[str, Array], c: int) -> Array:
    """Return what a channel remembers of its readings, oldest first, in the sensor's units."""
    sensor = {name.removeprefix("channels.sensor."): array[c] for name, array in old.items() if ".sensor." in name}
    origin, unit, entries = sensor["units.origin"], sensor["units.unit"], sensor["kalman.embedding.entries"]
    if not unit:
        return sensor["warmup.readings"][: sensor["warmup.count"]][::-1]
    ring, last = old["outcomes"][c, READING], sensor["resolution.last_reading"]
    readings = origin + unit * ring[np.arange(max(entries - len(ring), 0), entries) % len(ring)].astype(float)
    for exact in (0.0, last):  # single floats have cost these their exactness
        readings[np.abs(readings - exact) < 1e-6 * max(abs(origin - exact), unit)] = exact
    return np.r_[readings, np.full(STUCK if sensor["resolution.repeats"] > FROZEN else int(not entries), last)]

"""Puts a file's rows into the order of time, where they plainly are not.

A few steps back are left alone. They are a clock that was set or the end of summer time, and sorting would shuffle
the readings on either side into each other.
"""

from collections.abc import Iterable
from typing import Literal

import numpy as np

from ..cells.arrays import Floats, Indices, flags
from ..meaning.find_keys import steps_within
from ..meaning.layout import Layout
from ..tables.table import Rows
from .streams import Parsed, key_groups

Order = Literal["forward", "newest first", "unsorted"]

_FEW_STEPS = 2
_FEW_SHARE = 0.01


def find_order(parsed: Parsed, layout: Layout, turned: bool) -> Order:
    """Judge the order within streams. In a table that was `turned`, any step back is a row out of its place."""
    assert parsed.times is not None
    rows = parsed.rows
    groups = key_groups(rows, layout.keys)[1]
    forward = back = 0
    for name in layout.signals:
        present = flags(rows[name].is_valid())
        steps = steps_within(groups[present], parsed.own_times.get(name, parsed.times)[present])
        forward, back = forward + int((steps > 0).sum()), back + int((steps < 0).sum())
        if present.all():
            break
    if turned and back:
        return "unsorted"
    # An elapsed time that steps back now and then is a device that restarted.
    is_elapsed = layout.timing is not None and layout.timing.clock == "elapsed"
    restarts = is_elapsed and min(forward, back) < 0.25 * (forward + back)
    if restarts or min(forward, back) <= max(_FEW_STEPS, _FEW_SHARE * (forward + back)):
        return "newest first" if back > forward else "forward"
    return "unsorted"


def gathered(blocks: Iterable[Parsed]) -> Parsed | None:
    """Join all the blocks into one, in memory, and number its rows."""
    parts = list(blocks)
    if not parts:
        return None
    rows = Rows.concatenate([part.rows for part in parts])
    names = parts[-1].numbers  # signals are only ever added
    return Parsed(
        rows,
        np.concatenate([part.times for part in parts if part.times is not None]),
        {n: np.concatenate([p.numbers.get(n, np.full(len(p.rows), np.nan)) for p in parts]) for n in names},
        {n: np.concatenate([p.unreadable.get(n, np.zeros(len(p.rows), bool)) for p in parts]) for n in names},
        np.arange(len(rows)),
        {n: np.concatenate([p.own_times[n] for p in parts]) for n in parts[0].own_times},
    )


def arranged(times: Floats, order: Order) -> Indices:
    """Return the rows' places in the order to filter them."""
    places = np.arange(len(times))[:: -1 if order == "newest first" else 1]
    return places[np.argsort(_filled(times[places]), kind="stable")] if order == "unsorted" else places


def interleaved(times: Floats, groups: Indices, places: Indices) -> Indices:
    """Merge series that follow each other, by time. Each keeps its own order, even where its clock steps back."""
    due = np.full(len(places), np.nan)
    by_group = np.argsort(groups[places], kind="stable")
    for members in np.split(by_group, np.flatnonzero(np.diff(groups[places][by_group])) + 1):
        own = times[places[members]]
        if len(timed := np.flatnonzero(np.isfinite(own))):
            own[timed] = own[timed[0]] + np.cumsum(forward_steps(own[timed], np.nan))
        due[members] = _filled(own)
    return places[np.argsort(due, kind="stable")]


def _filled(times: Floats) -> Floats:
    """Give a row with no time that of the row before it."""
    timed = np.maximum.accumulate(np.where(np.isnan(times), 0, np.arange(len(times))))
    return np.nan_to_num(times[timed], nan=-np.inf)


def forward_steps(times: Floats, last: float) -> Floats:
    """Return the time that passed before each reading, which is none where the clock stepped back."""
    steps = np.nan_to_num(np.diff(times, prepend=last))
    # One wild stamp leaps away and straight back. Only what is left of the two steps is waited for.
    leaps = np.flatnonzero((steps[:-1] * steps[1:] < 0) & (np.abs(steps[:-1] + steps[1:]) < 0.5 * np.abs(steps[:-1])))
    steps[leaps + 1] += steps[leaps]
    steps[leaps] = 0
    return np.maximum(steps, 0)

"""Finds the columns that say which stream a row belongs to, in a long table."""

from collections.abc import Callable

import numpy as np

from ..cells import names
from ..cells.arrays import Floats, Indices, distinct, matches
from ..tables.table import Hints
from .columns import Profile

Clashes = Callable[[Indices, Floats], int]

_ENOUGH_ROWS = 20  # to tell an id that never repeats from one that has not repeated yet
_MOST_COLUMNS_JUDGED = 8
_PATH = r"^\s*/?\pL[\w-]+(/\w|\.\pL)"  # a topic, or a metric's dotted name


def find_keys(profiles: list[Profile], times: Floats | None, hints: Hints) -> list[str]:
    """Return the key columns among `profiles`, which holds neither times nor chosen signals.

    A column is a key if the format or its name says so, or if the rows make sense only once it has split them.
    """
    if not profiles:
        return []
    signals = [p for p in profiles if p.is_numeric and p.name not in hints.keys and not p.is_id]
    declared = [p for key in hints.keys for p in profiles if p.name == key]
    others = sorted((p for p in profiles if p.name not in hints.keys and p.filled), key=_precedence)
    others = [p for p in others if not (p.name in hints.incidental and p.cells.null_count)]  # of one kind of line
    groups = np.zeros(len(profiles[0].cells), np.int64)
    keys: list[Profile] = []
    for profile in declared + others:
        numbers = [p.numbers for p in signals if p is not profile][:_MOST_COLUMNS_JUDGED]
        if profile.is_numeric and profile not in declared and not (profile.is_whole and (numbers or signals == [])):
            continue
        labels, codes = distinct(profile.cells)
        finer = np.unique(groups * len(labels) + codes, return_inverse=True)[1]
        if _is_key(profile, groups, finer, times, numbers, hints):
            keys.append(profile)
            groups = finer
    return [p.name for p in sorted(keys, key=lambda p: (p not in declared, 0 if p in declared else p.place))]


def _precedence(profile: Profile) -> tuple[bool, bool, bool]:
    return not (names.is_key(profile.name) or profile.is_id), profile.is_numeric, not names.is_device(profile.name)


def _is_key(
    profile: Profile, groups: Indices, finer: Indices, times: Floats | None, numbers: list[Floats], hints: Hints
) -> bool:
    name = profile.name
    splits = finer.max() > groups.max()
    sizes = np.bincount(finer)
    # Like a place's grid cell or a message's id, which change as one stream goes on.
    shatters = splits and np.median(sizes) <= 2 and len(finer) >= _ENOUGH_ROWS
    if name in hints.keys:
        return not shatters or groups.max() == 0 or _separates(groups, finer, times, _collisions)
    is_path = hints.headerless and not profile.is_numeric and matches(profile.cells, _PATH).mean() > 0.9
    if is_path or (names.is_key(name) and (not profile.is_numeric or profile.is_id)):
        # Kept though it splits nothing yet: on a live source the second sensor may be still to come.
        return groups.max() == 0 or (splits and not shatters)
    # A finger-prick is no reading of the glucose sensor. A bare `type` may be a status, unless the rows take turns.
    is_kind = names.is_kind(name) and (len(names.words(name)) > 1 or _turns(groups, finer) > 0.8)
    if splits and is_kind and not profile.is_numeric:
        return any(len(set(finer[known])) > len(set(groups[known])) for known in map(np.isfinite, numbers))
    if not splits:
        return profile.is_id and not profile.is_numeric and groups.max() == 0 and len(finer) > 1
    if shatters or sizes.mean() < 2:
        return not profile.is_numeric and sizes.mean() > 1 and _separates(groups, finer, times, _collisions)
    if profile.is_id:
        return True
    if sizes.mean() >= _ENOUGH_ROWS and _separates(groups, finer, times, _restarts):
        return True
    if profile.is_numeric and not (names.is_key(name) or hints.turned or (hints.headerless and profile.place <= 1)):
        return _is_polled(profile, groups, finer, times, numbers)
    return _separates(groups, finer, times, _collisions) or _explains_jumps(groups, finer, numbers)


def _turns(groups: Indices, finer: Indices) -> float:
    """Return the share of rows whose finer group is not that of the last row of their group."""
    return float(np.mean(steps_within(groups, finer.astype(float)) != 0)) if len(groups) > groups.max() + 1 else 0


def _is_polled(profile: Profile, groups: Indices, finer: Indices, times: Floats | None, numbers: list[Floats]) -> bool:
    """Whether a number goes round a few devices that are asked in turn. An hour or a month goes round too."""
    labels, steps = profile.finite, steps_within(groups, times) if times is not None else np.zeros(0)
    count = len(np.unique(labels))
    if 3 * count > len(labels) or np.mean(labels[count:] == labels[:-count]) < 0.8 or count < 2:
        return False
    steps = np.sort(np.abs(steps[np.isfinite(steps)]))
    # The devices of one round answer together, and then there is a pause.
    in_bursts = len(steps) > 0 and steps[len(steps) // 4] < 0.2 * steps[-max(1, len(steps) // (2 * count))]
    signs = int(in_bursts) + names.is_device(profile.name)
    if signs == 2 and not names.is_counter(profile.name):  # an index may count the samples of each second
        return True
    ratios = _shortening(groups, finer, numbers)
    return bool(signs and (min(ratios) if signs == 2 else np.median(ratios)) < 0.7)


def steps_within(groups: Indices, values: Floats) -> Floats:
    """Return the changes from each value to the next of its own group."""
    known = np.isfinite(values)
    order = np.argsort(groups[known], kind="stable")
    steps: Floats = np.diff(values[known][order])[np.diff(groups[known][order]) == 0]
    return steps


def _collisions(groups: Indices, times: Floats) -> int:
    """Count rows that share their time with another of their group, where that is more than an accident."""
    order = np.argsort(times)
    count = int((steps_within(groups[order], times[order]) == 0).sum())
    return count if count >= 0.05 * len(times) else 0


def _restarts(groups: Indices, times: Floats) -> int:
    steps = steps_within(groups, times)
    return int(min((steps < 0).sum(), (steps > 0).sum()))


def _separates(groups: Indices, finer: Indices, times: Floats | None, clashes: Clashes) -> bool:
    return times is not None and clashes(finer, times) < 0.2 * clashes(groups, times)


def _explains_jumps(groups: Indices, finer: Indices, numbers: list[Floats]) -> bool:
    """Whether the rows take turns among levels that the column tells apart."""
    turns = _turns(groups, finer)
    # Labels that merely bin the values, like low and high, shorten the jumps too: by about their own number.
    bound = 1.0 if turns > 0.98 else 0.4 * (groups.max() + 1) / (finer.max() + 1)
    return bool(turns >= 0.3 and np.median(_shortening(groups, finer, numbers)) < bound)


def _shortening(groups: Indices, finer: Indices, numbers: list[Floats]) -> list[float]:
    """Return the share of each signal's steps that is left once the finer groups split it."""
    ratios = []
    for values in numbers:
        before, after = (np.abs(steps_within(g, values)) for g in (groups, finer))
        if len(after) and before.any():
            ratios.append(after.mean() / before.mean())
    return ratios or [np.inf]

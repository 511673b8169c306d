"""Finds a time column for each signal, where instruments with clocks of their own stand side by side."""

from ..account import Account
from ..cells import names
from ..request import Request
from ..tables.table import Hints, Rows
from .columns import Profile
from .find_time import is_other_time, timing_of
from .timings import Timing


def find_own_timings(
    timing: Timing, sample: Rows, profiles: dict[str, Profile], hints: Hints, request: Request, account: Account
) -> dict[str, Timing]:
    """Return the timing of each column that follows a time column, if several of those have the same sort of name."""
    if request.time or hints.time or not timing.columns:
        return {}
    groups: list[tuple[list[Profile], list[Profile]]] = []  # the times, and the signals after them
    for profile in profiles.values():
        is_twin = profile.name.rpartition("_")[0] in timing.columns
        if profile.name in timing.columns or is_twin or is_other_time(profile, hints):
            groups += [([], [])] if not groups or groups[-1][1] else []
            groups[-1][0].append(profile)
        elif groups and profile.is_numeric:
            groups[-1][1].append(profile)
    groups = [(times, signals) for times, signals in groups if signals]
    # `Time (s)` twice, or `Force time` and `Heat time`; but not `Time` and `Time of maximum`.
    sorts = {(len(times), bool(times[0].stamps), _sort(times[0].name, signals[0].name)) for times, signals in groups}
    if len(groups) < 2 or len(sorts) > 1 or len(groups[0][0]) != len(timing.columns):
        return {}
    if all(times[0].cells.equals(groups[0][0][0].cells) and len(times) == 1 for times, _ in groups):
        return {}
    if request.together:
        account.warn(f"the signals have times of their own, but --together gives all those of {timing.columns[0]}")
        return {}
    own = [timing_of([p.name for p in times], sample, profiles, hints, request, account) for times, _ in groups]
    if len({found.clock for found in own}) > 1:  # one time, told in two ways
        return {}
    return {signal.name: found for found, (_, signals) in zip(own, groups, strict=True) for signal in signals}


def _sort(time: str, signal: str) -> frozenset[str]:
    """Return the words of a time column's name that it does not share with its signal, less any unit."""
    own = set(names.words(time)) - set(names.words(signal))
    own = {word for word in own if len(word) > 1 and not names.time_unit(word)}
    return frozenset(word for word in own if not signal.lower().startswith(word))

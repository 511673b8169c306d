"""Gives each column its role: time, key, signal or none."""

from copy import copy
from dataclasses import dataclass, field

import numpy as np

from ...errors import AdapterError, UsageError
from ...payloads.numbers import Style
from ..account import Account, listed, quoted
from ..cells import names
from ..cells.arrays import matches
from ..request import Request
from ..tables.table import Hints, Rows
from .columns import Profile, profile_columns, warn_of_doubt
from .find_keys import find_keys
from .find_time import find_timing, is_other_time
from .own_times import find_own_timings
from .timings import Timing

_ENOUGH_TO_COUNT = 20  # rows that go up by one before a column with any name is taken for a row number
_ENOUGH_TO_BE_CONSTANT = 5
_ENOUGH_NUMBERS = 0.05  # share of a long table's column; its other series may hold words, like on and off


@dataclass
class Layout:
    """The roles of a table's columns. `unused` gives the reason for each that has none.

    `own` holds each signal's timing, where they do not all share one.
    """

    timing: Timing | None
    keys: list[str]
    signals: dict[str, Style]
    unused: dict[str, str] = field(default_factory=dict)
    own: dict[str, Timing] = field(default_factory=dict)

    def describe(self, together: bool) -> list[str]:
        """Return a few lines for the user."""
        timing = self.timing
        timings = {f" for {name}": own for name, own in self.own.items()} or ({"": timing} if timing else {})
        lines = [f"  time{whose}: {' + '.join(t.columns) or 'counted'} ({t.form})" for whose, t in timings.items()]
        lines = lines or ["  time: none; evenly spaced"]
        if self.keys:
            lines.append(f"  keys: {listed(self.keys)}")
        commas = " (decimal comma)" if any(style.decimal == "," for style in self.signals.values()) else ""
        signals = (f"{name} (in {style.unit})" if style.unit else name for name, style in self.signals.items())
        lines.append(f"  signals: {listed(signals, 50)}{commas}{', filtered together' if together else ''}")
        for reason in dict.fromkeys(self.unused.values()):
            lines.append(f"  not filtered ({reason}): {listed(n for n, r in self.unused.items() if r == reason)}")
        return lines


def find_layout(name: str, sample: Rows, whole: bool, hints: Hints, request: Request, account: Account) -> Layout:
    """Decide from a sample of rows. `whole` says that it was drawn from all of the input."""
    profiles, doubts = profile_columns(sample, hints, request)
    timing = find_timing(sample, profiles, hints, request, account)
    chosen = [names.choose(wanted, profiles, "--column") for wanted in request.columns]
    own = find_own_timings(timing, sample, profiles, hints, request, account) if timing else {}
    times = {name for found in (timing, *own.values()) if found for name in found.columns}
    free = {n: p for n, p in profiles.items() if n not in times}
    if request.keys:
        none = request.keys == ("none",) and "none" not in profiles
        keys = [] if none else [names.choose(wanted, profiles, "--key") for wanted in request.keys]
    elif hints.exact:
        keys = hints.keys
    else:
        possible = [p for n, p in free.items() if n not in hints.ignored and not is_other_time(p, hints)]
        keys = [k for k in find_keys(possible, copy(timing).read(sample) if timing else None, hints) if k not in chosen]
    free = {n: p for n, p in free.items() if n not in keys}
    for column in chosen:
        if not len(profiles[column].finite) and profiles[column].texts:
            raise UsageError(f"--column: {column} holds no numbers, but text like {quoted(profiles[column].example)}")
    if chosen:
        unused = {n: "not chosen" for n in free if n not in chosen}
    else:
        unused = _unused(free, whole, bool(keys), hints)
        chosen = [n for n in free if n not in unused]
    if not chosen:
        reasons = listed(f"{n}: {reason}" for n, reason in unused.items()) or f"only {listed(profiles)}"
        raise AdapterError(f"found no column of readings in {name} ({reasons}); name one with --column")
    for column in [*chosen, *(timing.columns if timing else ())]:
        if column in doubts:
            warn_of_doubt(profiles[column], doubts[column], account)
    if keys and timing and not timing.columns:
        timing = None  # the rows of a long table cannot be counted
    if not request.time:
        _warn_of_unread_time(timing, [profiles[name] for name in unused if name not in hints.ignored], account)
    own = {name: own.get(name, timing) for name in chosen} if own and timing else {}
    return Layout(timing, keys, {column: profiles[column].style for column in chosen}, unused, own)


def _warn_of_unread_time(timing: Timing | None, unused: list[Profile], account: Account) -> None:
    for profile in () if timing else unused:
        clocks = matches(profile.cells, r"\d:\d\d?:\d" + r"|\d" * names.is_time(profile.name))
        if not profile.is_numeric and clocks.mean() > 0.5 and not matches(profile.cells, r"(\w\w:){4}").any():
            account.warn(
                f"{profile.name} holds times like {quoted(profile.example)} that cannot be read, so the rows are taken "
                "as evenly spaced; --time names another column, or none"
            )


def extend_layout(layout: Layout, rows: Rows, hints: Hints, request: Request, account: Account) -> None:
    """Give a role to columns that the sample did not have."""
    known = {*layout.keys, *layout.signals, *layout.unused, *(layout.timing.columns if layout.timing else ())}
    known.update(name for timing in layout.own.values() for name in timing.columns)
    new = {name: column for name, column in rows.columns.items() if name not in known}
    for name in hints.keys:
        if name in new and not request.keys:
            layout.keys.append(name)
            account.say(f"  new key: {name}")
            del new[name]
    if not new or request.columns or request.together:
        return
    for name, profile in profile_columns(Rows(new, rows.lines), hints, request)[0].items():
        if reason := _reason(profile, whole=False, keyed=bool(layout.keys), hints=hints):
            layout.unused[name] = reason
        else:
            layout.signals[name] = profile.style
            account.say(f"  new signal: {name}")


def _unused(free: dict[str, Profile], whole: bool, keyed: bool, hints: Hints) -> dict[str, str]:
    unused = {name: reason for name, profile in free.items() if (reason := _reason(profile, whole, keyed, hints))}
    ramps = [name for name, reason in unused.items() if reason == "row counter"]
    if ramps and len(unused) == len(free):  # a ramp is a signal after all where there is no other
        del unused[ramps[-1]]
    return unused


def _reason(profile: Profile, whole: bool, keyed: bool, hints: Hints) -> str | None:
    """Return why a column is no signal, or None if it is one."""
    name = profile.name
    if name in hints.ignored or name in hints.labels:
        return "id or label"
    if hints.exact:
        return None
    if not profile.filled:
        return "empty" if whole or (profile.is_unnamed and not hints.headerless) else None
    if is_other_time(profile, hints):
        return "another time"
    if not profile.is_numeric:
        among_words = keyed and len(profile.finite) > _ENOUGH_NUMBERS * profile.filled * (not names.is_value(name))
        # A live source may well begin with a word for "not ready".
        return None if among_words or (names.is_value(name) and not whole) else "text"
    if _is_counter(profile, hints):
        return "row counter"
    if name in hints.incidental and len(profile.finite) >= _ENOUGH_TO_BE_CONSTANT and not np.ptp(profile.finite):
        return "constant"
    return "id or label" if profile.is_id else None


def _is_counter(profile: Profile, hints: Hints) -> bool:
    if names.is_value(profile.name) or not profile.is_whole:
        return False
    steps = np.diff(profile.finite)
    if profile.name in hints.incidental and names.is_counter(" ".join(names.words(profile.name)[-1:])) and steps.any():
        return bool(np.mean(steps > 0) >= 0.9)  # in a sentence, such as ping's icmp_seq
    if profile.is_unnamed and hints.headerless:
        return profile.counts_rows
    if profile.is_unnamed or names.is_counter(profile.name):
        # A counter may skip lost rows, restart, or stand still across the rows of a long table.
        rises = bool(steps.any() and np.mean(steps >= 0) >= 0.9)
        return profile.counts_rows or (profile.place == 0 and (rises or not len(steps)))
    return profile.counts_rows and len(steps) >= _ENOUGH_TO_COUNT

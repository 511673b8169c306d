"""Finds the columns that hold a row's time, and how they write it."""

import re
from collections.abc import Sequence
from copy import copy

import numpy as np

from ...errors import UsageError
from ...payloads.dates import DAY, UNDATED
from ...payloads.numbers import Style
from ...payloads.times import epoch_unit
from ..account import Account, quoted
from ..cells import names
from ..cells.arrays import Floats, matches
from ..cells.dates import parse_stamps
from ..request import SECONDS_IN, Request
from ..tables.table import Hints, Rows
from . import time_parts
from .columns import Profile
from .time_parts import ENOUGH_STEPS, FORWARD_SHARE, SERIAL_DAYS, is_day_of_year, runs_one_way, spread_times
from .timings import CalendarTiming, DecodedTiming, NumericTiming, SerialTiming, TextTiming, Timing

_COMPLETE = 0.95  # share of the fullest clock's rows that another must have, to win by being a calendar


def find_timing(
    sample: Rows, profiles: dict[str, Profile], hints: Hints, request: Request, account: Account
) -> Timing | None:
    """Return how to read the rows' times, or None if they have none."""
    if request.time == ("none",) and "none" not in profiles:
        return None
    if request.time:
        columns = [names.choose(wanted, profiles, "--time") for wanted in request.time]
        if len(columns) == 1:
            columns = next((found for found in spread_times(profiles) if columns[0] in found), columns)
    elif hints.time and hints.decoded_time:
        return DecodedTiming((hints.time,), "utc", "from each payload that has one")
    elif hints.time:
        columns = [hints.time] if hints.time in profiles and profiles[hints.time].filled else []
    else:
        columns = _likeliest({name: p for name, p in profiles.items() if name not in hints.ignored}, sample, hints)
    if hints.sampling and columns in ([], [hints.time]):
        (start, step), style = hints.sampling, profiles[columns[0]].style if columns else Style()
        form = f"in steps of {step:g} s" if columns else f"rows {step:g} s apart, as stated above them"
        return NumericTiming(tuple(columns), "utc" if epoch_unit(start) else "elapsed", form, style, step, start)
    return timing_of(columns, sample, profiles, hints, request, account) if columns else None


def timing_of(
    columns: list[str], sample: Rows, profiles: dict[str, Profile], hints: Hints, request: Request, account: Account
) -> Timing:
    """Return how to read the time that these columns hold."""
    first = profiles[columns[0]]
    timing: Timing
    if len(columns) == 1 and first.is_numeric and not (first.stamps and request.time_unit is None):
        timing = _numeric(first, hints, request, account)
    elif len(columns) == 2 and time_parts.is_day_number(first):
        timing = SerialTiming(tuple(columns), form="spreadsheet day numbers", days=_day_numbers(first))
    elif len(columns) > 1 and columns == time_parts.calendar_parts(profiles):
        styles, by_day = {name: profiles[name].style for name in columns}, is_day_of_year(profiles[columns[1]])
        packed = len(columns) == 3 and profiles[columns[2]].finite.max() > 24
        timing = CalendarTiming(tuple(columns), styles=styles, by_month=not by_day, hour_is_packed=packed)
    else:
        timing = _textual(sample, [profiles[name] for name in columns], request, account)
    if request.time and not np.isfinite(copy(timing).read(sample)).any():
        raise UsageError(f"--time: {' + '.join(columns)} holds {quoted(first.example)}, which is not a time")
    return timing


def is_other_time(profile: Profile, hints: Hints) -> bool:
    """Whether a column that was not chosen as the time is one all the same, and so is no signal."""
    if profile.stamps:
        return True
    if not profile.is_numeric or not names.mentions_time(profile.name) or _is_duration(profile, hints):
        return False
    return names.is_time(profile.name) or bool(_epoch_unit(profile.finite)) or _runs_like_time(profile)


def _is_duration(profile: Profile, hints: Hints) -> bool:
    """Whether a log's `time=` is a reading, as ping's is."""
    steps = np.diff(profile.finite)
    return hints.logged and len(steps) >= ENOUGH_STEPS and bool(0.15 < np.mean(steps < 0) < FORWARD_SHARE)


def _likeliest(profiles: dict[str, Profile], sample: Rows, hints: Hints) -> list[str]:
    """Prefer the clock that tells rows apart, then a complete one, then a calendar to a count, then the leftmost."""
    choices = [(columns, not profiles[columns[0]].is_clock) for columns in spread_times(profiles)]
    choices += [([name], p.stamps not in UNDATED) for name, p in profiles.items() if p.stamps]
    numeric = [p for p in profiles.values() if p.is_numeric and not p.stamps and not _is_duration(p, hints)]
    if len(numeric) > 1 or choices:
        choices += [([p.name], bool(_epoch_unit(p.finite))) for p in numeric if _is_numeric_time(p)]
    elif numeric and names.is_time(numeric[0].name) and len(profiles) > 1:
        choices.append(([numeric[0].name], True))
    if not choices and len(numeric) > 1:
        varying = [p for p in numeric if np.ptp(p.finite)]
        if found := next((p for p in numeric if _is_unnamed_time(p, p in varying[:1], hints)), None):
            return [found.name]

    def merit(choice: tuple[list[str], bool]) -> tuple[bool, bool, bool, bool, int]:
        columns, count = tuple(choice[0]), filled[tuple(choice[0])]
        is_complete = count >= _COMPLETE * max(filled.values())
        return variety[columns] >= max(variety.values()) / 2, is_complete, choice[1], len(columns) > 1, count

    # A calendar that is not set yet may be all zeros.
    filled = {tuple(c): int(matches(sample[c[0]], "[1-9]" if dated else r"\d").sum()) for c, dated in choices}
    texts = (TextTiming(tuple(columns), separators=" " * (len(columns) - 1)) for columns, _ in choices)
    variety = {timing.columns: len(timing.text(sample).unique()) for timing in texts}
    choices.sort(key=lambda choice: not names.is_time(choice[0][0]))
    return max(choices, key=merit)[0] if choices else []


def _is_numeric_time(profile: Profile) -> bool:
    name, numbers = profile.name, profile.finite
    if not names.mentions_time(name):
        return False
    if names.is_time(name) or _epoch_unit(numbers):
        return True
    if len(numbers) <= ENOUGH_STEPS:  # the start of a live stream
        return profile.place == 0 and not name.startswith("T") and bool((np.diff(numbers) >= 0).all())
    return _runs_like_time(profile)


def _runs_like_time(profile: Profile) -> bool:
    # A temperature called T may well rise all through a file, but not by even steps.
    may_be_temperature = profile.name.startswith("T") and names.words(profile.name)[0] == "t"
    return runs_one_way(profile.finite, 2) and (not may_be_temperature or _is_even(profile.finite))


def _is_even(numbers: Floats, tolerance: float = 0.25) -> bool:
    steps = np.diff(numbers)
    usual = np.median(steps)
    return bool(usual > 0 and np.mean(np.abs(steps - usual) <= tolerance * usual) >= FORWARD_SHARE)


def _is_unnamed_time(profile: Profile, leads: bool, hints: Hints) -> bool:
    """Whether a column is a time by its numbers alone. `leads` says that no column before it varies."""
    numbers = profile.finite
    if _epoch_unit(numbers) and (profile.place == 0 or profile.is_unnamed):
        if len(numbers) <= ENOUGH_STEPS:
            return hints.headerless
        if runs_one_way(numbers, 2):
            return True
    if len(numbers) <= ENOUGH_STEPS or not leads or profile.counts_rows:
        return False
    if not (hints.headerless or profile.is_unnamed):
        return names.words(profile.name)[:1] == ["x"] and _is_even(numbers, tolerance=0.01)  # a plot's axis
    return _is_even(numbers) or (len(numbers) > 10 * ENOUGH_STEPS and bool(np.mean(np.diff(numbers) > 0) > 0.99))


def _epoch_unit(numbers: Floats) -> str | None:
    return epoch_unit(float(np.median(numbers))) if len(numbers) else None


def _numeric(profile: Profile, hints: Hints, request: Request, account: Account) -> NumericTiming:
    name, numbers, style = profile.name, profile.finite, profile.style
    steps = np.abs(np.diff(numbers))
    step = float(np.median(steps[steps > 0])) if steps.any() else 0.0
    stated = request.time_unit or names.time_unit(name) or names.time_unit(style.unit or hints.units.get(name, ""))
    epoch = _epoch_unit(numbers)
    # A board's microsecond counter looks like an epoch in seconds from its tenth minute on.
    if epoch == "s" and hints.headerless and not stated and _counter_unit(profile, step) == "us":
        epoch = None
    if epoch and (stated in (None, epoch) or (stated == "s" and not request.time_unit)):
        return NumericTiming((name,), "utc", f"Unix time in {epoch}", style, SECONDS_IN[epoch])
    if not stated and time_parts.is_serial(profile, step):
        return _day_numbers(profile)
    unit = stated or (_counter_unit(profile, step) if hints.headerless else "s")
    if not stated and unit != "s":
        account.warn(f"{name} does not state its unit, and is taken as {unit}; if it is not, give --time-unit")
    form = f"elapsed {unit}" if stated or unit != "s" else "elapsed, taken as seconds; --time-unit changes that"
    return NumericTiming((name,), "elapsed", form, style, SECONDS_IN[unit])


def _counter_unit(profile: Profile, step: float) -> str:
    """Guess between millis() and micros(): a program that waits a second or more waits a round time."""
    if not profile.is_whole or step <= 1:
        return "s"
    steps = np.diff(profile.finite)
    jitters = np.mean(steps != step) > 0.5
    return "us" if step >= 1000 and jitters and abs(step / 500 - round(step / 500)) > 0.1 else "ms"


def _day_numbers(profile: Profile) -> NumericTiming:
    return NumericTiming((profile.name,), "local", "spreadsheet day numbers", profile.style, DAY, -SERIAL_DAYS[0] * DAY)


def _textual(sample: Rows, columns: Sequence[Profile], request: Request, account: Account) -> TextTiming:
    in_parts = len(columns) >= 3 and columns[1].is_numeric and not columns[0].stamps
    separators = "-- ::" if in_parts else " ::" if columns[-1].is_numeric else "  "
    if [p.name for p in columns] == time_parts.clock_parts({p.name: p for p in columns}):
        separators = "::"
    separators = separators.ljust(len(columns))[: len(columns) - 1]
    timing = TextTiming(tuple(profile.name for profile in columns), separators=separators)
    if separators.endswith(" ") and columns[-1].is_whole:
        timing.clock_digits = time_parts.clock_digits(columns[-1])
    text = timing.text(sample)
    numeric_dates = matches(text, r"^(\D*|\d\d?:[\d:.]+\D+)\d\d?[-/.]\d\d?[-/.](\d\d|\d{4})(\D|$)")
    if numeric_dates.any():
        example = text[int(numeric_dates.argmax())].as_py()
        timing.order = "ymd" if in_parts else request.date_order or _date_order(timing, sample, example, account)
    stamps = parse_stamps(timing.text(sample), timing.order)
    if stamps.dated.sum() < np.isfinite(stamps.seconds).sum() / 2:
        timing.clock, timing.form = "elapsed", "no full date, so counted in seconds"
    else:
        timing.clock = "utc" if stamps.zoned.any() else "local"
        order = {"d": "day first, ", "m": "month first, ", "y": "year first, "}[timing.order[0]]
        timing.form = (order if numeric_dates.any() else "") + ("as UTC" if stamps.zoned.any() else "no time zone")
    return timing


def _date_order(timing: TextTiming, sample: Rows, example: str, account: Account) -> str:
    """Choose the order that makes every date possible, or else the one in which time runs on without leaps."""
    text = timing.text(sample)
    short_year = not re.search(r"\d[-/.]\d{4}", example)
    readings = {order: parse_stamps(text, order).seconds for order in ("dmy", "mdy", "ymd")[: 2 + short_year]}
    readable = {order: int(np.isfinite(seconds).sum()) for order, seconds in readings.items()}
    orders = [order for order in readings if readable[order] == max(readable.values())]
    travel = {order: np.abs(np.diff(readings[order][np.isfinite(readings[order])])).sum() for order in orders}
    orders = [order for order in orders if travel[order] <= 1.5 * min(travel.values())]
    american = "/" in example and bool(re.search(r"[ap]\.?m", example.lower()))
    order = "mdy" if american and "mdy" in orders else orders[0]
    # 01/01, 01/02, 01/03 at midnight run as evenly by months as by days.
    steps = {other: np.diff(np.unique(seconds[np.isfinite(seconds)])) / DAY for other, seconds in readings.items()}
    monthly = [other for other, days in steps.items() if ((days >= 28) & (days <= 31)).all()]
    rivals = [other for other in travel if other != order and (other in orders or other in monthly)]
    if any(not np.array_equal(readings[order], readings[other], equal_nan=True) for other in rivals):
        meaning = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}[order]
        account.warn(
            f"the data cannot settle the order of day and month in {quoted(example)}; it is read {meaning}. "
            f"If that is wrong, give --date-order {rivals[0]}"
        )
    return order

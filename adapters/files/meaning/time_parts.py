"""Finds a time that is spread over several columns: a date and a clock, or year, month, day and so on."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from ..cells import names
from ..cells.arrays import Floats
from .columns import Profile

_RANGES = ((1970, 2100), (1, 12), (1, 31), (0, 24), (0, 59), (0, 60))
SERIAL_DAYS = (25_569, 73_051)  # 1970 to 2100, as spreadsheets count
_DAY_OF_YEAR = ("doy", "dayofyear", "jday", "julianday", "yday")
FORWARD_SHARE = 0.9  # of steps in one direction; the rest may be restarts, or the start of another series
ENOUGH_STEPS = 4  # to believe that an unnamed column rises by more than chance


def spread_times(profiles: dict[str, Profile]) -> Iterator[list[str]]:
    """Yield sets of columns that make a time together: a date and a clock, or year, month, day and so on."""
    dates = [name for name, p in profiles.items() if p.stamps and p.is_date_only]
    clocks = [name for name, p in profiles.items() if p.is_clock and name not in dates[:1]]
    following = list(profiles)[list(profiles).index(clocks[0]) + 1 :][:1] if clocks else []
    half = [name for name in following if profiles[name].example.upper().replace(".", "") in ("AM", "PM")]
    if dates and clocks:
        yield [dates[0], clocks[0], *half]
    elif clocks and (days := [name for name, p in profiles.items() if is_day_number(p)]):
        yield [days[0], clocks[0]]
    elif half:
        yield [clocks[0], *half]
    packed = [name for name, p in profiles.items() if names.is_time(name) and is_packed_clock(p)]
    parts = named_parts(profiles, names.TIME_PARTS)
    if len(parts) < 3 and not dates:
        parts = unnamed_parts(list(profiles.values()))
    if len(parts) >= 3:
        yield parts + ((clocks[:1] + half or packed[:1]) if len(parts) == 3 else [])
    elif dates and not clocks:
        hours = named_parts(profiles, names.TIME_PARTS[3:])
        if rest := hours if hours and is_hour(profiles[hours[0]]) else packed[:1]:
            yield [dates[0], *rest]
    elif not dates and (parts := calendar_parts(profiles) or ([] if clocks else clock_parts(profiles))):
        yield parts


def is_serial(profile: Profile, step: float) -> bool:
    """Whether numbers with this usual step are a spreadsheet's days."""
    if not SERIAL_DAYS[0] <= np.median(profile.finite) <= SERIAL_DAYS[1]:
        return False
    # Seconds, minutes and hours are long fractions of a day, where elapsed seconds step by short ones.
    return bool(re.search("date|datum|stamp", profile.name.lower())) or (step < 1 and abs(step - round(step, 4)) > 1e-9)


def is_day_number(profile: Profile) -> bool:
    """Whether they are whole days."""
    return profile.is_whole and is_serial(profile, step=1)


def clock_parts(profiles: dict[str, Profile]) -> list[str]:
    """Return an hour, a minute and a second that have no date."""
    parts = named_parts(profiles, names.TIME_PARTS[3:])
    return parts if len(parts) == 3 and is_hour(profiles[parts[0]]) else []


def calendar_parts(profiles: dict[str, Profile]) -> list[str]:
    """Return a year and a day of the year with any hour and minute, or a year and a month that have no day."""
    parts = named_parts(profiles, names.TIME_PARTS)
    if not parts or len(parts) > 2 or profiles[parts[0]].finite.min() < 1000:
        return []
    if day := next((name for name, p in profiles.items() if is_day_of_year(p)), None):
        hours = (n for n, p in profiles.items() if p.is_numeric and n.lower() in ("hour", "hr", "hhmm", "time"))
        return [parts[0], day, *(named_parts(profiles, names.TIME_PARTS[3:]) or list(hours)[:1])]
    return parts if len(parts) == 2 and profiles[parts[1]].finite.max() <= 12 else []


def is_day_of_year(profile: Profile) -> bool:
    """Whether a column is named as the day of the year."""
    return profile.is_numeric and "".join(names.words(profile.name)) in _DAY_OF_YEAR


def named_parts(profiles: dict[str, Profile], wanted: Sequence[str]) -> list[str]:
    """Return a column for each part of a time, up to the first that has none."""
    parts: list[str] = []
    for spellings in wanted:
        fitting = (n for n, p in profiles.items() if p.is_numeric and n not in parts)
        part = next((n for n in fitting if (names.words(n) or [""])[0] in spellings.split()), None)
        if part is None or (spellings != names.TIME_PARTS[-1] and not profiles[part].is_whole):
            break
        parts.append(part)
    return parts


def unnamed_parts(profiles: list[Profile]) -> list[str]:
    """Find a year, month and day side by side by their values, with the hour, minute and second that rows need."""
    for place in range(len(profiles) - 2) if profiles and len(profiles[0].numbers) > ENOUGH_STEPS else ():
        for order in ((0, 1, 2), (2, 1, 0), (2, 0, 1)):
            parts: list[Profile] = []
            moment = np.zeros(len(profiles[0].numbers))
            candidates = [profiles[place + k] for k in order] + profiles[place + 3 : -1]
            for p, (low, high) in zip(candidates, _RANGES, strict=False):
                if not p.is_whole or p.finite.min() < low or p.finite.max() > high:
                    break
                needed = len(parts) < 3 or (np.diff(moment) == 0).mean() > 0.2 or not p.finite.any()
                finer = moment * (high + 1) + p.numbers
                if not needed or (len(parts) >= 2 and np.ptp(finer) and not runs_one_way(finer, 1)):
                    break
                parts, moment = [*parts, p], finer
            if len(parts) >= 3 and np.nanmax(moment) > np.nanmin(moment):
                return [p.name for p in parts]
    return []


def is_hour(profile: Profile) -> bool:
    """Whether a column with an hour's name holds hours."""
    return len(profile.name) > 1 and is_packed_clock(profile)  # H alone is a humidity or a height


def is_packed_clock(profile: Profile) -> bool:
    """Whether whole numbers could be times of day, as hh, hhmm or hhmmss."""
    if not profile.is_whole or profile.stamps or profile.finite.min() < 0:
        return False
    digits = clock_digits(profile)
    padded = profile.finite * 10 ** (6 - digits)
    return bool(((padded <= 240_000) & (padded // 100 % 100 < 60) & (padded % 100 < 60)).all())


def clock_digits(profile: Profile) -> int:
    """Return the length of a time of day that is written as hh, hhmm or hhmmss."""
    longest = max(len(str(int(profile.finite.max()))), *map(len, profile.judged))
    return min(6, longest + longest % 2)


def runs_one_way(numbers: Floats, least_steps: int) -> bool:
    """Whether nearly all of at least so many steps go in one direction."""
    steps = np.diff(numbers)
    steps = steps[steps != 0]
    return len(steps) >= least_steps and max((steps > 0).mean(), (steps < 0).mean()) >= FORWARD_SHARE

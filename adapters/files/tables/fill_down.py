"""A key or a date that is written only where it changes, as in a pivot table, holds for the rows below it."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from ...payloads.dates import UNDATED, form_of
from ...payloads.numbers import is_number
from ..account import Account, listed
from ..cells import names
from ..cells.arrays import Cells, cells, distinct, from_numpy, matches
from .table import Hints, Rows


def filled_down(blocks: Iterator[Rows], hints: Hints, account: Account) -> Iterator[Rows]:
    """Pass the rows on, with such columns filled. The first block shows which they are."""
    last: dict[str, Cells] | None = None
    for rows in filter(len, blocks):
        if last is None:
            last = dict.fromkeys(_carried(rows, hints), cells([""]))
            if last:
                account.say(f"  filled down where blank: {listed(last)}")
        if last:
            # A line of bare separators, or a remark under the table, belongs to no key.
            has_data = np.any([matches(c, r"\d") for name, c in rows.columns.items() if name not in last], axis=0)
        for name, above in last.items():
            own = np.arange(1, len(rows) + 1)
            places = np.maximum.accumulate(np.where(matches(rows[name], r"\S"), own, 0))
            column = pa.concat_arrays([above, rows[name]])
            rows.columns[name] = column.take(from_numpy(np.where(has_data, places, own)))
            last[name] = column.take(from_numpy(places[-1:]))
        yield rows


def _carried(rows: Rows, hints: Hints) -> list[str]:
    if len(rows) < 3 or hints.logged:
        return []
    filled = {name: matches(column, r"\S") for name, column in rows.columns.items()}
    full = [name for name, flags in filled.items() if flags[1:].mean() > 0.9]
    found: list[str] = []
    for place, (name, flags) in sorted(enumerate(filled.items()), key=lambda entry: "/" in entry[1][0]):
        if not full or not (flags & filled[full[0]])[:2].any() or flags.mean() > 0.6 or name in hints.keys:
            continue
        texts, codes = distinct(rows[name].filter(from_numpy(flags)))
        is_date = form_of(texts[0]) not in (None, *UNDATED) and ":" not in texts[0].removesuffix(" 00:00:00")
        leads = place < list(filled).index(full[0]) and not is_number(texts[0]) and not form_of(texts[0])
        is_key = names.is_id(name) or (names.is_key(name) and not is_number(texts[0]))
        if "/" in name and found and not (flags & ~filled[found[0]]).any():
            hints.ignored.add(name)  # an attribute that comes along with the key
        elif (is_key or leads or (is_date and names.mentions_time(name))) and np.diff(codes).all():
            found.append(name)
    return found

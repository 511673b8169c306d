"""What a sample of each column holds."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow.compute as pc

from ...payloads.dates import form_of
from ...payloads.numbers import HEXADECIMAL, PLAIN, Evidence, Style, is_missing
from ..account import Account, quoted
from ..cells import names
from ..cells.arrays import Cells, Floats, blanked, flags, from_numpy, matches
from ..cells.numbers import parse_numbers
from ..request import Request
from ..tables.table import Hints, Rows

_FEW_CODES = 4  # different values; fewer in base 16 are addresses or flags
_CELLS_JUDGED = 120  # one by one, in Python, from all over the sample


@dataclass(eq=False)
class Profile:
    """A sample of one column. `numbers` has NaN where a cell holds none, and `texts` counts other filled cells."""

    name: str
    place: int
    cells: Cells
    judged: list[str]
    style: Style
    numbers: Floats
    texts: int
    is_id: bool

    @cached_property
    def finite(self) -> Floats:
        """The numbers alone."""
        return self.numbers[np.isfinite(self.numbers)]

    @property
    def filled(self) -> int:
        """How many cells are neither empty nor a missing mark."""
        return len(self.finite) + self.texts

    @property
    def example(self) -> str:
        """A filled cell."""
        return self.judged[0] if self.judged else ""

    @property
    def is_numeric(self) -> bool:
        """Whether numbers are the rule here."""
        return len(self.finite) > 0 and len(self.finite) >= self.texts

    @cached_property
    def is_whole(self) -> bool:
        """Whether the column holds whole numbers."""
        return self.is_numeric and bool((self.finite % 1 == 0).all())

    @property
    def is_unnamed(self) -> bool:
        """Whether the file gives the column no name."""
        return bool(re.fullmatch(r"column\d+", self.name))

    @property
    def counts_rows(self) -> bool:
        """Whether the column goes up, or down, by one from each row to the next."""
        steps = np.diff(self.finite)
        return self.is_whole and len(steps) > 1 and max(np.mean(steps == 1), np.mean(steps == -1)) >= 0.9

    @cached_property
    def stamps(self) -> str | None:
        """The form in which the column writes dates or times, if it does."""
        forms = Counter(map(form_of, self.judged[:: 1 if self.texts else 10]))
        others = forms.pop(None, 0)
        if not forms or forms.total() < others or (self.is_numeric and not self._may_be_packed(forms)):
            return None
        return forms.most_common(1)[0][0]

    def _may_be_packed(self, forms: Counter[str | None]) -> bool:
        """Digits alone, as in 20240131, are a date only where the name or the place says so."""
        return "packed" in forms and self.is_whole and (names.mentions_time(self.name) or self.place == 0)

    @property
    def is_date_only(self) -> bool:
        """Whether the column holds dates with no time of day."""
        dates = r"^\s*(\d{8}|\D*\d+\D+\w+\D+\d+\D?|\D+\d+\D+\d+)([ T]00:00:00(\.0+)?)?\s*$"
        count = matches(self.cells, dates).sum()
        # Other cells are remarks under the table, unless they have a time of day.
        with_clock = (matches(self.cells, r"^\W*\w+\W+\d.*\d:\d") & ~matches(self.cells, dates)).sum()
        return not self.is_clock and bool(count > self.filled / 2 and with_clock <= 0.1 * self.filled)

    @cached_property
    def is_clock(self) -> bool:
        """Whether the column holds times of day. With dots, only the name tells 10.03.04 from a date."""
        pattern = r"^\s*\d\d?:\d\d?"
        if names.mentions_time(self.name) and not {"date", "datum", "fecha"} & set(names.words(self.name)):
            pattern += r"|^\s*\d\d?[.-]\d\d[.-]\d\d\s*$"
        return not self.is_numeric and matches(self.cells, pattern).sum() > self.filled / 2


def profile_columns(sample: Rows, hints: Hints, request: Request) -> tuple[dict[str, Profile], dict[str, str]]:
    """Return each column's profile, and for some a cell whose decimal mark had to be guessed."""
    judged = {name: _judged(column) for name, column in sample.columns.items()}
    evidence = {name: Evidence.of(texts) for name, texts in judged.items()}
    # A time may keep its decimal point in a file whose readings have commas.
    proven = {e.decimal for name, e in evidence.items() if e.decimal and not names.is_time(name)}
    habit = next(iter(proven)) if len(proven) == 1 else None
    hexadecimal = {name for name, texts in judged.items() if _is_hexadecimal(name, texts, request)}
    profiles, doubts = {}, {}
    for place, (name, column) in enumerate(sample.columns.items()):
        found = evidence[name]
        decimal = request.decimal or found.decimal or "."
        if found.doubtful and not (request.decimal or found.decimal or name in hexadecimal):
            decimal = habit or (hints.decimal if "," in found.doubtful else None) or "."
            if decimal not in found.doubtful or (decimal == "," and not habit):
                doubts[name] = found.doubtful
        style = Style(hexadecimal=True) if name in hexadecimal else Style(decimal, found.unit)
        numbers, unreadable = parse_numbers(column, style, request.missing)
        is_id = _is_id(name, sample, hints)
        profiles[name] = Profile(name, place, column, judged[name], style, numbers, int(unreadable.sum()), is_id)
    return profiles, doubts


def _is_id(name: str, sample: Rows, hints: Hints) -> bool:
    """Beside `us` and `sy`, `id` is a processor's idle time; and a log's `Package id 0` has its id in its name."""
    is_idle = name == "id" and {"us", "sy"} <= sample.columns.keys()
    return names.is_id(name) and not is_idle and not (hints.logged and name[-1].isdigit())


def _is_hexadecimal(name: str, texts: list[str], request: Request) -> bool:
    """Whether a column holds readings in base 16. With no 0x, only a mix of digits and letters shows that."""
    asked = name.casefold() in map(str.casefold, request.columns)
    if not texts or (not asked and (names.is_code(name) or (len(texts) > 8 and len(set(texts)) < _FEW_CODES))):
        return False
    if sum(bool(re.match(HEXADECIMAL, text)) for text in texts) > len(texts) / 2:
        return True
    lettered = [text for text in texts if not text.isdecimal()]
    fits = all(re.fullmatch(r"[0-9a-fA-F]{2,8}", text) for text in texts) and not names.is_key(name)
    letters = set(re.findall("[A-F]", "".join(lettered).upper()))  # one alone is a unit or an exponent
    return fits and len(letters) > 2 and 0.1 <= len(lettered) / len(texts) <= (1 if "hex" in name.lower() else 0.9)


def warn_of_doubt(profile: Profile, cell: str, account: Account) -> None:
    """Say how a number with two possible readings was taken."""
    other = "," if profile.style.decimal == "." else "."
    account.warn(
        f"{quoted(cell)} in {profile.name} is read as {profile.style.read(cell):.12g}; "
        f"if the decimal mark is {other!r}, give --decimal {other}"
    )


def _judged(column: Cells) -> list[str]:
    """Pick filled cells from all over, and some with marks, which may be rare and yet decide the style."""
    column = pc.utf8_trim_whitespace(blanked(column))
    picked: list[str] = []
    marked = matches(column, r"\d[.,]\d") & ~matches(column, r"^-?[1-9]\d{0,2}[.,]\d{3}$")
    odd = matches(column, r"\d") & ~matches(column, PLAIN)
    for wanted, count in ((flags(pc.utf8_length(column).cast("bool")), _CELLS_JUDGED), (marked, 8), (odd, 2)):
        places = np.flatnonzero(wanted)
        if not picked or len(column) > _CELLS_JUDGED:
            picked += column.take(from_numpy(places[:: max(1, -(-len(places) // count))])).to_pylist()
    return [cell for cell in picked if not is_missing(cell)]

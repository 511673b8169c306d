"""`--rename OLD=NEW`: gives streams the names that the daemon will know them by."""

import logging
from collections.abc import Sequence
from dataclasses import replace

from ..errors import UsageError
from ..files.account import listed, printable
from ..pipeline import Batch

log = logging.getLogger(__name__)


class Renames:
    """OLD is a stream's whole name, or its first levels. Either name may hold an equals sign."""

    def __init__(self, rules: Sequence[str]) -> None:
        self._rules, self._unused = rules, dict.fromkeys(rules)
        self._new: dict[str, str] = {}
        self._old: dict[str, str] = {}

    def apply(self, batch: Batch) -> Batch:
        if self._rules:
            batch.readings = [
                replace(some, stream=self._name(some.stream), channels=tuple(map(self._name, some.channels)))
                for some in batch.readings
            ]
        return batch

    def warn_of_unused(self) -> None:
        for rule in self._unused:
            log.warning("--rename %s matched none of the streams: %s", printable(rule), printable(listed(self._new, 5)))

    def _name(self, old: str) -> str:
        if old not in self._new:
            new = self._renamed(old)
            if (other := self._old.setdefault(new, old)) != old:
                raise UsageError(f"--rename would give {other!r} and {old!r} the one name {new!r}: keep them apart")
            self._new[old] = new
        return self._new[old]

    def _renamed(self, old: str) -> str:
        levels = old.split("/")
        for count in range(len(levels), 0, -1):
            start = "/".join(levels[:count]) + "="
            if rule := next((rule for rule in self._rules if rule.startswith(start)), None):
                self._unused.pop(rule, None)
                return "/".join([rule.removeprefix(start), *levels[count:]])
        return old

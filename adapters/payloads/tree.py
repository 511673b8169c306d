"""JSON of any shape: each number is named by its path, and takes the nearest time around it."""

from collections.abc import Iterable
from typing import Any

from .entries import Entry, apart, is_tag_set
from .names import escape, is_signal, join
from .numbers import as_number
from .samples import Context, Sample, Stamp
from .times import find_time, parse_time
from .units import spelled


def read(document: Any, context: Context, time: Stamp | None = None, keys: Iterable[str] = ()) -> list[Sample]:
    """Return every number in a document. `keys` name the device, unless the user has chosen other fields for that."""
    key, reserved = context.key, set()
    for path in context.key_fields or keys:
        reserved.add(path.lower())
        if isinstance(label := _lookup(document, path), str | int | float):
            key = join(key, escape(str(label)))
    if context.time_field:
        reserved.add(context.time_field.lower())
        time = parse_time(_lookup(document, context.time_field), context.time_field)
    walk = _Walk(context, key, reserved)
    walk.visit(document, "", time, signal=True, depth=1)
    return walk.samples


def _lookup(node: Any, path: str) -> Any:
    for part in path.lower().split("/"):
        if not isinstance(node, dict):
            return None
        node = next((value for name, value in node.items() if name.lower() == part), None)
    return node


class _Walk:
    def __init__(self, context: Context, key: str, reserved: set[str]) -> None:
        self.samples: list[Sample] = []
        self._limits = context.limits
        self._finds_times = context.time_field is None
        self._key = key
        self._reserved = reserved
        self._leaves = 0

    def visit(self, node: Any, path: str, time: Stamp | None, signal: bool, depth: int) -> None:
        if isinstance(node, (dict, list)) and node:
            self._limits.check_depth(depth)
            (self._object if isinstance(node, dict) else self._array)(node, path, time, signal, depth + 1)
            return
        # Text counts too, so that the work on any payload is bounded.
        self._leaves += 1
        self._limits.check_fields(self._leaves)
        if (value := as_number(node)) is not None:
            self.samples.append(Sample(self._key, path, value, time, signal and path.lower() not in self._reserved))

    def _object(self, node: Any, path: str, time: Stamp | None, signal: bool, depth: int) -> None:
        self._limits.check_fields(len(node) - 1)
        time_name = None
        if found := find_time(node):
            time_name = found[0]
            time = found[1] if self._finds_times else time
        for name, child in node.items():
            first = len(self.samples)
            # An object called "status" or "device" may well hold measurements; only a number so called is none.
            measured = isinstance(child, dict) or (name != time_name and is_signal(name))
            level = escape(name)
            self.visit(child, f"{path}/{level}" if path else level, time, measured, depth)
            if is_tag_set(name, child):
                self.samples[first:] = [sample._replace(signal=False) for sample in self.samples[first:]]
            elif name in ("value", "val") and (unit := spelled(node.get("unit") or node.get("units"))):
                self.samples[first:] = [sample._replace(unit=unit) for sample in self.samples[first:]]

    def _array(self, node: Any, path: str, time: Stamp | None, signal: bool, depth: int) -> None:
        start, entries = len(self.samples), []
        for index, child in enumerate(node):
            # Objects with times of their own are successive readings, unless `apart` finds otherwise.
            own = path if isinstance(child, dict) and find_time(child) else join(path, str(index))
            first = len(self.samples)
            self.visit(child, own, time, signal, depth)
            entries.append(Entry(child if isinstance(child, dict) else {}, own, self.samples[first:]))
        if any(entry.fields for entry in entries):
            self.samples[start:] = apart(entries, path)

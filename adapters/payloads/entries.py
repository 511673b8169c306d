"""Tells the quantities in a list of objects apart: by their labels, or else by their places."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from .names import escape, join, words
from .samples import Naming, Sample

_DEVICE = re.compile(r"(device|dev|sensor|node|meter|probe)_?(id|name)|device|dev_?eui|mac|serial(_no|_number)?")
_QUANTITY = re.compile(
    r"name|label|metric|measurement|variable|quantity|parameter|key|tag(_name|_id)?|path|obis"
    r"|sensor|probe|channel|phase|address|location|room|type|units?"
)
_TAG_SETS = frozenset({"tags", "labels", "dimensions"})
_BARE_VALUES = frozenset({"value", "values", "val", "v", "reading", "fields"})
_SERIAL = re.compile(r"\d+|[\da-fA-F-]{20,}|\w{20,}")  # an `id` like this may number the readings and not the sensors
_MOST_CHANNELS = 8  # a longer list whose times repeat unevenly comes from a logger with a coarse clock


class Entry(NamedTuple):
    """An object in a list, with its samples. Their fields start with `path`."""

    fields: Mapping[str, Any]
    path: str
    samples: list[Sample]


def is_tag_set(name: str, value: Any) -> bool:
    """Whether a field holds the tags of a metric, as Telegraf and Prometheus write them."""
    return name in _TAG_SETS and isinstance(value, dict) and all(isinstance(tag, str) for tag in value.values())


@lru_cache(maxsize=4096)
def _kind(word: str) -> str | None:
    """Say what a field of this name may label."""
    if _DEVICE.fullmatch(word):
        return "device"
    return "quantity" if _QUANTITY.fullmatch(word) else "id" if word == "id" else None


def _label(fields: Mapping[str, Any], quantity: bool, any_id: bool) -> str:
    """Join what says whose values these are: the labels in order of their names, and then the tags likewise."""
    labels, tags = [], []
    for name, value in fields.items():
        if is_tag_set(name, value):
            tags += value.items()
        elif type(value) in (str, int) and (kind := _kind(words(name))):
            is_id = kind == "id" and (any_id or not _SERIAL.fullmatch(str(value)))
            if kind == "device" or (quantity and (is_id or kind == "quantity")):
                labels.append((name, str(value)))
    if not labels and not tags:
        return ""
    return "/".join(escape(text) for _, text in (*sorted(labels), *sorted(tags)))


def alone(fields: Mapping[str, Any], samples: list[Sample]) -> list[Sample]:
    """Give a whole message's samples exact names, in case other devices or quantities use its topic too."""
    label = _label(fields, quantity=not _BARE_VALUES.isdisjoint(fields), any_id=False)
    return [_named(sample, "", "", label) for sample in samples] if label else samples


def apart(entries: Sequence[Entry], path: str) -> list[Sample]:
    """Return the samples of the list at `path`, renamed where two quantities would share a stream."""
    times = [entry.samples[0].time for entry in entries if entry.samples]
    any_id = len(set(times)) < len(times) or any(entry.path != path for entry in entries)
    labels = [_label(entry.fields, quantity=True, any_id=any_id) for entry in entries]
    if not any(labels):
        labels = _places(entries)
    owners: dict[str, set[str]] = {}
    for entry, label in zip(entries, labels, strict=True):
        for sample in entry.samples:
            if sample.signal:
                owners.setdefault(sample.stream, set()).add(label)
    shared = {stream for stream, found in owners.items() if len(found) > 1}
    return [
        _named(sample, entry.path, path, label, sample.stream in shared, bool(shared)) if label else sample
        for entry, label in zip(entries, labels, strict=True)
        for sample in entry.samples
    ]


def _places(entries: Sequence[Entry]) -> list[str]:
    """Number the entries if several give one field at one time, since those cannot be successive readings."""
    seen: Counter[object] = Counter()
    turns = []
    for entry in entries:
        moments = {(sample.stream, sample.time) for sample in entry.samples if sample.signal and sample.time}
        turns.append(max((seen[moment] for moment in moments), default=0))
        seen.update(moments)
    counts = set(seen.values())
    if counts <= {1} or (len(counts) > 1 and len(entries) > _MOST_CHANNELS):
        return [""] * len(entries)
    return [str(place) for place in (turns if len(counts) == 1 else range(len(entries)))]


def _named(sample: Sample, old: str, path: str, label: str, shared: bool = False, exact: bool = False) -> Sample:
    def relabel(field: str) -> str:
        return join(path, mark + label, field.removeprefix(old).removeprefix("/"))

    mark = "id=" if old != path and label[0].isdigit() else ""  # or it could read as another entry's place
    inner = sample.naming or Naming(sample.field, sample.field)
    naming = Naming(inner.plain, relabel(inner.exact), shared or inner.shared)
    return sample._replace(field=naming.exact if exact or inner.shared else sample.field, naming=naming)

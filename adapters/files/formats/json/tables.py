"""Finds the rows inside a JSON document, in the ways that web services and data frames lay them out."""

from collections.abc import Iterator
from typing import Any

from ....payloads.dates import form_of
from ...cells import names
from .records import ENTRY, is_pack

_MANY = 8  # objects under different names before the names are taken for row labels


def messages_in(node: Any, alone: bool, entry: str, deep: bool = False) -> Iterator[Any]:
    """Yield the rows that a value holds, or else the value. One of many that has a time is a row already.

    `entry` says which of many the value is. The rows inside it carry that, in case nothing else keeps them apart.
    `deep` in the lists of a list, even a few readings are a series.
    """
    if isinstance(node, list) and node and not is_pack(node[0]) and isinstance(node[0], dict):
        for place, child in enumerate(node, 1):
            yield from messages_in(child, False, f"{entry}.{place}")
        return
    if not isinstance(node, dict):
        yield node if isinstance(node, list) else {"value": node}
        return
    found = _tables(node, "", alone, deep) if alone or not _has_time(node) else ()
    tables = [(path, rows, _readings(rows)) for path, rows in found]
    if not tables:
        yield node | {ENTRY: _name(node, entry)} if not alone and _readings(node) > 1 else node
    # Short lists beside long ones describe the data, as its units or its sensors. So do those with no times.
    longest, most = (max(sizes, default=0) for sizes in ((len(t[1]) for t in tables), (t[2] for t in tables)))
    tables = [t for t in tables if t[2] or _has_time(t[1][0]) or len(t[1]) >= max(min(longest, _MANY), most / 2)]
    for path, rows, count in tables:
        labels = {} if alone else _labels(node)
        labels |= {"series": path} if len(tables) > 1 else {}
        own = "" if alone else _name(node, entry)
        for place, row in enumerate(rows, 1):
            if count and not _has_time(rows[0]) and not _readings([row]):
                continue  # a series that is empty
            for message in messages_in(row, False, f"entry {place}", deep=not alone):
                whose = "/".join(filter(None, (own, message.get(ENTRY)))) if isinstance(message, dict) else ""
                yield labels | message | ({ENTRY: whose} if whose else {}) if isinstance(message, dict) else message


def _name(node: dict[str, Any], entry: str) -> str:
    """Return what an object calls itself, or else its place."""
    own = (f"{k} {v}" if isinstance(v, int) else v for k, v in node.items() if names.is_key(k) or names.is_id(k))
    return next((name for name in own if name and isinstance(name, str)), entry)


def _labels(node: dict[str, Any]) -> dict[str, str]:
    """Return the words that stand beside a table, such as a series' name and tags."""
    beside = [pair for child in node.values() if isinstance(child, dict) for pair in child.items()]
    return {name: value for name, value in (*beside, *node.items()) if isinstance(value, str)}


def _readings(node: Any) -> int:
    """Count the objects with times in the lists at any depth."""
    if isinstance(node, list) and node and _has_time(node[0]):
        return len(node)
    children = node.values() if isinstance(node, dict) else node if isinstance(node, list) else ()
    return sum(_readings(child) for child in children if not _is_leaf(child))


def _holds_table(node: Any) -> bool:
    return isinstance(node, dict) and not _has_time(node) and any(_tables(node, "", alone=False))


def _is_leaf(node: Any) -> bool:
    return not isinstance(node, dict | list)


def _has_time(row: Any) -> bool:
    return isinstance(row, dict) and any(names.mentions_time(k) and _is_leaf(v) for k, v in row.items())


def _tables(node: dict[str, Any], path: str, alone: bool, deep: bool = False) -> Iterator[tuple[str, list[Any]]]:
    if rows := _by_columns(node, alone) or (alone and _by_labels(node)):
        yield path, rows
        return
    for name, child in node.items():
        below = f"{path}/{name}" if path else name
        if isinstance(child, dict):
            yield from _tables(child, below, alone, deep)
        elif isinstance(child, list) and child and not _is_leaf(child[0]):
            is_series = _readings(child) and (deep or not _has_time(child[0]))
            if alone or is_series or len(child) >= _MANY or _holds_table(child[0]):
                yield below, [_named(row, []) if isinstance(row, list) else row for row in child]


def _named(row: list[Any], header: list[Any]) -> dict[str, Any]:
    return {str(header[k]) if k < len(header) else f"column{k + 1}": cell for k, cell in enumerate(row)}


def _by_columns(node: dict[str, Any], alone: bool) -> list[Any]:
    """Read `{"time": [...], "x": [...]}`, and `{"columns": [...], "data": [[...], ...]}`."""
    header, body = node.get("columns"), node.get("data", node.get("values"))
    if isinstance(header, list) and isinstance(body, list) and all(isinstance(r, list) for r in body):
        index = node["index"] if isinstance(node.get("index"), list) else []
        return [({"index": index[k]} if k < len(index) else {}) | _named(r, header) for k, r in enumerate(body)]
    lists = {name: value for name, value in node.items() if isinstance(value, list) and value}
    length = max(map(len, lists.values()), default=0)
    columns = {name: value for name, value in lists.items() if len(value) == length and _is_leaf(value[0])}
    if length < 2 or not ((alone and _readings(node) <= length) or any(map(names.mentions_time, columns))):
        return []
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _by_labels(node: dict[str, Any]) -> list[Any]:
    """Read objects keyed by time or by row, either around the columns or inside them."""
    if len(node) >= 2 and all(map(_is_label, node)):
        return [_labelled(label, row if isinstance(row, dict) else {"value": row}) for label, row in node.items()]
    if not node or not all(isinstance(child, dict) for child in node.values()):
        return []
    first = next(iter(node.values()))
    if len(first) >= 2 and all(child.keys() == first.keys() for child in node.values()) and all(map(_is_label, first)):
        return [_labelled(label, {name: child[label] for name, child in node.items()}) for label in first]
    return list(node.values()) if len(node) >= _MANY and _has_time(first) else []


def _is_label(name: str) -> bool:
    return name.replace(".", "", 1).isdecimal() or form_of(name) is not None


def _labelled(label: str, row: dict[str, Any]) -> dict[str, Any]:
    return row if label.isdecimal() and len(label) < 9 else {"time": label} | row

"""Finds the rows inside a JSON document, in the ways that web services and data frames lay them out."""

from collections.abc import Iterator
from typing import Any

from ....payloads.dates import form_of
from ...cells import names
from .records import is_pack

_MANY = 8  # objects under different names before the names are taken for row labels


def messages_in(node: Any, alone: bool) -> Iterator[Any]:
    """Yield the rows that a value holds, or else the value. One of many that has a time is a row already."""
    if isinstance(node, list) and node and not is_pack(node[0]) and isinstance(node[0], dict):
        for entry in node:
            yield from messages_in(entry, alone=False)
        return
    timed = isinstance(node, dict) and any(names.mentions_time(k) and _is_leaf(v) for k, v in node.items())
    tables = list(_tables(node, "", alone)) if isinstance(node, dict) and (alone or not timed) else []
    if not tables:
        yield node if isinstance(node, dict | list) else {"value": node}
    # Short lists beside long ones describe the data, as its units or its sensors.
    longest = max((len(rows) for _, rows in tables), default=0)
    tables = [(path, rows) for path, rows in tables if len(rows) >= min(longest, _MANY) or _has_time(rows[0])]
    for path, rows in tables:
        labels = {} if alone else _labels(node)
        labels |= {"series": path} if len(tables) > 1 else {}
        for row in rows:
            for message in messages_in(row, alone=False):
                yield labels | message if isinstance(message, dict) else message


def _labels(node: dict[str, Any]) -> dict[str, str]:
    """Return the words that stand beside a table, such as a series' name and tags."""
    beside = [pair for child in node.values() if isinstance(child, dict) for pair in child.items()]
    return {name: value for name, value in (*beside, *node.items()) if isinstance(value, str)}


def _holds_table(node: Any) -> bool:
    return isinstance(node, dict) and not _has_time(node) and any(_tables(node, "", alone=False))


def _is_leaf(node: Any) -> bool:
    return not isinstance(node, dict | list)


def _has_time(row: Any) -> bool:
    return isinstance(row, dict) and any(map(names.mentions_time, row))


def _tables(node: dict[str, Any], path: str, alone: bool) -> Iterator[tuple[str, list[Any]]]:
    if rows := _by_columns(node, alone) or (alone and _by_labels(node)):
        yield path, rows
        return
    for name, child in node.items():
        below = f"{path}/{name}" if path else name
        if isinstance(child, dict):
            yield from _tables(child, below, alone)
        elif not isinstance(child, list) or not child or _is_leaf(child[0]):
            continue
        elif alone or len(child) >= _MANY or _holds_table(child[0]):
            yield below, [_named(row, []) if isinstance(row, list) else row for row in child]


def _named(row: list[Any], header: list[Any]) -> dict[str, Any]:
    return {str(header[k]) if k < len(header) else f"column{k + 1}": cell for k, cell in enumerate(row)}


def _by_columns(node: dict[str, Any], alone: bool) -> list[Any]:
    """Read `{"time": [...], "x": [...]}`, and `{"columns": [...], "data": [[...], ...]}`."""
    body = node.get("data", node.get("values"))
    if isinstance(node.get("columns"), list) and isinstance(body, list) and all(isinstance(r, list) for r in body):
        index = node["index"] if isinstance(node.get("index"), list) else []
        return [
            dict(zip(["index"], index[k : k + 1], strict=False)) | _named(r, node["columns"])
            for k, r in enumerate(body)
        ]
    lists = {name: value for name, value in node.items() if isinstance(value, list) and value}
    length = max(map(len, lists.values()), default=0)
    columns = {name: value for name, value in lists.items() if len(value) == length and _is_leaf(value[0])}
    if length < 2 or not (alone or any(map(names.mentions_time, columns))):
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

"""Reads a TOML file, and checks its tables against what each may hold."""

import codecs
import difflib
import re
import tomllib
import unicodedata
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ...errors import UsageError

_LARGEST_FILE = 1 << 20
# What pasting from a web page or a word processor puts in place of a space, a quote or a minus.
_LOOKALIKE = re.compile("[\u00a0\u2000-\u200b\u2013\u2018\u2019\u201c\u201d\u202f\u2212]")

# Returns the value to use, or raises `UsageError` with the rest of a sentence that starts with the key.
Check = Callable[[Any], Any]


def read_toml(path: Path) -> dict[str, Any]:
    """Parse a file, in UTF-8 or as Windows' editors save it."""
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST_FILE + 1)
    except OSError as error:
        raise UsageError(f"cannot be read: {error.strerror}") from None
    if len(data) > _LARGEST_FILE:
        raise UsageError("is over 1 MB, which no config is: check the file's name")
    try:
        text = data.decode("utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise UsageError(f"line {line} is not UTF-8: save the file again as UTF-8") from None
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    try:
        return tomllib.loads(text)
    except (RecursionError, ValueError) as error:
        raise UsageError(f"is not valid TOML: {error}{_lookalike(text, str(error))}") from None


def _lookalike(text: str, error: str) -> str:
    """Name a character on the faulty line that only looks right. The line is not quoted, as it may hold a secret."""
    where = re.search(r"at line (\d+)", error)
    found = where and _LOOKALIKE.search(text.split("\n")[int(where[1]) - 1])
    return f"; that line holds a {unicodedata.name(found[0]).lower()}, so type it again" if found else ""


def checked(given: Any, checks: Mapping[str, Check], where: str) -> dict[str, Any]:
    """Return a table with each value checked. An unknown key is an error, since it is nearly always a typo."""
    if not isinstance(given, dict):
        raise UsageError(f"{where} must be a table of keys and values")
    result = {}
    for key, value in given.items():
        if key not in checks:
            close = "".join(f" (did you mean {name}?)" for name in difflib.get_close_matches(key, checks, 1))
            raise UsageError(f"unknown key {key!r}{close} in {where}, which takes {', '.join(checks)}")
        try:
            result[key] = checks[key](value)
        except UsageError as error:
            raise UsageError(f"{key} in {where}: {error}") from None
    return result


def anything(value: Any) -> Any:
    """Leave a value for a later check."""
    return value


def text(value: Any) -> str:
    """Accept a string. The value is not quoted back, as it may be a secret."""
    if not isinstance(value, str) or not value or "\0" in value:
        raise UsageError("must be some text, in quotes")
    return value


def texts(value: Any) -> list[str]:
    """Accept a list of strings, or one string."""
    if not value:
        raise UsageError('must list at least one name, as in ["a", "b"]')
    return [text(entry) for entry in (value if isinstance(value, list) else [value])]


def flag(value: Any) -> bool:
    """Accept true or false."""
    if not isinstance(value, bool):
        raise UsageError(f"must be true or false, not {value!r}")
    return value


def whole(least: int, most: int) -> Check:
    """Accept a whole number in a range."""

    def check(value: Any) -> int:
        if type(value) is not int or not least <= value <= most:
            raise UsageError(f"must be a whole number from {least:,} to {most:,}, not {value!r}")
        return value

    return check


def one_of(*choices: str) -> Check:
    """Accept one of some words."""

    def check(value: Any) -> str:
        if str(value) not in choices:
            raise UsageError(f"must be one of {', '.join(choices)}, not {value!r}")
        return str(value)

    return check

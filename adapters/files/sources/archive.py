"""One file out of a zip archive, unpacked a chunk at a time like any other compressed input."""

import re
import zipfile
from collections.abc import Callable, Iterator
from typing import BinaryIO, NamedTuple

from ...errors import AdapterError
from ..account import Account, listed
from ..cells import names
from ..request import Request
from .packing import unpack

_NO_READINGS = re.compile(r"(?i)\.(pdf|png|jpe?g|gif|svg|mp4|wav|html|xml|md|docx|zip)$|^mimetype$")
_HIDDEN = re.compile(r"(^|/)(\.(?!/)|__MACOSX)")
_ABOUT = {"readme", "license", "licence", "info", "meta", "metadata"}


class Member(NamedTuple):
    """A file in an archive. `progress` gives the share of it that has been read."""

    name: str
    chunks: Iterator[bytes]
    progress: Callable[[], float]


def member(file: BinaryIO, name: str, request: Request, account: Account) -> Member | None:
    """Open the file that was asked for, or else the largest that may hold readings. An xlsx workbook gives None."""
    try:
        archive = zipfile.ZipFile(file)
        entries = {e.filename: e for e in archive.infolist() if not e.is_dir() and not _HIDDEN.search(e.filename)}
        if any(path.startswith("xl/") for path in entries):
            return None
        likely = [path for path in entries if not _NO_READINGS.search(path)]
        likely = [path for path in likely if _ABOUT.isdisjoint(names.words(path))] or likely
        if not request.member and (not likely or "content.xml" in entries):
            raise AdapterError(f"{name} is a zip archive with no file of readings ({listed(entries)}): export as CSV")
        chosen = max(likely, key=lambda path: entries[path].file_size, default="")
        if request.member:
            chosen = names.choose(request.member, entries, "--member", "file")
        elif len(likely) > 1:
            account.warn(f"only {chosen} is read; --member chooses another: {listed(p for p in likely if p != chosen)}")
        opened = archive.open(chosen)
    except (zipfile.BadZipFile, RuntimeError, OSError, ValueError) as error:
        advice = "copy it again, or unpack it and replay that"
        raise AdapterError(f"{name} is not a readable workbook or zip archive ({error}): {advice}") from error
    size = max(1, entries[chosen].file_size)
    chunks = unpack(opened, f"{name} is a zip archive that")
    return Member(chosen, chunks, lambda: 1.0 if opened.closed else opened.tell() / size)

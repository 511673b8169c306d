"""Takes a source from bytes to a table. Formats are recognised by content, never by name."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from importlib import import_module
from itertools import chain
from typing import BinaryIO, cast

from ...errors import AdapterError, UsageError
from ..account import Account, quoted
from ..formats import BINARY, track
from ..formats.json import document
from ..lines.encodings import decoded
from ..lines.text import Chunk, Text, tidied, whole_lines
from ..request import Request
from ..sources import archive
from ..sources.packing import peek, unpacked
from ..sources.source import CHUNK_BYTES, Source
from ..tables.table import Table
from ..tables.unpivot import plain_rows
from . import foreign
from .contest import is_too_early, recognise
from .probation import Probation

_LONGEST_PREAMBLE = 4 * CHUNK_BYTES


def open_table(source: Source, request: Request, account: Account) -> Table:
    """Return the source's rows."""
    with ExitStack() as cleanup:
        table = _open(source, request, account, cleanup)
        if not table.hints.exact:
            table.rows = plain_rows(table.rows, table.hints, request, account)
        return table.closing(cleanup.pop_all())


def _binary(first: bytes) -> tuple[str, str]:
    return next((entry for magic, entry in BINARY.items() if first.startswith(magic)), ("", ""))


def _open(source: Source, request: Request, account: Account, cleanup: ExitStack) -> Table:
    def as_file(chunks: Iterator[bytes]) -> BinaryIO:
        """Some formats keep their index at the end, so what comes packed or by a pipe is first copied to a file."""
        source.live, file = False, source.file
        if packing or not source.regular or not source.path:
            file = cleanup.enter_context(cast(BinaryIO, tempfile.NamedTemporaryFile()))  # noqa: SIM115
            for chunk in chunks:
                file.write(chunk)
                request.limits.check_unpacked(file.tell() * bool(packing), source.name)
        file.seek(0)
        return file

    packing, chunks = unpacked(source.chunks, source.name)
    first, chunks = peek(chunks)
    if request.follow and (kind := packing or _binary(first)[0]):
        raise UsageError(f"--follow needs plain text, but {source.name} is {kind}")
    file, member = as_file(chunks) if _binary(first)[0] else None, None
    if file and first.startswith(b"PK") and (member := archive.member(file, source.name, request, account)):
        packing = f"{member.name} in a zip archive"
        first, chunks = peek(unpacked(member.chunks, source.name)[1])
        file = as_file(chunks) if _binary(first)[0] else None
    if request.member and not member:
        raise UsageError(f"--member is for a zip archive, which {source.name} is not")
    kind, module = _binary(first)
    if request.sheet and kind not in ("a workbook", "a database"):
        raise UsageError(f"--sheet is for a workbook and --table for a database, but {source.name} is neither")
    if file:
        file.seek(0)
        table: Table = import_module(f"..formats.{module}", __package__).read(file, source.name, request, account)
        return replace(table, form=", ".join(filter(None, (table.form, packing))))
    foreign.refuse_bytes(first, source.name)
    encoding, pieces = decoded(chunks, source.name, request.encoding, account)
    table = _open_text(tidied(pieces), source, request, account)
    form = ", ".join(filter(None, (table.form, encoding, packing)))
    rows = (replace(rows, progress=member.progress() if member else source.progress) for rows in table.rows)
    return replace(table, form=form, rows=rows)


def _open_text(pieces: Iterator[str], source: Source, request: Request, account: Account) -> Table:
    pieces = chain([head := next(pieces, "")], pieces)
    if not request.reader and (kind := foreign.track_kind(head, source.name, source.live)):
        return track.read(kind, pieces, source.name, request.limits, account)
    is_json = request.reader in (None, "json")
    if is_json and (table := document.read(head, pieces, source.name, source.live, request, account)):
        return table
    chunks = whole_lines(pieces, source.name, request.limits, finish=not request.follow)
    text = Text(source.name, Chunk("", 1), chunks, request, account, source.live)
    for chunk in chunks:
        text = replace(text, head=Chunk(text.head.text + chunk.text, 1))
        if source.live and is_too_early(text):
            continue
        if table := Probation(text, recognise).table() if source.live else recognise(text):
            return table
        if len(text.head.text) > _LONGEST_PREAMBLE:
            break
    if not (beginning := text.head.text.strip().partition("\n")[0]):
        raise AdapterError(f"{source.name} is empty")
    if source.live and (table := recognise(text)):
        return table
    advice = "it seems to be text with no readings"
    if request.reader or request.delimiter or request.encoding:
        advice = "try without --reader, --delimiter and --encoding"
    elif re.search(r"\d[^\w\s.:,;-]\d", text.head.text):
        advice = "if a character separates its cells, give --delimiter"
    raise AdapterError(f"found no rows of numbers in {source.name}, which begins {quoted(beginning)}; {advice}")

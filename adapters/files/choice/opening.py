"""Takes a source from bytes to a table. Formats are recognised by content, never by name."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from importlib import import_module
from typing import BinaryIO

from ...errors import AdapterError, UsageError
from ..account import Account, quoted
from ..formats import BINARY
from ..formats.json import document
from ..lines.encodings import decoded
from ..lines.text import Chunk, Text, tidied, whole_lines
from ..request import Request
from ..sources import archive
from ..sources.packing import peek, unpacked
from ..sources.source import CHUNK_BYTES, Source
from ..tables.fill_down import filled_down
from ..tables.table import Rows, Table
from ..tables.unpivot import unpivoted
from .contest import is_too_early, recognise
from .probation import Probation

_LONGEST_PREAMBLE = 4 * CHUNK_BYTES


def open_table(source: Source, request: Request, account: Account) -> Table:
    """Return the source's rows."""
    with ExitStack() as cleanup:
        table = _open(source, request, account, cleanup)
        if not table.hints.exact:
            table.rows = unpivoted(filled_down(table.rows, table.hints, account), table.hints, request, account)
        table.rows = _closing(table.rows, cleanup.pop_all())
    return table


def _open(source: Source, request: Request, account: Account, cleanup: ExitStack) -> Table:
    def as_file(chunks: Iterator[bytes]) -> BinaryIO:
        """Some formats keep their index at the end, so what comes packed or by a pipe is first copied to a file."""
        source.live, file = False, source.file
        if packing or not source.regular:
            file = cleanup.enter_context(tempfile.TemporaryFile())  # noqa: SIM115  (closed by the stack)
            for chunk in chunks:
                file.write(chunk)
                request.limits.check_unpacked(file.tell() * bool(packing), source.name)
        file.seek(0)
        return file

    packing, chunks = unpacked(source.chunks, source.name)
    first, chunks = peek(chunks)
    if request.follow and (packing or first[:4] in BINARY):
        raise UsageError(f"--follow needs plain text, but {source.name} is {packing or BINARY[first[:4]][0]}")
    file, member, progress = as_file(chunks) if first[:4] in BINARY else None, None, lambda: source.progress
    if file and first.startswith(b"PK") and (member := archive.member(file, source.name, request, account)):
        packing, progress = f"{member.name} in a zip archive", member.progress
        first, chunks = peek(unpacked(member.chunks, source.name)[1])
        file = as_file(chunks) if first[:4] in BINARY else None
    if request.member and not member:
        raise UsageError(f"--member is for a zip archive, which {source.name} is not")
    kind, module = BINARY.get(first[:4], ("text", ""))
    if request.sheet and kind != "a workbook":
        raise UsageError(f"--sheet is for a workbook, which {source.name} is not")
    if file:
        file.seek(0)
        table: Table = import_module(f"..formats.{module}", __package__).read(file, source.name, request, account)
        return replace(table, form=", ".join(filter(None, (table.form, packing))))
    encoding, pieces = decoded(chunks, source.name, request.encoding, account)
    table = _open_text(tidied(pieces), source, request, account)
    form = ", ".join(filter(None, (table.form, encoding, packing)))
    return replace(table, form=form, rows=_with_progress(table.rows, progress))


def _open_text(pieces: Iterator[str], source: Source, request: Request, account: Account) -> Table:
    if request.reader in (None, "json"):
        table, pieces = document.read(pieces, source.name, source.live, request, account)
        if table:
            return table
    chunks = whole_lines(pieces, source.name, request.limits, finish=not request.follow)
    text = Text(source.name, Chunk("", 1), chunks, request, account)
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
    raise AdapterError(
        f"found no rows of numbers in {source.name}, which begins {quoted(beginning)}; "
        "if it has some, give --delimiter, --encoding or --reader"
    )


def _with_progress(blocks: Iterator[Rows], progress: Callable[[], float]) -> Iterator[Rows]:
    for rows in blocks:
        rows.progress = progress()
        yield rows


def _closing(blocks: Iterator[Rows], cleanup: ExitStack) -> Iterator[Rows]:
    with cleanup:
        yield from blocks

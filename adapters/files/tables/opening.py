"""Recognises a file's format by its content, never by its name.

A binary format is a module with `read(file, name, request, account) -> Table`. A text format is a module with
`read(text) -> Table | None`, which returns None, having read nothing beyond `text.head`, for text that is not its own.
"""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from importlib import import_module

from ...errors import AdapterError, UsageError
from ..account import Account, quoted
from ..formats import daemon_log, labelled, line_protocol, mqtt_log
from ..formats.grid import delimited
from ..formats.json import document as json_document
from ..formats.json import lines as json_lines
from ..lines.encodings import decoded
from ..lines.frames import unframed
from ..lines.text import Chunk, Text, tidied, whole_lines
from ..request import Request
from ..sources.packing import peek, unpacked
from ..sources.source import CHUNK_BYTES, Source
from . import line_times as stamped
from .probation import Probation
from .table import Rows, Table

# By first bytes. These load only when needed, since their libraries are slow to import.
_BINARY = {b"PAR1": "parquet", b"PK\x03\x04": "xlsx"}
_REFUSED = {b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook: save it as xlsx or CSV"}
# In the order tried: the most particular first.
_MESSAGES = (daemon_log.read, json_lines.read, line_protocol.read, mqtt_log.read, labelled.read)
_TEXT = (*_MESSAGES, delimited.read)
_LONGEST_PREAMBLE = 4 * CHUNK_BYTES


def open_table(source: Source, request: Request, account: Account) -> Table:
    """Return the source's rows."""
    packing, chunks = unpacked(source.chunks, source.name)
    first, chunks = peek(chunks)
    if refusal := _REFUSED.get(first[:4]):
        raise AdapterError(f"{source.name} is {refusal}")
    if request.follow and (packing or first[:4] in _BINARY):
        raise UsageError(f"--follow needs plain text, but {source.name} is {packing or _BINARY[first[:4]]}")
    if request.sheet and _BINARY.get(first[:4]) != "xlsx":
        raise UsageError(f"--sheet is for a workbook, which {source.name} is not")
    if first[:4] in _BINARY:
        return _open_binary(
            _BINARY[first[:4]], source, None if source.regular and not packing else chunks, request, account
        )
    encoding, pieces = decoded(chunks, source.name, request.encoding, account)
    table = _open_text(tidied(pieces), source, request, account)
    table.form = ", ".join(filter(None, (table.form, encoding, packing)))
    table.rows = _with_progress(table.rows, source)
    return table


def _open_binary(
    module: str, source: Source, chunks: Iterator[bytes] | None, request: Request, account: Account
) -> Table:
    """These formats keep their index at the end, so what comes as `chunks` is first copied to a file."""
    source.live = False
    with ExitStack() as cleanup:
        file = source.file
        if chunks is not None:
            file = cleanup.enter_context(tempfile.TemporaryFile())
            file.writelines(chunks)
        file.seek(0)
        table: Table = import_module(f"..formats.{module}".replace("xlsx", "grid.workbook"), __package__).read(
            file, source.name, request, account
        )
        table.rows = _closing(table.rows, cleanup.pop_all())
    return table


def _open_text(pieces: Iterator[str], source: Source, request: Request, account: Account) -> Table:
    table, pieces = json_document.read(pieces, source.name, source.live, request, account)
    if table:
        return table
    chunks = whole_lines(pieces, source.name, request.limits, finish=not request.follow)
    head = Chunk("", 1)
    for chunk in chunks:
        head = Chunk(head.text + chunk.text, 1)
        text = Text(source.name, head, chunks, request, account)
        if table := Probation(text, _recognise).table() if source.live else _recognise(text):
            return table
        if len(head.text) > _LONGEST_PREAMBLE:
            break
    if not head.text.strip():
        raise AdapterError(f"{source.name} is empty")
    raise AdapterError(
        f"found no rows of numbers in {source.name}, which begins {quoted(head.text.strip().partition(chr(10))[0])}; "
        "if it has some, give --delimiter or --encoding"
    )


def _recognise(text: Text) -> Table | None:
    text = unframed(text)
    return stamped.read(text, _MESSAGES, delimited.read) or next(filter(None, (read(text) for read in _TEXT)), None)


def _with_progress(blocks: Iterator[Rows], source: Source) -> Iterator[Rows]:
    for rows in blocks:
        rows.progress = source.progress
        yield rows


def _closing(blocks: Iterator[Rows], cleanup: ExitStack) -> Iterator[Rows]:
    with cleanup:
        yield from blocks

"""Opens the output so that a failed run never takes the place of a good file."""

import os
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from ...errors import AdapterError


@contextmanager
def destination(path: Path | None, in_place: bool) -> Iterator[BinaryIO]:
    """Yield the file to write; standard output for None.

    Results gather beside the file and replace it only on success, unless they must be seen as they come, `in_place`.
    """
    if path is None:
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
        return
    if in_place or (path.exists() and not path.is_file()):  # a device or a pipe must not be replaced
        with path.open("wb") as file:
            yield file
        return
    target = path.resolve()
    partial = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.partial")
    try:
        file = partial.open("xb")
    except OSError as error:
        raise AdapterError(f"cannot write {path}: {error.strerror}; choose another -o") from error
    try:
        with file:
            if target.exists():
                shutil.copymode(target, partial)
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)

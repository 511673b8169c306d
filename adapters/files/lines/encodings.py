"""Finds a text's encoding and decodes it."""

import codecs
import re
from collections.abc import Iterator

from ...errors import AdapterError
from ..account import Account
from ..sources.packing import peek

# UTF-32's mark begins with UTF-16's, so it comes first.
_MARKS = {"\ufeff".encode(name): name for name in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be", "utf-8")}
_WESTERN = "cp1252"
_OTHER_PAGES = ["cp1251", "cp932", "gb18030", "cp949", "big5", "cp1253", "cp1255", "cp1256", "cp874", "koi8_r"]
_CONTROLS = re.compile(rb"[\x01-\x08\x0e-\x1a\x1c-\x1f]")
_BINARY_SHARE = 0.05  # of control bytes; random bytes have twice that, and a serial log's start-up noise far less
_ENOUGH_TO_CALL_BINARY = 256


def decoded(chunks: Iterator[bytes], name: str, given: str | None, account: Account) -> tuple[str, Iterator[str]]:
    """Return the encoding's name and the text. An empty chunk, which marks a new file, stays empty."""
    head, chunks = peek(chunks)
    encoding = given or _marked(head)
    if not encoding:
        if len(head) >= _ENOUGH_TO_CALL_BINARY and len(_CONTROLS.findall(head)) > _BINARY_SHARE * len(head):
            raise AdapterError(f"{name} is not text, a workbook, Parquet or SQLite: export it as CSV or JSON Lines")
        encoding = "utf-8" if _is_utf8(head) else _code_page(head, account)
    return encoding, _decode(chunks, encoding, account, certain=bool(given or _marked(head)))


def _marked(head: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    # With no mark, UTF-16 still shows: digits and separators have a zero in every other byte.
    even, odd, half = head[::2].count(0), head[1::2].count(0), len(head) // 2
    if max(even, odd) > half / 2 and min(even, odd) < half / 10:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_utf8(data: bytes) -> bool:
    """Whether the text is UTF-8, give or take a few damaged bytes."""
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(data)
    damaged = text.count("\ufffd")
    return not damaged or len(re.findall(r"[^\x00-\x7f]", text)) > 4 * damaged


def _code_page(data: bytes, account: Account) -> str:
    """Guess a legacy encoding. The guess changes only names and labels: digits are the same in all of them."""
    encoding = _WESTERN
    # Western text has single accents and signs among ASCII letters. Statistics on so few would only mislead.
    if re.search(rb"[\x80-\xff]{3}|(?:[\x81-\x9f][\x40-\xfc]){2}", data):
        from charset_normalizer import from_bytes

        words = b" ".join(dict.fromkeys(re.findall(rb"[\x40-\xff]*[\x80-\xff][\x40-\xff]*", data)))
        if best := from_bytes(words, cp_isolation=[*_OTHER_PAGES, _WESTERN]).best():
            encoding = best.encoding
    account.warn(f"the text is not UTF-8, and is read as {encoding}; if names look wrong, give --encoding")
    return encoding


def _decode(chunks: Iterator[bytes], encoding: str, account: Account, certain: bool) -> Iterator[str]:
    # Text that was all ASCII so far may yet turn out to be in a code page.
    decoder = codecs.getincrementaldecoder(encoding)()
    for chunk in chunks:
        if not chunk:
            decoder.reset()
            yield ""
            continue
        try:
            text = decoder.decode(chunk)
        except UnicodeError:
            if encoding == "utf-8" and not certain and not _is_utf8(chunk):
                encoding = _code_page(chunk, account)
                decoder = codecs.getincrementaldecoder(encoding)()
            else:
                account.warn(f"some bytes are not {encoding} and were replaced; if names look wrong, give --encoding")
            decoder.errors = "replace"
            text = decoder.decode(chunk)
        certain = certain or not chunk.isascii()
        if text:
            yield text

"""Decoded text as chunks of whole, numbered lines."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice

from ...errors import AdapterError
from ..account import Account
from ..request import Limits, Request

# Byte-order marks recur where files were joined; C ends its strings with NUL; DOS ends a file with Ctrl-Z.
_NOISE = ("\ufeff", "\x00", "\x1a")
_RUN = "\0" * 8  # or more, left by a power cut where the end of a line was. Before a separator they only pad a cell.
_LOST_END = re.compile(rf'(?<=[^\0\r\n]){_RUN}\0*+(?=[^\r\n,;\t"]|"\w)')
_COLOURS = re.compile(r"\x1b\[[0-9;]*m")
_LINE_END = re.compile(r"\r+\n|\r")


@dataclass(frozen=True, slots=True)
class Chunk:
    """Whole lines, each ending in a line feed, and the number of the first."""

    text: str
    first: int

    def lines(self) -> list[str]:
        """Return the lines without their ends."""
        return self.text.split("\n")[:-1]

    def numbered(self) -> Iterator[tuple[int, str]]:
        """Yield each line with its number."""
        return enumerate(self.lines(), self.first)


@dataclass
class Text:
    """What a text format is given: the lines in `head` to recognise it by, and `chunks` of the whole, head included."""

    name: str
    head: Chunk
    rest: Iterator[Chunk]
    request: Request
    account: Account
    live: bool = False

    def chunks(self) -> Iterator[Chunk]:
        """Yield the whole text. It can be read once."""
        return chain([self.head], self.rest)

    def edited(self, edit: Callable[[int, str], str]) -> "Text":
        """Return the text with each line replaced, given its number. The head is edited at once."""
        chunks = (Chunk("".join([edit(*line) + "\n" for line in c.numbered()]), c.first) for c in self.chunks())
        return replace(self, head=next(chunks), rest=chunks)

    def sample(self, most: int = 200) -> list[str]:
        """Return the first lines that are neither blank nor comments, stripped."""
        lines = (line.strip() for line in self.head.lines())
        return list(islice((line for line in lines if line and not is_comment(line)), most))


def is_comment(line: str) -> bool:
    """Whether a line is a remark. A spreadsheet's error value, such as #N/A, is not."""
    return line.startswith(("#", "//", "```")) and not re.match(r"#(N/A|[A-Z/0]+[!?])", line)


def tidied(pieces: Iterator[str]) -> Iterator[str]:
    """Make every line end a line feed, and drop what is not text. An empty piece ends the line before it."""
    after_return, line_is_open, zeros = False, False, ""
    for piece in pieces:
        text = piece or "\n" * line_is_open
        if zeros or "\0" in text:
            text = _LOST_END.sub("\n", ("." if line_is_open else "\n") + zeros + text)[1:]
            zeros = text[len(text.rstrip("\0")) :][: len(_RUN)]
        for noise in _NOISE:
            text = text.replace(noise, "")
        if "\x1b" in text:
            text = _COLOURS.sub("", text)
        if not text:
            continue
        ends_in_return = text.endswith("\r")
        if after_return:  # that line has gone out already, so as not to keep a live result waiting
            text = re.sub(r"\A\r*\n", "", text)
        after_return = ends_in_return
        if "\r" in text:
            text = _LINE_END.sub("\n", text) if "\r\r\n" in text else text.replace("\r\n", "\n").replace("\r", "\n")
        if text:
            line_is_open = not text.endswith("\n")
            yield text


def whole_lines(pieces: Iterator[str], name: str, limits: Limits, finish: bool = True) -> Iterator[Chunk]:
    """Cut text at line ends. Unless `finish`, a last line with no end is taken to be half written, and is left."""
    number, rest = 1, ""
    for piece in pieces:
        text = rest + piece
        _check_lengths(text, number, name, limits)
        whole, end, rest = text.rpartition("\n")
        if end:
            yield Chunk(whole + end, number)
            number += whole.count("\n") + 1
    if rest and finish:
        yield Chunk(rest + "\n", number)


def _check_lengths(text: str, first: int, name: str, limits: Limits) -> None:
    data, start = text.encode(errors="replace"), 0
    while len(data) - start > limits.line:
        end = data.rfind(b"\n", start, start + limits.line + 1)
        if end < 0:
            number = first + data.count(b"\n", 0, start)
            raise AdapterError(f"line {number} of {name} is longer than {limits.line:,} bytes; {limits.advice('line')}")
        start = end + 1

"""Takes off what a program put around each line when it printed it."""

import re
from dataclasses import replace

from .text import Chunk, Text

_FRAMES = (
    re.compile(r"\bb'(.*?)(?:\\r)?(?:\\n)?'$", re.MULTILINE),  # Python's bytes, straight from a serial port
    re.compile(r"(?:^|(?<=-> ))[(<]([-+.\d][^()<>\n]*[,;][^()<>\n]*)[)>] *$", re.MULTILINE),  # a tuple or a packet
    re.compile(r"(?:^|(?<=-> ))\[([-+.\deE ]+ [-+.\deE ]+)\] *$", re.MULTILINE),  # a NumPy array
    re.compile(r"^([^;,\n]*,[^;,\n]*,[^;\n]*\d);$", re.MULTILINE),  # a semicolon that ends a row of commas
    re.compile(r"(?<![^,;\t\n])'([^',;\t\n]*)'(?![^,;\t\n])"),  # single quotes around cells
    re.compile(r"^\[([^][,;\n]*\d:\d\d[^][,;\n]*)\](?=[,;])", re.MULTILINE),  # brackets around a first cell's time
)


def unframed(text: Text) -> Text:
    """Return the text without the frame that most of its lines have, if there is one."""
    sample = text.sample()
    usual = (f for f in _FRAMES if sum(bool(f.search(line)) for line in sample) >= max(1, 0.6 * len(sample)))
    if not (frame := next(usual, None)):
        return text

    def bare(chunk: Chunk) -> Chunk:
        return Chunk(frame.sub(lambda found: found[1].replace("\\t", "\t"), chunk.text), chunk.first)

    return replace(text, head=bare(text.head), rest=map(bare, text.rest))

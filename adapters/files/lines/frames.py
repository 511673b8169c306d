"""Takes off what a program put around each line when it printed it."""

import re

from .text import Text

_FRAMES = (
    re.compile(r"\bb'(.*?)(?:\\r)?(?:\\n)?'$"),  # Python's bytes, straight from a serial port
    re.compile(r"(?:^|(?<=-> ))[(<]([-+.\d][^()<>\n]*[,;][^()<>\n]*)[)>] *$"),  # a tuple or a packet
    re.compile(r"(?:^|(?<=-> ))\[([-+.\deE ]+ [-+.\deE ]+)\] *$"),  # a NumPy array
    re.compile(r"^([^;,\n]*,[^;,\n]*,[^;\n]*\d);$"),  # a semicolon that ends a row of commas
    re.compile(r"(?<![^,;\t\n])'([^',;\t\n]*)'(?![^,;\t\n])"),  # single quotes around cells
    re.compile(r"^\[([^][,;\n]*\d:\d\d[^][,;\n]*)\](?=[,;])"),  # brackets around a first cell's time
)


def unframed(text: Text) -> Text:
    """Return the text without the frame that most of its lines have, if there is one."""
    sample = text.sample()
    usual = (f for f in _FRAMES if sum(bool(f.search(line)) for line in sample) >= max(1, 0.6 * len(sample)))
    frame = next(usual, None)
    return text.edited(lambda _, line: frame.sub(lambda found: found[1].replace("\\t", "\t"), line)) if frame else text

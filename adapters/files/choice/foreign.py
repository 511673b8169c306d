"""Tells what an input is, where any reading of its numbers would be nonsense."""

import re

from ...errors import AdapterError
from ..account import counted, quoted
from ..formats.messages import mostly
from ..lines.templates import shape_of
from ..lines.text import Chunk, Text

_FEWEST_ROWS = 20  # that are readings however many other lines stand around them
_FEWEST_LIVE = 5  # lines, before a live source is refused; a board may begin with an address in hexadecimal
_EXPORT = "export its readings as CSV or JSON Lines"
_BY_BYTES = {
    rb"%PDF-": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "a picture",
    rb"RIFF....WAVE|fLaC\0|OggS\0": "a sound recording",
    rb"\x89HDF|CDF[\x01\x02\x05]": "HDF5 or NetCDF",
    rb"MATLAB \d\.\d MAT-file": "a MATLAB file",
    rb"TDSm.\0": "LabVIEW's TDMS",
    rb".{8}\.FIT": "a FIT activity",
    rb"\x93NUMPY|ARROW1\0": "an array saved by NumPy or Arrow",
    rb"MDF {5}\d|LOGG.\0": "a binary log of a vehicle's bus",
    rb".{257}ustar|7z\xbc\xaf|\x28\xb5\x2f\xfd|Rar!\x1a": "an archive of a kind that must be unpacked first",
}
_ID, _BYTE = r"[0-9A-F]{1,8}[xh]?", r"(?:0x)?[0-9A-F]{2}\b"
_CAN = re.compile(  # as candump, Vector's and PEAK's tools, and sketches for the MCP2515 write them
    rf"(?i)\s{_ID}#(?:#?[0-9A-F]*|R\d?)(?: [RT])?$|\bID\W+(?:0x)?{_ID}\W.*\b(?:DLC?|len)\W+\d\W+(?:data\W+)?{_BYTE}"
    rf"|(?:\s{_ID} +\[\d\d?\]|\s[RT]x +(?:[dr-] +|{_ID} +)?\d+)(?: +{_BYTE}){{2}}|\sCANFD +\d+ +[RT]x"
)
_CAN_HEADER = re.compile(r"(?i)\A.*(\b|_)id\b.*\b(dlc\b.*\b(data|d[01]\b)|len\Wd[01]\b)|\nbase hex |;Type;ID;Data")
_BYTES = re.compile(rf"(?i)(?:\b{_BYTE}[ ,;]*){{6,}}|\b[0-9A-F]{{24,}}\b|(?:\b[0-9A-F]{{4}} ){{8}}")
_BY_LINES = {
    r"^B\d{13}[NS]\d{8}[EW]": "an IGC flight log: convert it to GPX",
    r"(?i)^insert into .*values ?\(": "a dump of SQL: load it into an SQLite database, and replay that",
    r"^[A-Za-z0-9+/]{60,}=*$": "base64 or hexadecimal: decode it first",
}
_TRACKS = {"gpx": "GPX", "TrainingCenterDatabase": "TCX"}
_PROLOG = r"(?:<\?.*?\?>\s*|<!--.*?-->\s*|<!DOCTYPE[^[>]*(?:\[.*?\]\s*)?>\s*)*+"
_XML = re.compile(
    rf"""\s*({_PROLOG})<((?:[\w.-]+:)?([^\W\d][\w.-]*))(?:\s+[\w:.-]+\s*=\s*(?:"[^"]*"|'[^']*'))*+\s*/?>(\s*(?:<|$))?""",
    re.DOTALL | re.IGNORECASE,
)


def refuse_bytes(first: bytes, name: str) -> None:
    """Refuse a file whose first bytes show a format that is not read."""
    if kind := next((kind for magic, kind in _BY_BYTES.items() if re.match(magic, first, re.DOTALL)), None):
        raise AdapterError(f"{name} is {kind}, which is not read: {_EXPORT}")


def track_kind(head: str, name: str, live: bool) -> str | None:
    """Return GPX or TCX, and refuse any other XML document. A log with a whole element on each line is none."""
    if not (found := _XML.match(head)):
        return None
    first, _, rest = head[found.end(1) :].partition("\n")
    repeats = first.rstrip().endswith((f"</{found[2]}>", "/>")) and (live or f"<{found[2]}" in rest)
    if not found[1] and (not found[4] or repeats or rest.startswith(f"<{found[2]}")):
        return None
    if found[3].lower() == "html":
        raise AdapterError(f"{name} is a web page (HTML): download the file that it shows, or save its table as CSV")
    if found[3] not in _TRACKS:
        raise AdapterError(f"{name} is XML that begins <{found[3]}>, and only GPX and TCX are read: {_EXPORT}")
    return _TRACKS[found[3]]


def refuse_lines(text: Text, has_header: bool) -> None:
    """Refuse lines whose digits are no readings until something else has decoded them."""
    sample = [line[:500] for line in text.sample()]
    lines = [line for line in sample if re.search(r"\d", line) and line[0] != ";"][-100:]
    if text.live and len(lines) < _FEWEST_LIVE:
        return
    if _CAN_HEADER.search("\n".join(sample[:3])) or (not has_header and mostly(lines, _CAN.search)):
        raise AdapterError(
            f"{text.name} seems to hold CAN frames, whose bytes are readings only with the bus's DBC file: "
            "decode them first, as with cantools, and replay the result"
        )
    found = ((_BYTES.search(line), line) for line in lines if not has_header and not re.search(r"\d\.\d", line[30:]))
    dumps = [dump[0] for dump, line in found if dump and 2 * len(dump[0]) > len(line)]
    if len(dumps) > 0.8 * len(lines) and re.search("[a-fA-F]", "".join(dumps)):
        raise AdapterError(f"{text.name} seems to hold raw bytes in hexadecimal: decode them to readings first")
    if kind := next((kind for form, kind in _BY_LINES.items() if mostly(lines, re.compile(form).match)), None):
        raise AdapterError(f"{text.name} seems to be {kind}")


def refuse_prose(name: str, lines: Chunk, read: list[int], reader: str) -> None:
    """Refuse a reading of a few lines among many that are all different: those are alike by chance."""
    below = lines.lines()[read[0] - lines.first :]
    if len(read) < _FEWEST_ROWS and len(set(map(shape_of, below))) > 10 * len(read):
        raise AdapterError(
            f"{name} seems to be prose or source code, with only {counted(len(read), 'line')} like "
            f"{quoted(below[0].strip())}; --reader {reader} reads those"
        )

"""A topic and its payload on each line, as `mosquitto_sub -v` writes them."""

import re

from ...payloads import PayloadError, parse_number
from ..lines.text import Text
from ..tables.table import Hints, Table
from .messages import PAYLOAD, STREAM, TIME, Record, file_decoder, mostly, rows_by_line, sample_records

# A topic may hold spaces, so the payload is found from the right: a JSON value, line protocol, or the last word.
_PAYLOAD = r'[{\["].*|[^\s=]+(?:=\S+)? \S+=\S+(?: \d+)?|[-+.\d]+ ?[^\s\d/]{1,6}|\S+'
_LINE = re.compile(rf"(?P<topic>[^\t{{]+?)(?::? +|\s*\t\s*|[,;|](?=[{{]))(?P<payload>{_PAYLOAD})")
# As programs say it: `topic 'a/b', payload '21.5'`, or `Topic: a/b QoS: 0 Message: 21.5`.
_WORDED = re.compile(
    r"(?i)\btopic(?:[:=] ?| )'?(?P<topic>[^\s',][^',]*?)'?[,; |]+(?:qos[:= ]+\d[,; |]+)?"
    r"(?:payload|message|msg)(?:[:=] ?| )'?(?P<payload>[^'].*?)'?$"
)
_TOPIC = re.compile(r"(?=.*[^\W\d])[^\s,;=]*/[^,;=\t]*")
_DATE_OR_NUMBER = re.compile(r"^\S*\d[-/]\w+[-/]\d+\s|\s[-+]?[\d.]+\s")


def _is_message(line: str) -> bool:
    if (worded := _WORDED.search(line)) and worded["payload"][0] in "{-0123456789":
        return True
    if not (found := _LINE.fullmatch(line)):
        return False
    topic, payload = found["topic"], found["payload"]
    if re.search(r"(?<![^\s\[(])\d\d?:\d\d:\d\d(?!:|\S*/)", topic):
        return False  # a time that is yet to be taken off
    if payload.startswith("{") and payload.endswith("}"):
        return True
    return bool(_TOPIC.fullmatch(topic)) and not _DATE_OR_NUMBER.search(f"{topic} ") and ":" not in line[found.end(1) :]


def read(text: Text) -> Table | None:
    """Recognise a log of MQTT messages."""
    sample = text.sample()
    if not mostly(sample, _is_message) or sample[0].lower().split()[0] == "topic":
        return None
    if not any(
        line.endswith(("}", "'")) or parse_number(line.split()[-1]) is not None or "=" in line for line in sample
    ):
        return None
    hints = Hints(time=TIME, decoded_time=True, keys=[STREAM], anonymous=PAYLOAD)
    decoder = file_decoder(text.request.limits)

    def records_of(line: str) -> list[Record]:
        if not (found := _WORDED.search(line) or _LINE.fullmatch(line)):
            raise PayloadError("malformed", "no topic and payload")
        samples = decoder.decode(found["topic"], found["payload"])
        return sample_records(samples, hints) if any(sample.signal for sample in samples) else []

    return Table("MQTT log", rows_by_line(text, records_of), hints)

"""What comes from a broker and what goes to one."""

from typing import NamedTuple


class Message(NamedTuple):
    """A message as it arrived, in seconds since 1970.

    `packet` is the number to acknowledge, or 0 at QoS 0. A `redelivered` message keeps the number it first had.
    """

    topic: str
    payload: bytes
    arrived: float
    retained: bool = False
    packet: int = 0
    redelivered: bool = False


class Outgoing(NamedTuple):
    """A message to publish."""

    topic: str
    payload: bytes
    retain: bool = False

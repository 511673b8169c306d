"""What comes from a broker and what goes to one."""

from collections.abc import Sequence
from typing import NamedTuple


class Message(NamedTuple):
    """A message as it arrived, in seconds since 1970.

    `packet` is the number to acknowledge, or 0 at QoS 0. A `redelivered` message keeps the number it first had.
    `subscriptions` are the identifiers of those that it matched, where they have any.
    """

    topic: str
    payload: bytes
    arrived: float
    retained: bool = False
    packet: int = 0
    redelivered: bool = False
    subscriptions: Sequence[int] = ()


class Outgoing(NamedTuple):
    """A message to publish."""

    topic: str
    payload: bytes
    retain: bool = False

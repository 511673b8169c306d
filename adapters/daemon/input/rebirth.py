"""Asks Sparkplug's edge nodes for the births that the daemon was not there to see."""

import re
import time
from collections.abc import Sequence

from ...messages.message import Message, Outgoing
from ...mqtt.connection import Connection
from ...payloads.sparkplug import rebirth_request

_ASK_AGAIN = 300.0  # seconds; a birth is large, and every other host gets it too
_TOPIC = re.compile(r"spBv1\.0/([^/+#]+)/(NBIRTH|NDATA|DDATA)/([^/+#]+)")


class Rebirths:
    """Births are not queued for an absent subscriber, so on each connection any alias may have changed."""

    def __init__(self) -> None:
        self._connection: Connection | None = None
        self._next: dict[str, float] = {}  # by a node's topic for commands

    def ask(self, messages: Sequence[Message], connection: Connection) -> None:
        """Ask each node that sends data and has had no birth on this connection."""
        if connection is not self._connection:
            self._connection, self._next = connection, {}
        now = time.monotonic()
        for found in filter(None, (_TOPIC.match(message.topic) for message in messages)):
            topic = f"spBv1.0/{found[1]}/NCMD/{found[3]}"
            if found[2] == "NBIRTH":
                self._next[topic] = float("inf")
            elif now >= self._next.get(topic, now):
                self._next[topic] = now + _ASK_AGAIN
                connection.send_once(Outgoing(topic, rebirth_request(time.time())))

"""One connection to a broker. This is the only module that reaches beneath aiomqtt, to the paho client.

aiomqtt acknowledges each message as it arrives and awaits each publication by itself. We must acknowledge only once a
reading is stored, and keep many publications in flight without a task for each. So this sets paho's public callbacks.

It needs six private names, which is why both libraries' versions are bounded: aiomqtt's `_client`; paho's `_sock_recv`,
`_sock_send` and `_sock_close`, to buffer its socket; and `_send_pingreq` and `_ping_t`, to stay connected while paused.
"""

import asyncio
import logging
import math
import socket
import time
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NoReturn, Self, TypeVar

import aiomqtt
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from ..messages.message import Message, Outgoing
from .broker import Broker
from .buffers import Gatherer, ReadAhead

KEEPALIVE = 30  # seconds; a dead link is noticed within twice this
SESSION_EXPIRY = 7 * 86_400  # seconds that an MQTT 5 broker keeps our messages while we are away
_SEND_WINDOW = 100  # publications in flight, unless the broker allows fewer
_ANSWER_WAIT = 10.0  # seconds
_PING_WHILE_PAUSED = 5  # seconds; under the shortest keepalive that brokers impose
_READS_PER_TURN = 100  # packets read before the event loop gets its turn again

# The libraries' own reports repeat ours without the remedy.
_silent = logging.Logger("ktstream.mqtt.library", logging.CRITICAL)

T = TypeVar("T")


@dataclass(frozen=True)
class Session:
    """Who we are to the broker. `window` is how many unacknowledged messages an MQTT 5 broker may send us.

    Unless it `retains`, no message is sent as retained, not even the will.
    """

    client_id: str
    persistent: bool = False
    will: Outgoing | None = None
    window: int = 10_000
    retains: bool = True


class NoAnswerError(aiomqtt.MqttError):
    """The other end closed the connection without answering our CONNECT."""


class Connection(aiomqtt.Client):
    """Use it once. `on_message` may be called before it has been entered, as a kept session delivers at once."""

    def __init__(
        self,
        broker: Broker,
        session: Session,
        version: aiomqtt.ProtocolVersion,
        on_message: Callable[["Connection", Message], None],
    ) -> None:
        will = session.will
        super().__init__(
            broker.host,
            broker.port,
            username=broker.username,
            password=broker.password,
            identifier=session.client_id,
            protocol=version,
            will=will and aiomqtt.Will(will.topic, will.payload, broker.qos, will.retain and session.retains),
            transport="websockets" if broker.websockets else "tcp",
            websocket_path=(broker.path or "/mqtt") if broker.websockets else None,
            tls_context=broker.tls,
            keepalive=KEEPALIVE,
            logger=_silent,
            timeout=_ANSWER_WAIT,
            max_inflight_messages=0,  # callers keep to `send_window`; paho's own limit rescans its queue every time
            **_session_options(session, version),
        )
        self._paho: Any = self._client
        self._take_over_callbacks()
        self.broker = broker
        self.is_mqtt_5 = version == aiomqtt.ProtocolVersion.V5
        # What the broker says of itself as it accepts us.
        self.send_window = _SEND_WINDOW
        self.largest_packet = math.inf
        self.retains = session.retains
        self.numbers_subscriptions = self.resumed = False
        self._deliver = on_message
        self.on_confirmed: Callable[[int, str | None], None] | None = None
        self._will = will
        self._ahead = ReadAhead(self._paho._sock_recv)
        self._gatherer = Gatherer(self._paho._sock_send)
        self._packets_read = 0
        self._paused = self._was_paused = self._was_answered = self._was_refused = self._closed = False
        self._event_loop = asyncio.get_running_loop()
        self._lost: asyncio.Future[aiomqtt.MqttError] = self._event_loop.create_future()
        self._keeping_alive: asyncio.Task[None] | None = None

    def _take_over_callbacks(self) -> None:
        paho = self._paho
        paho.manual_ack_set(True)
        paho.disable_logger()
        self._tell_aiomqtt = paho.on_connect
        paho.on_connect, paho.on_disconnect = self._answered, self._hung_up
        paho.on_message, paho.on_publish = self._received, self._confirmed
        paho.on_socket_open = lambda *_: self._event_loop.call_soon_threadsafe(self._opened)
        paho.on_socket_register_write = self._wants_to_write

    async def __aenter__(self) -> Self:
        try:
            await self._unless_lost(super().__aenter__(), patience=None)
        except BaseException:
            self._close()
            raise
        if (link := self._paho.socket()) is not None:
            # Otherwise a small packet can wait 40 ms for the acknowledgement of the one before.
            with socket.socket(fileno=socket.dup(link.fileno())) as tcp:  # beneath any WebSocket
                tcp.setblocking(False)
                tcp.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._use_buffers()
        return self

    def _opened(self) -> None:
        if self._closed:
            self._close()  # we had given up while it was connecting
        elif (link := self._paho.socket()) is not None:
            self._event_loop.add_reader(link.fileno(), self._read)
            self._keeping_alive = self._event_loop.create_task(self._keep_alive())

    def _close(self) -> None:
        self._closed = True
        self._paho._sock_close()
        if self._keeping_alive:
            self._keeping_alive.cancel()

    def _use_buffers(self) -> None:
        paho = self._paho
        paho._sock_recv = self._ahead
        if not self.broker.qos:
            return  # a publication then counts as sent once paho has written it
        close = paho._sock_close

        def flush_and_close() -> None:
            with suppress(OSError):
                self._gatherer.flush()  # paho closes as soon as it has written its goodbye
            if (link := paho.socket()) is not None:
                self._event_loop.remove_writer(link.fileno())
            close()

        paho._sock_send, paho._sock_close = self._gatherer, flush_and_close

    async def __aexit__(self, *exception: Any) -> None:
        if self._will:
            self.send(self._will)  # the broker discards the will of a client that says goodbye
        try:
            if not self._lost.done() and self._paho.disconnect() == 0:
                await asyncio.wait([self._lost], timeout=_ANSWER_WAIT)
        finally:
            self._close()

    async def until_lost(self) -> NoReturn:
        """Raise `MqttError` once the connection has ended."""
        await asyncio.wait([self._lost])
        raise self._lost.result()

    async def subscribe_to(self, patterns: Sequence[str], qos: int, number: int = 0) -> dict[str, str | int]:
        """Return, for each filter, the QoS that was granted or the reason that it was refused.

        Messages will carry the `number`, if one is given.
        """
        properties = None
        if number:
            properties = Properties(PacketTypes.SUBSCRIBE)  # type: ignore[no-untyped-call]
            properties.SubscriptionIdentifier = number
        wanted = [(pattern, qos) for pattern in patterns]
        codes: Any = await self._unless_lost(self.subscribe(wanted, properties=properties, timeout=math.inf))
        return {name: str(code) if code.is_failure else code.value for name, code in zip(patterns, codes, strict=False)}

    async def unsubscribe_from(self, patterns: Sequence[str]) -> None:
        await self._unless_lost(self.unsubscribe(list(patterns), timeout=math.inf))

    def acknowledge(self, packet: int) -> None:
        """Tell the broker that it need not send this message again. Does nothing once the connection has ended."""
        if packet and self._paho.socket() is not None:
            self._paho.ack(packet, 1)

    def send(self, message: Outgoing) -> int:
        """Start publishing. `on_confirmed` later gets the returned number, with the reason if it was refused."""
        sent = self._paho.publish(message.topic, message.payload, self.broker.qos, message.retain and self.retains)
        return int(sent.mid)

    def send_once(self, message: Outgoing) -> None:
        """Publish at QoS 0."""
        self._paho.publish(message.topic, message.payload)

    def pause(self) -> None:
        """Stop reading, which makes the broker hold its messages."""
        self._paused = self._was_paused = True
        if (link := self._paho.socket()) is not None:
            self._event_loop.remove_reader(link.fileno())

    def resume(self) -> None:
        """Undo `pause`."""
        if self._paused and (link := self._paho.socket()) is not None:
            self._paused = False
            self._paho._ping_t = 0  # the answer may be far back in the queue
            self._event_loop.add_reader(link.fileno(), self._read)
            self._event_loop.call_soon(self._read)

    async def _unless_lost(self, request: Awaitable[T], patience: float | None = _ANSWER_WAIT) -> T:
        """Wait for an answer. aiomqtt would miss a hang-up, and before Python 3.12 it can swallow a cancellation."""
        answer = asyncio.ensure_future(request)
        either: set[asyncio.Future[Any]] = {answer, self._lost}
        try:
            while not answer.done():
                await asyncio.wait(either, timeout=patience, return_when=asyncio.FIRST_COMPLETED)
                # An answer that lies behind a backlog is late through no fault of the broker's.
                behind, self._was_paused = self._was_paused, self._paused
                if not answer.done() and (self._lost.done() or not behind):
                    raise self._lost.result() if self._lost.done() else aiomqtt.MqttError("no answer")
            return answer.result()
        finally:
            answer.cancel()

    async def _keep_alive(self) -> None:
        # While we do not read, paho would miss the answer to its ping and take the link for dead.
        pinged = time.monotonic()
        while self._paused or self._paho.loop_misc() == 0:
            if self._paho.socket() is None:
                return
            if self._paused and time.monotonic() - pinged >= _PING_WHILE_PAUSED:
                pinged = time.monotonic()
                self._paho._send_pingreq()
            await asyncio.sleep(1)

    def _read(self) -> None:
        """Read all that has come. aiomqtt takes one packet for each turn of the event loop."""
        for _ in range(_READS_PER_TURN):
            before = self._packets_read
            if self._paused or not self._survives(self._paho.loop_read) or before == self._packets_read:
                break
        # TLS too may hold more than was read, and the socket will not say so.
        link: Any = self._paho.socket()
        if link and not self._paused and (self._ahead.pending() or (hasattr(link, "pending") and link.pending())):
            self._event_loop.call_soon(self._read)

    def _write(self) -> None:
        self._survives(self._write_all)

    def _write_all(self) -> int:
        if (failure := self._paho.loop_write()) or (link := self._paho.socket()) is None:
            return int(failure)
        if not self._gatherer.flush() or self._paho.want_write():
            self._event_loop.add_writer(link.fileno(), self._write)
        else:
            self._event_loop.remove_writer(link.fileno())
        return 0

    def _survives(self, step: Callable[[], int]) -> bool:
        try:
            return step() == 0
        except Exception as error:  # paho raises many kinds over a broken link; each one ends this connection
            self._lose(aiomqtt.MqttError(str(error)))
            return False

    def _lose(self, error: aiomqtt.MqttError) -> None:
        if not self._lost.done():
            self._lost.set_result(error)

    def _wants_to_write(self, *_: Any) -> None:
        # aiomqtt registers the socket's number a turn later, by when the broker may have closed it.
        if self._was_answered:
            self._event_loop.call_soon(self._write)
        else:
            self._event_loop.call_soon_threadsafe(self._write)

    def _answered(self, client: Any, userdata: Any, flags: Any, reason_code: Any, properties: Any = None) -> None:
        self._was_answered, self._was_refused = True, reason_code.is_failure
        self.send_window = min(_SEND_WINDOW, getattr(properties, "ReceiveMaximum", _SEND_WINDOW))
        self.largest_packet = getattr(properties, "MaximumPacketSize", math.inf)
        self.retains &= bool(getattr(properties, "RetainAvailable", True))
        self.numbers_subscriptions = self.is_mqtt_5 and bool(getattr(properties, "SubscriptionIdentifierAvailable", 1))
        self.resumed = flags.session_present
        self._tell_aiomqtt(client, userdata, flags, reason_code, properties)

    def _hung_up(self, client: Any, userdata: Any, flags: Any, reason_code: Any, properties: Any = None) -> None:
        if not self._was_refused:  # which aiomqtt raises, with the reason
            self._lose(aiomqtt.MqttError(f"it hung up: {reason_code}") if self._was_answered else NoAnswerError())

    def _received(self, client: Any, userdata: Any, message: Any) -> None:
        self._packets_read += 1
        try:
            topic = message.topic
        except UnicodeDecodeError as error:
            topic = error.object.decode(errors="replace")
        arrived = round(time.time(), 6)  # what a recording can hold exactly
        packet = message.mid if message.qos else 0
        numbers = getattr(message.properties, "SubscriptionIdentifier", ())
        self._deliver(
            self, Message(topic, bytes(message.payload), arrived, message.retain, packet, message.dup, numbers)
        )

    def _confirmed(self, client: Any, userdata: Any, mid: int, reason_code: Any, properties: Any) -> None:
        self._packets_read += 1
        if self.on_confirmed:
            self.on_confirmed(mid, str(reason_code) if reason_code.is_failure else None)


def packet_size(message: Outgoing) -> int:
    """Return the bytes of a publication under MQTT 5 at QoS 1."""
    rest = len(message.topic.encode()) + len(message.payload) + 5
    return 1 + (rest.bit_length() + 6) // 7 + rest


def _session_options(session: Session, version: aiomqtt.ProtocolVersion) -> dict[str, Any]:
    if version != aiomqtt.ProtocolVersion.V5:
        return {"clean_session": not session.persistent}
    properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
    properties.ReceiveMaximum = session.window
    properties.SessionExpiryInterval = SESSION_EXPIRY if session.persistent else 0
    return {"clean_start": not session.persistent, "properties": properties}

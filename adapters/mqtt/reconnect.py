"""Stays connected to a broker, and says in plain words why it cannot."""

import asyncio
import logging
import random
import ssl
import time
from collections.abc import Callable
from contextlib import AsyncExitStack
from typing import NoReturn, Protocol

from aiomqtt import MqttCodeError, MqttError, ProtocolVersion

from ..errors import AdapterError
from ..messages.message import Message
from .broker import Broker
from .connection import Connection, NoAnswerError, Session

FIRST_DELAY = 0.25  # seconds before the first new attempt; doubles with each failure
LONGEST_DELAY = 30.0
_STEADY = 10.0  # seconds that a connection must last for the delay to start over
_REMIND = 600.0  # seconds before an unchanged problem is logged again

_VERSIONS = {
    "auto": (ProtocolVersion.V5, ProtocolVersion.V311),
    "5": (ProtocolVersion.V5,),
    "3.1.1": (ProtocolVersion.V311,),
}
_LOGIN_REFUSALS = ("Bad user name or password", "Not authorized", "Banned", "Bad authentication method")
_PASSING_REFUSALS = ("Server unavailable", "Server busy", "Quota exceeded", "Connection rate exceeded")

log = logging.getLogger("ktstream.mqtt")


class RefusedError(AdapterError):
    """The broker was reached, and trying again will not help until a person changes something."""


class User(Protocol):
    """What is done with each connection."""

    def receive(self, connection: Connection, message: Message) -> None: ...

    async def start(self, connection: Connection) -> None:
        """Subscribe, or begin publishing."""

    def stop(self) -> None:
        """The connection has ended."""


async def stay_connected(
    broker: Broker,
    session: Session,
    user: User,
    report: Callable[[str | None], None],
    *,
    role: str,
    wait_for_it: bool = True,
) -> NoReturn:
    """Connect, and again whenever the link fails, until cancelled. `report` gets each problem, or None on success.

    A refusal of the first connection is raised, as is any failure of it unless `wait_for_it`. Later ones are only
    reported: by then nobody is watching, and a broker that is starting up may refuse for a moment.
    """
    delay, ever_connected, logged, logged_at = FIRST_DELAY, False, "", 0.0
    while True:
        connected_at = None
        try:
            async with AsyncExitStack() as stack:
                stack.callback(user.stop)
                connection = await _connect(broker, session, user, stack)
                await user.start(connection)
                ever_connected, connected_at = True, time.monotonic()
                if logged:
                    log.info("Connected to %s for %s", broker, role)
                report(None)
                await connection.until_lost()
        except (MqttError, OSError, RefusedError) as error:
            failure = _explain(error, broker, was_connected=connected_at is not None)
        if not ever_connected and (isinstance(failure, RefusedError) or not wait_for_it):
            raise failure
        report(str(failure))
        if connected_at or str(failure) != logged or time.monotonic() - logged_at > _REMIND:
            logged, logged_at = str(failure), time.monotonic()
            log.warning("%s. Trying again for %s", logged, role)
        if connected_at and time.monotonic() - connected_at > _STEADY:
            delay = FIRST_DELAY
        await asyncio.sleep(delay * random.uniform(0.5, 1))
        delay = min(2 * delay, LONGEST_DELAY)


async def _connect(broker: Broker, session: Session, user: User, stack: AsyncExitStack) -> Connection:
    async def speak(version: ProtocolVersion) -> Connection:
        connection = Connection(broker, session, version)
        connection.on_message = lambda message: user.receive(connection, message)
        return await stack.enter_async_context(connection)

    first, *fallback = _VERSIONS[broker.protocol]
    try:
        return await speak(first)
    except MqttError as error:
        # Older brokers refuse MQTT 5 by name, hang up, or say nothing.
        unreachable = isinstance(error.__context__, OSError) and not isinstance(error.__context__, TimeoutError)
        if not fallback or unreachable or _refusal(error) not in (None, "Unsupported protocol version"):
            raise
    return await speak(fallback[0])


def _refusal(error: Exception) -> str | None:
    return str(error.rc) if isinstance(error, MqttCodeError) and not isinstance(error.rc, int) else None


def _explain(error: Exception, broker: Broker, was_connected: bool) -> AdapterError:
    if isinstance(error, RefusedError):
        return error
    if was_connected:
        taken = "; is another client using its id?" if "taken over" in str(error) else ""
        return AdapterError(f"Lost the connection to {broker}{taken}")
    if isinstance(cause := error.__context__, ssl.SSLCertVerificationError):
        return RefusedError(
            f"The TLS certificate of {broker} is not trusted ({cause.verify_message}): connect by the name on the "
            "certificate, and set ca_file to the authority that signed it"
        )
    if (reason := _refusal(error)) in _LOGIN_REFUSALS:
        who = f"of user {broker.username!r}" if broker.username else "without a user name"
        return RefusedError(
            f"{broker} refused the login {who} ({reason}): name the user as in {broker.scheme}://USER@HOST, and put "
            f"the password in {broker.password_variable} or in a password_file"
        )
    if reason and reason not in _PASSING_REFUSALS:
        return RefusedError(f"{broker} refused the connection ({reason}): check protocol, qos and client_id")
    if isinstance(error, NoAnswerError):
        return AdapterError(
            f"{broker} hung up without answering: check whether that port wants TLS, WebSockets or a client certificate"
        )
    what = reason or getattr(cause, "strerror", None) or error
    return AdapterError(f"Cannot connect to {broker} ({what}): check the address, and that the broker is up")

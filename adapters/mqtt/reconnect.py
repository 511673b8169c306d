"""Stays connected to a broker, and says in plain words why it cannot."""

import asyncio
import logging
import random
import ssl
import time
from collections.abc import Callable
from contextlib import AsyncExitStack
from dataclasses import replace
from typing import NoReturn, Protocol

from aiomqtt import MqttCodeError, MqttError, ProtocolVersion

from ..errors import AdapterError
from ..messages.message import Message
from .broker import Broker
from .connection import Connection, NoAnswerError, Session

FIRST_DELAY = 0.25  # seconds before the first new attempt; doubles with each failure
LONGEST_DELAY = 30.0
_STEADY = 10.0  # seconds that a connection must last for the delay to start over
_OUSTED = 2  # connections in a row that are accepted at once and soon closed, before a rival is suspected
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

    def stop(self) -> bool:
        """The connection has ended. Return whether something that we sent is the likely cause."""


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
    ousted = 0
    while True:
        connected_at = None
        own_fault: list[bool] = []
        try:
            async with AsyncExitStack() as stack:
                stack.callback(lambda own_fault: own_fault.append(user.stop()), own_fault)
                connection = await _connect(broker, session, user, stack)
                await user.start(connection)
                ever_connected, connected_at = True, time.monotonic()
                if logged:
                    log.info("Connected to %s for %s", broker, role)
                report(None)
                await connection.until_lost()
        except (MqttError, OSError, RefusedError) as error:
            brief = connected_at and time.monotonic() - connected_at < 2 * LONGEST_DELAY and not any(own_fault)
            ousted = ousted + 1 if brief else 0
            rival = session.client_id if ousted >= _OUSTED or "taken over" in str(error) else None
            failure = _lost(broker, rival) if connected_at else _explain(error, broker)
        if not ever_connected and (isinstance(failure, RefusedError) or not wait_for_it):
            raise failure
        report(str(failure))
        if connected_at or str(failure) != logged or time.monotonic() - logged_at > _REMIND:
            logged, logged_at = str(failure), time.monotonic()
            log.warning("%s. Trying again for %s", logged, role)
        if connected_at and (any(own_fault) or time.monotonic() - connected_at > _STEADY):
            delay = FIRST_DELAY
        await asyncio.sleep(delay * random.uniform(0.5, 1))
        delay = min(2 * delay, LONGEST_DELAY)


async def _connect(broker: Broker, session: Session, user: User, stack: AsyncExitStack) -> Connection:
    async def enter(session: Session, version: ProtocolVersion) -> Connection:
        return await stack.enter_async_context(Connection(broker, session, version, user.receive))

    async def speak(version: ProtocolVersion) -> Connection:
        try:
            return await enter(session, version)
        except MqttError as error:
            # A broker that retains nothing turns away a retained will: by name, or under MQTT 3.1.1 by hanging up.
            silent = isinstance(error, NoAnswerError) and version != ProtocolVersion.V5
            if not (session.will and session.will.retain and (silent or _refusal(error) == "Retain not supported")):
                raise
        return await enter(replace(session, retains=False), version)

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


def _lost(broker: Broker, rival: str | None) -> AdapterError:
    if rival is None:
        return AdapterError(f"Lost the connection to {broker}")
    return AdapterError(
        f"Lost the connection to {broker}, most likely to another client with the same client id {rival!r}: give each "
        "daemon its own client_id, which a copied state folder also needs"
    )


def _explain(error: Exception, broker: Broker) -> AdapterError:
    if isinstance(error, RefusedError):
        return error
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

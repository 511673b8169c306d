"""One connection to Home Assistant's WebSocket API: the login, calls with their answers, and events."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from itertools import count
from typing import Any, NoReturn

import aiohttp
import orjson

from ....errors import AdapterError
from ....mqtt.reconnect import RefusedError
from ....mqtt.running import in_background
from ...config.home_assistant import TOKEN_ADVICE, Api

HEARTBEAT = 60.0  # seconds between pings; a dead link is noticed half as long after one
_LOGIN_WAIT = 30.0  # seconds
_ANSWER_WAIT = 300.0  # seconds; a recorder on an SD card can be slow
_LARGEST_MESSAGE = 128 << 20  # bytes; the states of 10,000 entities take about 5 MB


class LinkError(AdapterError):
    """Home Assistant is out of reach for now."""


class CallError(AdapterError):
    """Home Assistant has answered a call with an error."""


class Client:
    """Calls raise `CallError`. A link that fails ends the block of `connected` with `LinkError`."""

    def __init__(self, api: Api, socket: aiohttp.ClientWebSocketResponse) -> None:
        self._api = api
        self._socket = socket
        self._ids = count(1)
        self._answers: dict[int, asyncio.Future[dict[str, Any]]] = {}
        self._listeners: dict[int, Callable[[dict[str, Any]], None]] = {}

    async def call(self, kind: str, on_event: Callable[[dict[str, Any]], None] | None = None, **fields: Any) -> Any:
        """Return a command's result. If it is a subscription, `on_event` gets its events."""
        number = next(self._ids)
        answer = self._answers[number] = asyncio.get_running_loop().create_future()
        if on_event:
            self._listeners[number] = on_event
        try:
            await self._socket.send_str(orjson.dumps({"id": number, "type": kind, **fields}).decode())
            async with asyncio.timeout(_ANSWER_WAIT):
                message = await answer
        finally:
            del self._answers[number]
        if not message.get("success"):
            raise CallError(f"{kind} gave {message.get('error', {}).get('code')}")
        return message.get("result")

    async def log_in(self) -> None:
        if (await self._receive()).get("type") != "auth_required":
            raise ValueError("no greeting")
        await self._socket.send_str(orjson.dumps({"type": "auth", "access_token": self._api.token}).decode())
        if (await self._receive()).get("type") != "auth_ok":
            raise RefusedError(f"{self._api} refused the token: {TOKEN_ADVICE}")

    async def listen(self) -> NoReturn:
        while True:
            message = await self._receive()
            number = message.get("id", 0)
            if message.get("type") == "event" and number in self._listeners:
                self._listeners[number](message["event"])
            elif (answer := self._answers.get(number)) and not answer.done():
                answer.set_result(message)

    async def _receive(self) -> dict[str, Any]:
        frame = await self._socket.receive()
        if frame.type != aiohttp.WSMsgType.TEXT:
            raise LinkError(f"Lost the connection to {self._api}")
        return dict(orjson.loads(frame.data))


@asynccontextmanager
async def connected(api: Api) -> AsyncIterator[Client]:
    """Log in. Raises `RefusedError` where trying again will not help, and otherwise `LinkError`."""
    try:
        async with aiohttp.ClientSession() as session:
            async with asyncio.timeout(_LOGIN_WAIT):
                url = f"{api.url}/api/websocket"
                socket = await session.ws_connect(url, heartbeat=HEARTBEAT, max_msg_size=_LARGEST_MESSAGE)
                client = Client(api, socket)
                await client.log_in()
            async with in_background(client.listen()):
                yield client
    except aiohttp.ClientConnectorCertificateError:
        raise RefusedError(
            f"The TLS certificate of {api} is not trusted: connect by the name on the certificate, and set "
            "SSL_CERT_FILE to the authority that signed it"
        ) from None
    except aiohttp.ClientResponseError as error:
        remedy = "it may have banned this address" if error.status == 403 else "check the address and the port"
        raise LinkError(f"{api} answered with status {error.status} and not with its API: {remedy}") from None
    except (aiohttp.ClientError, OSError) as error:
        what = getattr(error, "strerror", None) or ("no answer" if isinstance(error, TimeoutError) else "it hung up")
        raise LinkError(f"Cannot connect to {api} ({what}): check the address, and that it is up") from None
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise LinkError(f"{api} sent something that its API should not ({type(error).__name__})") from None

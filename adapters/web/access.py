"""Where the live page listens, and whom it answers."""

import hmac
import ipaddress
import re
from dataclasses import dataclass
from string import Template

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from ..errors import UsageError
from .static import asset

LOOPBACK = "127.0.0.1"
_HOST = r"(?:\[(?P<ipv6>[0-9A-Fa-f:.]+)\]|(?P<name>[\w.-]+))"


@dataclass(frozen=True)
class Address:
    host: str
    port: int

    @classmethod
    def parse(cls, text: str) -> "Address":
        """Read `[HOST:]PORT`."""
        match = re.fullmatch(rf"(?:{_HOST}?:)?(?P<port>\d{{1,5}})", text.strip(), re.ASCII)
        if not match or int(match["port"]) > 65535:
            raise UsageError(f"{text!r} is not an address for --http: write it like 8080, 0.0.0.0:8080 or [::1]:8080")
        host = match["ipv6"] or match["name"] or LOOPBACK
        return cls(LOOPBACK if host.lower() == "localhost" else host, int(match["port"]))

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def guards(address: Address, token: str | None) -> list[Middleware]:
    """Return the checks that every request must pass at this address."""
    if _is_loopback(address.host):
        return [_loopback_names_only, _token_holders_only(token)] if token else [_loopback_names_only]
    if not token:
        raise UsageError(
            f"--http {address} can be reached from other machines, so it needs a token: "
            "set KTSTREAM_HTTP_TOKEN to a long random string, or give the port alone"
        )
    return [_token_holders_only(token)]


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


@web.middleware
async def _loopback_names_only(request: web.Request, handler: Handler) -> web.StreamResponse:
    """Stop a web site from reading the page by pointing its own name at this machine. Any port will do, for tunnels."""
    match = re.fullmatch(rf"{_HOST}(?::\d+)?", request.host)
    if not match or not _is_loopback(match["ipv6"] or match["name"]):
        raise web.HTTPForbidden(text="This page answers only to localhost or a loopback address. Open it by one.\n")
    return await handler(request)


def _token_holders_only(token: str) -> Middleware:
    # Cookies are shared between a host's ports, so this one is not the token, and daemons differ in its name.
    ticket = hmac.new(_bytes(token), b"ktstream live page", "sha256").hexdigest()
    cookie, ticket = f"ktstream-{ticket[:8]}", ticket[8:]

    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        scheme, _, bearer = request.headers.get("Authorization", "").partition(" ")
        in_link = _same(request.query.get("token", ""), token)
        if in_link and request.path == "/":
            # Trading it for a cookie takes the token out of the address bar.
            moved = web.Response(status=303, headers={"Location": "./"})
            moved.set_cookie(cookie, ticket, httponly=True, samesite="Lax")
            return moved
        in_header = scheme.lower() == "bearer" and _same(bearer.strip(), token)
        if in_link or in_header or _same(request.cookies.get(cookie, ""), ticket):
            return await handler(request)
        challenge = {"WWW-Authenticate": "Bearer"}
        if request.path != "/":
            raise web.HTTPUnauthorized(text="Send the token as 'Authorization: Bearer TOKEN'.\n", headers=challenge)
        page = Template(asset("sign-in.html")).substitute(
            style=asset("theme.css"), problem="That token is wrong." if "token" in request.query else ""
        )
        raise web.HTTPUnauthorized(text=page, content_type="text/html", headers=challenge)

    return check


def _same(given: str, secret: str) -> bool:
    return hmac.compare_digest(_bytes(given), _bytes(secret))


def _bytes(text: str) -> bytes:
    return text.encode(errors="surrogatepass")

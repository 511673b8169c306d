"""Where a broker is, and how to log in to it."""

import hashlib
import os
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NoReturn
from urllib.parse import unquote, urlsplit

from ..errors import UsageError

PASSWORD_VARIABLE = "KTSTREAM_PASSWORD"
_PORTS = {"mqtt": 1883, "mqtts": 8883, "ws": 80, "wss": 443}
_SECURE = ("mqtts", "wss")

Protocol = Literal["auto", "5", "3.1.1"]


@dataclass(frozen=True)
class Broker:
    """A broker's address and credentials. Neither its `str` nor its `repr` shows the password."""

    scheme: str
    host: str
    port: int
    path: str = ""
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = field(default=None, compare=False)
    protocol: Protocol = "auto"
    qos: int = 1
    client_id: str | None = None
    password_variable: str = PASSWORD_VARIABLE
    tls_digest: str = ""  # of all that went into `tls`, so that a renewed certificate makes a different broker

    @property
    def websockets(self) -> bool:
        return self.scheme in ("ws", "wss")

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{self.scheme}://{host}:{self.port}{self.path}"


def parse_broker(
    url: str,
    *,
    username: str | None = None,
    password_file: Path | None = None,
    password_variable: str = PASSWORD_VARIABLE,
    ca_file: Path | None = None,
    cert_file: Path | None = None,
    key_file: Path | None = None,
    verify: bool = True,
    protocol: Protocol = "auto",
    qos: int = 1,
    client_id: str | None = None,
) -> Broker:
    """Read `mqtt://USER@HOST:PORT`, or the same with mqtts, ws or wss, and load the files that go with it."""
    # Looked for before parsing, because a password with / or # in it would be taken for another part, and quoted.
    if ":" in url.split("://", 1)[-1].rpartition("@")[0]:
        raise UsageError(
            "the broker's address holds a password, which other users could see: write mqtt://USER@HOST, and put "
            f"the password in {password_variable} or in a password_file"
        )
    scheme, host, port, path, user = _split(url)
    username = user or username
    password = _read_password(password_file) if password_file else os.environ.get(password_variable)
    if password_file and not username:
        raise UsageError("a password_file needs a user: set username, or write mqtt://USER@HOST")
    if scheme not in _SECURE and (ca_file or cert_file or key_file):
        raise UsageError(f"certificates are set, but {scheme}:// does not use TLS: write mqtts:// or wss://")
    tls = _tls_context(ca_file, cert_file, key_file, verify) if scheme in _SECURE else None
    files = [file.read_bytes() for file in (ca_file, cert_file, key_file) if file]
    digest = hashlib.sha256(b"".join([bytes(verify), *files])).hexdigest()
    return Broker(
        scheme, host, port, path, username, password, tls, protocol, qos, client_id, password_variable, digest
    )


def _split(url: str) -> tuple[str, str, int, str, str]:
    try:
        parts = urlsplit(url if "://" in url else f"mqtt://{url}")
        host, port = parts.hostname or "", _PORTS.get(parts.scheme) if parts.port is None else parts.port
        if parts.scheme not in _PORTS or not port or not host.encode("idna") or "#" in url or "?" in url:
            raise ValueError
    except ValueError:
        shown = url.partition("?")[0]  # a query may hold a token
        raise UsageError(
            f"{shown!r} is not a broker's address: write mqtt://HOST:PORT, or the same with mqtts, ws or wss"
        ) from None
    path = "" if parts.path == "/" else parts.path
    if path and not parts.scheme.startswith("ws"):
        raise UsageError(f"{url!r} has a path, which only ws:// and wss:// take: write mqtt://HOST:PORT")
    return parts.scheme, host, port, path, unquote(parts.username or "")


def _read_password(path: Path) -> str:
    try:
        return path.read_text("utf-8-sig").rstrip("\r\n")
    except OSError as error:
        raise UsageError(f"cannot read the password_file {path}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise UsageError(f"the password_file {path} is not UTF-8 text: save it again as that") from None


def _tls_context(ca_file: Path | None, cert_file: Path | None, key_file: Path | None, verify: bool) -> ssl.SSLContext:
    def refuse_passphrase() -> NoReturn:
        raise UsageError(f"the key in {key_file or cert_file} has a passphrase: give a copy without one")

    if key_file and not cert_file:
        raise UsageError("a key_file needs its cert_file")
    try:
        context = ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        raise UsageError(f"cannot load the ca_file {ca_file}, which must be PEM: {error.strerror}") from None
    if not verify:
        context.check_hostname = False
        context.verify_mode = ssl.CERT_NONE
    if cert_file:
        try:
            context.load_cert_chain(cert_file, key_file, refuse_passphrase)
        except OSError as error:
            raise UsageError(f"cannot load the cert_file {cert_file} with its key, as PEM: {error.strerror}") from None
    return context

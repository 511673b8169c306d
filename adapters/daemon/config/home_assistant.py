"""Where Home Assistant's API is, the token for it, and which entities to read."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path
from urllib.parse import urlsplit

from ...errors import UsageError

TOKEN_VARIABLE = "KTSTREAM_HOME_ASSISTANT_TOKEN"
TOKEN_ADVICE = (
    "make a long-lived access token in Home Assistant, under your profile's Security tab, and put it in "
    f"{TOKEN_VARIABLE} or in a file named by --home-assistant-token-file"
)
_SCHEMES = {"http": "http", "https": "https", "ws": "http", "wss": "https"}
_LONGEST_TOKEN = 4096  # bytes; Home Assistant's have about 180


@dataclass(frozen=True)
class Api:
    """Neither its `str` nor its `repr` shows the token. `patterns` are for entity ids, as in a shell."""

    url: str
    token: str = field(repr=False)
    patterns: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"Home Assistant at {self.url}"

    def selects(self, entity: str) -> bool:
        """Whether an entity is to be read. One outside the domain `sensor` needs a pattern that names its domain."""
        domain = entity.partition(".")[0]
        return any(
            fnmatchcase(entity, pattern) and (domain == "sensor" or pattern.startswith(f"{domain}."))
            for pattern in self.patterns or ("*",)
        )


def parse_api(url: str | None, token_file: Path | None, patterns: Sequence[str]) -> Api | None:
    """Check the address, and load the token."""
    if url is None:
        if patterns or token_file:
            raise UsageError("entities and a token file are for Home Assistant's API: also give --home-assistant-url")
        return None
    return Api(_address(url), _token(token_file), tuple(patterns))


def _address(url: str) -> str:
    try:
        parts = urlsplit(url)
        if parts.scheme not in _SCHEMES or not (parts.hostname or "").encode("idna") or parts.port == 0:
            raise ValueError
        if any(mark in url for mark in "@?#"):
            raise ValueError
    except ValueError:
        # It is not quoted, as it may hold a secret.
        raise UsageError(
            "Home Assistant's address must be like http://homeassistant.local:8123, with no user or token in it"
        ) from None
    return f"{_SCHEMES[parts.scheme]}://{parts.netloc}{parts.path.rstrip('/').removesuffix('/api/websocket')}"


def _token(path: Path | None) -> str:
    token = os.environ.get(TOKEN_VARIABLE, "")
    if path:
        try:
            with path.open("rb") as file:
                token = file.read(_LONGEST_TOKEN).decode("utf-8-sig")
        except OSError as error:
            # Nor is this name quoted: the token itself may have been given in its place.
            raise UsageError(f"cannot read Home Assistant's token file: {error.strerror}") from None
        except UnicodeDecodeError:
            raise UsageError("Home Assistant's token file is not UTF-8 text: save it again as that") from None
    if not token.strip():
        raise UsageError(f"Home Assistant's API needs a token: {TOKEN_ADVICE}")
    return token.strip()

"""A webhook's settings, and which URLs one may have."""

import base64
import hmac
import re
import secrets
from collections.abc import Sequence
from urllib.parse import unquote

import httpx
from pydantic import BaseModel

from dayrunner_core.state import Notice, NoticeKind

NoticeKey = tuple[int, int]
"""A notice's position and number."""


class Endpoint(BaseModel):
    url: str
    kinds: tuple[NoticeKind, ...] | None
    """None for all."""
    secret: str
    first: NoticeKey
    """It hears of nothing from before it was made."""

    def wants(self, notice: Notice) -> bool:
        return self.kinds is None or notice.kind in self.kinds

    def message_id(self, notice: Notice) -> str:
        """The same on every try and after a restart, and different for each webhook."""
        named = f"{notice.position}.{notice.number}".encode()
        return f"msg_{hmac.new(self.secret.encode(), named, 'sha256').hexdigest()[:32]}"


class SentCursor(BaseModel):
    first_unsent: NoticeKey


def new_secret() -> str:
    return f"whsec_{base64.b64encode(secrets.token_bytes(32)).decode()}"


def is_allowed(url: str, prefixes: Sequence[str]) -> bool:
    """A URL must begin with a prefix, and may not lead elsewhere through a longer host or port, or `..`."""
    if not re.fullmatch(r"[!-\[\]-~]+", url) or ".." in re.split(r"[/\\;]", unquote(url).partition("?")[0]):
        return False
    try:
        return not httpx.URL(url).userinfo and any(_is_under(url, prefix) for prefix in prefixes)
    except httpx.InvalidURL:
        return False


def _is_under(url: str, prefix: str) -> bool:
    ours, allowed = httpx.URL(url), httpx.URL(prefix)
    is_same_server = (
        ours.host == allowed.host and allowed.port in (None, ours.port) and (ours.port or 0) < 2**16
    )
    return url.startswith(prefix) and is_same_server

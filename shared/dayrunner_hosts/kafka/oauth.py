"""Tokens for SASL/OAUTHBEARER. The client asks for one with each new connection."""

import asyncio
import threading
import time
from abc import abstractmethod
from collections.abc import Mapping
from pathlib import Path

from aiokafka.abc import AbstractTokenProvider

TIMEOUT_S = 5
USED_SHARE = 0.8
"""A token is used for this share of its life."""
ASSUMED_LIFE_S = 60


class TokenError(OSError):
    """The client takes it for a failed connection, and tries again."""


class TokenSource(AbstractTokenProvider):  # type: ignore[misc]
    def __init__(self, extensions: Mapping[str, str]) -> None:
        self._extensions = dict(extensions)

    def extensions(self) -> dict[str, str]:
        return self._extensions

    async def token(self) -> str:
        return await asyncio.to_thread(self._current)

    @abstractmethod
    def _current(self) -> str:
        """May block."""


class TokenFile(TokenSource):
    """Read each time, since whatever wrote it replaces it before it expires."""

    def __init__(self, path: Path, extensions: Mapping[str, str]) -> None:
        super().__init__(extensions)
        self._path = path

    def _current(self) -> str:
        try:
            words = self._path.read_text(encoding="ascii").split()
        except (OSError, ValueError) as error:
            raise TokenError(
                f"--kafka-token-file: cannot read {self._path}: {type(error).__name__}"
            ) from None
        if len(words) != 1:
            raise TokenError(f"--kafka-token-file: {self._path} must hold one token and nothing else")
        return words[0]


class ClientCredentials(TokenSource):
    """OAuth's grant for a machine that has an id and a secret."""

    def __init__(
        self, url: str, client: tuple[str, str], scope: str | None, extensions: Mapping[str, str]
    ) -> None:
        super().__init__(extensions)
        self._url, self._client = url, client
        self._form = {"grant_type": "client_credentials"} | ({"scope": scope} if scope else {})
        self._token, self._renew_at_s = "", float("-inf")
        self._lock = threading.Lock()

    def _current(self) -> str:
        with self._lock:
            if time.monotonic() >= self._renew_at_s:
                asked_at_s = time.monotonic()
                self._token, life_s = self._fetch()
                self._renew_at_s = asked_at_s + USED_SHARE * life_s
            return self._token

    def _fetch(self) -> tuple[str, float]:
        import httpx  # Slow to import.

        try:
            answer = httpx.post(self._url, data=self._form, auth=self._client, timeout=TIMEOUT_S)
        except httpx.HTTPError as error:
            raise TokenError(f"--kafka-token-url: no answer from {self._url}: {error!r}") from None
        if not answer.is_success:
            raise TokenError(
                f"--kafka-token-url: {self._url} answered {answer.status_code} to client "
                f"{self._client[0]!r}; check its id, its secret and the scope"
            )
        try:
            granted = answer.json()
            return str(granted["access_token"]), float(granted.get("expires_in", ASSUMED_LIFE_S))
        except (ValueError, KeyError, TypeError):
            raise TokenError(f"--kafka-token-url: the answer of {self._url} holds no access_token") from None

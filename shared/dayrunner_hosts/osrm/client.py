"""HTTP client for one OSRM server, with a circuit breaker: while the server is down, calls fail at once."""

import json
import logging
import ssl
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, TypeVar

import httpx

from dayrunner_core.model import Place

ATTEMPTS = 2
FIRST_PAUSE_S, LONGEST_PAUSE_S = 1.0, 30.0
MAX_ANSWER_BYTES = 4_000_000
KEEP_ALIVE_S = 4  # OSRM closes an idle connection after 5 s.
_REFUSAL_CODES = ("NoSegment", "NoRoute", "NoTable", "TooBig")

_log = logging.getLogger(__name__)
_Parsed = TypeVar("_Parsed")


class OutageError(Exception):
    """The server gave no usable answer."""


class RefusalError(Exception):
    """The server is up, but rejects this query with one of `_REFUSAL_CODES`."""

    def __init__(self, code: str) -> None:
        self.code = code


class OsrmClient:
    def __init__(self, url: str, timeout_s: float) -> None:
        self._url, self._timeout_s = url, timeout_s
        self._http = httpx.Client(
            timeout=timeout_s,
            follow_redirects=False,
            trust_env=False,
            verify=ssl.create_default_context(),
            limits=httpx.Limits(max_connections=16, keepalive_expiry=KEEP_ALIVE_S),
            headers={"Accept-Encoding": "identity"},
        )
        self._probing = threading.Lock()
        self._pause_s = FIRST_PAUSE_S
        self._probe_at: float | None = None
        """When to try the server again; None while it is up."""

    def query(
        self, service: str, places: Sequence[Place], options: str, read: Callable[[Any], _Parsed]
    ) -> _Parsed:
        """`read` parses the JSON response. If it fails, the server counts as down."""
        coordinates = ";".join(f"{lon:.6f},{lat:.6f}" for lat, lon in places)
        url = f"{self._url}/{service}/v1/driving/{coordinates}?{options}&generate_hints=false"
        if self._probe_at is not None:
            if time.monotonic() >= self._probe_at and self._probing.acquire(blocking=False):
                threading.Thread(target=self._probe, args=(url, read), daemon=True).start()
            raise OutageError
        for _ in range(ATTEMPTS):
            try:
                return self._attempt(url, read)
            except OutageError as outage:
                cause = str(outage)
        raise self.mark_down(cause)

    def mark_down(self, cause: str) -> OutageError:
        _log.warning("OSRM at %s is down (%s); travel times are estimates for now", self._url, cause)
        self._schedule_probe(FIRST_PAUSE_S)
        return OutageError(cause)

    def _probe(self, url: str, read: Callable[[Any], object]) -> None:
        try:
            with suppress(RefusalError):
                self._attempt(url, read)
            self._probe_at = None
            _log.warning("OSRM at %s is back", self._url)  # Lower levels of this logger are not shown.
        except OutageError:
            self._schedule_probe(min(2 * self._pause_s, LONGEST_PAUSE_S))
        finally:
            self._probing.release()

    def _schedule_probe(self, seconds: float) -> None:
        self._pause_s, self._probe_at = seconds, time.monotonic() + seconds

    def _attempt(self, url: str, read: Callable[[Any], _Parsed]) -> _Parsed:
        try:
            status, body = self._get(url)
        except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as error:
            raise OutageError(type(error).__name__) from None
        if status not in (200, 400):
            raise OutageError(f"HTTP {status}")
        try:
            answer = json.loads(body)
            if answer["code"] in _REFUSAL_CODES:
                raise RefusalError(answer["code"])
            return read(answer)
        except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError):
            raise OutageError(f"HTTP {status} with an answer that cannot be used") from None

    def _get(self, url: str) -> tuple[int, bytearray]:
        # httpx's timeout applies to each read, so a slowly dripping response would never time out.
        body, deadline = bytearray(), time.monotonic() + self._timeout_s
        with self._http.stream("GET", url) as response:
            for chunk in response.iter_raw():
                body += chunk
                if len(body) > MAX_ANSWER_BYTES or time.monotonic() > deadline:
                    raise OutageError("an answer too long or too slow")
            return response.status_code, body

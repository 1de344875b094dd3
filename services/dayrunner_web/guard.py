"""The checks that every call passes before any route sees it, cheapest first."""

import asyncio
import math
import re
from functools import lru_cache

from starlette.requests import ClientDisconnect, Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from dayrunner_core.limits import MAX_MESSAGE_BYTES
from dayrunner_hosts.http import is_loopback
from dayrunner_hosts.private.store import PrivateStoreError
from dayrunner_hosts.probes import bearer_token
from dayrunner_web.access import Authenticator, Caller, TokenBucket
from dayrunner_web.backend import UnavailableError
from dayrunner_web.options import COURIER_RATE_LIMIT, LINK_RATE_LIMIT
from dayrunner_web.problems import ProblemError
from dayrunner_web.site import Site
from dayrunner_web.streams import asks_for_stream, is_stream_route, refusal_for
from dayrunner_web.tokens import PREFIXES

BODY_TIMEOUT_S = 30
_FILES = re.compile(r"/v1/operations/[^/]+/files")
_HOST = re.compile(r"\[?(.*?)\]?(?::[0-9]+)?", re.DOTALL)


class Guard:
    """ASGI middleware. It leaves the `Caller` of an API call in `scope["user"]`."""

    def __init__(self, app: ASGIApp, site: Site) -> None:
        self._app, options = app, site.options
        self._backend, self._reasons_to_wait = site.backend, site.reasons_to_wait
        self._open_to_all = not site.tokens.secret
        self._authenticator = Authenticator(site.tokens, options.rate_limit, COURIER_RATE_LIMIT)
        self._customers = TokenBucket(LINK_RATE_LIMIT)
        policy = (
            f"default-src 'self'; img-src 'self' data: {options.tile_origin}; "
            "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
        )
        self._headers = [
            (b"content-security-policy", policy.encode()),
            (b"x-content-type-options", b"nosniff"),
            (b"cache-control", b"no-store"),
        ]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = Request(scope, receive)
        in_api = scope["path"].startswith("/v1/")
        is_customers = scope["path"].startswith("/track/")
        shows_state = in_api or is_customers or scope["path"] == "/metrics"

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], *self._headers]
            await send(message)

        async def send_after_flush(message: Message) -> None:
            # A response may show entries that are not yet on disk, and a crash must not undo what it showed.
            if shows_state and message["type"] == "http.response.start" and message["status"] < 500:
                await self._backend.flush()
            await send_with_headers(message)

        try:
            if self._open_to_all:
                _refuse_other_sites(request)
            if in_api:
                # Routes match the path as it was sent, so that an id's %2F does not end a segment.
                scope["path"] = scope["raw_path"].decode(errors="replace")
                scope["user"] = self._authorize(request)
                receive = _replay_body(await _read_body(request), receive)
            elif is_customers:
                self._admit(self._customers)
            await self._app(scope, receive, send_after_flush)
        except ProblemError as problem:
            await refusal_for(request, problem)(scope, receive, send_with_headers)
        except (UnavailableError, PrivateStoreError) as error:
            response = refusal_for(request, ProblemError(503, str(error), {"Retry-After": "1"}))
            await response(scope, receive, send_with_headers)
        except ClientDisconnect:
            return

    def _authorize(self, request: Request) -> Caller:
        in_header, in_query = bearer_token(request), _take_query_token(request)
        if asks_for_stream(request):
            # A 401 ends an `EventSource`, and on Kafka no token can be checked before catching up.
            self._require_ready()
        if not in_header and in_query.startswith(PREFIXES):
            caller = self._authenticator.identify_issued(in_query)
        else:
            caller = self._authenticator.identify(in_header)
        if caller is None:
            detail = "send a valid token as `Authorization: Bearer TOKEN`"
            if in_query:
                detail += "; `?token=` takes only a read-only token or a courier's"
            raise ProblemError(401, detail, {"WWW-Authenticate": "Bearer"})
        self._admit(caller.bucket)
        return caller

    def _admit(self, bucket: TokenBucket) -> None:
        if wait_s := bucket.wait_s():
            detail = f"more than {bucket.per_second:g} calls a second; nothing was stored"
            raise ProblemError(429, detail, {"Retry-After": str(math.ceil(wait_s))})
        bucket.spend(1)
        self._require_ready()

    def _require_ready(self) -> None:
        if reasons := self._reasons_to_wait():
            raise UnavailableError("; ".join(reasons))


def _take_query_token(request: Request) -> str:
    """Only on streams, since an `EventSource` cannot set headers. It is removed so that nothing logs it."""
    if not is_stream_route(request):
        return ""
    token = request.query_params.get("token", "")
    request.scope["query_string"] = b""
    return token


def _refuse_other_sites(request: Request) -> None:
    """Blocks cross-site requests and DNS rebinding: any page in a browser can call loopback."""
    host, origin = request.headers.get("host", "localhost"), request.headers.get("origin")
    if not _names_loopback(host):
        raise ProblemError(403, "without DAYRUNNER_TOKEN, the server answers only as localhost or 127.0.0.1")
    if origin is not None and origin != f"http://{host}":
        raise ProblemError(403, "without DAYRUNNER_TOKEN, the server answers no other site's pages")


@lru_cache(16)
def _names_loopback(host: str) -> bool:
    name = _HOST.fullmatch(host.lower())
    return name is not None and is_loopback(name[1])


async def _read_body(request: Request) -> bytes:
    _refuse_if_too_large(int(request.headers.get("content-length", 0)))
    body = bytearray()
    try:
        async with asyncio.timeout(BODY_TIMEOUT_S):
            async for chunk in request.stream():
                body += chunk
                _refuse_if_too_large(len(body))
    except TimeoutError:
        raise ProblemError(408, f"the body did not arrive within {BODY_TIMEOUT_S} s") from None
    content_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    is_file = request.method == "POST" and _FILES.fullmatch(request.scope["path"])
    if body and content_type != "application/json" and not is_file:
        raise ProblemError(415, "send the body with `Content-Type: application/json`")
    return bytes(body)


def _refuse_if_too_large(size: int) -> None:
    if size > MAX_MESSAGE_BYTES:
        raise ProblemError(413, f"the body is over {MAX_MESSAGE_BYTES:,} bytes; nothing was stored")


def _replay_body(body: bytes, receive: Receive) -> Receive:
    unread: list[Message] = [{"type": "http.request", "body": body}]

    async def replay() -> Message:
        return unread.pop() if unread else await receive()

    return replay

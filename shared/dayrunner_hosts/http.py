"""Serves an ASGI app on the host's own event loop."""

import asyncio
import contextlib
import ipaddress
import socket
import sys
from collections.abc import AsyncIterator, Iterator

import uvicorn
from starlette.types import ASGIApp

from dayrunner_core.errors import InputError

MIN_TOKEN_CHARS = 16
_GRACE_S = 2


def new_event_loop() -> asyncio.AbstractEventLoop:
    """The quickest that the system has."""
    if sys.platform == "win32":
        return asyncio.new_event_loop()
    import uvloop

    return uvloop.new_event_loop()


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def listen(host: str, port: int, token: str | None) -> socket.socket:
    """Bind, before any slow start-up work. Beyond loopback that takes a token. Port 0 picks a free one."""
    if not token and not is_loopback(host):
        raise InputError(f"--host {host} can be reached from other machines, so set DAYRUNNER_TOKEN as well")
    if token and not (len(token) >= MIN_TOKEN_CHARS and all("!" <= char <= "~" for char in token)):
        raise InputError(
            f"the token needs at least {MIN_TOKEN_CHARS} ASCII characters and no spaces; "
            "`openssl rand -hex 24` makes one"
        )
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=1024)
    except (OSError, OverflowError) as error:
        raise InputError(f"cannot listen on {host}, port {port}: {error}") from None
    # Connections inherit this. Without it, an answer's body waits 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


class _HttpServer(uvicorn.Server):
    @contextlib.contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Signals are the host's to handle."""
        yield


@contextlib.asynccontextmanager
async def serving(app: ASGIApp, listener: socket.socket) -> AsyncIterator[None]:
    """Answer requests inside the block. On leaving it, those under way get a moment to finish."""
    config = uvicorn.Config(
        app,
        log_config=None,
        access_log=False,
        lifespan="off",
        ws="none",
        proxy_headers=False,
        server_header=False,
        timeout_keep_alive=75,
        timeout_graceful_shutdown=_GRACE_S,
    )
    server = _HttpServer(config)
    running = asyncio.create_task(server.serve([listener]))
    try:
        yield
    finally:
        server.should_exit = True
        await running

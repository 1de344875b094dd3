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
_SHUTDOWN_GRACE_S = 2
_KEEP_ALIVE_S = 75  # Longer than the 60 s after which many load balancers drop an idle connection.


def new_event_loop() -> asyncio.AbstractEventLoop:
    """uvloop, except on Windows, which it does not support."""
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
    """Call before slow start-up work, to fail early. Port 0 picks a free port."""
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
    # Connections inherit this. Without it, Nagle's algorithm delays a response's body by 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


class _HttpServer(uvicorn.Server):
    @contextlib.contextmanager
    def capture_signals(self) -> Iterator[None]:
        """The host installs its own signal handlers."""
        yield


@contextlib.asynccontextmanager
async def serving(app: ASGIApp, listener: socket.socket) -> AsyncIterator[None]:
    """Serve requests inside the block, and shut down gracefully on leaving it."""
    config = uvicorn.Config(
        app,
        log_config=None,
        access_log=False,
        lifespan="off",
        ws="none",
        proxy_headers=False,
        server_header=False,
        timeout_keep_alive=_KEEP_ALIVE_S,
        timeout_graceful_shutdown=_SHUTDOWN_GRACE_S,
    )
    server = _HttpServer(config)
    running = asyncio.create_task(server.serve([listener]))
    try:
        yield
    finally:
        server.should_exit = True
        await running

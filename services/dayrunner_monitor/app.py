"""Builds monitor's ASGI app: the API, the map and the probes."""

import json
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

from dayrunner_core.old_paths import OLD_SCHEMAS
from dayrunner_hosts.probes import Probes
from dayrunner_monitor.api import depots, events, operations, reports, requests, vehicles
from dayrunner_monitor.backend import Backend
from dayrunner_monitor.guard import Guard
from dayrunner_monitor.itineraries import PUBLISHED_NAMES
from dayrunner_monitor.monitor import Monitor
from dayrunner_monitor.options import WebOptions
from dayrunner_monitor.problems import ProblemError, invalid
from dayrunner_monitor.streams import Streams

STATIC = Path(__file__).parent / "static"


class _App(FastAPI):
    def openapi(self) -> dict[str, Any]:
        """The guard checks tokens before any route, so no route declares them."""
        text = json.dumps(super().openapi())
        for name, published in (OLD_SCHEMAS | PUBLISHED_NAMES).items():
            text = text.replace(f'{name}"', f'{published}"')
        document: dict[str, Any] = json.loads(text)
        document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        document["security"] = [{"token": []}] if self.state.token else [{}, {"token": []}]
        return document


def create_app(
    backend: Backend,
    probes: Probes,
    options: WebOptions | None = None,
    reasons_to_wait: Callable[[], list[str]] | None = None,
) -> FastAPI:
    """The API answers 503 while there are `reasons_to_wait`: by default, whenever `/readyz` does."""
    options, reasons_to_wait = options or WebOptions(), reasons_to_wait or probes.reasons_to_wait
    monitor, streams = Monitor(backend.states), Streams(backend, reasons_to_wait)
    backend.subscribe(monitor.observe)
    backend.subscribe(streams.observe)
    probes.registry.register(monitor)

    app = _App(
        title="Dayrunner",
        version=version("dayrunner"),
        description="Live dispatch. A call is answered with success only once it is durable.",
        # The interactive pages load their scripts from the internet.
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        separate_input_output_schemas=False,
        generate_unique_id_function=lambda route: route.name,
        exception_handlers={HTTPException: _on_http_error, RequestValidationError: _on_invalid_call},
    )
    app.state.backend, app.state.streams = backend, streams
    app.state.options, app.state.token = options, probes.token
    for module in (reports, requests, vehicles, depots, events, operations):
        app.include_router(module.router)
    app.router.routes += probes.routes()
    app.add_route("/", _map_page, include_in_schema=False)
    app.mount("/static", StaticFiles(directory=STATIC))
    app.add_middleware(Guard, backend, probes.token, options, reasons_to_wait)
    return app


async def _map_page(_: Request) -> Response:
    """Holds no data, so it needs no token; the page asks for one."""
    return FileResponse(STATIC / "map" / "index.html")


async def _on_http_error(_: Request, error: HTTPException) -> Response:
    if isinstance(error, ProblemError):
        return error.response()
    return ProblemError(error.status_code, error.detail, error.headers).response()


async def _on_invalid_call(_: Request, error: RequestValidationError) -> Response:
    return invalid(error.errors()).response()

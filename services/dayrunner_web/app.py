"""Builds the ASGI app: the API, the pages and the probes."""

import json
from importlib.metadata import version
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from dayrunner_core.old_paths import OLD_SCHEMAS
from dayrunner_hosts.probes import Probes
from dayrunner_web import pages
from dayrunner_web.answers.itineraries import PUBLISHED_NAMES
from dayrunner_web.api import (
    bookings,
    days,
    depots,
    events,
    lists,
    operations,
    reports,
    requests,
    tokens,
    vehicles,
    webhooks,
)
from dayrunner_web.guard import Guard
from dayrunner_web.problems import ProblemError, invalid
from dayrunner_web.site import Site


class _App(FastAPI):
    def openapi(self) -> dict[str, Any]:
        """The guard checks tokens before any route, so no route declares them."""
        text = json.dumps(super().openapi())
        for name, published in (OLD_SCHEMAS | PUBLISHED_NAMES).items():
            text = text.replace(f'{name}"', f'{published}"')
        document: dict[str, Any] = json.loads(text)
        document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        document["security"] = [{"token": []}] if self.state.site.tokens.secret else [{}, {"token": []}]
        return document


def build_app(site: Site, probes: Probes) -> FastAPI:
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
    app.state.site = site
    # An id may hold slashes, so routes with something after an id must come before those that end in one.
    for module in (
        reports,
        requests,
        vehicles,
        lists,
        depots,
        events,
        bookings,
        tokens,
        webhooks,
        days,
        operations,
    ):
        app.include_router(module.router)
    app.router.routes += [*probes.routes(), *pages.routes()]
    app.add_middleware(Guard, site)
    return app


async def _on_http_error(_: Request, error: HTTPException) -> Response:
    if isinstance(error, ProblemError):
        return error.response()
    return ProblemError(error.status_code, error.detail, error.headers).response()


async def _on_invalid_call(_: Request, error: RequestValidationError) -> Response:
    return invalid(error.errors()).response()

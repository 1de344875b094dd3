"""The dispatcher's board, the courier's page and the customer's. They are plain files, with no build step.

A page holds no data, so it needs no token. Its scripts call the API.
"""

from collections.abc import Awaitable, Callable
from pathlib import Path

from starlette.requests import Request
from starlette.responses import FileResponse, Response
from starlette.routing import BaseRoute, Mount, Route
from starlette.staticfiles import StaticFiles

from dayrunner_web.answers.requests import find_any_job
from dayrunner_web.answers.tracking import tracked_request
from dayrunner_web.problems import ProblemError
from dayrunner_web.site import Site

STATIC = Path(__file__).parent / "static"


def routes() -> list[BaseRoute]:
    return [
        Route("/", _file("board/index.html")),
        Route("/courier", _file("courier/index.html")),
        # A service worker may handle only addresses in its own folder, or below it.
        Route("/courier-offline.js", _file("courier/offline.js")),
        Route("/track/{key}", _tracking_page),
        Route("/track/{key}/status", _tracking_status),
        Mount("/static", StaticFiles(directory=STATIC)),
    ]


def _file(name: str) -> Callable[[Request], Awaitable[Response]]:
    async def answer(_: Request) -> Response:
        return FileResponse(STATIC / name)

    return answer


async def _tracking_page(request: Request) -> Response:
    is_known = Site.of(request).links.find(request.path_params["key"]) is not None
    return FileResponse(STATIC / "customer" / "index.html", 200 if is_known else 404)


async def _tracking_status(request: Request) -> Response:
    site = Site.of(request)
    if (link := site.links.find(request.path_params["key"])) is None:
        raise ProblemError(404, "this link is wrong, or has expired")
    state = site.backend.states[link.operation]
    job = find_any_job(state, link.request_id)
    assert job is not None
    tracked = tracked_request(state, job, site.details.of(link.operation, job.id).get("reference"))
    return Response(tracked.model_dump_json(), media_type="application/json")

"""What all routes share: ids in paths, parameters, JSON bodies, and bodies that are one item or a list."""

from codecs import BOM_UTF8
from collections.abc import Callable, Coroutine, Sequence
from typing import Annotated, Any
from urllib.parse import unquote

from fastapi import APIRouter, Path, Query, Request, Response
from fastapi.routing import APIRoute
from pydantic import BaseModel, Discriminator, Field, Tag
from pydantic_core import from_json
from starlette.convertors import Convertor, register_url_convertor

from dayrunner_core.errors import suggest
from dayrunner_core.limits import MAX_BATCH_COMMANDS, MAX_ID_CHARS
from dayrunner_web.problems import RESPONSES, ProblemError

PathId = Annotated[str, Path(alias="id", min_length=1, max_length=MAX_ID_CHARS)]
Hours = Annotated[float, Query(gt=0, le=24 * 366, description="How long it is valid.")]


class _AnyId(Convertor[str]):
    """Matches slashes too, since some clients and proxies decode them."""

    regex = ".+"

    def convert(self, value: str) -> str:
        return unquote(value)

    def to_string(self, value: str) -> str:
        return value


register_url_convertor("any", _AnyId())


class JsonRequest(Request):
    async def json(self) -> Any:
        """Unlike the standard parser, this one refuses NaN, deep nesting and lone surrogates."""
        try:
            given = from_json((await self.body()).removeprefix(BOM_UTF8), allow_inf_nan=False)
        except ValueError as error:
            raise ProblemError(422, f"the body is not JSON: {error}") from None
        if isinstance(given, list) and len(given) > MAX_BATCH_COMMANDS:
            excess = f"a list of {len(given):,} is over the limit of {MAX_BATCH_COMMANDS:,}"
            raise ProblemError(413, f"{excess}; nothing was stored")
        return given


def refuse_unknown_parameters(request: Request, known: Sequence[str] = ()) -> None:
    """A write must not succeed with a parameter, such as `dry_run`, that was meant to change it."""
    if request.method != "GET" and request.scope["query_string"]:
        for name in (name[:80] for name in request.query_params if name not in known):
            raise ProblemError(422, f"unknown parameter {name!r}{suggest(name, known)}; nothing was stored")


class _JsonRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle, known = super().get_route_handler(), [field.alias for field in self.dependant.query_params]

        async def handle_json(request: Request) -> Response:
            refuse_unknown_parameters(request, known)
            return await handle(JsonRequest(request.scope, request.receive))

        return handle_json


def router_for(tag: str, route_class: type[APIRoute] = _JsonRoute) -> APIRouter:
    return APIRouter(prefix="/v1/operations", tags=[tag], route_class=route_class, responses=RESPONSES)


ONE = Tag("<one>")
LIST = Tag("<list>")
BATCH = Field(max_length=MAX_BATCH_COMMANDS)
BY_SHAPE = Discriminator(lambda given: "<list>" if isinstance(given, list) else "<one>")
"""Validates a body only as the form that was sent, so that errors do not describe the other."""


def with_path_id(body: BaseModel, path_id: str) -> dict[str, Any]:
    """The fields that were sent, and the id. A body may repeat its path's id, but not contradict it."""
    given = body.model_dump(exclude_unset=True)
    if given.get("id") not in (None, path_id):
        raise ProblemError(422, f"id: {given['id']!r} differs from {path_id!r} in the path")
    return given | {"id": path_id}

"""The API's error responses, which all have one format."""

from collections.abc import Mapping, Sequence
from typing import Any

from starlette.exceptions import HTTPException
from starlette.responses import Response

from dayrunner_core.itinerary import Answer
from dayrunner_core.journal.events import RefusalCode

STATUS_OF_CODE = {"invalid": 422, "unknown": 404, "conflict": 409, "limit": 413}
_NOT_FIELDS = {"body", "path", "query", "header", "<one>", "<list>"}
# The client controls field names and the number of errors, so these keep the messages short.
_MAX_FIELD_CHARS, _MAX_CAUSE_CHARS, _MAX_ERRORS_IN_DETAIL = 80, 300, 10


class Refusal(Answer):
    index: int
    """The item's place in the list that was sent, from 0."""
    code: RefusalCode
    reason: str


class ProblemDetails(Answer):
    detail: str
    accepted: int = 0
    """How many items of a list were stored regardless: all that are not in `refused`, or none."""
    refused: tuple[Refusal, ...] = ()


class ProblemError(HTTPException):
    def __init__(
        self,
        status: int,
        detail: str,
        headers: Mapping[str, str] | None = None,
        accepted: int = 0,
        refused: Sequence[Refusal] = (),
    ) -> None:
        super().__init__(status, detail, headers)
        self.problem = ProblemDetails(detail=detail, accepted=accepted, refused=tuple(refused))

    def response(self) -> Response:
        return Response(self.problem.model_dump_json(), self.status_code, self.headers, "application/json")


def invalid(errors: Sequence[Mapping[str, Any]]) -> ProblemError:
    """A 422 from pydantic's validation errors. It names each field and never echoes its value."""
    lines: list[str] = []
    refused: dict[int, Refusal] = {}
    for error in errors:
        path = [part for part in error["loc"] if part not in _NOT_FIELDS]
        index = path.pop(0) if path and isinstance(path[0], int) else None
        cause = error["msg"].removeprefix("Value error, ")[:_MAX_CAUSE_CHARS]
        line = f"{'.'.join(str(part)[:_MAX_FIELD_CHARS] for part in path)}: {cause}" if path else cause
        if index is not None:
            refused.setdefault(index, Refusal(index=index, code="invalid", reason=line))
        lines.append(line if index is None else f"item {index}: {line}")
    return ProblemError(422, "; ".join(lines[:_MAX_ERRORS_IN_DETAIL]), refused=list(refused.values()))


RESPONSES: dict[int | str, dict[str, Any]] = {
    status: {"model": ProblemDetails, "description": text}
    for status, text in {
        401: "The token is missing, wrong or expired.",
        403: "The token does not reach this, or the call came from another site's page.",
        404: "No such operation, request, vehicle or depot.",
        409: "It contradicts what is already known.",
        413: "The body, the list or the operation is over a limit.",
        415: "The body is not sent as application/json.",
        422: "A field is missing, unknown or wrong.",
        429: "Too many calls. Retry-After says how long to wait.",
        503: "The server is starting or cannot store the call. Sending it again is safe.",
    }.items()
}

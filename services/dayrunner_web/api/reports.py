"""The route for couriers' reports."""

from collections.abc import Callable, Coroutine
from typing import Annotated, Any

from fastapi import Body, Request, Response
from fastapi.routing import APIRoute
from pydantic import Field, TypeAdapter, ValidationError

from dayrunner_core.inputs.commands import CourierReport
from dayrunner_web.api import operation_access
from dayrunner_web.api.dependencies import (
    BATCH,
    BY_SHAPE,
    LIST,
    ONE,
    JsonRequest,
    refuse_unknown_parameters,
    router_for,
)
from dayrunner_web.api.operation_access import OperationAccess, SharedAccess, Stored
from dayrunner_web.problems import invalid

Report = Annotated[CourierReport, Field(discriminator="type")]
Reports = Annotated[Annotated[Report, ONE] | Annotated[list[Report], BATCH, LIST], BY_SHAPE]
_REPORTS: TypeAdapter[Reports] = TypeAdapter(Reports)


class _FastReportRoute(APIRoute):
    """Bypasses FastAPI's dependency injection, which costs more than handling the report does."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        async def handle(request: Request) -> Response:
            access = await operation_access.shared_access(request, request.path_params["operation"])
            refuse_unknown_parameters(request)
            try:
                body = _REPORTS.validate_python(await JsonRequest(request.scope, request.receive).json())
            except ValidationError as error:
                raise invalid(error.errors()) from None
            return Response((await report(access, body)).model_dump_json(), media_type="application/json")

        return handle


router = router_for("reports", _FastReportRoute)


@router.post("/{operation}/reports")
async def report(access: SharedAccess, body: Annotated[Reports, Body()]) -> Stored:
    """One report or a list. The items of a list are accepted or refused like those of a list of requests.

    Reports may be skipped, repeated or out of order. One that a later one has overtaken is `ignored`.
    """
    reports = body if isinstance(body, list) else [body]
    if access.caller.vehicle_id is not None:
        for each in reports:
            _require_own(access, each)
    return await access.submit_all(reports)


def _require_own(access: OperationAccess, report: CourierReport) -> None:
    """A request reassigned since still counts as the courier's own, as they may hold the parcel."""
    access.require_vehicle(report.vehicle_id)
    if (request_id := getattr(report, "request_id", None)) is not None:
        job = access.state.find_job(request_id)
        if job is None or all(step.vehicle_id != report.vehicle_id for step in job.history):
            raise operation_access.forbidden(access.caller)

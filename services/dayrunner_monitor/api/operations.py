"""Opening, reading and closing operations."""

from typing import Annotated

from fastapi import Body, Query, Request, Response
from pydantic_core import to_json

from dayrunner_core.inputs.commands import AddHistory, AddMatrixRows, CloseOperation, OpenOperation
from dayrunner_core.inputs.rows import RequestRow
from dayrunner_core.settings import Settings
from dayrunner_monitor.answers import OperationStatus, operation_status
from dayrunner_monitor.api.dependencies import BATCH, router_for
from dayrunner_monitor.api.operation_access import OperatorAccess, Stored, forbidden
from dayrunner_monitor.overview import overview

router = router_for("operations")


@router.get("")
async def list_operations(request: Request) -> list[OperationStatus]:
    if request.user.courier:
        raise forbidden()
    return [operation_status(state) for state in request.app.state.backend.states.values() if state.opened]


@router.put("/{operation}")
async def open_operation(
    access: OperatorAccess,
    settings: Annotated[Settings, Body(default_factory=Settings)],
    simulated: Annotated[bool, Query(description="Let the simulator drive the couriers.")] = False,
) -> OperationStatus:
    """Takes the settings of `scenario.toml`. Opening again is harmless; with other settings, a conflict."""
    await access.submit(OpenOperation(settings=settings, simulated=simulated))
    return operation_status(access.state)


@router.get("/{operation}")
async def read_operation(access: OperatorAccess) -> OperationStatus:
    return operation_status(access.state)


@router.post("/{operation}/close")
async def close_operation(access: OperatorAccess) -> OperationStatus:
    """This cannot be undone. Requests still open end as `unserved`."""
    if not access.state.closed:
        await access.submit(CloseOperation())
    return operation_status(access.state)


@router.post("/{operation}/history")
async def add_history(access: OperatorAccess, requests: Annotated[list[RequestRow], Body(), BATCH]) -> Stored:
    """Requests of earlier days, used only for the forecast. One that is sent twice counts once."""
    access.caller.bucket.spend(len(requests))
    await access.submit(AddHistory(requests=tuple(requests)))
    return Stored(accepted=len(requests))


@router.post("/{operation}/matrix")
async def add_matrix_rows(access: OperatorAccess, rows: AddMatrixRows) -> Stored:
    """For the travel model `matrix`."""
    await access.submit(rows)
    return Stored(accepted=len(rows.rows))


@router.get("/{operation}/map", include_in_schema=False)
async def read_map(access: OperatorAccess, request: Request) -> Response:
    options = request.app.state.options
    tiles = {"tiles": options.tiles, "tiles_credit": options.tiles_credit}
    return Response(to_json(overview(access.state) | tiles), media_type="application/json")

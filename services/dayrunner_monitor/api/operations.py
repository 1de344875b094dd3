"""Opening, reading and closing operations."""

from typing import Annotated

from fastapi import Body, Query, Request, Response
from pydantic_core import to_json

from dayrunner_core.commands import AddHistory, AddMatrixRows, CloseOperation, OpenOperation
from dayrunner_core.rows import RequestRow
from dayrunner_core.settings import Settings
from dayrunner_monitor.answers import OperationStatus, operation_status
from dayrunner_monitor.api.desk import OperatorDesk, Stored, forbidden
from dayrunner_monitor.api.plumbing import BATCH, router_for
from dayrunner_monitor.overview import overview

router = router_for("operations")


@router.get("")
async def list_operations(request: Request) -> list[OperationStatus]:
    if request.user.courier:
        raise forbidden()
    return [operation_status(state) for state in request.app.state.backend.states.values() if state.opened]


@router.put("/{operation}")
async def open_operation(
    desk: OperatorDesk,
    settings: Annotated[Settings, Body(default_factory=Settings)],
    simulated: Annotated[bool, Query(description="Let the simulator drive the couriers.")] = False,
) -> OperationStatus:
    """Takes the settings of `scenario.toml`. Opening again is harmless; with other settings, a conflict."""
    await desk.submit(OpenOperation(settings=settings, simulated=simulated))
    return operation_status(desk.state)


@router.get("/{operation}")
async def read_operation(desk: OperatorDesk) -> OperationStatus:
    return operation_status(desk.state)


@router.post("/{operation}/close")
async def close_operation(desk: OperatorDesk) -> OperationStatus:
    """For good. Requests still open end as `unserved`."""
    if not desk.state.closed:
        await desk.submit(CloseOperation())
    return operation_status(desk.state)


@router.post("/{operation}/history")
async def add_history(desk: OperatorDesk, requests: Annotated[list[RequestRow], Body(), BATCH]) -> Stored:
    """Requests of earlier days, for the forecast alone. The list counts as a whole, each time it is sent."""
    desk.caller.allowance.spend(len(requests))
    await desk.submit(AddHistory(requests=tuple(requests)))
    return Stored(accepted=len(requests))


@router.post("/{operation}/matrix")
async def add_matrix_rows(desk: OperatorDesk, rows: AddMatrixRows) -> Stored:
    """For the travel model `matrix`."""
    await desk.submit(rows)
    return Stored(accepted=len(rows.rows))


@router.get("/{operation}/map", include_in_schema=False)
async def read_map(desk: OperatorDesk, request: Request) -> Response:
    options = request.app.state.options
    tiles = {"tiles": options.tiles, "tiles_credit": options.tiles_credit}
    return Response(to_json(overview(desk.state) | tiles), media_type="application/json")

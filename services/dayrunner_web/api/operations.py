"""Opening, reading, changing and closing operations."""

from typing import Annotated

from fastapi import Body, Query, Request, Response
from pydantic_core import to_json

from dayrunner_core.inputs.commands import (
    AddHistory,
    AddMatrixRows,
    ChangeSettings,
    CloseOperation,
    OpenOperation,
    ResetClock,
)
from dayrunner_core.inputs.rows import RequestRow
from dayrunner_core.settings import Settings
from dayrunner_hosts.private.details import without_details
from dayrunner_web.answers.operations import OperationStatus, operation_status
from dayrunner_web.answers.overview import overview
from dayrunner_web.api.dependencies import BATCH, router_for
from dayrunner_web.api.operation_access import OperatorAccess, ReaderAccess, Stored, forbidden
from dayrunner_web.site import Site

router = router_for("operations")


@router.get("")
async def list_operations(request: Request) -> list[OperationStatus]:
    """A read-only token sees its own alone."""
    if request.user.vehicle_id is not None:
        raise forbidden(request.user)
    states, claims = Site.of(request).backend.states.values(), request.user.claims
    return [
        operation_status(each)
        for each in states
        if each.opened and (not claims or claims.operation == each.operation)
    ]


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
async def read_operation(access: ReaderAccess) -> OperationStatus:
    return operation_status(access.state)


@router.patch("/{operation}")
async def change_settings(access: OperatorAccess, change: ChangeSettings) -> OperationStatus:
    """Replaces the `costs` and `rules` given, from now on. Routes are searched again under them."""
    await access.submit(change)
    return operation_status(access.state)


@router.post("/{operation}/clock/reset")
async def reset_clock(access: OperatorAccess) -> OperationStatus:
    """Sets the operation's clock back to the present, if a server's clock had run ahead."""
    await access.submit(ResetClock())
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
    await access.submit(AddHistory(requests=tuple(map(without_details, requests))))
    return Stored(accepted=len(requests))


@router.post("/{operation}/matrix")
async def add_matrix_rows(access: OperatorAccess, rows: AddMatrixRows) -> Stored:
    """For the travel model `matrix`."""
    await access.submit(rows)
    return Stored(accepted=len(rows.rows))


@router.get("/{operation}/map", include_in_schema=False)
async def read_map(access: ReaderAccess) -> Response:
    options = access.site.options
    more = {
        "tiles": options.tiles,
        "tiles_credit": options.tiles_credit,
        "read_only": bool(access.caller.claims),
    }
    return Response(to_json(overview(access.state) | more), media_type="application/json")

"""Works out a request's terms after a change, and whether its courier can still keep them."""

from dataclasses import replace
from datetime import datetime
from typing import Any

from pydantic import ValidationError

from dayrunner_core.clock import to_datetime
from dayrunner_core.errors import explain
from dayrunner_core.inputs.commands import ChangeRequest
from dayrunner_core.inputs.rows import WINDOW_FIELDS, RequestRow, request_fields
from dayrunner_core.model import Request
from dayrunner_core.settings import Settings
from dayrunner_core.state import Job, State
from dayrunner_intake.pending_entry import CommandRefused


def changed_terms(job: Job, command: ChangeRequest, settings: Settings) -> Request:
    named = command.model_dump(exclude_unset=True, exclude={"type"})
    fields = _with_windows_as_named(request_fields(job.terms, settings, settings.zone), named, settings)
    # A depot order fetched from a breakdown has a pickup place beside its depot, which no row may have.
    keeps_depot = job.picked_up_at is not None and "depot" not in named
    try:
        row = RequestRow.model_validate(fields | ({"depot": None} if keeps_depot else {}))
    except ValidationError as error:
        raise CommandRefused("invalid", explain(error)) from None
    request = row.resolve(settings, job.request.created_at)
    if request.created_at != job.request.created_at:
        raise CommandRefused("invalid", "created_at: cannot be changed")
    return replace(request, depot=job.request.depot) if keeps_depot else request


def require_delivery_in_shift(state: State, job: Job, request: Request) -> None:
    """A parcel that is aboard cannot move to another shift, nor wait in the vehicle for a later window."""
    if job.status != "aboard" or job.returning or request.deliver_after <= job.request.deliver_after:
        return
    courier = state.couriers[job.courier or ""]
    if request.deliver_after > max(courier.ends_at, state.now):
        name = "delivery_windows" if request.delivery_windows else "deliver_after"
        raise CommandRefused(
            "conflict",
            f"{name}: request {job.id!r} is aboard vehicle {courier.shift.vehicle_id!r}, whose shift ends at "
            f"{to_datetime(courier.ends_at, state.settings.zone).isoformat()}, before the window opens; "
            "choose an earlier window, or cancel it and send a new request",
        )


def _with_windows_as_named(
    present: dict[str, Any], named: dict[str, Any], settings: Settings
) -> dict[str, Any]:
    """A list of windows replaces the single one. Naming either end turns a list into its whole span."""
    kept = dict(present)
    is_collection = (present | named).get(f"delivery_{settings.travel.axes[0]}") is None
    for kind, (opens, closes) in WINDOW_FIELDS.items():
        listed = f"{kind}_windows"
        singles = {opens, closes, *(["due_at"] if is_collection and kind == "pickup" else [])}
        if named.get(listed):
            kept = {name: value for name, value in kept.items() if name not in singles}
        elif listed in kept and listed not in named and singles & named.keys():
            windows: list[list[datetime]] = kept.pop(listed)
            kept[opens] = windows[0][0]
            if "due_at" not in singles & named.keys():
                kept[closes] = windows[-1][1]
    return kept | named

"""The operator's commands on the operation, its clock, its fleet and its history."""

from pydantic import ValidationError

from dayrunner_core import limits
from dayrunner_core.clock import to_seconds
from dayrunner_core.errors import InputError, explain
from dayrunner_core.inputs import commands
from dayrunner_core.inputs.rows import RequestRow
from dayrunner_core.journal import events
from dayrunner_core.model import Request, Shift
from dayrunner_core.settings import Settings
from dayrunner_core.travel import travel_for
from dayrunner_intake.area import require_depot_in_area, require_shift_in_area
from dayrunner_intake.lookup import named_courier, require_courier
from dayrunner_intake.pending_entry import CLOCK_SKEW_S, CommandRefused, PendingEntry
from dayrunner_intake.visits import stranded_with


def open_operation(pending: PendingEntry, command: commands.OpenOperation) -> None:
    state = pending.before
    if state.opened:
        pending.require_running()
        is_same = (command.clock, command.simulated, command.seed) == (
            state.clock_mode,
            state.simulated,
            state.seed,
        )
        if not is_same or command.settings not in (state.settings, state.opened_with):
            raise CommandRefused(
                "conflict", f"operation {state.operation!r} is already open, with other settings"
            )
        return
    if (command.clock == "live") != (command.starts_at is None):
        raise CommandRefused("invalid", "starts_at: a replay needs it, and a live operation starts now")
    starts_at = command.starts_at
    at = pending.wall_clock if starts_at is None else to_seconds(starts_at, command.settings.zone)
    pending.add(
        events.OperationOpened(
            at=at,
            settings=command.settings,
            clock=command.clock,
            simulated=command.simulated,
            seed=command.seed,
        )
    )
    pending.fold_events()


def close_operation(pending: PendingEntry, command: commands.CloseOperation) -> None:
    if not pending.before.closed:
        pending.add(events.OperationClosed())
        pending.fold_events()


def tick(pending: PendingEntry, command: commands.Tick) -> None:
    if pending.before.clock_mode == "live":
        raise CommandRefused("conflict", "a live operation follows the wall clock; only a replay takes ticks")
    if not pending.before.closed:
        pending.move_clock(to_seconds(command.to, pending.before.settings.zone))


def reset_clock(pending: PendingEntry, command: commands.ResetClock) -> None:
    pending.require_running()
    if pending.before.clock_mode != "live":
        raise CommandRefused("conflict", "a replay's clock does not follow the wall clock")
    if pending.wall_clock < pending.now - CLOCK_SKEW_S:
        pending.add(events.ClockSetBack(at=pending.wall_clock))
        pending.fold_events()


def change_settings(pending: PendingEntry, command: commands.ChangeSettings) -> None:
    pending.require_running()
    present = pending.state.settings
    fields = present.model_dump()
    for section, named in command.model_dump(exclude_unset=True, exclude={"type"}).items():
        fields[section] |= named
    try:
        settings = Settings.model_validate(fields)
    except ValidationError as error:
        raise CommandRefused("invalid", explain(error)) from None
    if settings != present:
        pending.add_checked(events.SettingsChanged(settings=settings))


def put_depot(pending: PendingEntry, command: commands.PutDepot) -> None:
    pending.require_running()
    state = pending.state
    depot = command.resolve(state.settings)
    if depot.id not in state.depots and len(state.depots) >= limits.MAX_DEPOTS:
        raise CommandRefused("limit", f"the operation already has {limits.MAX_DEPOTS:,} depots")
    if state.depots.get(depot.id) != depot:
        travel_for(state).require_measurable(depot)
        require_depot_in_area(pending, depot)
        pending.add_checked(events.DepotDeclared(depot=depot))


def put_shift(pending: PendingEntry, command: commands.PutShift) -> None:
    """Adds a shift, or updates or reactivates the vehicle's shift with the same start."""
    pending.require_running()
    state = pending.state
    shift = command.resolve(state.settings)
    known = state.couriers.get(shift.key)
    fails_at = None if command.fails_at is None else to_seconds(command.fails_at, state.settings.zone)
    if known is None and len(state.couriers) >= limits.MAX_SHIFTS:
        raise CommandRefused("limit", f"the operation already has {limits.MAX_SHIFTS:,} shifts")
    already_failed = known and known.duty == "failed" and fails_at and not pending.is_ahead(fails_at)
    if known and known.shift == shift and already_failed:
        return
    if known is None or known.shift != shift or known.duty != "on" or known.silent:
        travel_for(state).require_measurable(shift)
        require_shift_in_area(pending, shift)
        _declare_shift(pending, shift)
    if fails_at is not None:
        pending.add_at(fails_at, events.VehicleFailed(courier=shift.key))


def resume_shift(pending: PendingEntry, command: commands.ResumeShift) -> None:
    pending.require_running()
    courier = require_courier(pending.state, command.vehicle_id)
    if courier.duty != "on":
        _declare_shift(pending, courier.shift)


def _declare_shift(pending: PendingEntry, shift: Shift) -> None:
    known = pending.state.couriers.get(shift.key)
    pending.add_checked(events.ShiftDeclared(shift=shift))
    if known and known.duty == "failed":
        pending.add_together(stranded_with(pending.state, known))


def end_shift(pending: PendingEntry, command: commands.EndShift) -> None:
    courier = named_courier(pending.state, command)
    if courier.duty == "on" and not pending.before.closed:
        pending.add(events.ShiftEnded(courier=courier.key))


def send_courier(pending: PendingEntry, command: commands.SendCourier) -> None:
    pending.require_running()
    courier = require_courier(pending.state, command.vehicle_id)
    if courier.shift.starts_at > pending.now:
        raise CommandRefused("conflict", f"the shift of vehicle {command.vehicle_id!r} has not begun")
    pending.add_checked(events.CourierSent(courier=courier.key))


def add_history(pending: PendingEntry, command: commands.AddHistory) -> None:
    pending.require_running()
    requests = tuple(_past_request(pending, row) for row in command.requests)
    pending.add(events.HistoryRecorded(requests=requests))


def add_matrix_rows(pending: PendingEntry, command: commands.AddMatrixRows) -> None:
    pending.require_running()
    if pending.before.settings.travel.model != "matrix":
        raise CommandRefused("conflict", "only the travel model 'matrix' takes one")
    rows = tuple(row.resolve() for row in command.rows)
    if pending.state.matrix.rows[command.first : command.first + len(rows)] != rows:
        pending.add_checked(events.MatrixExtended(first=command.first, rows=rows))


def _past_request(pending: PendingEntry, row: RequestRow) -> Request:
    try:
        request = row.resolve(pending.before.settings, pending.now)
        if row.created_at is None or pending.is_ahead(request.created_at):
            raise InputError("created_at: history needs a time in the past")
    except InputError as error:
        raise CommandRefused("invalid", f"request {row.id!r}: {error}") from None
    return request

"""The operator's commands on the operation, its clock, its fleet and its history."""

from dayrunner_core import commands, events, limits
from dayrunner_core.clock import to_seconds
from dayrunner_core.errors import InputError
from dayrunner_core.model import Request
from dayrunner_core.rows import RequestRow
from dayrunner_core.travel import require_measurable
from dayrunner_intake.area import require_shift_in_area
from dayrunner_intake.draft import Draft, Refusal
from dayrunner_intake.lookup import require_courier


def open_operation(draft: Draft, command: commands.OpenOperation) -> None:
    state = draft.before
    if state.opened:
        draft.require_running()
        asked = (command.settings, command.clock, command.simulated, command.seed)
        if asked != (state.settings, state.clock_mode, state.simulated, state.seed):
            raise Refusal("conflict", f"operation {state.operation!r} is already open, with other settings")
        return
    if (command.clock == "live") != (command.starts_at is None):
        raise Refusal("invalid", "starts_at: a replay needs it, and a live operation starts now")
    at = (
        draft.wall_clock
        if command.starts_at is None
        else to_seconds(command.starts_at, command.settings.zone)
    )
    draft.add(
        events.OperationOpened(
            at=at,
            settings=command.settings,
            clock=command.clock,
            simulated=command.simulated,
            seed=command.seed,
        )
    )
    draft.catch_up()


def close_operation(draft: Draft, command: commands.CloseOperation) -> None:
    if not draft.before.closed:
        draft.add(events.OperationClosed())
        draft.catch_up()


def tick(draft: Draft, command: commands.Tick) -> None:
    if draft.before.clock_mode == "live":
        raise Refusal("conflict", "a live operation follows the wall clock; only a replay takes ticks")
    if not draft.before.closed:
        draft.move_clock(to_seconds(command.to, draft.before.settings.zone))


def put_shift(draft: Draft, command: commands.PutShift) -> None:
    """Declares a shift, gives new terms to the one with the same start, or puts that one back to work."""
    draft.require_running()
    state = draft.state
    shift = command.resolve(state.settings)
    known = state.couriers.get(shift.key)
    fails_at = None if command.fails_at is None else to_seconds(command.fails_at, state.settings.zone)
    if known is None and len(state.couriers) >= limits.MAX_SHIFTS:
        raise Refusal("limit", f"the operation already has {limits.MAX_SHIFTS:,} shifts")
    failed_as_told = known and known.duty == "failed" and fails_at and not draft.is_ahead(fails_at)
    if known and known.shift == shift and failed_as_told:
        return
    if known is None or known.shift != shift or known.duty != "on":
        require_measurable(shift, state.settings.travel, state.matrix)
        require_shift_in_area(draft, shift)
        draft.attempt(events.ShiftDeclared(shift=shift))
    if fails_at is not None:
        draft.add_at(fails_at, events.VehicleFailed(courier=shift.key))


def end_shift(draft: Draft, command: commands.EndShift) -> None:
    courier = require_courier(draft.state, command.vehicle_id)
    if courier.duty == "on" and not draft.before.closed:
        draft.add(events.ShiftEnded(courier=courier.key))


def add_history(draft: Draft, command: commands.AddHistory) -> None:
    draft.require_running()
    draft.add(events.HistoryRecorded(requests=tuple(_past_request(draft, row) for row in command.requests)))


def add_matrix_rows(draft: Draft, command: commands.AddMatrixRows) -> None:
    draft.require_running()
    if draft.before.settings.travel.model != "matrix":
        raise Refusal("conflict", "only the travel model 'matrix' takes one")
    rows = tuple(row.resolve() for row in command.rows)
    if draft.state.matrix.rows[command.first : command.first + len(rows)] != rows:
        draft.attempt(events.MatrixExtended(first=command.first, rows=rows))


def _past_request(draft: Draft, row: RequestRow) -> Request:
    try:
        request = row.resolve(draft.before.settings, draft.now)
        if row.created_at is None or draft.is_ahead(request.created_at):
            raise InputError("created_at: history needs a time in the past")
    except InputError as error:
        raise Refusal("invalid", f"request {row.id!r}: {error}") from None
    return request

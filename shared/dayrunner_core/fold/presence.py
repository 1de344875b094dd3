"""Tracks when each real courier was last heard from, and since when a report has been due."""

from dayrunner_core.fold.change import Change, Overtaken
from dayrunner_core.fold.delays import OVERDUE_AFTER_S
from dayrunner_core.journal import events
from dayrunner_core.state import Courier, Presence, State


def hear(change: Change, event: events.CourierHeard) -> None:
    state = change.state
    if event.vehicle_id not in state.shifts_of:
        raise Overtaken(f"vehicle {event.vehicle_id!r} has no shift")
    known = state.presence.get(event.vehicle_id, Presence())
    state.presence[event.vehicle_id] = known._replace(heard_at=state.now)
    for courier in state.couriers_of(event.vehicle_id):
        if courier.silent:
            change.reschedule(courier, silent=False)
            change.request_plan(courier=courier.key)


def pass_over(change: Change, event: events.CourierSilent) -> None:
    """What the courier has not collected is planned again. It comes back if nobody else can take it."""
    if (courier := change.working_courier(event.courier)).silent:
        raise Overtaken(f"courier {courier.key!r} is already known to be silent")
    change.release_uncollected(change.reschedule(courier, silent=True, sent=()))


def note_progress(state: State, courier: Courier, reports_departures: bool) -> None:
    if state.has_real_couriers:
        state.presence[courier.shift.vehicle_id] = Presence(state.now, reports_departures)
        state.report_due_at.pop(courier.key, None)
        expect_report(state, courier)


def expect_report(state: State, courier: Courier) -> None:
    """Call when the courier's next visit may have changed. New times do not excuse an overdue report."""
    if not (state.has_real_couriers and courier.has_stops):
        state.report_due_at.pop(courier.key, None)
        return
    if leg := courier.leg:
        due_at = leg.service_end if courier.arrived else leg.arrived_at
    else:
        due_at = courier.itinerary[0].set_off_at if courier.itinerary else state.now
    earlier = state.report_due_at.get(courier.key, due_at)
    is_overdue = earlier < state.now - OVERDUE_AFTER_S or max(earlier, due_at) <= state.now
    state.report_due_at[courier.key] = earlier if is_overdue else due_at

"""Handles depots, the start and the end of shifts, and breakdowns."""

from functools import partial
from itertools import pairwise

from dayrunner_core.fold.change import Change, Overtaken
from dayrunner_core.journal import events
from dayrunner_core.model import ALWAYS, NEVER
from dayrunner_core.records import replace
from dayrunner_core.rules import reasons
from dayrunner_core.rules.depots import nearest_depot
from dayrunner_core.rules.undo import AWAITING_RECOVERY
from dayrunner_core.state import Courier, State

HANDOVER_S = 2
"""The gap between a vehicle's shifts, so that no stop can be read as belonging to both."""


def declare_depot(change: Change, event: events.DepotDeclared) -> None:
    """Work that was planned with the old depots, and has not begun, is planned again."""
    state, depot = change.state, event.depot
    if state.depots.get(depot.id) == depot:
        raise Overtaken(f"depot {depot.id!r} is already known")
    state.depots[depot.id] = depot
    for courier in list(state.couriers.values()):
        depot_id = nearest_depot(state.depots, courier.shift, state.settings)
        if _needs_a_depot(state, courier) and courier.duty != "failed":
            via = tuple((stop, named or depot_id) for stop, named in courier.via)
            change.release_uncollected(change.reschedule(courier, depot=depot_id, via=via))
        elif depot_id != courier.depot:
            change.put_courier(courier, depot=depot_id, via=())
    _reconsider_hopeless(change)
    if state.jobs:
        change.request_plan()


def declare_shift(change: Change, event: events.ShiftDeclared) -> None:
    state, shift = change.state, event.shift
    known, depot_id = state.couriers.get(shift.key), nearest_depot(state.depots, shift, state.settings)
    if known is None:
        free_at = max(shift.starts_at, state.now)
        courier = change.put_courier(
            Courier(key=shift.key, shift=shift, place=shift.start, free_at=free_at, depot=depot_id)
        )
        if shift.rest is not None:
            change.reschedule(courier)
        _prevent_shift_overlap(change, courier)
    elif known.shift == shift and known.duty == "on" and not known.silent:
        raise Overtaken(f"shift {shift.key!r} is already known")
    else:
        moved = known.leg is None and shift.start != known.shift.start
        courier = change.reschedule(
            known,
            shift=shift,
            duty="on",
            silent=False,
            depot=depot_id,
            place=shift.start if moved else known.place,
        )
        change.release_uncollected(courier)
        state.report_due_at.pop(courier.key, None)
    _reconsider_hopeless(change)
    if state.jobs:
        change.request_plan(courier=shift.key)


def end_shift(change: Change, event: events.ShiftEnded) -> None:
    courier = change.working_courier(event.courier)
    if courier.duty == "off":
        raise Overtaken(f"courier {courier.key!r} is already off shift")
    free_at = max(courier.free_at, change.state.now)
    change.release_uncollected(change.reschedule(courier, duty="off", rest_at=None, free_at=free_at))


def fail_vehicle(change: Change, event: events.VehicleFailed) -> None:
    state = change.state
    courier = change.cut_leg(change.working_courier(event.courier), state.now)
    place = event.place or courier.place
    change.release_uncollected(courier)
    for job in [state.jobs[request_id] for request_id in courier.aboard]:
        if state.settings.rules.on_breakdown == "recover":
            fetch = partial(replace, pickup=place, ready_at=ALWAYS, pickup_by=NEVER, pickup_windows=())
            booked = None if job.terms is job.request else fetch(job.terms)
            change.release(job, AWAITING_RECOVERY, request=fetch(job.request), booked=booked, pinned_to=None)
        else:
            change.close_job(job, "unserved", reasons.STRANDED)
    change.reschedule(
        state.couriers[courier.key],
        duty="failed",
        place=place,
        free_at=state.now,
        route=(),
        itinerary=(),
        rest_at=None,
        aboard=(),
        load={},
        collected={},
    )


def resume(change: Change, event: events.CourierResumed) -> None:
    courier = change.state.couriers.get(event.courier)
    if courier is None or courier.duty != "failed":
        raise Overtaken(f"courier {event.courier!r} has not broken down")
    change.reschedule(courier, duty="off")


def send_now(change: Change, event: events.CourierSent) -> None:
    courier = change.working_courier(event.courier)
    if not courier.route:
        raise Overtaken(f"vehicle {courier.shift.vehicle_id!r} has no stop to leave for")
    change.reschedule(courier, sent=tuple(dict.fromkeys(stop.request_id for stop in courier.route)))


def _needs_a_depot(state: State, courier: Courier) -> bool:
    stops = (courier.leg.stop, *courier.route) if courier.leg and courier.leg.stop else courier.route
    requests = ((state.jobs[request_id].request, kind) for request_id, kind in stops)
    planned = any(each.is_loading(kind) or each.collected(kind) is not None for each, kind in requests)
    return planned or bool(courier.collected and courier.ends_at >= state.now)


def _reconsider_hopeless(change: Change) -> None:
    for job in [change.state.jobs[request_id] for request_id in change.state.waiting]:
        if job.reason in reasons.HOPELESS:
            change.put_job(job, reason="")


def _prevent_shift_overlap(change: Change, added: Courier) -> None:
    state = change.state
    vehicle_id = added.shift.vehicle_id
    keys = state.shifts_of[vehicle_id] = sorted(
        [*state.shifts_of.get(vehicle_id, ()), added.key], key=lambda key: state.couriers[key].shift.starts_at
    )
    for earlier, later in pairwise([state.couriers[key] for key in keys]):
        if earlier.finish_by != later.shift.starts_at - HANDOVER_S:
            update = change.reschedule if earlier.itinerary else change.put_courier
            update(earlier, finish_by=later.shift.starts_at - HANDOVER_S)

"""Handles couriers' reports, which may be missing, repeated or out of order. They override any plan."""

from dayrunner_core.fold.change import Change, Overtaken
from dayrunner_core.fold.completion import complete
from dayrunner_core.fold.delays import propagate_delay, revise_arrival, with_arrival
from dayrunner_core.fold.presence import note_progress
from dayrunner_core.fold.timings import note_timing
from dayrunner_core.journal import events
from dayrunner_core.model import Stop, Visit, VisitKind
from dayrunner_core.records import replace
from dayrunner_core.rules.depots import depot_on_the_way, find_depot
from dayrunner_core.rules.load import first_overload, plans_to_unload
from dayrunner_core.rules.position import cargo_at, origin
from dayrunner_core.state import Courier, State
from dayrunner_core.travel.geometric import Geometric


def progress(change: Change, event: events.CourierProgressed) -> None:
    courier = change.working_courier(event.courier)
    was_under_way = courier.leg is not None
    _apply_report(change, courier, event)
    if event.courier in change.state.unscheduled:
        release_overload(change, change.state.couriers[event.courier])
    note_progress(
        change.state, change.state.couriers[event.courier], was_under_way or event.step != "completion"
    )


def _apply_report(change: Change, courier: Courier, event: events.CourierProgressed) -> None:
    leg = courier.leg
    if event.kind == "reposition" and _is_of_an_earlier_drive(courier, event):
        raise Overtaken("that drive is over")
    if leg is None or (leg.kind, leg.request_id) != (event.kind, event.request_id):
        _require_can_begin(change, courier, event)
        if leg is not None and event.at <= leg.set_off_at and event.request_id != leg.request_id:
            if event.step == "completion" and event.request_id is not None:
                _apply_late_completion(change, courier, event)
                return
            if event.at < leg.set_off_at:
                raise Overtaken("the courier has set off for another visit since")
        courier = _begin(change, courier, event)
    elif event.step == "departure" or (event.step == "arrival" and courier.arrived):
        raise Overtaken(f"the {event.step} is already known")
    if event.step != "departure" and event.failure is None:
        note_timing(change.state, courier, event)
    if event.step == "arrival":
        revise_arrival(change, courier, event.at, arrived=True)
    elif event.step == "completion":
        complete(change, courier, event.at, event.failure)


def locate(change: Change, event: events.CourierLocated) -> None:
    courier = change.working_courier(event.courier)
    if courier.last_seen and event.at < courier.last_seen[1]:
        raise Overtaken("a later position is known")
    courier = change.put_courier(courier, last_seen=(event.place, event.at))
    if courier.leg is not None:
        if event.arrives_at is not None and not courier.arrived:
            revise_arrival(change, courier, event.arrives_at, arrived=False)
    elif event.arrives_at is None and event.at >= courier.free_at:
        update = change.reschedule if courier.itinerary else change.put_courier
        update(courier, place=event.place)


def release_overload(change: Change, courier: Courier) -> None:
    """A pickup made out of order may leave no room for a planned one, which then goes back to routing."""
    state = change.state
    cargo = cargo_at(courier, origin(courier, state.jobs, state.now), state.jobs)
    unloads = plans_to_unload(courier, state.jobs)
    while (
        index := first_overload(courier, cargo, courier.route, dict(courier.via), state.jobs, unloads)
    ) is not None:
        stop = courier.route[index]
        job = state.jobs[stop.request_id]
        if job.status != "aboard" and not (courier.leg and courier.leg.request_id == job.id):
            change.release(job)
        elif stop not in dict(courier.via):  # Its `collect_load` does not fit, so the vehicle unloads first.
            change.reschedule(courier, via=(*courier.via, (stop, job.request.depot or courier.depot)))
        else:
            return
        courier = state.couriers[courier.key]


def _is_of_an_earlier_drive(courier: Courier, event: events.CourierProgressed) -> bool:
    """A repositioning drive has no id, so only its time distinguishes a repeated report from a new one."""
    leg = courier.leg
    since = leg.set_off_at if leg else courier.free_at
    if event.at != since or event.step == "departure":
        return event.at < since
    return leg is None or leg.kind != "reposition" or (leg.drive_s > 0 and not courier.arrived)


def _require_current_itinerary(state: State, courier: Courier, event: events.CourierProgressed) -> None:
    """Intake cannot judge this: its state may not hold the newest itinerary yet."""
    reported, current = event.vehicle_itinerary_no, state.itinerary_no(courier.shift.vehicle_id)
    if event.itinerary_no is not None:
        reported, current = event.itinerary_no, courier.itinerary_no
    if reported is not None and (reported != current or courier.key in state.unscheduled or courier.leg):
        raise Overtaken(f"itinerary {reported} is no longer current")


def _require_can_begin(change: Change, courier: Courier, event: events.CourierProgressed) -> None:
    _require_current_itinerary(change.state, courier, event)
    if event.kind != "pickup" and event.kind != "delivery":
        if not any(visit.kind == event.kind for visit in courier.itinerary):
            raise Overtaken(f"no {event.kind} is on the itinerary")
        return
    job = change.open_job(event.request_id or "")
    if Stop(job.id, event.kind) not in job.stops:
        raise Overtaken(f"the {event.kind} of request {job.id!r} is already done")
    if job.courier != courier.key and (job.status == "aboard" or event.step != "completion"):
        raise Overtaken(f"request {job.id!r} is not with vehicle {courier.shift.vehicle_id!r}")


def _apply_late_completion(change: Change, courier: Courier, event: events.CourierProgressed) -> None:
    """Apply a completion that was reported after the next departure, and keep that leg under way."""
    leg, arrived = courier.leg, courier.arrived
    assert leg is not None
    courier = _begin(change, change.reschedule(courier, leg=None, arrived=False), event)
    courier = complete(change, courier, event.at, event.failure)
    resumed = replace(leg, set_off_at=max(leg.set_off_at, courier.free_at))
    change.reschedule(
        courier, leg=with_arrival(resumed, leg.arrived_at), arrived=arrived, reported_departure=False
    )


def _begin(change: Change, courier: Courier, event: events.CourierProgressed) -> Courier:
    """Make the reported visit the leg under way."""
    job = change.state.jobs.get(event.request_id or "")
    if job is not None and job.courier != courier.key:
        # The courier has the parcel in hand, whatever a newer plan says.
        job = change.put_job(change.release(job), "assigned", status="assigned", courier=courier.key)
        courier = change.reschedule(courier, route=(*job.stops, *courier.route))
    if job is not None and event.kind == "delivery" and job.status != "aboard":
        if courier.leg is None or courier.leg.stop != Stop(job.id, "pickup"):
            courier = _set_off(change, courier, "pickup", job.id, courier.free_at, "departure")
        assert courier.leg is not None
        courier = complete(change, courier, min(courier.leg.service_end, event.at))
    return _set_off(change, courier, event.kind, event.request_id, event.at, event.step)


def _set_off(
    change: Change, courier: Courier, kind: VisitKind, request_id: str | None, at: int, step: str
) -> Courier:
    if courier.leg is not None and courier.leg.stop is None:
        courier = complete(change, courier, min(courier.leg.service_end, at))
    elif courier.leg is not None:
        courier = change.cut_leg(courier, at if courier.arrived else courier.leg.set_off_at)
    planned = next((v for v in courier.itinerary if (v.kind, v.request_id) == (kind, request_id)), None)
    is_next = planned is not None and planned is courier.itinerary[0]
    visit = planned
    if visit is None or not is_next or courier.key in change.state.unscheduled:
        visit = _estimate_visit(change, courier, kind, request_id, planned)
    if step != "departure":
        at -= visit.drive_s + (visit.service_s if step == "completion" else 0)
    known_at = change.state.jobs[request_id].request.created_at if request_id else at
    set_off_at = max(at, courier.free_at, known_at)
    leg = with_arrival(replace(visit, set_off_at=set_off_at), set_off_at + visit.drive_s)
    courier = (change.put_courier if is_next else change.reschedule)(
        courier,
        leg=leg,
        arrived=False,
        reported_departure=step == "departure" and visit is planned,
        route=tuple(stop for stop in courier.route if stop != leg.stop),
        itinerary=tuple(other for other in courier.itinerary if other is not planned),
        rest_at=None if kind == "reposition" and visit.depot is None else courier.rest_at,
    )
    if planned and is_next:
        return propagate_delay(change, courier, leg.service_end - planned.service_end)
    return courier


def _estimate_visit(
    change: Change, courier: Courier, kind: VisitKind, request_id: str | None, planned: Visit | None
) -> Visit:
    """A visit made out of order. No itinerary has timed this drive, so it is taken as a straight line."""
    if planned is not None:
        place, opens_at, service_s = planned.place, planned.opens_at, planned.service_s
        depot_id, setup_s = planned.depot, planned.setup_s
    else:
        assert kind == "pickup" or kind == "delivery"
        request = change.state.jobs[request_id or ""].request
        place, (opens_at, _, service_s) = request.place(kind, courier.shift), request.window(kind)
        depot_id, setup_s = None, 0
        if request.is_loading(kind):
            depot_id = depot_on_the_way(courier, Stop(request.id, kind), request, dict(courier.via)) or ""
            place = find_depot(change.state.depots, depot_id, courier.shift).place
    if kind == "break":
        place = courier.place
    travel = change.state.settings.travel
    hop = Geometric(travel).hop(courier.place, place, courier.shift)
    drive_s = round(hop.seconds * change.state.pace.factor(courier.shift))
    return Visit(
        kind=kind,
        request_id=request_id,
        place=place,
        set_off_at=0,
        arrived_at=0,
        service_start=0,
        service_end=service_s,
        metres=hop.metres,
        drive_s=drive_s,
        added_drive_s=drive_s - hop.seconds,
        added_service_s=planned.added_service_s if planned else 0,
        opens_at=opens_at,
        estimated=travel.model in ("matrix", "osrm"),
        depot=depot_id,
        setup_s=setup_s,
    )

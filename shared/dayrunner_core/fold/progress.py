"""Couriers' reports. Real couriers skip, repeat and reorder them, and what they did outranks any plan."""

from dataclasses import replace

from dayrunner_core import events, reasons
from dayrunner_core.fold.change import Change, Overtaken
from dayrunner_core.model import Stop, Visit, VisitKind, add_load
from dayrunner_core.state import Courier, Job
from dayrunner_core.travel.geometric import Geometric

RETIME_AFTER_S = 30
"""An itinerary that is further out than this is timed again."""
REPLAN_AFTER_S = 300
"""Delay that adds up to this is news for routing."""
OVERDUE_AFTER_S = 60
"""A report that is this late means that the courier is."""


def progress(change: Change, event: events.CourierProgressed) -> None:
    courier = change.working_courier(event.courier)
    leg = courier.leg
    if event.kind == "reposition" and _is_of_an_earlier_drive(courier, event):
        raise Overtaken("that drive is over")
    if leg is None or (leg.kind, leg.request_id) != (event.kind, event.request_id):
        courier = _begin(change, courier, event)
    elif event.step == "departure" or (event.step == "arrival" and courier.arrived):
        raise Overtaken(f"the {event.step} is already known")
    if event.step == "arrival":
        _revise_arrival(change, courier, event.at, arrived=True)
    elif event.step == "completion":
        _complete(change, courier, event.at)


def locate(change: Change, event: events.CourierLocated) -> None:
    courier = change.working_courier(event.courier)
    if courier.last_seen and event.at < courier.last_seen[1]:
        raise Overtaken("a later position is known")
    courier = change.put_courier(courier, last_seen=(event.place, event.at))
    if courier.leg is not None:
        if event.arrives_at is not None and not courier.arrived:
            _revise_arrival(change, courier, event.arrives_at, arrived=False)
    elif event.arrives_at is None and event.at >= courier.free_at:
        update = change.reschedule if courier.itinerary else change.put_courier
        update(courier, place=event.place)


def notice_delay(change: Change, courier: Courier, now: int) -> None:
    """Move the estimates of a courier from whom a report is overdue."""
    leg = courier.leg
    if leg is None:
        delay_s = now - courier.itinerary[0].set_off_at
        if delay_s > OVERDUE_AFTER_S and courier.key not in change.state.unscheduled:
            _slip(change, courier, delay_s)
    elif not courier.arrived:
        if now - leg.arrived_at > OVERDUE_AFTER_S:
            _revise_arrival(change, courier, now, arrived=False)
    elif now - leg.service_end > OVERDUE_AFTER_S:
        _slip(change, courier, OVERDUE_AFTER_S)


def _is_of_an_earlier_drive(courier: Courier, event: events.CourierProgressed) -> bool:
    """Plain drives have no name, so only its time tells a repeated report from a new one."""
    if event.at != courier.free_at or event.step == "departure":
        return event.at < courier.free_at
    return courier.leg is None or courier.leg.kind != "reposition" or courier.leg.arrived_at > event.at


def _begin(change: Change, courier: Courier, event: events.CourierProgressed) -> Courier:
    """Make the reported visit the leg under way."""
    state = change.state
    if event.itinerary_no is not None and (
        event.itinerary_no != courier.itinerary_no or courier.key in state.unscheduled or courier.leg
    ):
        raise Overtaken(f"itinerary {event.itinerary_no} is no longer current")
    if event.kind == "pickup" or event.kind == "delivery":
        courier = _make_ready_for(change, courier, Stop(event.request_id or "", event.kind), event)
    elif not any(visit.kind == event.kind for visit in courier.itinerary):
        raise Overtaken(f"no {event.kind} is on the itinerary")
    return _set_off(change, courier, event.kind, event.request_id, event.at, event.step)


def _make_ready_for(change: Change, courier: Courier, stop: Stop, event: events.CourierProgressed) -> Courier:
    job = change.open_job(stop.request_id)
    if stop not in job.stops:
        raise Overtaken(f"the {stop.kind} of request {job.id!r} is already done")
    if job.courier != courier.key:
        if job.status == "aboard" or event.step != "completion":
            raise Overtaken(f"request {job.id!r} is not with vehicle {courier.shift.vehicle_id!r}")
        # The courier has the parcel in hand, whatever a newer plan says.
        job = change.put_job(change.release(job), "assigned", status="assigned", courier=courier.key)
        courier = change.reschedule(courier, route=(*job.stops, *courier.route))
    if stop.kind == "delivery" and job.status != "aboard":
        if courier.leg is None or courier.leg.stop != Stop(job.id, "pickup"):
            courier = _set_off(change, courier, "pickup", job.id, courier.free_at, "departure")
        assert courier.leg is not None
        courier = _complete(change, courier, min(courier.leg.service_end, event.at))
    return courier


def _set_off(
    change: Change, courier: Courier, kind: VisitKind, request_id: str | None, at: int, step: str
) -> Courier:
    if courier.leg is not None and courier.leg.stop is None:
        courier = _complete(change, courier, min(courier.leg.service_end, at))
    elif courier.leg is not None:
        courier = change.cut_leg(courier, at if courier.arrived else courier.leg.set_off_at)
    planned = next((v for v in courier.itinerary if (v.kind, v.request_id) == (kind, request_id)), None)
    in_turn = planned is not None and planned is courier.itinerary[0]
    visit = planned
    if visit is None or not in_turn or courier.key in change.state.unscheduled:
        visit = _improvise(change, courier, kind, request_id, planned)
    if step != "departure":
        at -= visit.drive_s + (visit.service_s if step == "completion" else 0)
    set_off_at = max(at, courier.free_at)
    leg = _arriving(replace(visit, set_off_at=set_off_at), set_off_at + visit.drive_s)
    courier = (change.put_courier if in_turn else change.reschedule)(
        courier,
        leg=leg,
        arrived=False,
        route=tuple(stop for stop in courier.route if stop != leg.stop),
        itinerary=tuple(other for other in courier.itinerary if other is not planned),
        rest_at=None if kind == "reposition" else courier.rest_at,
    )
    return _slip(change, courier, leg.service_end - planned.service_end) if planned and in_turn else courier


def _improvise(
    change: Change, courier: Courier, kind: VisitKind, request_id: str | None, planned: Visit | None
) -> Visit:
    """A visit made out of turn. No itinerary measured this drive, so a straight line stands in."""
    if planned is not None:
        place, opens_at, service_s = planned.place, planned.opens_at, planned.service_s
    else:
        request = change.state.jobs[request_id or ""].request
        collects = kind == "pickup"
        place = (request.pickup if collects else request.delivery) or courier.shift.start
        opens_at = request.ready_at if collects else request.deliver_after
        service_s = request.pickup_s if collects else request.delivery_s
    if kind == "break":
        place = courier.place
    travel = change.state.settings.travel
    hop = Geometric(travel).hop(courier.place, place, courier.shift)
    return Visit(
        kind=kind,
        request_id=request_id,
        place=place,
        set_off_at=0,
        arrived_at=0,
        service_start=0,
        service_end=service_s,
        metres=hop.metres,
        drive_s=hop.seconds,
        opens_at=opens_at,
        estimated=travel.model in ("matrix", "osrm"),
    )


def _arriving(leg: Visit, at: int) -> Visit:
    arrived_at = max(at, leg.set_off_at)
    if arrived_at == leg.arrived_at and leg.service_start == max(arrived_at, leg.opens_at):
        return leg
    start = max(arrived_at, leg.opens_at)
    return replace(leg, arrived_at=arrived_at, service_start=start, service_end=start + leg.service_s)


def _revise_arrival(change: Change, courier: Courier, at: int, arrived: bool) -> None:
    assert courier.leg is not None
    leg = _arriving(courier.leg, at)
    _slip(
        change,
        change.put_courier(courier, leg=leg, arrived=arrived),
        leg.service_end - courier.leg.service_end,
    )


def _slip(change: Change, courier: Courier, delay_s: int) -> Courier:
    """Pass a delay on to scheduling and routing, once it is large enough to matter to them."""
    if delay_s == 0 or not courier.itinerary:
        return courier
    slip_s = max(courier.slip_s + delay_s, 0)
    if slip_s >= REPLAN_AFTER_S and courier.route:
        change.tell_routing(courier=courier.key)
        slip_s = 0
    update = change.reschedule if abs(delay_s) > RETIME_AFTER_S else change.put_courier
    return update(courier, slip_s=slip_s)


def _complete(change: Change, courier: Courier, at: int) -> Courier:
    leg = courier.leg
    assert leg is not None
    end = max(at, leg.arrived_at if courier.arrived else leg.set_off_at)
    start = min(leg.service_start, end) if courier.arrived else max(end - leg.service_s, leg.set_off_at)
    done = replace(leg, arrived_at=min(leg.arrived_at, start), service_start=start, service_end=end)
    change.record_leg(courier, done)
    aboard, load = courier.aboard, courier.load
    if leg.stop is not None:
        job = change.state.jobs[leg.stop.request_id]
        load = add_load(load, job.request.load, 1 if leg.kind == "pickup" else -1)
        if leg.kind == "delivery":
            aboard = tuple(request_id for request_id in aboard if request_id != job.id)
            _deliver(change, job, done)
        else:
            aboard = aboard if job.request.delivery is None else (*aboard, job.id)
            _collect(change, job, done)
    courier = change.put_courier(
        courier,
        place=leg.place,
        free_at=end,
        leg=None,
        arrived=False,
        aboard=aboard,
        load=load,
        legs_done=courier.legs_done + 1,
        has_worked=courier.has_worked or leg.stop is not None,
        has_rested=courier.has_rested or leg.kind == "break",
    )
    return _slip(change, courier, end - leg.service_end)


def _collect(change: Change, job: Job, visit: Visit) -> None:
    request, at = job.request, visit.service_start
    if request.delivery is None:
        change.close_job(job, "served", picked_up_at=at, late_s=max(at - request.pickup_by, 0))
        return
    change.put_job(
        job,
        "picked up",
        status="aboard",
        picked_up_at=job.picked_up_at or at,
        ride_started_at=visit.service_end,
        late_s=max(at - request.pickup_by, job.late_s) if request.pickup else 0,
    )


def _deliver(change: Change, job: Job, visit: Visit) -> None:
    if job.returning:
        change.close_job(job, "cancelled", reasons.RETURNED, late_s=0)
    else:
        late_s = max(visit.service_start - job.request.due_at, job.late_s)
        change.close_job(job, "served", delivered_at=visit.service_start, late_s=late_s)

"""Each row of `stops.csv` makes sense: whom it names, where it is, and the order of its times."""

from dayrunner.verification.checks.registry import Findings, check
from dayrunner.verification.day import CheckedDay
from dayrunner.verification.parcels import ACTION_NOTES, action_of
from dayrunner.verification.results import RuleFault


@check
def known_ids(day: CheckedDay) -> Findings:
    vehicle_ids = {shift.terms.id for shift in day.shifts}
    for stop in day.written.stops:
        where = stop.vehicle_id, stop.request_id, stop.row
        if stop.vehicle_id not in vehicle_ids:
            yield RuleFault("row", "the scenario has no such vehicle", *where)
        if stop.request_id is not None and stop.request_id not in day.parcels:
            yield RuleFault("row", "the scenario has no such request", *where)


@check
def kind_fits_request(day: CheckedDay) -> Findings:
    for leg in day.legs:
        stop = leg.stop
        if stop.request_id is None and (action := action_of(stop)):
            yield leg.fault("row", f"the {action} names no request")
        elif "failed" in stop.notes:
            if stop.request_id is None or stop.kind != "reposition" or action_of(stop):
                yield leg.fault("row", "note 'failed' fits only a reposition that names a request")
        elif (stop.request_id or stop.kind in ("pickup", "delivery")) and not action_of(stop):
            note = "|".join(sorted(stop.notes))
            yield leg.fault("row", f"kind {stop.kind!r} with note {note!r} does nothing with a request")


@check
def notes_fit_kind(day: CheckedDay) -> Findings:
    for leg in day.legs:
        stop = leg.stop
        for note in sorted(stop.notes - {"estimated", "failed"}):
            if note == "unloading":
                if stop.kind != "reposition" or action_of(stop) not in (None, "loading"):
                    yield leg.fault("row", f"note {note!r} fits only a drive to a depot, or a loading")
            elif note not in ACTION_NOTES:
                yield leg.fault("row", f"there is no such note as {note!r}")
            elif stop.request_id is None and not action_of(stop):
                yield leg.fault("row", f"note {note!r} does not fit kind {stop.kind!r} with no request")


@check
def order_of_times(day: CheckedDay) -> Findings:
    for leg in day.legs:
        stop = leg.stop
        if not stop.set_off_at <= stop.arrived_at <= stop.service_start <= stop.service_end:
            yield leg.fault("order", "set_off_at, arrived_at, service_start and service_end are out of order")
        if leg is not leg.shift.legs[0] and stop.set_off_at < leg.free_at:
            times = f"{day.clock(stop.set_off_at)}, but the stop before ends at {day.clock(leg.free_at)}"
            yield leg.fault("order", f"sets off at {times}")


@check
def places_of_requests(day: CheckedDay) -> Findings:
    for handling in day.handlings:
        if handling.action in ("recovery", "return"):
            continue  # Their places depend on what went before; see `custody`.
        action, request = handling.action, handling.request
        place = request.delivery if action == "delivery" else request.pickup
        is_called_for = place is None if action == "loading" else place is not None
        if not is_called_for:
            yield handling.fault("place", f"the request calls for no {action}")
        elif place and not day.meter.same_place(handling.place, place):
            yield handling.fault("place", f"the {action} is at {handling.place}, not at {place}")

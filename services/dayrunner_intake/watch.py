"""What a live operation must notice as time passes, with no message to prompt it."""

from collections.abc import Iterator
from itertools import islice

from dayrunner_core.journal import events
from dayrunner_core.rules.estimates import Estimates
from dayrunner_core.state import Courier, Presence, State

REQUESTS_PER_TICK = 200
"""With more open requests, each second looks at another share of them, so that no tick takes long."""


def watch(state: State, now: int) -> Iterator[events.Event]:
    for key, due_at in state.report_due_at.items():
        courier = state.couriers[key]
        if courier.duty == "failed" or not courier.has_stops:
            continue
        if now > courier.finish_by and _next_shift_has_begun(state, courier):
            yield events.ShiftHandedOver(courier=key)
        elif due_at < now and not courier.silent and _is_silent(state, courier, due_at, now):
            yield events.CourierSilent(courier=key)
    shares, estimates = len(state.jobs) // REQUESTS_PER_TICK + 1, Estimates(state)
    for job in islice(state.jobs.values(), now % shares, None, shares):
        # A first answer may be late where the search that follows is not.
        is_settled = job.id not in state.fresh_jobs and job.courier not in state.unscheduled
        if is_settled and not job.was_late and (estimate := estimates.of(job)).at_risk:
            is_late = estimate.late_s > 0
            if is_late or not job.was_at_risk:
                yield events.RequestAtRisk(request_id=job.id, is_late=is_late)


def _next_shift_has_begun(state: State, courier: Courier) -> bool:
    latest = state.latest_begun(courier.shift.vehicle_id)
    return latest is not None and latest is not courier and latest.duty != "failed"


def _is_silent(state: State, courier: Courier, due_at: int, now: int) -> bool:
    limit_s = 60 * state.settings.rules.silent_minutes
    heard_at, reports_departures = state.presence.get(courier.shift.vehicle_id, Presence())
    if not reports_departures and courier.leg is None and courier.itinerary:
        # Some apps report only completions, and owe none until the next visit is over.
        due_at += courier.itinerary[0].service_end - courier.itinerary[0].set_off_at
    return limit_s > 0 and now > max(due_at, heard_at) + limit_s

"""The data that the map draws for an operation. The format is not part of the public API."""

from itertools import islice
from typing import Any

import polyline

from dayrunner_core.clock import to_datetime
from dayrunner_core.model import DAY_S, Place, Visit
from dayrunner_core.rules.activity import Activity, activity_of, vehicle_of
from dayrunner_core.rules.estimates import Estimates
from dayrunner_core.rules.position import position, share_driven
from dayrunner_core.state import Courier, Job, State
from dayrunner_web.answers.operations import day_figures, operation_status

MAX_REQUESTS = 3_000
"""More would clutter the map. Those at risk come first."""
MAX_STOPS_PER_ROUTE = 40
MAX_SERVED = 1_000
"""The latest places served. Without tiles, they outline the city."""


def overview(state: State) -> dict[str, Any]:
    estimates = Estimates(state)
    jobs = [(job, estimates.of(job)) for job in state.jobs.values()]
    jobs.sort(key=lambda pair: (not pair[1].at_risk, pair[0].status != "waiting", -pair[1].late_s))
    awaiting_shifts = sum(estimate.awaits_shifts for _, estimate in jobs)
    return {
        "status": operation_status(state),
        "geographic": state.settings.travel.geographic,
        "today": day_figures(state, to_datetime(state.now, state.settings.zone).date()),
        "waiting": len(state.waiting) - awaiting_shifts,
        "awaiting_shifts": awaiting_shifts,
        "at_risk": sum(estimate.at_risk for _, estimate in jobs),
        "couriers": [
            _courier(courier, activity, state.now)
            for courier in state.couriers.values()
            if (activity := activity_of(courier, state.now))
        ],
        "depots": [{"id": depot.id, "place": depot.place} for depot in state.depots.values()],
        "unserved": [
            {"id": job.id, "reason": job.reason}
            for job in islice(reversed(state.finished.values()), MAX_SERVED)
            if job.status == "unserved" and (job.closed_at or 0) >= state.day_ends_at - DAY_S
        ],
        "served": [
            job.request.delivery or job.request.pickup
            for job in islice(reversed(state.finished.values()), MAX_SERVED)
            if job.status == "served"
        ],
        "requests": [
            _request(job, state)
            | {
                "at_risk": estimate.at_risk,
                "late_s": estimate.late_s,
                "awaits_shifts": estimate.awaits_shifts,
            }
            for job, estimate in jobs[:MAX_REQUESTS]
        ],
    }


def _request(job: Job, state: State) -> dict[str, Any]:
    request = job.request
    return {
        "id": job.id,
        "status": job.status,
        "reason": job.reason,
        "failure": job.attempts[-1].reason if job.retry_at or job.undeliverable else None,
        "vehicle_id": vehicle_of(job, state),
        "pickup": None if job.status == "aboard" else request.pickup,
        "delivery": request.delivery,
    }


def _courier(courier: Courier, activity: Activity, now: int) -> dict[str, Any]:
    place, ahead = _position_and_path(courier, now)
    later = courier.itinerary[:MAX_STOPS_PER_ROUTE]
    return {
        "id": courier.shift.vehicle_id,
        "activity": activity,
        "silent": courier.silent,
        "place": place,
        "aboard": len(courier.aboard),
        "stops": sum(visit.stop is not None for visit in courier.visits_left),
        "leg": ahead,
        "route": [point for visit in later for point in _path_to(visit)],
    }


def _position_and_path(courier: Courier, now: int) -> tuple[Place, list[Place]]:
    """Where the courier is, and the rest of the leg under way."""
    leg = courier.leg
    if leg is None or courier.arrived:
        return position(courier, now), []
    path = _path_to(leg)
    ahead = path[min(int(share_driven(courier, now) * len(path)), len(path) - 1) :]
    if courier.last_seen and courier.last_seen[1] >= leg.set_off_at:
        (a, b), seen_at = courier.last_seen
        fraction = min(max(now - seen_at, 0) / max(leg.arrived_at - seen_at, 1), 1)
        return (a + fraction * (leg.place[0] - a), b + fraction * (leg.place[1] - b)), ahead
    return ahead[0] if leg.shape else position(courier, now), ahead


def _path_to(visit: Visit) -> list[Place]:
    return [*polyline.decode(visit.shape), visit.place] if visit.shape else [visit.place]

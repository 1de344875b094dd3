"""Limits on how long a parcel is aboard, for calls and their earliest starts."""

from collections.abc import Mapping, Sequence

from dayrunner_core.model import NEVER
from dayrunner_core.rules.calls import Call
from dayrunner_core.state import Job

RideLimits = Mapping[str | None, int]  # The longest ride allowed, in seconds, by request.


def ride_limits(calls: Sequence[Call], jobs: Mapping[str, Job]) -> RideLimits:
    requests = [jobs[call.request_id or ""].request for call in calls if call.kind == "pickup"]
    return {r.id: r.max_ride_s for r in requests if r.max_ride_s < NEVER and r.delivery is not None}


def _ride_ends(calls: list[Call], starts: list[int], rides: RideLimits) -> dict[str | None, int]:
    return {
        call.request_id: start + call.service_s + rides[call.request_id]
        for call, start in zip(calls, starts, strict=True)
        if call.kind == "pickup" and call.request_id in rides
    }


def ride_excess(calls: list[Call], starts: list[int], rides: RideLimits) -> dict[str | None, int]:
    ends = _ride_ends(calls, starts, rides)
    return {
        call.request_id: start - ends[call.request_id]
        for call, start in zip(calls, starts, strict=True)
        if call.kind == "delivery" and start > ends.get(call.request_id, NEVER)
    }


def bound_rides(calls: list[Call], starts: list[int], rides: RideLimits) -> list[Call]:
    """Close each delivery at its earliest pickup plus its ride limit, so that waiting cannot break it."""
    ends = _ride_ends(calls, starts, rides)
    return [
        call._replace(closes_at=min(call.closes_at, ends[call.request_id]))
        if call.kind == "delivery" and call.request_id in ends
        else call
        for call in calls
    ]

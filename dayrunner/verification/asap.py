"""Which requests pay for their minutes to the door, where `asap` is left empty."""

from collections.abc import Collection, Iterable
from datetime import date, datetime
from math import inf
from zoneinfo import ZoneInfo

from dayrunner.verification.terms import RequestTerms, VehicleTerms

FIRST_LIST_S = 60
"""A shift without a start is under way this long after the day's first request."""


def asap_ids(requests: Iterable[RequestTerms], shifts: Collection[VehicleTerms], zone: ZoneInfo) -> set[str]:
    """`requests` are all those that were accepted, since any of them may begin a day."""
    found: set[str] = set()
    first_at: dict[date, float] = {}
    for request in sorted(requests, key=lambda request: request.created_at):
        at, is_asap = request.created_at, request.asap
        if at > -inf:
            list_ends_at = first_at.setdefault(datetime.fromtimestamp(at, zone).date(), at) + FIRST_LIST_S
            if is_asap is None and not _has_times(request):
                is_asap = any(_is_under_way(shift, at, list_ends_at) for shift in shifts)
        if is_asap:
            found.add(request.id)
    return found


def _has_times(request: RequestTerms) -> bool:
    both = request.pickup_windows, request.delivery_windows
    return any(windows.opens_at > -inf or windows.closes_at < inf for windows in both)


def _is_under_way(shift: VehicleTerms, at: float, list_ends_at: float) -> bool:
    return (shift.shift_start if shift.shift_start > -inf else list_ends_at) < at <= shift.shift_end

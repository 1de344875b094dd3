"""How a shift's distance, stops and hours are counted, for its limits and its prices."""

from collections.abc import Iterable, Mapping
from math import ceil

from dayrunner_core.model import NEVER, Shift, Visit
from dayrunner_core.records import replace
from dayrunner_core.rules.position import Origin, leg_before, share_driven
from dayrunner_core.state import Courier, Job, Work

LIMITS = frozenset({"max_km", "max_stops", "max_minutes"})
"""A shift's limits, as `Timetable.overruns` names them."""


def is_listed(courier: Courier, visit: Visit, job: Job | None) -> bool:
    """Whether the courier's next visit has a row in `stops.csv`. Working time runs over those that do.

    Loading where the courier already stands has none, even if its order is cancelled meanwhile.
    """
    if visit.metres or visit.place != courier.place:
        return True
    if job is not None:
        return not job.request.is_loading(visit.kind)
    return visit.depot is None or visit.kind == "end" or courier.work.began_at is not None


def work_after(courier: Courier, visit: Visit, job: Job | None) -> Work:
    metres, stops, busy_s, began_at, ended_at = courier.work
    if is_listed(courier, visit, job):
        began_at, ended_at = visit.set_off_at if began_at is None else began_at, visit.service_end
    stops += job is not None and not job.request.is_loading(visit.kind)
    return Work(metres + visit.metres, stops, busy_s + busy_time_s(visit), began_at, ended_at)


def busy_time_s(visit: Visit) -> int:
    return 0 if visit.kind == "break" else visit.arrived_at - visit.set_off_at + visit.service_s


def work_at(courier: Courier, start: Origin, jobs: Mapping[str, Job]) -> Work:
    """What the shift will have done when the plan starts."""
    if (leg := leg_before(courier, start)) is not None:
        return work_after(courier, leg, jobs.get(leg.request_id or ""))
    if (leg := courier.leg) is None:
        return courier.work
    at, metres = start.free_at, ceil(share_driven(courier, start.free_at) * leg.metres)
    return work_after(
        courier, replace(leg, metres=metres, arrived_at=at, service_start=at, service_end=at), None
    )


def has_limits(shift: Shift) -> bool:
    return min(shift.max_metres, shift.max_stops, shift.max_working_s) < NEVER


def work_spread(busy_s: Iterable[int]) -> float:
    """The busiest shift's time over the mean of those that worked: 1 if even, and 0 if none did."""
    worked_s = [each for each in busy_s if each > 0]
    return max(worked_s) * len(worked_s) / sum(worked_s) if worked_s else 0.0

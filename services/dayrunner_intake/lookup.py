"""Finds the request, the shift or the time that a command names."""

from dayrunner_core.clock import to_seconds
from dayrunner_core.inputs.commands import CourierReport, EndShift
from dayrunner_core.state import Courier, Job, State
from dayrunner_intake.pending_entry import CommandRefused, PendingEntry


def require_job(pending: PendingEntry, request_id: str) -> Job:
    """The request, open or finished, after the earlier commands of this message."""
    if job := pending.state.find_job(request_id):
        return job
    if request_id in pending.submitted or request_id in pending.deferred_requests:
        raise CommandRefused(
            "conflict", f"request {request_id!r} is dated ahead; until then it can only be cancelled"
        )
    raise CommandRefused("unknown", f"request {request_id!r} is not known")


def require_open(job: Job) -> None:
    if job.closed_at is not None:
        raise CommandRefused("conflict", f"request {job.id!r} is already {job.status}")


def require_courier(state: State, vehicle_id: str) -> Courier:
    if courier := state.courier_of(vehicle_id):
        return courier
    raise CommandRefused("unknown", f"vehicle {vehicle_id!r} has no shift")


def named_courier(state: State, report: CourierReport | EndShift) -> Courier:
    if report.shift_start is None:
        return require_courier(state, report.vehicle_id)
    key = f"{report.vehicle_id}@{to_seconds(report.shift_start, state.settings.zone)}"
    if key not in state.couriers:
        start = report.shift_start.isoformat()
        raise CommandRefused("unknown", f"vehicle {report.vehicle_id!r} has no shift that starts at {start}")
    return state.couriers[key]


def time_of(pending: PendingEntry, report: CourierReport) -> int:
    """The report's time, capped at now in case the courier's clock is ahead."""
    if report.at is None:
        return pending.now
    return min(to_seconds(report.at, pending.before.settings.zone), pending.now)

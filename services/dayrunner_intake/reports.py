"""Couriers' reports. A repeated or stale one is not an error: it is dropped here, or ignored by the fold."""

from dayrunner_core.clock import to_seconds
from dayrunner_core.inputs import commands
from dayrunner_core.inputs.fields import read_place
from dayrunner_core.journal import events
from dayrunner_core.model import Place
from dayrunner_core.state import Courier, Job, State
from dayrunner_core.travel.geometric import Geometric
from dayrunner_intake.area import require_in_area
from dayrunner_intake.lookup import require_courier, require_job, require_open
from dayrunner_intake.pending_entry import CommandRefused, PendingEntry

MATERIAL_DELAY_S = 60
"""A moving courier's position is recorded only if it shifts the arrival by more than this."""
MATERIAL_MOVE_M = 150
"""A standing courier's position is recorded only if it is farther than this from the last."""


def progress(pending: PendingEntry, report: commands.ProgressReport) -> None:
    if (report.request_id is None) == (report.kind in ("pickup", "delivery")):
        raise CommandRefused(
            "invalid", "request_id: a pickup or a delivery needs one, and no other visit has one"
        )
    state = pending.before if report.vehicle_id in pending.before.shifts_of else pending.state
    courier = _reporting_courier(state, report)
    job = None
    if report.request_id is not None:
        job = state.find_job(report.request_id) or require_job(pending, report.request_id)
        if report.type == "completion" and report.itinerary_no is None and courier.duty != "failed":
            _require_parcel_is_theirs(pending, report)
    if state.closed or (job is not None and job.closed_at is not None):
        return
    if report.shift_start is None and len(state.shifts_of[report.vehicle_id]) > 1:
        courier = _shift_with_visit(state, report, job, courier)
    pending.moved.add(report.vehicle_id)
    pending.add(
        events.CourierProgressed(
            courier=courier.key,
            step=report.type,
            kind=report.kind,
            request_id=report.request_id,
            at=_time_of(pending, report),
            itinerary_no=report.itinerary_no,
        )
    )


def position(pending: PendingEntry, report: commands.ReportPosition) -> None:
    untouched = report.vehicle_id in pending.before.shifts_of and report.vehicle_id not in pending.moved
    state = pending.before if untouched else pending.state
    courier, at = _reporting_courier(state, report), _time_of(pending, report)
    place = read_place(report, "", state.settings)
    if place is None:
        raise CommandRefused("invalid", f"{state.settings.travel.axes[0]}: a place is needed")
    if state.closed or courier.duty == "failed" or courier.arrived:
        return
    if at < max(courier.free_at, courier.last_seen[1] if courier.last_seen else at):
        return
    travel, arrives_at = Geometric(state.settings.travel).at_pace(state.pace), None
    if courier.leg is None:
        if travel.metres(courier.place, place) <= MATERIAL_MOVE_M:
            return
    else:
        arrives_at = at + _remaining_s(travel, courier, place)
        if abs(arrives_at - courier.leg.arrived_at) <= MATERIAL_DELAY_S:
            return
    require_in_area(pending, "", place)
    pending.moved.add(report.vehicle_id)
    pending.add(events.CourierLocated(courier=courier.key, place=place, at=at, arrives_at=arrives_at))


def refusal(pending: PendingEntry, report: commands.ReportRefusal) -> None:
    _reporting_courier(pending.state, report)
    job = require_job(pending, report.request_id)
    if job.closed_at is None and report.vehicle_id not in job.refused_by:
        pending.add_checked(events.RequestRefused(request_id=job.id, vehicle_id=report.vehicle_id))


def breakdown(pending: PendingEntry, report: commands.ReportBreakdown) -> None:
    state = pending.state
    courier, place = _reporting_courier(state, report), read_place(report, "", state.settings)
    require_in_area(pending, "", place)
    if not state.closed and courier.duty != "failed" and not _has_just_failed(state, report):
        pending.add(events.VehicleFailed(courier=courier.key, place=place))


def _reporting_courier(state: State, report: commands.CourierReport) -> Courier:
    if report.shift_start is None:
        return require_courier(state, report.vehicle_id)
    key = f"{report.vehicle_id}@{to_seconds(report.shift_start, state.settings.zone)}"
    if key not in state.couriers:
        start = report.shift_start.isoformat()
        raise CommandRefused("unknown", f"vehicle {report.vehicle_id!r} has no shift that starts at {start}")
    return state.couriers[key]


def _shift_with_visit(
    state: State, report: commands.ProgressReport, job: Job | None, at_work: Courier
) -> Courier:
    """An earlier shift may still be finishing while the next has begun."""
    shifts = state.couriers_of(report.vehicle_id)
    named = [courier for courier in shifts if courier.itinerary_no == report.itinerary_no]
    for courier in (*named, at_work, *shifts):
        if job.courier == courier.key if job else any(v.kind == report.kind for v in courier.visits_left):
            return courier
    return at_work


def _has_just_failed(state: State, report: commands.ReportBreakdown) -> bool:
    """Whether this repeats a breakdown report, which would otherwise fail the vehicle's next shift."""
    begun = [shift for shift in state.couriers_of(report.vehicle_id) if shift.shift.starts_at <= state.now]
    if report.shift_start is not None or not begun:
        return False
    return begun[-1].duty == "failed" and state.now <= begun[-1].shift.ends_at


def _require_parcel_is_theirs(pending: PendingEntry, report: commands.ProgressReport) -> None:
    """Refuse to complete a stop whose parcel is cancelled or on another vehicle, so the courier knows."""
    job = pending.before.find_job(report.request_id or "")
    if job is None:
        return
    if job.picked_up_at is None:
        require_open(job)
    holder = pending.before.couriers[job.courier] if job.status == "aboard" and job.courier else None
    if holder and holder.shift.vehicle_id != report.vehicle_id:
        raise CommandRefused("conflict", f"request {job.id!r} is aboard another vehicle")


def _time_of(pending: PendingEntry, report: commands.CourierReport) -> int:
    """The report's time, capped at now in case the courier's clock is ahead."""
    if report.at is None:
        return pending.now
    return min(to_seconds(report.at, pending.before.settings.zone), pending.now)


def _remaining_s(travel: Geometric, courier: Courier, place: Place) -> int:
    """Scales the leg's drive time by the straight-line distance left, to keep its detours and traffic."""
    assert courier.leg is not None
    whole_m = travel.metres(courier.place, courier.leg.place)
    left = travel.hop(place, courier.leg.place, courier.shift)
    if whole_m <= MATERIAL_MOVE_M:
        return left.seconds
    return round(courier.leg.drive_s * left.metres / whole_m)

"""Couriers' reports other than on visits. A repeated or stale one is dropped, and is no error."""

from dayrunner_core.inputs import commands
from dayrunner_core.inputs.fields import read_place
from dayrunner_core.journal import events
from dayrunner_core.model import Place
from dayrunner_core.state import Courier, Presence
from dayrunner_core.travel.geometric import Geometric
from dayrunner_intake.area import require_in_area
from dayrunner_intake.lookup import named_courier, require_job, time_of
from dayrunner_intake.pending_entry import CommandRefused, PendingEntry

MATERIAL_DELAY_S = 60
"""A moving courier's position is recorded only if it shifts the arrival by more than this."""
MATERIAL_MOVE_M = 150
"""A standing courier's position is recorded only if it is farther than this from the last."""
HEARD_EVERY_S = 60
"""A sign of life is recorded at most this often, unless `silent_minutes` is short."""


def note_heard(pending: PendingEntry, report: commands.CourierReport) -> None:
    """Call for every report that is accepted."""
    state, vehicle_id = pending.before, report.vehicle_id
    if state.closed or not state.has_real_couriers or vehicle_id in pending.heard:
        return
    every_s = min(HEARD_EVERY_S, 15 * state.settings.rules.silent_minutes or HEARD_EVERY_S)
    is_news = pending.now >= state.presence.get(vehicle_id, Presence()).heard_at + every_s
    if is_news or any(courier.silent for courier in state.couriers_of(vehicle_id)):
        pending.heard.add(vehicle_id)
        pending.add(events.CourierHeard(vehicle_id=vehicle_id))


def heartbeat(pending: PendingEntry, report: commands.ReportHeartbeat) -> None:
    named_courier(pending.before if report.vehicle_id in pending.before.shifts_of else pending.state, report)


def position(pending: PendingEntry, report: commands.ReportPosition) -> None:
    untouched = report.vehicle_id in pending.before.shifts_of and report.vehicle_id not in pending.moved
    state = pending.before if untouched else pending.state
    courier, at = named_courier(state, report), time_of(pending, report)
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
    named_courier(pending.state, report)
    job = require_job(pending, report.request_id)
    if job.closed_at is None and report.vehicle_id not in job.refused_by:
        pending.add_checked(events.RequestRefused(request_id=job.id, vehicle_id=report.vehicle_id))


def breakdown(pending: PendingEntry, report: commands.ReportBreakdown) -> None:
    state = pending.state
    courier, place = named_courier(state, report), read_place(report, "", state.settings)
    require_in_area(pending, "", place)
    if not state.closed and courier.duty != "failed":
        pending.add(events.VehicleFailed(courier=courier.key, place=place))


def _remaining_s(travel: Geometric, courier: Courier, place: Place) -> int:
    """Scales the leg's drive time by the straight-line distance left, to keep its detours and traffic."""
    assert courier.leg is not None
    whole_m = travel.metres(courier.place, courier.leg.place)
    left = travel.hop(place, courier.leg.place, courier.shift)
    if whole_m <= MATERIAL_MOVE_M:
        return left.seconds
    return round(courier.leg.drive_s * left.metres / whole_m)

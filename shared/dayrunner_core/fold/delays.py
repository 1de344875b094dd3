"""Updates the estimates of couriers who run early or late, and triggers rescheduling or replanning."""

from dayrunner_core.fold.change import Change
from dayrunner_core.model import Visit
from dayrunner_core.records import replace
from dayrunner_core.state import Courier

RETIME_AFTER_S = 30
"""A courier who is early or late by more than this gets a new itinerary."""
REPLAN_AFTER_S = 300
"""Once a courier's delays add up to this, routing makes a new plan."""
OVERDUE_AFTER_S = 60
"""When an expected report is this late, the courier is assumed to be delayed."""


def notice_delay(change: Change, courier: Courier, now: int) -> None:
    """Move the estimates of a courier from whom a report is overdue."""
    leg = courier.leg
    if leg is None:
        delay_s = now - courier.itinerary[0].set_off_at
        if delay_s > OVERDUE_AFTER_S and courier.key not in change.state.unscheduled:
            propagate_delay(change, courier, delay_s)
    elif not courier.arrived:
        if now - leg.arrived_at > OVERDUE_AFTER_S:
            revise_arrival(change, courier, now, arrived=False)
    elif now - leg.service_end > OVERDUE_AFTER_S:
        propagate_delay(change, courier, OVERDUE_AFTER_S)


def with_arrival(leg: Visit, at: int) -> Visit:
    arrived_at = max(at, leg.set_off_at)
    if arrived_at == leg.arrived_at and leg.service_start == max(arrived_at, leg.opens_at):
        return leg
    start = max(arrived_at, leg.opens_at)
    return replace(leg, arrived_at=arrived_at, service_start=start, service_end=start + leg.service_s)


def revise_arrival(change: Change, courier: Courier, at: int, arrived: bool) -> None:
    assert courier.leg is not None
    leg = with_arrival(courier.leg, at)
    delay_s = leg.service_end - courier.leg.service_end
    propagate_delay(change, change.put_courier(courier, leg=leg, arrived=arrived), delay_s)


def propagate_delay(change: Change, courier: Courier, delay_s: int) -> Courier:
    """Pass a delay on to scheduling and routing, once it is large enough to matter to them."""
    if delay_s == 0 or not courier.itinerary:
        return courier
    slip_s = max(courier.slip_s + delay_s, 0)
    if slip_s >= REPLAN_AFTER_S and courier.route:
        change.request_plan(courier=courier.key)
        slip_s = 0
    update = change.reschedule if abs(delay_s) > RETIME_AFTER_S else change.put_courier
    return update(courier, slip_s=slip_s)

"""When and where a shift begins and ends."""

from math import inf

from dayrunner.verification.checks.driving import ROUNDING_S
from dayrunner.verification.checks.registry import Findings, check
from dayrunner.verification.day import CheckedDay
from dayrunner.verification.shifts import MAX_PAUSE_S, DrivenShift

IDLE_ROUNDING_SHARE = 0.01
"""`TripMeter` rounds speed factors up, by at most this share."""


@check
def shift_start(day: CheckedDay) -> Findings:
    for leg in day.legs:
        if leg.stop.set_off_at < (starts_at := leg.shift.terms.shift_start):
            times = f"{day.clock(leg.stop.set_off_at)}, before shift_start, {day.clock(starts_at)}"
            yield leg.fault("shift start", f"sets off at {times}")


@check
def last_stops_of_an_open_route(day: CheckedDay) -> Findings:
    for shift, handlings in day.handlings_of.items():
        ends_at = shift.terms.shift_end
        for handling in handlings if shift.terms.end is None else ():
            from_depot = handling.action == "delivery" and handling.request.pickup is None
            if (opens_at := handling.windows.opens_at) > ends_at and handling.action == "delivery":
                times = f"{day.clock(opens_at)}, after shift_end, {day.clock(ends_at)}"
                yield handling.fault("shift end", f"the parcel is kept for a window that opens at {times}")
            elif (handling.puts_aboard or from_depot) and handling.start > ends_at:
                times = f"{day.clock(handling.start)}, after shift_end, {day.clock(ends_at)}"
                excuse = day.excuse(shift, handling.start)
                yield handling.fault("shift end", f"the {handling.action} starts at {times}", excuse)


@check
def straight_on_after_the_shift(day: CheckedDay) -> Findings:
    """Once an open route's shift is over, its courier waits for nothing before the last delivery."""
    for shift in (shift for shift in day.shifts if shift.terms.end is None):
        ends_at = shift.terms.shift_end
        last = max((turn for turn, leg in enumerate(shift.legs) if leg.stop.kind == "delivery"), default=-1)
        for leg in shift.legs[: last + 1]:
            if (idle_s := leg.idle_s(ends_at)) > ROUNDING_S:
                text = (
                    f"waits for {idle_s:,.0f} s after shift_end, {day.clock(ends_at)}, with a parcel aboard"
                )
                yield leg.fault("shift end", text, _excuse_for_waiting(day, idle_s))


@check
def end_place(day: CheckedDay) -> Findings:
    for leg in (leg for leg in day.legs if leg.stop.kind == "end"):
        if (end := leg.shift.terms.end) is None:
            yield leg.fault("end place", "the shift has none to drive to")
        elif not day.meter.same_place(leg.stop.place, end):
            yield leg.fault("end place", f"the drive ends at {leg.stop.place}, not at {end}")
    for shift in day.shifts:
        if _ends_away(day, shift) and shift.terms.fails_at == inf and shift.legs[-1].stop.kind != "end":
            yield shift.fault("end place", f"the shift ends at {shift.last_place}, not at {shift.terms.end}")


@check
def back_by_shift_end(day: CheckedDay) -> Findings:
    for shift in day.shifts:
        terms = shift.terms
        if terms.end is None or not shift.legs:
            continue
        if _ends_away(day, shift) and terms.fails_at < inf:
            at, state = terms.fails_at, "is not yet at its end place when it breaks down"
        else:
            arrivals = (leg.stop.arrived_at for leg in shift.legs if leg.stop.kind != "break")
            at, state = max(arrivals, default=-inf), "reaches its end place"
        if at > terms.shift_end:
            text = f"{state} at {day.clock(at)}, after shift_end, {day.clock(terms.shift_end)}"
            yield shift.fault("shift end", text, _excuse_for_ending_late(day, shift, at))


@check
def done_before_next_shift(day: CheckedDay) -> Findings:
    for shift in day.shifts:
        for leg in shift.legs:
            done_at = leg.stop.service_end
            if done_at > shift.next_shift_start and leg.stop.kind != "break":
                times = f"{day.clock(done_at)}, but the next starts at {day.clock(shift.next_shift_start)}"
                going_home = leg.stop.kind == "end"
                excuse = (
                    _excuse_for_ending_late(day, shift, done_at) if going_home else day.excuse(shift, done_at)
                )
                yield leg.fault("next shift", f"this shift's work goes on until {times}", excuse)


def _excuse_for_waiting(day: CheckedDay, idle_s: float) -> str:
    is_slightly_out = day.settings.simulation.is_noisy and idle_s <= MAX_PAUSE_S
    return "the simulation is noisy" if is_slightly_out else ""


def _ends_away(day: CheckedDay, shift: DrivenShift) -> bool:
    """A vehicle that is never used stays where it is."""
    end = shift.terms.end
    return bool(shift.legs and end and not day.meter.same_place(shift.last_place, end))


def _excuse_for_ending_late(day: CheckedDay, shift: DrivenShift, at: float) -> str:
    """A shift with a break is driven even with no work, so its own terms may be impossible to keep."""
    terms = shift.terms
    if (excuse := day.excuse(shift, at)) or terms.break_s is None:
        return excuse
    rested_at = max(terms.shift_start, terms.break_after) + terms.break_s
    trip = day.meter.trip(terms.start, terms.end or terms.start, terms.speed_kmh, estimated=True)
    if trip is None or rested_at == -inf:
        impossible = shift not in day.handlings_of
    else:
        driving_s = day.meter.driving_s(trip.free_flow_s, rested_at)
        impossible = at <= rested_at + driving_s * (1 + IDLE_ROUNDING_SHARE) + ROUNDING_S
    return "its break and the drive to its end place alone take that long" if impossible else ""

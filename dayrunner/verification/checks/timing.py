"""When a request may be handled, and for how long."""

from itertools import pairwise

from dayrunner.verification.checks.registry import Findings, check
from dayrunner.verification.day import CheckedDay
from dayrunner.verification.results import SkippedCheck


@check
def nothing_before_created_at(day: CheckedDay) -> Findings:
    for handling in day.handlings:
        if handling.set_off_at < (created_at := handling.request.created_at):
            times = f"{day.clock(handling.set_off_at)}, before the request exists at {day.clock(created_at)}"
            yield handling.fault("created_at", f"sets about the {handling.action} at {times}")


@check
def windows_open(day: CheckedDay) -> Findings:
    for handling in day.handlings:
        column, opens_at = handling.opening
        if handling.start < opens_at:
            times = f"{day.clock(handling.start)}, before {column}, {day.clock(opens_at)}"
            yield handling.fault("window", f"the {handling.action} starts at {times}")


@check
def hard_deadlines(day: CheckedDay) -> Findings:
    for handling in day.handlings if day.settings.rules.deadlines == "hard" else ():
        column, due_at = handling.deadline
        if handling.start > due_at:
            times = f"{day.clock(handling.start)}, after {column}, {day.clock(due_at)}"
            excuse = day.excuse(handling.shift, handling.start)
            yield handling.fault("hard deadline", f"the {handling.action} starts at {times}", excuse)


@check
def service_times(day: CheckedDay) -> Findings:
    if day.settings.simulation.service_noise:
        yield SkippedCheck("service time", "under service_noise a stop can be shorter or longer than stated")
        return
    for handling in day.handlings:
        request, taken_s = handling.request, handling.end - handling.start
        needed_s = request.delivery_s if handling.action == "delivery" else request.pickup_s
        if taken_s >= 0 and taken_s != needed_s:
            text = f"the {handling.action} takes {taken_s:,.0f} s, but needs {needed_s:,} s"
            yield handling.fault("service time", text)


@check
def no_service_after_a_plain_drive(day: CheckedDay) -> Findings:
    for leg in day.legs:
        stop = leg.stop
        taken_s = stop.service_end - stop.service_start
        if stop.kind in ("reposition", "end") and stop.request_id is None and taken_s > 0:
            yield leg.fault("service time", f"service takes {taken_s:,} s, but there is nothing to do")


@check
def one_loading_at_a_time(day: CheckedDay) -> Findings:
    for handlings in day.handlings_of.values():
        for earlier, later in pairwise(each for each in handlings if not each.has_row):
            if later.start < earlier.end:
                other = f"that of {earlier.request.id!r} lasts until {day.clock(earlier.end)}"
                yield later.fault(
                    "service time", f"the loading starts at {day.clock(later.start)}, but {other}"
                )


@check
def ride_limits(day: CheckedDay) -> Findings:
    """A recovery starts the ride again."""
    for parcel in day.parcels.values():
        for taken, left in pairwise(parcel.handlings):
            ride_s, limit_s = left.start - taken.end, parcel.request.max_ride_s
            if left.action == "delivery" and ride_s > limit_s:
                text = f"rides for {ride_s:,.0f} s, but max_ride_minutes allows {limit_s:,.0f} s"
                yield left.fault("ride limit", text, day.excuse(left.shift, left.start))


@check
def limits_under_noise(day: CheckedDay) -> Findings:
    if day.settings.simulation.travel_noise or day.settings.simulation.service_noise:
        rules = "hard deadline, ride limit, break_by, shift end, next shift"
        yield SkippedCheck(rules, "under noise a plan that keeps them can still overrun")

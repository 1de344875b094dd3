"""When a request may be handled, and for how long."""

from itertools import pairwise

from dayrunner.verification.checks.registry import Findings, check
from dayrunner.verification.day import CheckedDay
from dayrunner.verification.parcels import Handling
from dayrunner.verification.results import SkippedCheck
from dayrunner.verification.steps import Step


@check
def nothing_before_created_at(day: CheckedDay) -> Findings:
    for handling in day.handlings:
        if handling.set_off_at < (created_at := handling.request.created_at):
            times = f"{day.clock(handling.set_off_at)}, before the request exists at {day.clock(created_at)}"
            yield handling.fault("created_at", f"sets about the {handling.action} at {times}")


@check
def windows_open(day: CheckedDay) -> Findings:
    for handling in day.handlings:
        column, opens_at = handling.windows.opening_column, handling.windows.opens_at
        if handling.start < opens_at:
            times = f"{day.clock(handling.start)}, before {column}, {day.clock(opens_at)}"
            yield handling.fault("window", f"the {handling.action} starts at {times}")


@check
def hard_deadlines(day: CheckedDay) -> Findings:
    for handling in day.handlings if day.settings.rules.deadlines == "hard" else ():
        column, due_at = handling.windows.closing_column, handling.windows.due_at(handling.start)
        if handling.start > due_at:
            times = f"{day.clock(handling.start)}, after {column}, {day.clock(due_at)}"
            excuse = day.excuse(handling.shift, handling.start)
            yield handling.fault("hard deadline", f"the {handling.action} starts at {times}", excuse)


@check
def service_times(day: CheckedDay) -> Findings:
    if day.settings.simulation.service_noise:
        yield SkippedCheck("service time", "under service_noise a stop can be shorter or longer than stated")
        return
    for step in day.steps:
        if not step.has_row or step.action in ("break", "end", "drive", "attempt"):
            continue
        own_s, setup = step.service_s if isinstance(step, Handling) else 0, day.setups[step]
        taken_s, least_s, most_s = step.end - step.start, own_s + setup.least_s, own_s + setup.most_s
        if 0 <= taken_s < least_s or (taken_s > most_s and not _may_be_called_off(day, step)):
            needed_s = least_s if taken_s < least_s else most_s
            text = f"the {step.action} takes {taken_s:,.0f} s, but needs {needed_s:,.0f} s"
            with_setup = f", of which {needed_s - own_s:,.0f} s for the visit" if needed_s > own_s else ""
            yield step.fault("service time", text + with_setup)


@check
def no_service_after_a_plain_drive(day: CheckedDay) -> Findings:
    for step in day.steps:
        taken_s = step.end - step.start
        if step.action in ("drive", "end") and taken_s > 0 and not _may_be_called_off(day, step):
            yield step.fault("service time", f"service takes {taken_s:,.0f} s, but there is nothing to do")


@check
def time_for_loadings_without_rows(day: CheckedDay) -> Findings:
    for steps in day.steps_of.values():
        for earlier, later in pairwise(steps):
            end = day.earliest_end(earlier)
            if isinstance(earlier, Handling) and not earlier.has_row and later.set_off_at < end:
                begins = f"the {later.action} is begun at {day.clock(later.set_off_at)}"
                other = f"the loading of {earlier.request.id!r} lasts until {day.clock(end)}"
                yield later.fault("service time", f"{begins}, but {other}")


@check
def ride_limits(day: CheckedDay) -> Findings:
    """A recovery starts the ride again."""
    for parcel in day.parcels.values():
        for taken, left in pairwise(parcel.handlings):
            ride_s, limit_s = left.start - day.latest_end(taken), parcel.request.max_ride_s
            if left.action == "delivery" and ride_s > limit_s:
                text = f"rides for {ride_s:,.0f} s, but max_ride_minutes allows {limit_s:,.0f} s"
                yield left.fault("ride limit", text, day.excuse(left.shift, left.start))


@check
def limits_under_noise(day: CheckedDay) -> Findings:
    if day.settings.simulation.is_noisy:
        rules = "hard deadline, ride limit, depot hours, break_by, max_minutes, shift end, next shift"
        yield SkippedCheck(rules, "under noise a plan that keeps them can still overrun")


def _may_be_called_off(day: CheckedDay, step: Step) -> bool:
    """A stop that is dropped on the way keeps its minutes if it also unloads, or sets up for the next."""
    if step.action == "drive":
        return day.has_setups and day.has_cancellation(step.set_off_at, step.end)
    return step.action == "unloading" and day.has_cancellation(step.set_off_at, step.end)

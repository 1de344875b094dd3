"""A shift's one break."""

from math import inf

from dayrunner.verification.checks.registry import Findings, check
from dayrunner.verification.day import CheckedDay
from dayrunner.verification.shifts import DrivenLeg, DrivenShift


@check
def one_break(day: CheckedDay) -> Findings:
    for shift in day.shifts:
        terms, taken = shift.terms, _breaks(shift)
        if terms.break_s is None:
            yield from (leg.fault("break", "the shift has no break") for leg in taken)
        elif taken:
            yield from (leg.fault("break", "the shift has had its break already") for leg in taken[1:])
        elif terms.fails_at == inf:
            yield shift.fault("break", "the break is never taken")
        elif terms.fails_at > terms.break_by + terms.break_s:
            text = f"the break is due by {day.clock(terms.break_by)}, and is not taken before the breakdown"
            yield shift.fault("break", text, day.excuse(shift, terms.fails_at))


@check
def break_terms(day: CheckedDay) -> Findings:
    for leg in (leg for shift in day.shifts for leg in _breaks(shift)):
        terms, start = leg.shift.terms, leg.stop.service_start
        starts = f"it starts at {day.clock(start)}"
        if start < terms.break_after:
            yield leg.fault("break", f"{starts}, before break_after, {day.clock(terms.break_after)}")
        if start > terms.break_by:
            excuse = day.excuse(leg.shift, start)
            yield leg.fault("break", f"{starts}, after break_by, {day.clock(terms.break_by)}", excuse)
        if terms.break_s is not None and (taken_s := leg.stop.service_end - start) != terms.break_s:
            yield leg.fault("break", f"it takes {taken_s:,} s, but needs {terms.break_s:,} s")
        if not day.meter.same_place(leg.stop.place, leg.origin):
            yield leg.fault("break", f"it is at {leg.stop.place}, but the courier stands at {leg.origin}")


def _breaks(shift: DrivenShift) -> list[DrivenLeg]:
    return [leg for leg in shift.legs if leg.stop.kind == "break"]

"""A shift's limits on distance, stops and working time."""

from math import inf

from dayrunner.verification.checks.driving import doubt_km
from dayrunner.verification.checks.registry import Findings, check
from dayrunner.verification.day import CheckedDay
from dayrunner.verification.results import SkippedCheck
from dayrunner.verification.shifts import DrivenShift

NO_WORK = "its break and the drive to its end place are all that it does"


@check
def max_km(day: CheckedDay) -> Findings:
    for shift in day.shifts:
        km, limit_km = shift.measured_km, shift.terms.max_km
        if km > limit_km + sum(doubt_km(day, leg) for leg in shift.legs):
            excuse = day.excuse_of_a_return(shift, shift.free_at) or _excuse_of_no_work(shift)
            yield shift.fault("max_km", f"the shift drives {km:,.3f} km, but may drive {limit_km:,g}", excuse)
    limited = (shift for shift in day.shifts if shift.terms.max_km < inf)
    if count := sum(not shift.is_measured for shift in limited):
        yield SkippedCheck("max_km", f"only over the legs that can be measured, in these shifts: {count}")


@check
def max_stops(day: CheckedDay) -> Findings:
    for shift in day.shifts:
        stops = sum(leg.stop.kind in ("pickup", "delivery") for leg in shift.legs)
        if stops > (allowed := shift.terms.max_stops):
            yield shift.fault("max_stops", f"the shift makes {stops:,} stops, but may make {allowed:,.0f}")


@check
def max_minutes(day: CheckedDay) -> Findings:
    for shift in day.shifts:
        if shift.working_s > (allowed_s := shift.terms.max_working_s):
            text = f"the shift works for {shift.working_s:,} s, but may work for {allowed_s:,.0f} s"
            waits = any(leg.idle_s(shift.legs[0].stop.set_off_at) for leg in shift.legs)
            excuse = day.excuse(shift, shift.free_at) or ("" if waits else _excuse_of_no_work(shift))
            yield shift.fault("max_minutes", text, excuse)


def _excuse_of_no_work(shift: DrivenShift) -> str:
    """A shift with a break is driven even with no work, so its own terms may be impossible to keep."""
    kinds = [leg.stop.kind for leg in shift.legs]
    return NO_WORK if kinds in (["break"], ["break", "end"]) else ""

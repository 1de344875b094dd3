"""The figures of `summary.json` follow from the stops and the outcomes."""

from dataclasses import asdict

from dayrunner.verification import figures
from dayrunner.verification.checks.driving import doubt_km
from dayrunner.verification.checks.registry import Findings, check
from dayrunner.verification.day import CheckedDay
from dayrunner.verification.results import RuleFault, SkippedCheck

THOUSANDTH = 0.001
"""The last digit of a distance or a cost."""


@check
def plain_figures(day: CheckedDay) -> Findings:
    """Covers every recomputed figure that has no check of its own."""
    # Each loading by an unknown vehicle may have put one more shift to work.
    unknown = sum(not handling.shift_is_certain for handling in day.handlings)
    for name, value in asdict(figures.recompute(day)).items():
        stated = day.written.summary[name]
        if name in ("vehicles_used", "shifts_used"):
            agrees = value <= stated <= value + unknown
        else:
            agrees = stated == value or name in ("distance_km", "driving_hours", "cost")
        if not agrees:
            yield _mismatch(name, stated, value)


@check
def driving_time(day: CheckedDay) -> Findings:
    stated, hours = day.written.summary["driving_hours"], figures.driving_hours(day)
    habits = day.settings.simulation
    unreported = habits.skipped_reports or habits.reordered_reports
    if unreported and not all(handling.has_row for handling in day.handlings):
        cause = "it has only a lower bound, since it counts the wait for a report of a loading without a row"
        yield SkippedCheck("driving_hours", cause)
        if stated < hours:
            yield _mismatch("driving_hours", stated, f"at least {hours}")
    elif stated != hours:
        yield _mismatch("driving_hours", stated, hours)


@check
def distance(day: CheckedDay) -> Findings:
    stated_km, km = day.written.summary["distance_km"], figures.measured_km(day)
    tolerance_km = sum(doubt_km(day, leg) for leg in day.legs)
    if unmeasured := sum(leg.trip is None for leg in day.legs):
        legs = f"{unmeasured:,} of {len(day.legs):,} legs cannot be measured"
        yield SkippedCheck(
            "distance_km", f"{legs}, so it has only a lower bound, and cost takes it as stated"
        )
        if stated_km < km - tolerance_km:
            yield _mismatch("distance_km", stated_km, f"at least {km}")
    elif abs(stated_km - km) > tolerance_km:
        yield _mismatch("distance_km", stated_km, km)


@check
def cost(day: CheckedDay) -> Findings:
    """From the stated km and shifts, which have checks and tolerances of their own."""
    summary = day.written.summary
    expected = figures.cost(day, summary["distance_km"], summary["shifts_used"])
    if abs(summary["cost"] - expected) > THOUSANDTH + 1e-12 * abs(expected):
        yield _mismatch("cost", summary["cost"], round(expected, 3))


def _mismatch(name: str, stated: object, recomputed: object) -> RuleFault:
    return RuleFault("summary", f"{name} in summary.json is {stated}, but works out as {recomputed}")

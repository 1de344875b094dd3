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
    unknown = day.unknown_loaders
    for name, value in asdict(figures.recompute(day)).items():
        if (stated := day.written.summary.get(name)) is None:
            yield SkippedCheck(name, "summary.json is of a release that did not have it")
            continue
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
    """From the stated km and shifts, which have checks and tolerances of their own.

    What they add to the recomputed ones may belong to any shift that is in doubt, and so have its prices.
    """
    summary, used = day.written.summary, figures.shifts_used(day)
    driven = [shift for shift in day.shifts if shift.legs]
    unmeasured = [shift for shift in driven if not shift.is_measured]
    km_prices = [shift.terms.prices.per_km for shift in unmeasured or driven] or [0]
    idle = [shift for shift in day.shifts if shift not in used]
    vehicle_prices = [shift.terms.prices.per_vehicle for shift in idle or day.shifts] or [0]
    extra_km, extra_shifts = (
        summary["distance_km"] - figures.measured_km(day),
        summary["shifts_used"] - len(used),
    )
    extras = [
        extra_km * per_km + extra_shifts * per_vehicle
        for per_km in _ends(km_prices)
        for per_vehicle in _ends(vehicle_prices)
    ]
    least, most = (figures.cost(day) + extra for extra in _ends(extras))
    # Errors in single legs may cancel out in the distance, but not at different prices.
    tolerance = sum(
        abs(leg.shift.terms.prices.per_km - km_prices[0]) * doubt_km(day, leg) for leg in day.legs
    )
    nearest = min(max(summary["cost"], least), most)
    if abs(summary["cost"] - nearest) > THOUSANDTH + tolerance + 1e-12 * abs(nearest):
        yield _mismatch("cost", summary["cost"], round(nearest, 3))


def _ends(values: list[float]) -> tuple[float, float]:
    return min(values), max(values)


def _mismatch(name: str, stated: object, recomputed: object) -> RuleFault:
    return RuleFault("summary", f"{name} in summary.json is {stated}, but works out as {recomputed}")

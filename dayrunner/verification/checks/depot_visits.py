"""Loading and unloading happen at the right depot, while it is open."""

from dayrunner.verification.checks.registry import Findings, check
from dayrunner.verification.day import CheckedDay
from dayrunner.verification.parcels import Handling
from dayrunner.verification.steps import depots_used


@check
def at_a_depot(day: CheckedDay) -> Findings:
    for step in day.steps:
        if step.action in ("loading", "unloading") and not depots_used(step, day.depots):
            depot_id = step.request.depot if isinstance(step, Handling) else ""
            wanted = f"depot {depot_id!r}" if depot_id else "a depot"
            yield step.fault("depot", f"the {step.action} is at {step.place}, not at {wanted}")


@check
def while_it_is_open(day: CheckedDay) -> Findings:
    zone = day.settings.zone
    for step in day.steps:
        depots, end = depots_used(step, day.depots), day.earliest_end(step)
        if not depots or any(depot.is_open(step.start, end, zone) for depot in depots):
            continue
        # Being held up explains missing hours that the shift could have met, but never coming too soon.
        hours = (depot.hours_at(step.start, zone) for depot in depots)
        missed = any(opens <= step.start and step.shift.terms.shift_start < closes for opens, closes in hours)
        times = f"from {day.clock(step.start)} to {day.clock(end)}"
        text = f"the {step.action} lasts {times}, but depot {depots[0].id!r} is not open throughout"
        yield step.fault("depot hours", text, day.excuse(step.shift, end) if missed else "")

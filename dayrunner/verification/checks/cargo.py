"""What a vehicle may carry, and for how long it may keep a collection."""

from math import inf

from dayrunner.verification.checks.registry import Findings, check
from dayrunner.verification.day import CheckedDay
from dayrunner.verification.depots import DepotTerms
from dayrunner.verification.holds import Hold
from dayrunner.verification.parcels import Handling
from dayrunner.verification.steps import Step, depots_used

ROUNDING_LOAD = 1e-4


@check
def room_and_collections(day: CheckedDay) -> Findings:
    for shift, steps in day.steps_of.items():
        hold = Hold()
        # A loading without a row unloads too, and may have come before any stop that starts with it.
        rowless = {(step.start, step.place): step for step in steps if not step.has_row}
        for step in steps:
            hold.unload(_unloads_at(day, step))
            if loading := rowless.get((step.start, step.place)):
                hold.unload(_unloads_at(day, loading))
            for suffix in hold.handle(step) if isinstance(step, Handling) else ():
                load, room = hold.load[suffix], shift.terms.capacity.get(suffix, inf)
                if load > room + ROUNDING_LOAD:
                    text = f"load{suffix} aboard is {load:.10g}, but capacity{suffix} is {room:.10g}"
                    yield step.fault("capacity", f"after the {step.action}, {text}")
        if not day.depots.listed or shift.terms.fails_at < inf:
            continue  # A last unloading is owed only at a listed depot, and not after a breakdown.
        for kept in hold.collections:
            depot = f"depot {kept.request.depot!r}" if kept.request.depot else "a depot"
            yield kept.fault("unloading", f"what the {kept.action} takes on is never unloaded at {depot}")


@check
def skills(day: CheckedDay) -> Findings:
    for handling in day.handlings:
        if handling.puts_aboard and (lacking := handling.request.skills - handling.shift.terms.skills):
            yield handling.fault("skills", f"the vehicle lacks {', '.join(map(repr, sorted(lacking)))}")


def _unloads_at(day: CheckedDay, step: Step) -> list[DepotTerms]:
    """An `end` row has no service, so it unloads only at an open depot that needs no time."""
    if step.action != "end":
        return depots_used(step, day.depots)
    return [
        depot
        for depot in day.depots.at(step.place, step.shift.terms)
        if not depot.loading_s and depot.is_open(step.start, step.end, day.settings.zone)
    ]

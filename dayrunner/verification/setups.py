"""How much set-up time each step of a route must add.

Steps in a row at one place are one visit, whose longest set-up is spent once. A depot's loading time is a
set-up too. The outputs do not always show what has been spent, so each step gets a range.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from dayrunner.verification.depots import Depots
from dayrunner.verification.steps import Step, depots_used
from dayrunner.verification.travel import TripMeter


class SetupRange(NamedTuple):
    least_s: float
    most_s: float


def added_setups(
    steps: Sequence[Step], depots: Depots, meter: TripMeter, may_follow_unseen_work: Callable[[Step], bool]
) -> Iterator[tuple[Step, SetupRange]]:
    """For the steps of one shift, in order."""
    surely_spent_s = perhaps_spent_s = 0.0
    before: Step | None = None
    for step in steps:
        terms = step.shift.terms
        here, free_at = (before.place, before.end) if before else (terms.start, terms.shift_start)
        if may_follow_unseen_work(step):
            surely_spent_s, perhaps_spent_s = 0, perhaps_spent_s + max(step.set_off_at - free_at, 0)
        if step.place != here:
            surely_spent_s = 0
        if not meter.same_place(step.place, here):
            perhaps_spent_s = 0
        loadings_s = [depot.loading_s for depot in depots_used(step, depots)] or [0]
        least_s, most_s = max(step.setup_s, min(loadings_s)), max(step.setup_s, *loadings_s)
        yield step, SetupRange(max(least_s - perhaps_spent_s, 0), max(most_s - surely_spent_s, 0))
        surely_spent_s, perhaps_spent_s = max(surely_spent_s, least_s), max(perhaps_spent_s, most_s)
        if step.action in ("drive", "end", "attempt"):
            # Each may end the visit. A drive has service only if it set up for a stop that was called off.
            surely_spent_s = 0
        if step.action in ("drive", "unloading", "attempt"):
            perhaps_spent_s += step.end - step.start
        before = step

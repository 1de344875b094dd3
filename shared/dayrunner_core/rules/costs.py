"""What lateness and cost mean. The fold, the summary, the shadow and the engine all use these functions."""

from dayrunner_core.model import Visit
from dayrunner_core.rules.position import Origin
from dayrunner_core.settings import Costs
from dayrunner_core.state import Courier, Job


def lateness_s(start: int, due_at: int, earlier_s: int) -> int:
    """A request's lateness once service starts at a stop, given its lateness before that stop.

    The greater of the two counts, not their sum. The engine compiles this function.
    """
    return max(start - due_at, earlier_s)


def lateness_at_stop_s(job: Job, visit: Visit) -> int:
    """The request's lateness after this visit, which is its pickup or its delivery."""
    assert visit.stop is not None
    return lateness_s(visit.service_start, job.request.window(visit.stop.kind).due_at, job.late_s)


def incurred_lateness_s(job: Job, courier: Courier, origin: Origin) -> int:
    """The lateness that no plan can undo. It includes a pickup under way that plans must start after."""
    if courier.leg and job.status != "aboard" and job.id in origin.aboard:
        return lateness_at_stop_s(job, courier.leg)
    return job.late_s


def cost(prices: Costs, metres: int = 0, late_s: int = 0, shifts: int = 0, reassignments: int = 0) -> float:
    """The objective. `shifts` counts those with a visit for which `uses_shift` is true."""
    return (
        prices.per_km * metres / 1000
        + prices.per_late_minute * late_s / 60
        + prices.per_vehicle * shifts
        + prices.per_reassignment * reassignments
    )


def uses_shift(visit: Visit) -> bool:
    """Any drive or stop makes a shift count as used. A break alone does not."""
    return visit.metres > 0 or visit.request_id is not None


def is_in_use(courier: Courier) -> bool:
    """Whether `per_vehicle` is already spent on this shift."""
    return courier.has_worked or (courier.leg is not None and uses_shift(courier.leg))

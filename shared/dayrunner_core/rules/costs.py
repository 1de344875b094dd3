"""What lateness and cost mean. The fold, the summary, the shadow and the engine all use these functions."""

from dayrunner_core.model import NEVER, Shift, Visit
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
    _, due_at = job.request.window_at(visit.stop.kind, visit.service_start)
    return lateness_s(visit.service_start, due_at, job.late_s)


def incurred_lateness_s(job: Job, courier: Courier, origin: Origin) -> int:
    """The lateness that no plan can undo. It includes a pickup under way that plans must start after."""
    if courier.leg and job.status != "aboard" and job.id in origin.aboard:
        return lateness_at_stop_s(job, courier.leg)
    return job.late_s


def prices_for(shift: Shift, prices: Costs) -> Costs:
    """The operation's prices, with those that the shift has of its own."""
    own = {"per_km": shift.per_km, "per_hour": shift.per_hour, "per_vehicle": shift.per_vehicle}
    own = {name: price for name, price in own.items() if price is not None}
    return prices.model_copy(update=own) if own else prices


def cost(
    prices: Costs,
    metres: int = 0,
    late_s: int = 0,
    shifts: int = 0,
    reassignments: int = 0,
    working_s: int = 0,
    wait_s: int = 0,
) -> float:
    """The objective. `shifts` counts those with a visit for which `uses_shift` is true.

    `wait_s` is the time to the door of `asap` requests.
    """
    return (
        prices.per_km * metres / 1000
        + prices.per_late_minute * late_s / 60
        + prices.per_vehicle * shifts
        + prices.per_reassignment * reassignments
        + prices.per_hour * working_s / 3600
        + prices.per_wait_minute * wait_s / 60
    )


def imbalance(busy_s: int, added_s: int) -> float:
    """What more work adds to the square of a shift's busy hours. The engine compiles this function."""
    return added_s / 3600 * ((2 * busy_s + added_s) / 3600)


def counts_hours(shift: Shift, prices: Costs) -> bool:
    """Whether the shift's working time has a price or a limit."""
    return shift.max_working_s < NEVER or (prices.per_hour if shift.per_hour is None else shift.per_hour) > 0


def uses_shift(visit: Visit) -> bool:
    """Any drive or stop makes a shift count as used. A break alone does not."""
    return visit.metres > 0 or visit.request_id is not None


def is_in_use(courier: Courier) -> bool:
    """Whether `per_vehicle` is already spent on this shift."""
    return courier.has_worked or (courier.leg is not None and uses_shift(courier.leg))

"""Adds outcomes and legs to the running totals: those of the strategy in charge, and those of each day."""

from dayrunner_core.model import Visit
from dayrunner_core.records import replace
from dayrunner_core.rules import workdays
from dayrunner_core.rules.asap import ready_since
from dayrunner_core.rules.costs import cost, prices_for, uses_shift
from dayrunner_core.rules.work import busy_time_s
from dayrunner_core.state import Courier, DayTally, Job, State, Tally, Work

DAYS_KEPT = 400


def count_outcome(state: State, job: Job, withdraws: bool = False) -> None:
    """`withdraws` takes back the count of a request that is opened again."""
    assert job.closed_at is not None
    tally, zone, sign = (
        state.withdrawn if withdraws else state.tally,
        state.settings.zone,
        -1 if withdraws else 1,
    )
    day, amounts = workdays.day_served(job.terms, job.closed_at, zone), dict[str, int]()
    if job.status == "served":
        served_at = job.delivered_at or job.picked_up_at or job.closed_at
        tally.waiting_days += workdays.days_waited(job.request, served_at, zone)
        door_s = max(served_at - ready_since(job), 0)
        amounts = {"served": 1, "late": job.late_s > 0, "lateness_s": job.late_s, "door_s": door_s}
        price = cost(state.settings.costs, late_s=job.late_s, wait_s=door_s * job.request.asap)
        add_to_day(state, day, cost=sign * price)
    elif job.status == "cancelled":
        amounts = {"cancelled": 1}
    else:
        tally.unserved[job.reason] = tally.unserved.get(job.reason, 0) + 1
        own = state.days.get(day) or DayTally()
        count = max(own.unserved.get(job.reason, 0) + sign, 0)
        state.days[day] = replace(own, unserved=own.unserved | {job.reason: count})
    _add(tally, amounts)
    amounts |= {"reassignments": job.reassignments, "failed_attempts": len(job.attempts)}
    add_to_day(state, day, **{name: sign * amount for name, amount in amounts.items()})


def count_leg(state: State, courier: Courier, visit: Visit, loaded: bool, work: Work) -> None:
    """`work` is the shift's with this leg."""
    tally, day = state.tally, workdays.day_worked(courier.shift, visit, state.settings.zone)
    empty_metres, driving_s = 0 if loaded else visit.metres, visit.arrived_at - visit.set_off_at
    working_s = work.working_s - courier.work.working_s
    tally.metres += visit.metres
    tally.empty_metres += empty_metres
    tally.estimated_legs += visit.estimated
    tally.busy_s += busy_time_s(visit)
    tally.working_s += working_s
    if driving_s:
        state.workloads[day] = state.workloads.get(day, 0) + driving_s
        if len(state.workloads) > workdays.REMEMBERED_DAYS:
            del state.workloads[min(state.workloads)]
    is_first = work != courier.work and work.began_at is not None and not _has_worked_on(state, courier, day)
    if is_first:  # A shift may last for days, and its nights are no working time.
        working_s = min(working_s, visit.service_end - visit.set_off_at)
    begins = is_first and uses_shift(visit)
    others = state.couriers_of(courier.shift.vehicle_id) if begins else ()
    prices = prices_for(courier.shift, state.settings.costs)
    add_to_day(
        state,
        day,
        metres=visit.metres,
        empty_metres=empty_metres,
        driving_s=driving_s,
        working_s=working_s,
        shifts_used=begins,
        vehicles_used=begins and not any(_has_worked_on(state, other, day) for other in others),
        cost=cost(prices, visit.metres, shifts=begins, working_s=working_s),
    )


def add_to_day(state: State, day: int, **amounts: float) -> None:
    own = state.days.get(day) or DayTally()
    state.days[day] = replace(own, **{name: getattr(own, name) + amount for name, amount in amounts.items()})
    if len(state.days) > DAYS_KEPT:
        del state.days[min(state.days)]


def _add(tally: Tally, amounts: dict[str, int]) -> None:
    for name, amount in amounts.items():
        setattr(tally, name, getattr(tally, name) + amount)


def _has_worked_on(state: State, courier: Courier, day: int) -> bool:
    has_rows = courier.has_worked and courier.work.began_at is not None
    return has_rows and workdays.day_of_work(courier.shift, courier.work.ended_at, state.settings.zone) >= day

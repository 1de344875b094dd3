"""Computes a run's summary from its legs and outcomes."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from zoneinfo import ZoneInfo

from dayrunner.outputs.fleet import fleet_cost
from dayrunner.outputs.results import Outcome, ShiftTotals, Summary, Takeover
from dayrunner_core.fold.change import Leg
from dayrunner_core.journal.events import Role
from dayrunner_core.rules import workdays
from dayrunner_core.rules.asap import ready_since
from dayrunner_core.rules.costs import cost
from dayrunner_core.rules.work import work_spread
from dayrunner_core.state import State


def summarise(
    state: State,
    legs: Sequence[Leg],
    shifts: Sequence[ShiftTotals],
    outcomes: Sequence[Outcome],
    takeovers: Sequence[Takeover],
    decisions_ms: Mapping[str, Sequence[float]],
) -> Summary:
    """`decisions_ms` holds the time that each plan took, by phase."""
    statuses = Counter(outcome.status for outcome in outcomes)
    reasons = Counter(outcome.reason for outcome in outcomes if outcome.status == "unserved")
    metres, late_s = sum(leg.visit.metres for leg in legs), sum(outcome.late_s for outcome in outcomes)
    used = [each.shift for each in shifts if each.used]
    costs = fleet_cost(shifts)
    waits_s = _times_to_door_s(leg for leg in legs if leg.job and leg.job.request.asap)
    waiting_cost = cost(state.settings.costs, wait_s=sum(waits_s))
    tallies = state.tallies.values()
    return Summary(
        name=state.settings.name,
        strategy=_method_names(takeovers, "routing"),
        waiting=_method_names(takeovers, "scheduling"),
        seed=state.seed,
        requests=len(outcomes),
        served=statuses["served"],
        unserved=statuses["unserved"],
        cancelled=statuses["cancelled"],
        rejected=statuses["rejected"],
        open=len(state.jobs),
        unserved_by_reason=dict(reasons.most_common()),
        late=sum(outcome.late_s > 0 for outcome in outcomes),
        lateness_min=round(late_s / 60, 2),
        distance_km=round(metres / 1000, 3),
        empty_km=round(sum(leg.visit.metres for leg in legs if not leg.loaded) / 1000, 3),
        driving_hours=round(sum(leg.visit.arrived_at - leg.visit.set_off_at for leg in legs) / 3600, 3),
        customer_waiting_days=sum(tally.waiting_days for tally in tallies),
        workload_deviation_min=round(_workload_deviation_s(legs, state.settings.zone) / 60, 2),
        vehicles_used=len({shift.vehicle_id for shift in used}),
        shifts_used=len(used),
        cost=round(cost(state.settings.costs, late_s=late_s) + waiting_cost + sum(costs), 3),
        reassignments=sum(tally.reassignments for tally in tallies),
        decision_ms_p50=round(percentile(decisions_ms["answer"], 50), 3),
        decision_ms_p99=round(percentile(decisions_ms["answer"], 99), 3),
        search_s=round(sum(decisions_ms["improvement"]) / 1000, 3),
        plans=sum(tally.plans for tally in tallies),
        void_plans=sum(tally.void_plans for tally in tallies),
        fallbacks=sum(tally.fallbacks for tally in tallies),
        estimated_legs=sum(leg.visit.estimated for leg in legs),
        working_hours=round(sum(each.working_s for each in shifts) / 3600, 3),
        door_min_mean=_mean_min(_times_to_door_s(legs)),
        working_cost=round(costs.hours, 3),
        asap_served=len(waits_s),
        asap_door_min_mean=_mean_min(waits_s),
        waiting_cost=round(waiting_cost, 3),
        work_spread=round(work_spread(each.busy_s for each in shifts), 2),
    )


def _times_to_door_s(legs: Iterable[Leg]) -> list[int]:
    """From ready to the start of the last stop, for each request that these legs served."""
    return [
        max(visit.service_start - ready_since(job), 0)
        for visit, job in ((leg.visit, leg.job) for leg in legs)
        if job and not job.returning and visit.stop == job.stops[-1]
    ]


def _mean_min(times_s: Sequence[int]) -> float:
    return round(sum(times_s) / max(len(times_s), 1) / 60, 2)


def percentile(values: Sequence[float], percent: int) -> float:
    """By nearest rank; 0 if there are no values."""
    return sorted(values)[math.ceil(percent * len(values) / 100) - 1] if values else 0.0


def _workload_deviation_s(legs: Sequence[Leg], zone: ZoneInfo) -> float:
    """Computed from the legs, since the state keeps only the latest days' workloads."""
    workloads: Counter[int] = Counter()
    for leg in legs:
        if driven_s := leg.visit.arrived_at - leg.visit.set_off_at:
            workloads[workdays.day_worked(leg.shift, leg.visit, zone)] += driven_s
    return workdays.deviation(workloads.values())


def _method_names(takeovers: Sequence[Takeover], role: Role) -> str:
    methods = (takeover.method for takeover in takeovers if takeover.role == role)
    return ", ".join(method for method, _ in groupby(methods))

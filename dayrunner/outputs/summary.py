"""Computes a run's summary from its legs and outcomes."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple
from zoneinfo import ZoneInfo

from dayrunner.outputs.fleet import fleet_cost
from dayrunner.outputs.results import Outcome, ShiftTotals, Summary, Takeover
from dayrunner_core.fold.change import Leg
from dayrunner_core.journal.events import Role
from dayrunner_core.rules import workdays
from dayrunner_core.rules.asap import ready_since
from dayrunner_core.rules.costs import cost
from dayrunner_core.rules.work import work_spread
from dayrunner_core.settings import Settings
from dayrunner_core.state import Job


class Decisions(NamedTuple):
    takeovers: Sequence[Takeover]
    times_ms: Mapping[str, Sequence[float]]
    """The time that each plan took, by phase."""
    void_plans: int
    fallbacks: int


def summarise(
    settings: Settings,
    seed: int,
    legs: Sequence[Leg],
    shifts: Sequence[ShiftTotals],
    outcomes: Sequence[Outcome],
    decisions: Decisions,
) -> Summary:
    statuses = Counter(outcome.status for outcome in outcomes)
    reasons = Counter(outcome.reason for outcome in outcomes if outcome.status == "unserved")
    metres, late_s = sum(leg.visit.metres for leg in legs), sum(outcome.late_s for outcome in outcomes)
    used = [each.shift for each in shifts if each.used]
    costs = fleet_cost(shifts)
    served = list(_served(legs))
    door_s = [max(at - ready_since(job), 0) for job, at in served]
    waits_s = [time_s for time_s, (job, _) in zip(door_s, served, strict=True) if job.request.asap]
    waiting_cost = cost(settings.costs, wait_s=sum(waits_s))
    return Summary(
        name=settings.name,
        strategy=_method_names(decisions.takeovers, "routing"),
        waiting=_method_names(decisions.takeovers, "scheduling"),
        seed=seed,
        requests=len(outcomes),
        served=statuses["served"],
        unserved=statuses["unserved"],
        cancelled=statuses["cancelled"],
        rejected=statuses["rejected"],
        open=sum(outcome.closed_at is None for outcome in outcomes),
        unserved_by_reason=dict(reasons.most_common()),
        late=sum(outcome.late_s > 0 for outcome in outcomes),
        lateness_min=round(late_s / 60, 2),
        distance_km=round(metres / 1000, 3),
        empty_km=round(sum(leg.visit.metres for leg in legs if not leg.loaded) / 1000, 3),
        driving_hours=round(sum(leg.visit.arrived_at - leg.visit.set_off_at for leg in legs) / 3600, 3),
        customer_waiting_days=sum(workdays.days_waited(job.terms, at, settings.zone) for job, at in served),
        workload_deviation_min=round(_workload_deviation_s(legs, settings.zone) / 60, 2),
        vehicles_used=len({shift.vehicle_id for shift in used}),
        shifts_used=len(used),
        cost=round(cost(settings.costs, late_s=late_s) + waiting_cost + sum(costs), 3),
        reassignments=sum(outcome.reassignments for outcome in outcomes),
        decision_ms_p50=round(percentile(decisions.times_ms["answer"], 50), 3),
        decision_ms_p99=round(percentile(decisions.times_ms["answer"], 99), 3),
        search_s=round(sum(decisions.times_ms["improvement"]) / 1000, 3),
        plans=sum(map(len, decisions.times_ms.values())),
        void_plans=decisions.void_plans,
        fallbacks=decisions.fallbacks,
        estimated_legs=sum(leg.visit.estimated for leg in legs),
        working_hours=round(sum(each.working_s for each in shifts) / 3600, 3),
        door_min_mean=_mean_min(door_s),
        working_cost=round(costs.hours, 3),
        asap_served=len(waits_s),
        asap_door_min_mean=_mean_min(waits_s),
        waiting_cost=round(waiting_cost, 3),
        work_spread=round(work_spread(each.busy_s for each in shifts), 2),
        failed_attempts=sum(outcome.failed_attempts for outcome in outcomes),
    )


def _served(legs: Iterable[Leg]) -> Iterator[tuple[Job, int]]:
    """Each request that these legs served, with the start of its last stop."""
    for leg in legs:
        if leg.job and not (leg.job.returning or leg.failed) and leg.visit.stop == leg.job.stops[-1]:
            yield leg.job, leg.visit.service_start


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

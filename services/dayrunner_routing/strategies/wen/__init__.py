"""The three-phase heuristic for multi-period routing (Wen, Cordeau, Laporte and Larsen 2009)."""

from statistics import mean
from typing import Literal

import numpy as np
from pydantic import Field

from dayrunner_core.model import Route
from dayrunner_core.rules import reasons
from dayrunner_core.settings import Minutes, Strict
from dayrunner_core.state import Job
from dayrunner_routing import Plan, View
from dayrunner_routing.engine.arrays import INFEASIBLE, NOBODY, Flags, Floats, Integers
from dayrunner_routing.service.warmup import warmup_view
from dayrunner_routing.strategies.multiday.calendar import Calendar
from dayrunner_routing.strategies.multiday.districts import District, districts
from dayrunner_routing.strategies.wen.correlation import Correlation, minutes_between
from dayrunner_routing.strategies.wen.periodic import PeriodicBudget, PeriodicSearch

DAYS_AVERAGED = 5  # Today's target workload is the mean of this many days before it, as in the paper.


class ThreePhase(Strict):
    """Chooses each morning whom to serve that day, by travel, customers' waiting and an even workload."""

    waiting_weight: float = Field(default=4, ge=0, le=10_000)
    """w₂, the cost of serving a request on its last day rather than its first, in minutes of driving."""
    balance_weight: float = Field(default=0.15, ge=0, lt=1)
    """w₃, the cost of each minute between today's driving and the recent mean, in minutes of driving."""
    days_ahead: int = Field(default=2, ge=0, le=14)
    """τ, the working days that are planned along with today."""
    selection: Literal["correlation", "random"] = "correlation"
    """How each request's likely day is chosen. `random` is the paper's baseline."""
    reach_minutes: Minutes = 60
    """ρ, the longest drive between two customers who count as near each other."""
    offset_minutes: float = Field(default=2, ge=0.01, le=1_000)
    """δ. A customer who is c minutes away adds 1 / (c + δ)^ε to a day's compatibility."""
    exponent: float = Field(default=1.5, ge=0.1, le=10)
    """ε, how fast a customer's part in the compatibility falls with distance."""
    iterations: int = Field(default=3_000, ge=0, le=100_000_000)
    """ω, the length of a morning's search. Each request that is moved counts as one."""
    tabu_patience: int = Field(default=100, ge=1, le=100_000_000)
    """θ, the moves without a better plan after which tabu search gives way to ruin and recreate."""
    ruin_patience: int = Field(default=10_000, ge=0, le=100_000_000)
    """κ, the ruins without a better plan after which tabu search takes over again."""
    polish_iterations: int = Field(default=1_000, ge=0, le=100_000_000)
    """The moves of tabu search on today's routes alone."""

    def warm(self) -> None:
        ThreePhase(iterations=30, tabu_patience=1, polish_iterations=1).plan(warmup_view())

    def plan(self, view: View) -> Plan:
        calendar = Calendar(view)
        if not calendar.days:
            return Plan()
        today, *later = calendar.days
        routes: dict[str, Route] = {}
        if today.opens_at <= view.now and view.memory != str(today.date):
            memory, postponed = str(today.date), []
            for district in districts(view, calendar, range(self.days_ahead + 1), view.waiting):
                if district.draft.keys and district.draft.jobs:
                    self._plan_day(district, today.date, today.keys)
                routes |= district.draft.plan().routes
                postponed += district.postponable_left()
        else:
            memory = view.memory
            postponed = [key for key in view.waiting if _can_wait(view, calendar, view.jobs[key])]
        mornings = [day.opens_at for day in (today, *later[:1]) if day.opens_at > view.now]
        wake_at = mornings[0] if mornings and view.jobs else None
        return Plan(routes, postponed=dict.fromkeys(postponed), wake_at=wake_at, memory=memory)

    def _plan_day(self, district: District, date: int, couriers: list[str]) -> None:
        draft = district.draft
        minute_cost = draft.prices.metre * draft.view.settings.travel.speed_kmh * 1000 / 60
        waiting_costs = self.waiting_weight * minute_cost * waiting_penalty(district, district.day)
        affinity = draft.problem.affinity
        affinity += np.where(affinity < INFEASIBLE, np.rint(waiting_costs), 0).astype(np.int64)
        # Of a second trip and a second vehicle at the same cost, take the vehicle: it leaves more room.
        draft.problem.vehicles["fixed_cost"] -= 1
        draft.reprice()
        district.required |= (draft.routes.holder != NOBODY) & (district.last == 0)
        selected, days = self._select(district)
        search = PeriodicSearch(district, selected)
        search.start(days)
        budget = PeriodicBudget(self.iterations, self.tabu_patience, self.ruin_patience)
        if self.balance_weight and district.last.any():
            target_s = _target_workload_s(district, search, date, budget)
            if target_s is not None:
                share = search.balance.today / len(couriers)
                search.balance = search.balance._replace(
                    target_s=round(share * (target_s - draft.view.workloads.get(date, 0))),
                    weight=float(self.balance_weight),
                    second_cost=self.balance_weight * minute_cost / 60,
                )
        search.search(budget)
        search.keep_today()
        search.polish(self.polish_iterations)

    def _select(self, district: District) -> tuple[Flags, Integers]:
        """Phase I: the jobs to plan, and the day on which the search starts each."""
        correlation = Correlation(self.reach_minutes, self.offset_minutes, self.exponent)
        compatibility = correlation.compatibility(minutes_between(district), district.first, district.last)
        likely_days = compatibility.argmax(axis=1)
        if self.selection == "random":
            likely_days = district.draft.view.random.integers(district.first, district.last, endpoint=True)
        minutes = correlation.equivalent_minutes(compatibility[:, : self.days_ahead + 1])
        minutes += self.waiting_weight * waiting_penalty(district, np.arange(minutes.shape[1]))
        return likely_days <= self.days_ahead, minutes.argmin(axis=1)


def waiting_penalty(district: District, days: Integers) -> Floats:
    """Eq. 9, by job and by each of `days`: the square of the share of its window that it would wait."""
    first, last = district.first[:, None], district.last[:, None]
    penalty: Floats = np.clip((days - first) / np.maximum(last - first, 1), 0, 1) ** 2
    return penalty


def _target_workload_s(
    district: District, search: PeriodicSearch, date: int, budget: PeriodicBudget
) -> float | None:
    """The mean workload of the days before. Missing days are estimated from the forecast."""
    view, holder = district.draft.view, district.draft.routes.holder
    earlier: list[float] = [view.workloads[day] for day in sorted(view.workloads) if day < date]
    if len(earlier) < DAYS_AVERAGED and view.forecast.days:
        search.search(budget._replace(iterations=budget.iterations // 5))
        job_s = search.driving_s() / max(int(np.count_nonzero(holder != NOBODY)), 1)
        earlier = [job_s * sum(slot.per_day for slot in view.forecast.slots)] * DAYS_AVERAGED + earlier
    return mean(earlier[-DAYS_AVERAGED:]) if earlier else None


def _can_wait(view: View, calendar: Calendar, job: Job) -> bool:
    """Whether a request can be left to the next morning's plan."""
    if view.now < calendar.days[0].opens_at < job.request.deadline:
        return True
    if job.reason == reasons.POSTPONED and not view.disturbed and len(calendar.days) > 1:
        return True
    return calendar.span(job).last > 0

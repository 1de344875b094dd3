"""Strategies that choose between serving a request today and tomorrow (Angelelli et al. 2009)."""

from dataclasses import replace

from pydantic import Field

from dayrunner_core.clock import midnight
from dayrunner_core.model import ALWAYS, NEVER, Route
from dayrunner_core.rules import reasons
from dayrunner_core.settings import Minutes
from dayrunner_core.state import Job
from dayrunner_routing import Plan, View
from dayrunner_routing.service.checks import assignments, assignments_before
from dayrunner_routing.service.warmup import WarmsByPlanning
from dayrunner_routing.strategies.angelelli.backup import with_backup
from dayrunner_routing.strategies.angelelli.dynaroute import DynaRoute
from dayrunner_routing.strategies.angelelli.objectives import Objective
from dayrunner_routing.strategies.multiday.calendar import Calendar
from dayrunner_routing.strategies.multiday.districts import districts


class ShortTerm(WarmsByPlanning):
    """Plans today's and tomorrow's routes anew every hour, and postpones what is cheaper tomorrow."""

    look_ahead_days: int = Field(default=2, ge=1, le=2)
    """Whether it plans today alone, or tomorrow too."""
    objective: int = Field(default=1, ge=1, le=3)
    """After serving the most: 1 for the shortest routes, 2 the most today, 3 the least length a request."""
    today_weight: float = Field(default=1, ge=0, le=1)
    """α, the weight of today's routes against tomorrow's. At 1, tomorrow's only break ties."""
    interval_minutes: float = Field(default=60, ge=1, le=1_440)
    """Δt, the time from one planning to the next."""
    shakes: int = Field(default=200, ge=0, le=1_000_000)
    """The most shakes in one planning. With 0, it is local search alone."""
    widest_shake: int | None = Field(default=None, ge=0, le=10_000)
    """h_max, the widest shake; by default the square root of the number of requests planned."""
    trials: int | None = Field(default=None, ge=1, le=10_000)
    """p_max, the failed shakes before a wider one; by default a tenth of h_max, and at least 1."""
    backup: bool = True
    """Under hard deadlines, hand what the fleet is too busy for to the back-up service."""
    backup_notice_minutes: Minutes = 300
    """A request that has no courier this long before its deadline is handed over."""

    def plan(self, view: View) -> Plan:
        calendar = Calendar(view)
        if not calendar.days:
            return Plan()
        planned_at = int(view.memory or ALWAYS)
        due = self._next_planning(calendar, planned_at) <= view.now
        wake_at = self._next_planning(calendar, view.now if due else planned_at)
        if due:
            plan = replace(self._replan(view, calendar), memory=str(view.now))
        else:
            held = [key for key in view.waiting if self._can_wait(view, calendar, view.jobs[key], wake_at)]
            plan = Plan(postponed=dict.fromkeys(held), memory=view.memory)
        if due or len(plan.postponed) < len(view.waiting):
            due_by = view.now + round(60 * self.backup_notice_minutes) if self.backup else ALWAYS
            plan = _postpone_displaced(view, with_backup(view, plan, due_by))
        return replace(plan, wake_at=wake_at if _has_work_left(view, plan) else None)

    def _next_planning(self, calendar: Calendar, planned_at: int) -> int:
        today = calendar.days[0]
        at = today.opens_at if planned_at < today.opens_at else planned_at + round(60 * self.interval_minutes)
        if at < today.closes_at:
            return at
        return calendar.days[1].opens_at if len(calendar.days) > 1 else today.closes_at

    def _can_wait(self, view: View, calendar: Calendar, job: Job, until: int) -> bool:
        """Whether a request can be served on a later day, or today for a whole interval after `until`."""
        if job.reason:
            return job.reason == reasons.POSTPONED
        today, deadline = calendar.days[0], job.request.deadline
        if view.now < today.opens_at < deadline:
            return True
        closes_at = min(today.closes_at, midnight(until, view.settings.zone, days_later=1))
        return until + 60 * self.interval_minutes <= closes_at <= deadline or calendar.span(job).last > 0

    def _replan(self, view: View, calendar: Calendar) -> Plan:
        objective = Objective(self.objective, self.look_ahead_days == 2, float(self.today_weight))
        routes: dict[str, Route] = {}
        postponed: list[str] = []
        for district in districts(view, calendar, range(self.look_ahead_days), view.waiting):
            if district.draft.keys:
                DynaRoute(district, objective).search(self.shakes, self.widest_shake, self.trials)
            routes |= district.draft.plan().routes
            postponed += district.postponable_left()
        return Plan(routes, postponed=dict.fromkeys(postponed))


class Myopic(WarmsByPlanning):
    """Inserts each request once and for all: on the next day if it can wait, and otherwise today."""

    backup: bool = True
    """Under hard deadlines, hand what does not fit to the back-up service."""

    def plan(self, view: View) -> Plan:
        calendar = Calendar(view)
        spans = {key: calendar.span(view.jobs[key]) for key in view.waiting if len(calendar.days) > 1}
        routes: dict[str, Route] = {}
        for day in range(1, len(calendar.days)):
            placed = assignments(routes)
            left = [
                key for key, span in spans.items() if span.first <= day <= span.last and key not in placed
            ]
            for district in districts(view, calendar, range(day, day + 1), left) if left else ():
                routes |= district.draft.insert_waiting().plan().routes
        return with_backup(view, Plan(routes), NEVER if self.backup else ALWAYS)


def _has_work_left(view: View, plan: Plan) -> bool:
    """Ignores unassigned requests without a deadline, which would keep the timer running for weeks."""
    return bool(
        plan.postponed
        or any(plan.routes.values())
        or any(courier.route for courier in view.couriers.values())
        or any(key not in plan.declined and view.jobs[key].request.deadline < NEVER for key in view.waiting)
    )


def _postpone_displaced(view: View, plan: Plan) -> Plan:
    """A request that lost its place to another is tried again at the next planning."""
    before, after = assignments_before(view, plan), assignments(plan.routes)
    displaced = [key for key in before if key not in after and key not in plan.declined]
    return replace(plan, postponed=dict.fromkeys([*plan.postponed, *displaced]))

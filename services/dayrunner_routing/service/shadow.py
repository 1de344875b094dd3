"""Plans beside the strategy in charge, on copies of the state, and says how the two plans compare."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal, NamedTuple

from dayrunner_core import fold
from dayrunner_core.journal.events import RoutesPlanned
from dayrunner_core.limits import MAX_FIELD_CHARS
from dayrunner_core.model import DAY_S
from dayrunner_core.runtime.service import Task
from dayrunner_core.state import State
from dayrunner_core.travel import travel_for
from dayrunner_routing.service.routing import (
    GIVE_UP_REPLAY_S,
    GIVE_UP_S_PER_WAITING_REQUEST,
    WRAP_UP_S,
    Routing,
)
from dayrunner_routing.view import View

ShadowOutcome = Literal[
    "cheaper", "same", "dearer", "routes_more", "routes_fewer", "objected", "failed", "skipped"
]

SAME_WITHIN = 1e-4
"""Of the cost, so that a metre of rounding is no difference."""


class Verdict(NamedTuple):
    """How the shadow's plan compares. The costs are 0 unless both plans route equally many requests."""

    operation: str
    in_charge: str
    outcome: ShadowOutcome
    shadow_cost: float = 0.0
    """Of the routes that either plan changed, at the operation's prices."""
    in_charge_cost: float = 0.0
    elapsed_ms: float | None = None
    cause: str = ""


@dataclass(frozen=True)
class _Decision:
    before: State
    plans: list[RoutesPlanned] = field(default_factory=list)
    """Those that the strategy in charge has made since."""


class Shadow:
    """A service for one operation, which must also `observe` its every change. It appends nothing.

    It takes up a decision only once the strategy in charge has finished with it, and only one at a time.
    """

    def __init__(
        self, routing: Routing, report: Callable[[Verdict], None], give_up_s: float = GIVE_UP_REPLAY_S
    ) -> None:
        self._routing, self._report, self._give_up_s = routing, report, give_up_s
        self._open: _Decision | None = None
        self._settled: _Decision | None = None
        self._warm = self._busy = False
        self._hangs = self._benched_for = 0

    def observe(self, change: fold.Change) -> None:
        state = change.state
        if decision := self._open:
            decision.plans.extend(event for event in change.events if isinstance(event, RoutesPlanned))
            if state.settled_no == decision.before.news_no:
                self._skip(self._settled)
                self._open, self._settled = None, decision
        unanswered = state.answered_no < state.news_no and "routing" in state.claims
        seen = self._open is not None and self._open.before.news_no == state.news_no
        if unanswered and not seen and state.may_decide("routing"):
            self._skip(self._open)
            self._open = _Decision(fold.fork(state))

    def decide(self, state: State) -> Task | None:
        if self._busy:
            return None
        if not self._warm:
            self._busy = self._warm = True
            return Task(lambda _: self._routing.warm(), self._finish_warming, None, give_up_s=DAY_S)
        decision, self._settled = self._settled, None
        if decision is None:
            return None
        if self._benched_for:
            self._benched_for -= 1
            self._skip(decision)
            return None
        self._busy = True
        return Task(
            run=partial(self._compare, decision),
            finish=partial(self._finish, decision),
            wrap_up_s=None if state.clock_mode == "lockstep" else sum(WRAP_UP_S.values()),
            give_up_s=self._give_up_s + GIVE_UP_S_PER_WAITING_REQUEST * len(decision.before.fresh_jobs),
        )

    def _finish_warming(self, state: State, result: object, elapsed_ms: float) -> None:
        """If it failed, so will each decision, and those are reported."""
        self._busy = False

    def _finish(self, decision: _Decision, state: State, result: object, elapsed_ms: float) -> None:
        self._busy = False
        # A thread that hangs in compiled code cannot be stopped, so each hang costs a longer pause.
        self._hangs = self._hangs + 1 if isinstance(result, TimeoutError) else 0
        self._benched_for = 10**self._hangs if self._hangs else 0
        if not isinstance(result, Verdict):
            cause = f"{type(result).__name__}: {result}"[:MAX_FIELD_CHARS]
            result = _verdict(decision.before, "failed")._replace(cause=cause)
        planned = result.outcome not in ("objected", "skipped")
        self._report(result._replace(elapsed_ms=elapsed_ms) if planned else result)

    def _skip(self, decision: _Decision | None) -> None:
        if decision is not None:
            self._report(_verdict(decision.before, "skipped"))

    def _compare(self, decision: _Decision, out_of_time: Callable[[], bool]) -> Verdict:
        before = decision.before
        requests = [job.request for job in before.jobs.values()]
        shifts = [courier.shift for courier in before.couriers.values()]
        if objection := self._routing.objection(before.settings, requests, shifts):
            return _verdict(before, "objected")._replace(cause=objection)
        theirs = fold.fork(before)
        if fold.apply_events(theirs, decision.plans).void:
            return _verdict(before, "skipped")  # They build on facts that came later.
        view = self._routing.view(before)
        ours = self._dispatch(before, out_of_time)
        if more := _routed(ours) - _routed(theirs):
            return _verdict(before, "routes_more" if more > 0 else "routes_fewer")
        changed = [
            key
            for key, courier in before.couriers.items()
            if ours.couriers[key] is not courier or theirs.couriers[key] is not courier
        ]
        ours_cost, theirs_cost = (_cost(after, view, changed) for after in (ours, theirs))
        outcome: ShadowOutcome = "cheaper" if ours_cost < theirs_cost else "dearer"
        if abs(ours_cost - theirs_cost) <= SAME_WITHIN * theirs_cost:
            outcome = "same"
        return _verdict(before, outcome)._replace(shadow_cost=ours_cost, in_charge_cost=theirs_cost)

    def _dispatch(self, before: State, out_of_time: Callable[[], bool]) -> State:
        """The state as it would be, had this strategy just taken over."""
        strategy, deployment = self._routing.strategy, self._routing.deployment
        # A copy, since the service's index of the fleet must follow only the real state.
        routing, state = deepcopy(self._routing, {id(strategy): strategy}), fold.fork(before)
        claim = state.claims["routing"]
        state.claims["routing"] = replace(claim, deployment=deployment.id, method=deployment.method)
        state.memory = ""
        while isinstance(task := routing.decide(state), Task):
            entry = task.finish(state, task.run(out_of_time), 0.0)
            assert entry is not None
            for _, fault in fold.apply_events(state, entry.events).void:
                raise RuntimeError(f"the plan is void: {fault}")
        return state


def _verdict(before: State, outcome: ShadowOutcome) -> Verdict:
    return Verdict(before.operation, before.strategy, outcome)


def _routed(state: State) -> int:
    return len(state.jobs) - len(state.waiting)


def _cost(state: State, before: View, keys: list[str]) -> float:
    """Of what these couriers have still to do, were they to leave every stop at once."""
    view, costs, total = View.of(state, before.fleet, travel_for(state)), state.settings.costs, 0.0
    for key in keys:
        courier, route = view.couriers[key], view.route(key)
        table = view.timetable(key, route)
        late_s: dict[str | None, int] = {}
        for call, start in zip(table.calls, table.earliest_starts, strict=True):
            late_s[call.request_id] = max(late_s.get(call.request_id, 0), start - call.due_at)
        moved = sum(kind == "pickup" and view.jobs[held].told not in (None, key) for held, kind in route)
        total += (
            costs.per_km * sum(call.hop.metres for call in table.calls) / 1000
            + costs.per_late_minute * sum(late_s.values()) / 60
            + costs.per_vehicle * (courier.has_stops and not courier.has_worked)
            + costs.per_reassignment * moved
        )
    return total

"""Plans beside the strategy in charge, on copies of the state, and says how the two plans compare."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal, NamedTuple

from dayrunner_core import fold
from dayrunner_core.journal.events import RoutesPlanned
from dayrunner_core.runtime.service import Meter, Task
from dayrunner_core.runtime.supervision import GIVE_UP_REPLAY_S, NOT_ASKED, Failure, Supervisor
from dayrunner_core.state import State
from dayrunner_core.travel import travel_for
from dayrunner_routing.service.routing import GIVE_UP_S_PER_WAITING_REQUEST, WRAP_UP_S, Routing, wrap_up_s
from dayrunner_routing.view import View

ShadowOutcome = Literal[
    "cheaper", "same", "dearer", "routes_more", "routes_fewer", "objected", "failed", "skipped"
]

SAME_WITHIN = 1e-4
"""Costs that differ by less than this share count as the same, since legs are rounded to metres."""


class Verdict(NamedTuple):
    """How the shadow's plan compares. The costs are 0 unless both plans route equally many requests."""

    operation: str
    in_charge: str
    outcome: ShadowOutcome
    shadow_cost: float = 0.0
    """The cost of the routes that either plan changed, at the operation's prices."""
    in_charge_cost: float = 0.0
    elapsed_ms: float | None = None
    cause: str = ""


@dataclass(frozen=True)
class _Decision:
    before: State
    plans: list[RoutesPlanned] = field(default_factory=list)  # By the strategy in charge, since `before`.


class Shadow:
    """A service for one operation, which must also `observe` its every change. It appends nothing.

    It takes up a decision only once the strategy in charge has finished with it, and only one at a time.
    """

    def __init__(
        self, routing: Routing, report: Callable[[Verdict], None], give_up_s: float = GIVE_UP_REPLAY_S
    ) -> None:
        self._routing, self._report, self._give_up_s = routing, report, give_up_s
        self.operation: str | None = None  # Known from the first call of `decide`.
        self._open: _Decision | None = None
        self._decided: _Decision | None = None
        self._supervisor, self._comparing = Supervisor(), False

    def observe(self, change: fold.Change) -> None:
        state = change.state
        if decision := self._open:
            decision.plans.extend(event for event in change.events if isinstance(event, RoutesPlanned))
            if state.settled_no == decision.before.news_no:
                self._skip(self._decided)
                self._open, self._decided = None, decision
        unanswered = state.answered_no < state.news_no and "routing" in state.claims
        seen = self._open is not None and self._open.before.news_no == state.news_no
        if unanswered and not seen and state.may_decide("routing"):
            self._skip(self._open)
            self._open = _Decision(fold.fork(state))

    def decide(self, state: State) -> Task | None:
        self.operation = state.operation
        if not self._routing.is_warm:
            return self._routing.warming()
        if self._decided is None or self._comparing:
            return None
        decision, self._decided, self._comparing = self._decided, None, True
        fresh, meter = len(decision.before.fresh_jobs), Meter()
        return self._supervisor.task(
            partial(self._compare, decision, meter),
            partial(self._finish, decision),
            self._give_up_s + GIVE_UP_S_PER_WAITING_REQUEST * fresh,
            None if state.clock_mode == "lockstep" else sum(wrap_up_s(phase, fresh) for phase in WRAP_UP_S),
            meter,
        )

    def _finish(
        self, decision: _Decision, state: State, result: Verdict | Failure, elapsed_ms: float
    ) -> None:
        self._comparing = False
        if result is NOT_ASKED:
            result = _verdict(decision.before, "skipped")
        elif isinstance(result, Failure):
            result = _verdict(decision.before, "failed")._replace(cause=result.cause)
        planned = result.outcome not in ("objected", "skipped")
        self._report(result._replace(elapsed_ms=elapsed_ms) if planned else result)

    def _skip(self, decision: _Decision | None) -> None:
        if decision is not None:
            self._report(_verdict(decision.before, "skipped"))

    def _compare(
        self, decision: _Decision, meter: Meter, out_of_time: Callable[[], bool]
    ) -> Verdict | Failure:
        before = decision.before
        if objection := self._routing.objection_to(before)():
            return _verdict(before, "objected")._replace(cause=objection)
        theirs = fold.fork(before)
        if fold.apply_events(theirs, decision.plans).void:
            return _verdict(before, "skipped")  # They build on facts that came later.
        view = self._routing.view(before)
        ours = self._dispatch(before, meter, out_of_time)
        if isinstance(ours, Failure):
            return ours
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

    def _dispatch(self, before: State, meter: Meter, out_of_time: Callable[[], bool]) -> State | Failure:
        """The state that would result if this strategy took over at `before`."""
        # A copy, since the service's index of the fleet must follow only the real state.
        routing, state = self._routing.fresh_copy(), fold.fork(before)
        claim, deployment = state.claims["routing"], routing.deployment
        state.claims["routing"] = replace(claim, deployment=deployment.id, method=deployment.method)
        state.memory = ""
        while isinstance(task := routing.decide(state), Task):
            task.meter.time_used = meter.time_used
            entry = task.finish(state, task.run(out_of_time), 0.0)
            assert entry is not None
            if isinstance(planned := entry.events[0], RoutesPlanned) and planned.fallback:
                return Failure(planned.fallback)
            for _, fault in fold.apply_events(state, entry.events).void:
                raise RuntimeError(f"the plan is void: {fault}")
        return state


def _verdict(before: State, outcome: ShadowOutcome) -> Verdict:
    return Verdict(before.operation, before.strategy, outcome)


def _routed(state: State) -> int:
    return len(state.jobs) - len(state.waiting)


def _cost(state: State, before: View, keys: list[str]) -> float:
    """What these couriers' routes would cost without any optional waiting."""
    view = View.of(state, before.fleet, travel_for(state))
    return sum(view.cost(key, view.route(key)) for key in keys)

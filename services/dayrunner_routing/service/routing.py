"""Asks the strategy for plans. When it fails, insertion answers instead, so that no request is lost."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Literal, NamedTuple, Self

from dayrunner_core.journal.events import Entry, RoutesPlanned
from dayrunner_core.limits import MAX_FIELD_CHARS
from dayrunner_core.model import Depot, Request, Shift
from dayrunner_core.runtime import plugins
from dayrunner_core.runtime.claims import Deployment
from dayrunner_core.runtime.service import Meter, Task
from dayrunner_core.runtime.supervision import (
    GIVE_UP_LIVE_S,
    Failure,
    Supervisor,
    give_up_after_s,
    is_built_in,
)
from dayrunner_core.settings import Settings
from dayrunner_core.state import State
from dayrunner_core.travel import Travel, travel_for
from dayrunner_routing.fleet import FleetIndex
from dayrunner_routing.service.backlog import BATCH, next_batch_end
from dayrunner_routing.service.checks import check, fault_in, plain_copy, planned_routes
from dayrunner_routing.service.fallback import complete
from dayrunner_routing.service.objections import unsupported_rule
from dayrunner_routing.service.patching import patch, was_in_vain
from dayrunner_routing.service.ties import break_ties
from dayrunner_routing.service.warmup import warm_insertion
from dayrunner_routing.strategy import Improves, Limited, Objects, Plan, Strategy, Warms
from dayrunner_routing.view import View

DEFAULT_STRATEGY = "foresight"

Phase = Literal["answer", "improvement"]
WRAP_UP_S: dict[Phase, float] = {"answer": 0.5, "improvement": 1.0}
"""When a live strategy is asked to return what it has."""
SEARCH_S_PER_REQUEST, LONGEST_SEARCH_S = 0.08, 45.0
"""A live improvement gets this long for each new request, up to the limit, if that beats `WRAP_UP_S`."""
MOST_REPEATS = 2
"""How often a long search is repeated when newer facts have spoiled its result."""
GIVE_UP_S_PER_WAITING_REQUEST = 1.0
GIVE_UP_WARMING_S = 300.0
"""Several times what it takes to compile the largest built-in strategy."""


def wrap_up_s(phase: Phase, fresh: int) -> float:
    for_size_s = min(SEARCH_S_PER_REQUEST * fresh, LONGEST_SEARCH_S) if phase == "improvement" else 0
    return max(WRAP_UP_S[phase], for_size_s)


class _StrategyCall(NamedTuple):
    phase: Phase
    view: View
    up_to: int  # The sequence number of the last change that it covers.
    position: int
    meter: Meter


class _CheckedPlan(NamedTuple):
    plan: Plan
    waiting: dict[str, str]


class Routing:
    """Every call of the strategy is a task, so that the host can limit its time."""

    def __init__(
        self,
        strategy: Strategy,
        deployment: Deployment,
        travel: Callable[[State], Travel] = travel_for,
        give_up_s: float | None = None,
    ) -> None:
        self.strategy = strategy
        self.deployment = deployment
        self.is_warm = False
        self.refusal: str | None = None
        """Why the strategy will not claim this operation, if it will not."""
        self._travel_for = travel
        self._give_up_s = give_up_s
        self._supervisor, self._index = Supervisor(), FleetIndex()
        self._running: set[str] = set()
        self._unreported: Failure | None = None
        """A failure of `warm` or `objection`. The next plan is a fallback that records it."""
        self._refused_at = -1
        self._void_plans = self._repeats = 0

    @classmethod
    def named(
        cls,
        name: str = DEFAULT_STRATEGY,
        options: Mapping[str, object] | None = None,
        deployment_id: str = "",
        started_at_ms: int = 0,
    ) -> Self:
        return cls(*plugins.deploy("routing", name, options, deployment_id, started_at_ms))

    def fresh_copy(self) -> Self:
        """The same strategy for another operation. It need not warm up again."""
        twin = type(self)(self.strategy, self.deployment, self._travel_for, self._give_up_s)
        twin.is_warm, twin._unreported = self.is_warm, self._unreported
        return twin

    def warm(self) -> None:
        """Compile the kernels, or load them from the cache. Hosts use `warming`."""
        warm_insertion()
        if isinstance(self.strategy, Warms):
            self.strategy.warm()
        self.is_warm = True

    def warming(self) -> Task | None:
        """The task that calls `warm`, unless it is done or under way."""

        def finish(state: State, result: Failure | None, elapsed_ms: float) -> None:
            self._running.discard("warming")
            self.is_warm, self._unreported = True, self._unreported or result

        if self.is_warm or "warming" in self._running:
            return None
        self._running.add("warming")
        return Supervisor().task(lambda _: self.warm(), finish, self._give_up_s or GIVE_UP_WARMING_S)

    def objection(
        self,
        settings: Settings,
        requests: Sequence[Request],
        shifts: Sequence[Shift],
        depots: Sequence[Depot] = (),
    ) -> str | None:
        why = unsupported_rule(getattr(self.strategy, "unsupported", ()), settings, requests, shifts, depots)
        if why is None and isinstance(self.strategy, Objects):
            why = self.strategy.objection(settings, requests, shifts)
        return str(why) if why else None

    def objection_to(self, state: State) -> Callable[[], str | None]:
        """Reads the state now, and gives a call that may run on another thread."""
        requests = [job.request for job in state.jobs.values()]
        shifts = [courier.shift for courier in state.couriers.values()]
        return partial(self.objection, state.settings, requests, shifts, list(state.depots.values()))

    def view(self, state: State, up_to: int | None = None) -> View:
        return View.of(state, self._index.update(state).frozen(), self._travel_for(state), up_to)

    def decide(self, state: State) -> Entry | Task | None:
        if not state.may_decide("routing"):
            return None
        if not self.deployment.in_charge(state):
            return self._claim(state)
        phase: Phase = "answer" if state.answered_no < state.news_no else "improvement"
        if not state.owes("routing") or phase in self._running:
            return None
        if not self.is_warm:
            return self.warming()
        self._running.add(phase)
        up_to = next_batch_end(state, answering=phase == "answer")
        call = _StrategyCall(phase, self.view(state, up_to), up_to, state.position, Meter())
        pending = max(len(call.view.waiting), len(call.view.fresh))
        is_small_answer = phase == "answer" and pending <= BATCH
        failure, self._unreported = self._unreported, None
        task = self._supervisor.task(
            lambda out_of_time: failure or self._ask(call, out_of_time),
            lambda state, result, ms: self._publish(call, state, failure or result, ms),
            self._give_up_s or give_up_after_s(state) + GIVE_UP_S_PER_WAITING_REQUEST * pending,
            None if state.clock_mode == "lockstep" else wrap_up_s(phase, len(call.view.fresh)),
            call.meter,
            is_quick=is_small_answer and not self._give_up_s and is_built_in(self.strategy),
        )
        return replace(task, in_background=True) if phase == "improvement" and task.wrap_up_s else task

    def _claim(self, state: State) -> Entry | Task | None:
        asked = "claim" in self._running or self._refused_at == state.position
        if asked or not self.deployment.should_claim(state):
            return None
        if not isinstance(self.strategy, Objects | Limited):
            return self.deployment.claim(state)
        objection, position = self.objection_to(state), state.position

        def finish(state: State, result: str | Failure | None, elapsed_ms: float) -> Entry | None:
            self._running.discard("claim")
            self.refusal = result if isinstance(result, str) else None
            self._refused_at = position if self.refusal else -1
            self._unreported = result if isinstance(result, Failure) else self._unreported
            claims = self.refusal is None and self.deployment.should_claim(state)
            return self.deployment.claim(state) if claims else None

        self._running.add("claim")
        return Supervisor().task(lambda _: objection(), finish, self._give_up_s or GIVE_UP_LIVE_S)

    def _ask(self, call: _StrategyCall, out_of_time: Callable[[], bool]) -> _CheckedPlan:
        # The strategy gets its own arrays, so that writing to them cannot mislead the checks.
        view, meter = call.view, call.meter
        own = replace(
            view,
            fleet=view.fleet.copy(),
            out_of_time=out_of_time,
            time_used=meter.time_used,
            report_progress=meter.report,
        )
        if call.phase == "answer":
            plan = self.strategy.plan(own)
        else:
            plan = self.strategy.improve(own) if isinstance(self.strategy, Improves) else Plan()
        check(view, plan := plain_copy(plan))
        if call.phase == "improvement":
            plan = break_ties(view, plan)
        return _CheckedPlan(*complete(view, plan))

    def _searches_again(self, plan: Plan, patched: Plan) -> bool:
        again = was_in_vain(plan, patched) and self._repeats < MOST_REPEATS
        self._repeats = self._repeats + 1 if again else 0
        return again

    def _publish(
        self, call: _StrategyCall, state: State, result: _CheckedPlan | Failure, elapsed_ms: float
    ) -> Entry | None:
        self._running.discard(call.phase)
        if state.closed:
            return None
        view = call.view if state.position == call.position else self.view(state, call.up_to)
        fallback = None
        search_follows = call.phase == "answer" and isinstance(self.strategy, Improves)
        if isinstance(result, Failure):
            fallback, (plan, waiting) = result.cause, complete(view, Plan())
        elif view is call.view:
            plan, waiting = result
        else:
            # Requests that came in meanwhile are left to the strategy's next answer.
            patched = patch(result.plan, call.view, view)
            plan, waiting = complete(view, patched)
            search_follows |= call.phase == "improvement" and self._searches_again(result.plan, patched)
        routes = planned_routes(view, plan)
        was_void, self._void_plans = state.tally.void_plans > self._void_plans, state.tally.void_plans
        if was_void and (fault := fault_in(view, routes)):
            # Publish nothing, or the same void plan would be made again without end.
            routes, fallback = (), f"no sound plan was found: {fault}"[:MAX_FIELD_CHARS]
        planned = RoutesPlanned(
            deployment=self.deployment.id,
            strategy=self.deployment.method,
            phase=call.phase,
            news_no=call.up_to,
            final=not search_follows or fallback is not None,
            routes=routes,
            waiting=waiting,
            declined=dict(plan.declined),
            wake_at=plan.wake_at,
            memory=plan.memory,
            decision_ms=round(elapsed_ms, 3),
            fallback=fallback,
        )
        return self.deployment.entry(state, planned)

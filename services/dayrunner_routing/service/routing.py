"""Asks the strategy for plans, and sees to it that its faults cost no request."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, NamedTuple, Self

from dayrunner_core.fold.judge import plan_fault
from dayrunner_core.journal.events import Entry, RoutesPlanned
from dayrunner_core.limits import MAX_FIELD_CHARS
from dayrunner_core.model import Request, Shift
from dayrunner_core.runtime import plugins
from dayrunner_core.runtime.claims import Deployment
from dayrunner_core.runtime.service import Task
from dayrunner_core.settings import Settings
from dayrunner_core.state import State
from dayrunner_core.travel import Travel, travel_for
from dayrunner_routing.fleet import FleetIndex
from dayrunner_routing.service.backlog import newest_to_take
from dayrunner_routing.service.checks import check, planned_routes
from dayrunner_routing.service.fallback import complete
from dayrunner_routing.service.merge_visits import merge_visits
from dayrunner_routing.service.patching import patch
from dayrunner_routing.service.warmup import warm_insertion
from dayrunner_routing.strategy import Improves, Objects, Plan, Strategy, Warms
from dayrunner_routing.view import View

DEFAULT_STRATEGY = "foresight"

Phase = Literal["answer", "improvement"]
WRAP_UP_S: dict[Phase, float] = {"answer": 0.5, "improvement": 1.0}
GIVE_UP_LIVE_S = 10.0
GIVE_UP_REPLAY_S = 30.0
GIVE_UP_S_PER_WAITING_REQUEST = 1.0


@dataclass(frozen=True)
class _Question:
    phase: Phase
    view: View
    news_no: int
    position: int


class _CheckedPlan(NamedTuple):
    plan: Plan
    waiting: dict[str, str]


class Routing:
    def __init__(
        self,
        strategy: Strategy,
        deployment: Deployment,
        travel: Callable[[State], Travel] = travel_for,
        give_up_s: float | None = None,
    ) -> None:
        self.strategy = strategy
        self.deployment = deployment
        self.refusal: str | None = None
        """Why the strategy will not claim this operation, if it will not."""
        self._travel_for = travel
        self._give_up_s = give_up_s
        self._improves = isinstance(strategy, Improves)
        self._index = FleetIndex()
        self._running: set[Phase] = set()
        self._warm = False
        self._void_plans = 0
        self._hangs = 0
        self._benched_for = 0

    @classmethod
    def named(
        cls,
        name: str = DEFAULT_STRATEGY,
        options: Mapping[str, object] | None = None,
        deployment_id: str = "",
        started_at_ms: int = 0,
    ) -> Self:
        return cls(*plugins.deploy("routing", name, options, deployment_id, started_at_ms))

    def warm(self) -> None:
        """Compile the kernels, or load them from the cache."""
        if not self._warm:
            warm_insertion()
            if isinstance(self.strategy, Warms):
                self.strategy.warm()
            self._warm = True

    def objection(
        self, settings: Settings, requests: Sequence[Request], shifts: Sequence[Shift]
    ) -> str | None:
        if isinstance(self.strategy, Objects):
            return self.strategy.objection(settings, requests, shifts)
        return None

    def view(self, state: State, up_to: int | None = None) -> View:
        return View.of(state, self._index.update(state).frozen(), self._travel_for(state), up_to)

    def decide(self, state: State) -> Entry | Task | None:
        if not self.deployment.in_charge(state):
            return self._claim(state) if state.may_decide("routing") else None
        if not (state.owes("routing") and state.may_decide("routing")):
            return None
        phase: Phase = "answer" if state.answered_no < state.news_no else "improvement"
        if phase in self._running:
            return None
        self.warm()
        self._running.add(phase)
        news_no = newest_to_take(state, answering=phase == "answer")
        question = _Question(phase, self.view(state, news_no), news_no, state.position)
        live = state.clock_mode != "lockstep"
        unsettled = max(len(question.view.waiting), len(question.view.fresh))
        patience_s = (
            GIVE_UP_LIVE_S if live else GIVE_UP_REPLAY_S
        ) + GIVE_UP_S_PER_WAITING_REQUEST * unsettled
        return Task(
            run=partial(self._ask, question, benched=self._benched_for > 0),
            finish=partial(self._publish, question),
            wrap_up_s=WRAP_UP_S[phase] if live else None,
            give_up_s=self._give_up_s or patience_s,
        )

    def _claim(self, state: State) -> Entry | None:
        if not self.deployment.should_claim(state):
            return None
        requests = [job.request for job in state.jobs.values()]
        self.refusal = self.objection(state.settings, requests, [c.shift for c in state.couriers.values()])
        return None if self.refusal else self.deployment.claim(state)

    def _ask(self, question: _Question, out_of_time: Callable[[], bool], benched: bool) -> _CheckedPlan:
        if benched:
            raise RuntimeError("not asked, because it hung a moment ago")
        view = replace(question.view, out_of_time=out_of_time)
        if question.phase == "answer":
            plan = self.strategy.plan(view)
        else:
            plan = self.strategy.improve(view) if isinstance(self.strategy, Improves) else Plan()
        check(view, plan)
        if question.phase == "improvement":
            plan = merge_visits(view, plan)
        return _CheckedPlan(*complete(view, plan))

    def _publish(self, question: _Question, state: State, result: object, elapsed_ms: float) -> Entry | None:
        self._running.discard(question.phase)
        self._note_hang(result)
        if state.closed:
            return None
        view = question.view if state.position == question.position else self.view(state, question.news_no)
        fallback = None
        if not isinstance(result, _CheckedPlan):
            fallback = f"{type(result).__name__}: {result}"[:MAX_FIELD_CHARS]
            plan, waiting = complete(view, Plan())
        elif view is question.view:
            plan, waiting = result
        else:
            # Requests that came in meanwhile are left to the strategy's next answer.
            plan, waiting = complete(view, patch(result.plan, question.view, view))
        routes = planned_routes(view, plan)
        was_void, self._void_plans = state.tally.void_plans > self._void_plans, state.tally.void_plans
        if was_void and (fault := plan_fault(routes, view.jobs, view.couriers, view.settings, view.now)):
            # Left owed, the same void plan would be made again without end.
            routes, fallback = (), f"no sound plan was found: {fault}"[:MAX_FIELD_CHARS]
        planned = RoutesPlanned(
            deployment=self.deployment.id,
            strategy=self.deployment.method,
            phase=question.phase,
            news_no=question.news_no,
            final=question.phase == "improvement" or not self._improves or fallback is not None,
            routes=routes,
            waiting=waiting,
            declined=dict(plan.declined),
            wake_at=None if plan.wake_at is None else int(plan.wake_at),
            memory=plan.memory,
            decision_ms=round(elapsed_ms, 3),
            fallback=fallback,
        )
        return self.deployment.entry(state, planned)

    def _note_hang(self, result: object) -> None:
        """Each hang keeps the strategy out for longer, or every request would wait for the time-out."""
        if isinstance(result, TimeoutError):
            self._hangs += 1
            self._benched_for = 10**self._hangs
        elif self._benched_for:
            self._benched_for -= 1
        elif isinstance(result, _CheckedPlan):
            self._hangs = 0

"""Which waiting requests to place now, in what order, and among which couriers (section 4.2.1)."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from dayrunner_core.model import NEVER, Request, Shift
from dayrunner_core.rules import reasons
from dayrunner_core.settings import Minutes, Strict
from dayrunner_core.state import Job
from dayrunner_routing import Draft, Plan, View
from dayrunner_routing.draft import NEAR_IDLE
from dayrunner_routing.inserting import arrival_order
from dayrunner_routing.strategies.papers import without_planned_depots

BatchOrder = Literal["arrival", "deadline", "difficulty"]
BatchMinutes = Annotated[float, Field(ge=0, le=1_440)]

SMALL_FLEET = 128
"""With up to this many couriers at work, a whole batch is planned in one draft."""
GROUP = 16
"""In a larger fleet, requests are planned this many at a time, to keep the travel tables small."""


class Batched(Strict):
    """A strategy that places requests one after another, as they come or in batches."""

    batch_minutes: BatchMinutes = 0
    """Collect requests and place them this often; 0 places each at once."""
    order: BatchOrder = "arrival"
    """Which request of a batch goes first: the oldest, the first due, or the one with least time to spare."""
    eligible: Literal["all", "impending"] = "all"
    """Whether a batch takes every request, or only those that must be collected soon."""
    impending_minutes: Minutes = 90
    """A request is impending if it must be collected within this time."""
    couriers: int = Field(default=64, ge=1, le=10_000)
    """How many nearby couriers with stops planned are considered."""

    @model_validator(mode="after")
    def _held_requests_come_up_again(self) -> Self:
        if self.eligible == "impending" and not self.batch_minutes:
            raise ValueError("eligible=impending needs batch_minutes above 0")
        return self

    @abstractmethod
    def place(self, draft: Draft, jobs: list[int]) -> None:
        """Give these jobs to vehicles, in this order."""

    def plan(self, view: View) -> Plan:
        held, next_at = self._held(view)
        due = [view.jobs[request_id] for request_id in view.waiting if request_id not in held]
        due.sort(
            key=lambda job: (
                -job.request.priority,
                self._rank(view, job.request),
                arrival_order(view, job.request),
            )
        )
        plan, used = Plan(), set[str]()
        for group, keys in self._groups(view, [job.id for job in due], used):
            plan = self.place_group(view, plan, group, keys)
            used.update(plan.routes)
        return replace(plan, postponed=held, wake_at=next_at, memory=str(next_at)) if held else plan

    def place_group(self, view: View, plan: Plan, request_ids: Sequence[str], keys: list[str]) -> Plan:
        """The plan with these requests placed among these couriers."""
        draft = Draft(view, without_planned_depots(view, keys), request_ids, routes=plan.routes)
        self.place(draft, draft.indices(request_ids))
        return draft.plan()

    def _held(self, view: View) -> tuple[dict[str, None], int]:
        """The requests to keep for a later batch, and the time of the next. Batches follow the clock."""
        if not self.batch_minutes:
            return {}, NEVER
        period_s = max(round(60 * self.batch_minutes), 1)
        last_at = view.now - view.now % period_s
        next_at = last_at + period_s

        def is_held(job: Job) -> bool:
            if job.reason == reasons.POSTPONED and view.memory == str(next_at):
                return True
            if job.reason not in ("", reasons.POSTPONED):
                return False
            distant = (
                self.eligible == "impending"
                and last_at + 60 * self.impending_minutes < _last_pickup_at(view, job.request) < NEVER // 2
            )
            return (distant or job.request.created_at > last_at) and _can_wait(view, job, next_at)

        return {request_id: None for request_id in view.waiting if is_held(view.jobs[request_id])}, next_at

    def _rank(self, view: View, request: Request) -> int:
        if self.order == "deadline":
            return request.deadline if request.due_at == NEVER else request.due_at
        if self.order == "difficulty":
            return _last_pickup_at(view, request) - max(request.created_at, request.ready_at)
        return 0

    def _groups(
        self, view: View, due: Sequence[str], used: set[str]
    ) -> Iterator[tuple[Sequence[str], list[str]]]:
        """Requests to place together, with their couriers. `used` fills as groups are planned."""
        if not due:
            return
        idle = max(NEAR_IDLE, 2 * len(due))
        if view.fleet.busy.sum() <= SMALL_FLEET:
            yield due, view.couriers_near(due, self.couriers * len(due), idle)
        elif len(due) <= GROUP:
            yield due, view.couriers_near(due, self.couriers, idle)
        else:
            # Couriers whom an earlier group took still look idle in the view, so add some unused ones.
            spare = view.couriers_near(due, 0, len(due))
            for first in range(0, len(due), GROUP):
                group = due[first : first + GROUP]
                unused = [key for key in spare[: first + GROUP] if key not in used][-GROUP:]
                yield group, list(dict.fromkeys(view.couriers_near(group, self.couriers, 2 * GROUP) + unused))


def _last_pickup_at(view: View, request: Request) -> int:
    """The latest pickup that meets the deadlines (equation 4.2), at the operation's usual speed."""
    if request.pickup is None or request.delivery is None or not view.couriers:
        return request.deadline
    profile = next(iter(view.couriers.values())).shift.profile
    usual = Shift(vehicle_id="", start=request.pickup, profile=profile)
    trip_s = view.travel.hop(request.pickup, request.delivery, usual).seconds
    return min(request.pickup_by, request.due_at - trip_s - request.pickup_s)


def _can_wait(view: View, job: Job, until: int) -> bool:
    """Whether a courier nearby who is given the job only at `until` could still serve it on time."""
    for key in reversed(view.couriers_near([job.id], busy=2, idle=2)):
        start = view.origin(key)
        later = start._replace(free_at=max(start.free_at, until))
        table = view.timekeeper.timetable(view.couriers[key], later, (*start.route, *job.stops))
        if table.serves_on_time(job.id):
            return True
    return False

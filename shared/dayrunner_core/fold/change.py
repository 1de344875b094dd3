"""The basic state updates that the fold's handlers share, and the record of what one entry changed."""

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from dayrunner_core.fold.tallies import count_leg, count_outcome
from dayrunner_core.journal.events import Event
from dayrunner_core.model import NEVER, Place, Shift, Stop, Visit
from dayrunner_core.records import replace
from dayrunner_core.rules import reasons
from dayrunner_core.rules.costs import uses_shift
from dayrunner_core.rules.depots import depot_on_the_way
from dayrunner_core.rules.load import Cargo, first_overload, plans_to_unload
from dayrunner_core.rules.position import position, share_driven
from dayrunner_core.rules.work import is_listed, work_after
from dayrunner_core.state import Courier, Job, Notice, NoticeKind, State, Step, Work
from dayrunner_core.travel import shapes

MAX_HISTORY_STEPS = 40

FinalStatus = Literal["served", "unserved", "cancelled"]


class Overtaken(Exception):  # noqa: N818 - an ordinary outcome, not an error
    """An event contradicts newer facts. Raised before anything is changed."""


class Leg(NamedTuple):
    """A finished visit, with the times that it really had."""

    shift: Shift
    origin: Place
    visit: Visit
    job: Job | None  # The job as it was before the visit.
    loaded: bool
    listed: bool  # Whether it has a row in `stops.csv`.
    unloads: bool
    failed: bool = False  # Whether the courier left without the parcel changing hands.


@dataclass(slots=True)
class Change:
    state: State
    events: list[Event] = field(default_factory=list)  # The events that took effect.
    void: list[tuple[Event, str]] = field(default_factory=list)  # Those that did not, and why.
    legs: list[Leg] = field(default_factory=list)
    jobs: dict[str, Job] = field(default_factory=dict)
    """The jobs that changed, in their new state."""
    couriers: dict[str, Courier] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)
    undone: list[tuple[str, int]] = field(default_factory=list)
    """The requests whose latest leg was taken back, each with how many of `legs` came before that."""

    def open_job(self, request_id: str) -> Job:
        if request_id not in self.state.jobs:
            raise Overtaken(f"request {request_id!r} is not open")
        return self.state.jobs[request_id]

    def working_courier(self, key: str) -> Courier:
        courier = self.state.couriers.get(key)
        if courier is None or courier.duty == "failed":
            raise Overtaken(f"courier {key!r} is not at work")
        return courier

    def put_courier(self, courier: Courier, **changes: Any) -> Courier:
        state = self.state
        state.revision += 1
        courier = replace(courier, revision=state.revision, **changes)
        state.couriers[courier.key] = self.couriers[courier.key] = courier
        state.revisions.pop(courier.key, None)
        state.revisions[courier.key] = state.revision
        return courier

    def reschedule(self, courier: Courier, **changes: Any) -> Courier:
        """Change the courier and ask scheduling for a new itinerary."""
        self.state.unscheduled[courier.key] = None
        return self.put_courier(courier, **changes)

    def retime_all(self) -> None:
        state = self.state
        state.unscheduled |= {key: None for key, courier in state.couriers.items() if courier.itinerary}

    def put_job(self, job: Job, step: str = "", **changes: Any) -> Job:
        """Change the job, adding `step` to its history if given."""
        state = self.state
        if step:
            courier = state.couriers.get(changes.get("courier") or job.courier or "")
            latest = Step(state.now, step, courier.shift.vehicle_id if courier else None, state.strategy)
            changes["history"] = (*job.history[:1], *job.history[1:][2 - MAX_HISTORY_STEPS :], latest)
        job = state.jobs[job.id] = self.jobs[job.id] = replace(job, **changes)
        if job.status == "waiting":
            state.waiting[job.id] = None
        else:
            state.waiting.pop(job.id, None)
        return job

    def close_job(self, job: Job, status: FinalStatus, reason: str = "", **changes: Any) -> None:
        state = self.state
        if status == "unserved" and job.status != "aboard" and job.picked_up_at is not None:
            reason = reasons.STRANDED  # It was never recovered from a breakdown, whatever the cause.
        job = self.put_job(job, status, status=status, reason=reason, closed_at=state.now, **changes)
        state.finished[job.id] = state.jobs.pop(job.id)
        state.fresh_jobs.pop(job.id, None)
        count_outcome(state, job)
        self.notify(status, job.id)

    def reopen_job(self, job: Job, step: str, **changes: Any) -> Job:
        state = self.state
        count_outcome(state, state.finished.pop(job.id), withdraws=True)
        state.tally.reopened += 1
        self.notify("reopened", job.id)
        return self.put_job(job, step, closed_at=None, reason="", delivered_at=None, **changes)

    def notify(self, kind: NoticeKind, request_id: str) -> None:
        """Nobody follows a lock-step replay, so it keeps no notices."""
        state = self.state
        if state.clock_mode != "lockstep":
            self.notices.append(Notice(state.position, len(self.notices), kind, request_id, state.now))
            state.notices.append(self.notices[-1])

    def request_plan(self, request_id: str | None = None, courier: str | None = None) -> None:
        state = self.state
        state.news_no += 1
        if request_id is not None:
            state.fresh_jobs[request_id] = state.news_no
        if courier is not None:
            state.disturbed[courier] = state.news_no

    def drop_stops(self, key: str, request_id: str) -> Courier:
        """Remove a request from a courier's plans. A drive towards it continues as a plain drive."""
        if _may_work_longer(self.state, courier := self._without_stops(key, request_id)):
            self.release_uncollected(courier)
        return self.state.couriers[key]

    def _without_stops(self, key: str, request_id: str) -> Courier:
        courier = self.state.couriers[key]
        leg = courier.leg
        if leg is not None and leg.request_id == request_id:
            leg = _without_its_stop(courier, leg, self.state.now)
        self.request_plan(courier=key)
        return self.reschedule(
            courier,
            leg=leg,
            route=tuple(stop for stop in courier.route if stop.request_id != request_id),
            itinerary=tuple(visit for visit in courier.itinerary if visit.request_id != request_id),
            via=_via_without(self.state, courier, request_id),
            sent=tuple(key for key in courier.sent if key != request_id),
        )

    def release(self, job: Job, step: str = "released", **changes: Any) -> Job:
        """Send a request that is not aboard back to routing."""
        if job.courier is not None:
            self.drop_stops(job.courier, job.id)
        return self._send_back(job, step, **changes)

    def _send_back(self, job: Job, step: str, **changes: Any) -> Job:
        self.request_plan(job.id)
        return self.put_job(job, step, status="waiting", reason="", courier=None, **changes)

    def release_uncollected(self, courier: Courier) -> None:
        stops = (courier.leg.stop, *courier.route) if courier.leg else courier.route
        for stop in stops:
            if stop is not None and stop.kind == "pickup":
                self._without_stops(courier.key, stop.request_id)
                self._send_back(self.state.jobs[stop.request_id], "released")

    def record_leg(self, courier: Courier, visit: Visit, failed: bool = False) -> Work:
        """Returns the shift's work with this leg. A `failed` attempt is no stop for the shift's limit."""
        loaded, job = bool(courier.aboard or courier.collected), self.state.jobs.get(visit.request_id or "")
        handled = None if failed else job
        listed, unloads = is_listed(courier, visit, handled), Cargo.of(courier).unloads_at(visit.depot)
        self.legs.append(Leg(courier.shift, courier.place, visit, job, loaded, listed, unloads, failed))
        work = work_after(courier, visit, handled)
        count_leg(self.state, courier, visit, loaded, work)
        return work

    def cut_leg(self, courier: Courier, at: int) -> Courier:
        """End the leg under way where the courier is at `at`. Its stop returns to the route's front."""
        leg = courier.leg
        if leg is None:
            return courier
        at = max(at, leg.set_off_at)
        place, share = position(courier, at), share_driven(courier, at)
        if share > 0:
            driven = _as_plain_drive(
                leg,
                place=place,
                metres=round(share * leg.metres),
                shape=shapes.cut(leg.shape, share),
                arrived_at=min(at, leg.arrived_at),
                service_start=at,
                service_end=at,
                depot=leg.depot if place == courier.place and not leg.metres else None,
            )
            work, has_worked = self.record_leg(courier, driven), courier.has_worked or uses_shift(driven)
            courier = replace(courier, work=work, has_worked=has_worked, setup_s=0)
        return self.reschedule(
            courier,
            place=place,
            free_at=at,
            leg=None,
            arrived=False,
            legs_done=courier.legs_done + 1,
            route=(leg.stop, *courier.route) if leg.stop else courier.route,
            itinerary=(leg, *courier.itinerary) if leg.stop else courier.itinerary,
        )


def _may_work_longer(state: State, courier: Courier) -> bool:
    """Whether losing a request could take the shift over `max_minutes`.

    A parcel with a ride limit may now be collected sooner. The shift then begins sooner, and ends as before.
    """
    if courier.shift.max_working_s == NEVER or courier.work.began_at is not None:
        return False
    return any(state.jobs[stop.request_id].request.max_ride_s < NEVER for stop in courier.route)


def _as_plain_drive(visit: Visit, **changes: Any) -> Visit:
    return replace(visit, kind="reposition", request_id=None, opens_at=visit.set_off_at, setup_s=0, **changes)


def _without_its_stop(courier: Courier, leg: Visit, now: int) -> Visit:
    """The visit keeps its times if it also sets up for the next one, or unloads at a depot with hours."""
    shared = courier.itinerary and courier.itinerary[0].place == leg.place
    if (leg.setup_s and shared) or (leg.depot and Cargo.of(courier).unloads_at(leg.depot)):
        ends_at = max(leg.service_end, now) if courier.arrived else leg.service_end
        return replace(leg, kind="reposition", request_id=None, service_end=ends_at)
    there_at = max(leg.arrived_at, now) if courier.arrived else leg.arrived_at
    return _as_plain_drive(leg, service_start=there_at, service_end=there_at)


def _via_without(state: State, courier: Courier, request_id: str) -> tuple[tuple[Stop, str], ...]:
    """If later stops need the room that a dropped stop's depot frees, the next stop inherits the depot."""
    via, route, depot_id = dict(courier.via), [], None
    if not (via or state.jobs[request_id].request.pickup is None):
        return ()
    inherited = {}
    for stop in courier.route:
        request = state.jobs[stop.request_id].request
        if stop.request_id == request_id:
            own = depot_on_the_way(courier, stop, request, via)
            depot_id = depot_id if own is None else own
            continue
        if depot_id is not None and not request.is_loading(stop.kind):
            inherited[stop] = depot_id
        depot_id = None
        route.append(stop)
    if inherited:
        cargo = Cargo.of(courier).after_visit(courier.leg, state.jobs) if courier.leg else Cargo.of(courier)
        if (
            plans_to_unload(courier, state.jobs)
            and first_overload(courier, cargo, tuple(route), via, state.jobs) is not None
        ):
            return tuple((inherited | via).items())
    return courier.via

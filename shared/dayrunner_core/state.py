"""The state that the fold builds from an operation's journal.

Jobs and couriers are immutable and replaced on change, so a shallow copy of their dictionaries is a
frozen view that a search can read on another thread.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from dayrunner_core import model
from dayrunner_core.forecast import Forecast
from dayrunner_core.inputs.commands import ClockMode
from dayrunner_core.inputs.matrix import Matrix
from dayrunner_core.journal.events import Claimed, FactDeferred, RequestReceived, Role
from dayrunner_core.model import (
    ALWAYS,
    NEVER,
    Depot,
    Place,
    Quantities,
    ReportedKind,
    Request,
    Route,
    Shift,
    Stop,
    Visit,
    VisitKind,
)
from dayrunner_core.pace import Pace, ReportedTiming
from dayrunner_core.settings import Settings

Status = Literal["waiting", "assigned", "aboard", "served", "unserved", "cancelled", "rejected"]

CLOCK_ALARM_S = 60
IDLE_TICK_S = 300
"""The longest time between the ticks of a live clock."""
COUNT_IDLE_EVERY_S = 300
"""Counting a large fleet at every decision would take longer than the decision."""


class Step(NamedTuple):
    """One line of a request's history."""

    at: int
    what: str
    vehicle_id: str | None
    strategy: str


class Attempt(NamedTuple):
    """A stop at which the courier could not collect the parcel, or hand it over."""

    at: int
    kind: ReportedKind
    vehicle_id: str
    reason: str


@dataclass(frozen=True, slots=True, kw_only=True)
class Job:
    """A request with its progress."""

    request: Request
    """The current terms. A change, a failed attempt, a return or a recovery replaces those submitted."""
    submitted: Request
    status: Status = "waiting"
    reason: str = ""
    courier: str | None = None
    told: str | None = None
    """The last courier whose itinerary showed the request. Moving it to another counts as a reassignment."""
    pinned_to: str | None = None
    refused_by: tuple[str, ...] = ()
    returning: bool = False
    """On its way back to the sender, since it was cancelled while aboard or is `undeliverable`."""
    picked_up_at: int | None = None
    collected_from: Place | None = None  # Where it was first collected or loaded.
    ride_started_at: int | None = None
    delivered_at: int | None = None
    closed_at: int | None = None
    late_s: int = 0
    """The greater of the pickup's and the delivery's lateness."""
    reassignments: int = 0
    history: tuple[Step, ...] = ()
    attempts: tuple[Attempt, ...] = ()
    retry_at: int | None = None  # The next attempt may not begin sooner.
    undeliverable: bool = False
    booked: Request | None = None
    """`terms` while `request` is a return or a further attempt, if they are not those submitted."""
    cancelled_late: bool = False
    """It was cancelled, but the courier served it before hearing of that."""
    was_at_risk: bool = False
    was_late: bool = False  # With `was_at_risk`: what has been announced.
    undone: tuple[ReportedKind, int] | None = None  # The latest undo: its kind and its time.

    @property
    def id(self) -> str:
        return self.request.id

    @property
    def terms(self) -> Request:
        """What the customer asked for last, whatever has happened at the door since."""
        return (self.booked or self.submitted) if self.returning or self.retry_at else self.request

    def reported_kind(self, kind: VisitKind) -> ReportedKind:
        return "return" if self.returning and kind == "delivery" else kind

    @property
    def stops(self) -> Route:
        """The stops that are not yet finished."""
        pickup = () if self.status == "aboard" else (Stop(self.id, "pickup"),)
        return pickup if self.request.delivery is None else (*pickup, Stop(self.id, "delivery"))

    def may_go_to(self, shift: Shift) -> bool:
        """Whether skills, pins and refusals allow it."""
        return (
            self.pinned_to in (None, shift.vehicle_id)
            and shift.vehicle_id not in self.refused_by
            and shift.has_skills_for(self.request)
        )


class Work(NamedTuple):
    """What a shift has done, as its limits and prices count it."""

    metres: int = 0
    stops: int = 0
    busy_s: int = 0  # Driving and service.
    began_at: int | None = None  # The first departure.
    ended_at: int = 0  # The end of the last visit.

    @property
    def working_s(self) -> int:
        return 0 if self.began_at is None else self.ended_at - self.began_at


@dataclass(frozen=True, slots=True, kw_only=True)
class Courier:
    """One shift of one vehicle, with its position, load and route."""

    key: str
    shift: Shift
    revision: int = 0  # Rises with each change, so that an outdated itinerary can be recognised.
    place: Place
    """Where the courier stands, or where the leg under way began."""
    free_at: int
    finish_by: int = NEVER
    """The time by which it must be done, because the same vehicle's next shift starts."""
    duty: Literal["on", "off", "failed"] = "on"
    leg: Visit | None = None
    """The visit under way, from setting off until its service ends. Times not yet reported are estimates."""
    arrived: bool = False
    route: Route = ()
    """The stops after `leg`."""
    departures: tuple[tuple[Stop, int], ...] = ()  # The strategy's hints, like `rest_at`; see `PlannedRoute`.
    rest_at: Place | None = None
    itinerary: tuple[Visit, ...] = ()
    """The visits after `leg`."""
    itinerary_no: int = 0
    issued_at: int = ALWAYS
    aboard: tuple[str, ...] = ()
    load: Quantities = field(default_factory=dict)
    legs_done: int = 0
    has_worked: bool = False
    """Whether the shift has driven or made a stop."""
    has_rested: bool = False
    slip_s: int = 0
    """The delay accumulated since a delay last triggered a new plan."""
    last_seen: tuple[Place, int] | None = None
    via: tuple[tuple[Stop, str], ...] = ()
    """The items of the route's `Via`. Those of stops that have left the route mean nothing."""
    depot: str = ""
    """The depot nearest to the shift's start, used where neither the request nor the plan names one."""
    collected: dict[str, Quantities] = field(default_factory=dict)
    """The part of `load` that waits to be unloaded, by the id of its depot; "" for any."""
    setup_s: int = 0
    """The set-up time already spent at `place`."""
    work: Work = field(default_factory=Work)
    reported_departure: bool = False
    """Whether `leg` is as the itinerary timed it, and the courier said when it began."""
    silent: bool = False
    """A report has been overdue for `silent_minutes`. Plans prefer any courier who is heard from."""
    sent: tuple[str, ...] = ()
    """The requests that were on the route when the dispatcher said to leave now. Nothing holds them back."""

    def __post_init__(self) -> None:
        if type(self.load) is not model.ReadOnlyDict:
            object.__setattr__(self, "load", model.ReadOnlyDict(self.load))
        if type(self.collected) is not model.ReadOnlyDict:
            collected = {depot: model.ReadOnlyDict(load) for depot, load in self.collected.items()}
            object.__setattr__(self, "collected", model.ReadOnlyDict(collected))

    @property
    def ends_at(self) -> int:
        """The end of the shift, or the start of the vehicle's next one if that is sooner."""
        return min(self.shift.ends_at, self.finish_by)

    @property
    def visits_left(self) -> tuple[Visit, ...]:
        return (self.leg, *self.itinerary) if self.leg else self.itinerary

    @property
    def has_stops(self) -> bool:
        """Whether a pickup or a delivery is under way or to come."""
        return bool(self.route or (self.leg and self.leg.stop))


@dataclass(slots=True, kw_only=True)
class Tally:
    """Running totals under one strategy. They live in the fold so that a restart does not reset them."""

    requests: int = 0
    served: int = 0
    late: int = 0
    lateness_s: int = 0
    waiting_days: int = 0
    cancelled: int = 0
    rejected: int = 0
    unserved: dict[str, int] = field(default_factory=dict)
    metres: int = 0
    empty_metres: int = 0
    busy_s: int = 0
    estimated_legs: int = 0
    reassignments: int = 0
    plans: int = 0
    void_plans: int = 0
    fallbacks: int = 0
    dead_letters: int = 0
    door_s: int = 0  # From ready to the start of the last stop, over the served requests.
    working_s: int = 0
    failed_attempts: int = 0
    reopened: int = 0


@dataclass(frozen=True, slots=True, kw_only=True)
class DayTally:
    """One local day's totals: of the requests that ended on it, and of the legs driven."""

    served: int = 0
    late: int = 0
    lateness_s: int = 0
    door_s: int = 0
    cancelled: int = 0
    rejected: int = 0
    unserved: dict[str, int] = field(default_factory=dict)
    reassignments: int = 0
    failed_attempts: int = 0
    metres: int = 0
    empty_metres: int = 0
    driving_s: int = 0
    working_s: int = 0
    shifts_used: int = 0
    vehicles_used: int = 0
    cost: float = 0.0


NoticeKind = Literal[
    "assigned", "picked_up", "served", "at_risk", "attempt_failed", "unserved", "cancelled", "reopened"
]


class Notice(NamedTuple):
    """News of a request for the order system. The first two fields identify it, and give the order."""

    position: int  # Of the entry that caused it.
    number: int  # Among that entry's notices.
    kind: NoticeKind
    request_id: str
    at: int


class Presence(NamedTuple):
    """What is known of a vehicle's courier from the reports that they send."""

    heard_at: int = ALWAYS
    reports_departures: bool = True


@dataclass(slots=True, kw_only=True)
class State:
    """The current state of one operation. Only the fold writes to it."""

    operation: str
    opened: bool = False
    closed: bool = False
    settings: Settings = field(default_factory=Settings)
    matrix: Matrix = field(default_factory=Matrix)
    clock_mode: ClockMode = "live"
    simulated: bool = False
    seed: int = 0
    now: int = 0
    position: int = 0  # The number of entries folded, not counting duplicates.
    sequences: dict[str, int] = field(default_factory=dict)  # The last sequence folded from each source.
    awaiting_input: bool = False  # The last entry's `more` flag.
    deferred: list[FactDeferred] = field(default_factory=list)

    jobs: dict[str, Job] = field(default_factory=dict)  # Open requests, oldest first.
    waiting: dict[str, None] = field(default_factory=dict)
    finished: dict[str, Job] = field(default_factory=dict)
    couriers: dict[str, Courier] = field(default_factory=dict)
    shifts_of: dict[str, list[str]] = field(default_factory=dict)  # Each vehicle's courier keys, by time.
    depots: dict[str, Depot] = field(default_factory=dict)
    revision: int = 0
    revisions: dict[str, int] = field(default_factory=dict)  # Courier keys, least recently changed first.

    claims: dict[Role, Claimed] = field(default_factory=dict)
    deployments: dict[Role, list[str]] = field(default_factory=dict)
    """The deployments that have claimed each role and not resigned."""
    news_no: int = 0  # Counts the changes that need a new plan, such as a new request or a delay.
    answered_no: int = 0  # The highest `news_no` that routing has made a plan for.
    settled_no: int = 0  # The highest `news_no` with a final plan, which no improvement will follow.
    fresh_jobs: dict[str, int] = field(default_factory=dict)
    """Requests that are new or changed since the last final plan, each with the `news_no` of the change."""
    disturbed: dict[str, int] = field(default_factory=dict)
    """The same for couriers, such as one who lost a request or fell behind. The search starts from both."""
    wake_at: int | None = None  # When the strategy asked to be called again.
    memory: str = ""  # The strategy's own data, carried from one plan to the next.
    unscheduled: dict[str, None] = field(default_factory=dict)  # Couriers who need a new itinerary.
    retime_at: int | None = None  # When every itinerary is to be timed again.
    idle_count: tuple[int, float] = (-1, 1.0)  # `count_idle()` as it was when itineraries were last issued.

    forecast: Forecast = field(default_factory=Forecast)
    today: list[Request] = field(default_factory=list)
    """Requests created since local midnight, by time. They join `unlearned` once their day is whole."""
    unlearned: list[Request] = field(default_factory=list)  # Past requests that are not yet in the forecast.
    lesson_no: int = 0  # Counts the updates to the forecast's input: each batch of history and each new day.
    learned_no: int = 0  # The `lesson_no` that the current forecast includes.
    day_ends_at: int = NEVER
    learned_keys: dict[int, tuple[int, ...]] = field(default_factory=dict)
    """By the ordinal of its date: the `request_key` of each request that the forecast counts."""
    opened_at: int = 0
    pace: Pace = field(default_factory=Pace)
    timings: list[ReportedTiming] = field(default_factory=list)  # Those that are not yet in `pace`.

    tallies: dict[str, Tally] = field(default_factory=dict)
    workloads: dict[int, int] = field(default_factory=dict)
    """Seconds driven on each of the latest days with any driving, by the ordinal of its date."""
    withdrawn: Tally = field(default_factory=Tally)
    """The outcomes in `tallies` that were reopened. They count apart, since a metric may never fall."""
    days: dict[int, DayTally] = field(default_factory=dict)  # By the ordinal of the date.
    notices: list[Notice] = field(default_factory=list)  # Kept as long as finished requests are.

    presence: dict[str, Presence] = field(default_factory=dict)  # By vehicle.
    report_due_at: dict[str, int] = field(default_factory=dict)  # Of each real courier who has stops to make.
    past_itineraries: dict[str, int] = field(default_factory=dict)
    """By vehicle: how many itineraries its forgotten shifts had."""
    opened_with: Settings | None = None  # Set once the settings have changed.

    @property
    def has_real_couriers(self) -> bool:
        return self.clock_mode == "live" and not self.simulated

    @property
    def strategy(self) -> str:
        claim = self.claims.get("routing")
        return claim.method if claim else ""

    @property
    def tally(self) -> Tally:
        """The totals of the strategy in charge."""
        if self.strategy not in self.tallies:
            self.tallies[self.strategy] = Tally()
        return self.tallies[self.strategy]

    def clock_ahead_s(self, wall_clock: float) -> int:
        """How far a live clock has run ahead; 0 if servers' clocks could differ by as much."""
        ahead_s = self.now - int(wall_clock)
        return ahead_s if self.clock_mode == "live" and not self.closed and ahead_s > CLOCK_ALARM_S else 0

    def clock_reading(self, wall_clock: float) -> int:
        """The time to show or quote from. `now` itself stands still between an idle clock's ticks."""
        is_between_ticks = self.now < wall_clock < self.now + IDLE_TICK_S + CLOCK_ALARM_S
        return (
            int(wall_clock)
            if is_between_ticks and self.clock_mode == "live" and not self.closed
            else self.now
        )

    def has_folded(self, source: str, sequence: int) -> bool:
        return sequence <= self.sequences.get(source, -1)

    def owes(self, service: str) -> bool:
        """Whether forecasting, routing or scheduling has a decision pending."""
        if not self.opened or self.closed:
            return False
        if service == "forecasting":
            return self.learned_no < self.lesson_no or self.pace.is_outdated(self.timings, self.now)
        if service == "routing":
            return self.settled_no < self.news_no or "routing" not in self.claims
        return service == "scheduling" and bool(self.unscheduled)

    def may_decide(self, service: str) -> bool:
        """In lock step the services take turns, which makes the journal the same on every host."""
        if not self.opened or self.closed:
            return False
        if self.clock_mode != "lockstep":
            return True
        earlier = _LOCKSTEP_ORDER[: _LOCKSTEP_ORDER.index(service)]
        return not self.awaiting_input and not any(map(self.owes, earlier))

    def count_idle(self) -> tuple[int, float]:
        """The current period, and the share of couriers on shift who are idle, counted once a period."""
        period = self.now // COUNT_IDLE_EVERY_S
        if self.idle_count[0] == period:
            return self.idle_count
        on_duty = (courier for courier in self.couriers.values() if courier.duty == "on")
        idle = [not (c.route or c.leg) for c in on_duty if c.shift.starts_at <= self.now <= c.shift.ends_at]
        return period, sum(idle) / max(len(idle), 1)

    def couriers_changed_since(self, revision: int) -> Iterator[Courier]:
        """The couriers changed after that revision, newest first. Spares a service a scan of the fleet."""
        for key, changed in reversed(self.revisions.items()):
            if changed <= revision:
                return
            yield self.couriers[key]

    def find_job(self, request_id: str) -> Job | None:
        return self.jobs.get(request_id) or self.finished.get(request_id)

    def find_deferred(self, request_id: str) -> Request | None:
        """A request that is dated ahead, and so has not come in yet."""
        return next((each for each in self.deferred_requests() if each.id == request_id), None)

    def deferred_requests(self) -> Iterator[Request]:
        return (each.fact.request for each in self.deferred if isinstance(each.fact, RequestReceived))

    def knows(self, request_id: str) -> bool:
        return bool(self.find_job(request_id) or self.find_deferred(request_id))

    def couriers_of(self, vehicle_id: str) -> list[Courier]:
        return [self.couriers[key] for key in self.shifts_of.get(vehicle_id, ())]

    def latest_begun(self, vehicle_id: str) -> Courier | None:
        shifts = reversed(self.couriers_of(vehicle_id))
        return next((courier for courier in shifts if courier.shift.starts_at <= self.now), None)

    def itinerary_no(self, vehicle_id: str) -> int:
        """Counts over all of the vehicle's shifts, so that it never falls."""
        own = sum(courier.itinerary_no for courier in self.couriers_of(vehicle_id))
        return self.past_itineraries.get(vehicle_id, 0) + own

    def courier_of(self, vehicle_id: str) -> Courier | None:
        """The vehicle's shift that has stops left, else the present one, else the next, else the last.

        One that has broken down or was ended stays the present one for as long as its hours last.
        """
        shifts = self.couriers_of(vehicle_id)
        for courier in shifts:
            on_shift = self.now <= courier.shift.ends_at
            # A drive home that is never reported must not hide the next shift.
            winding_down = courier.leg or courier.itinerary
            if courier.has_stops or ((on_shift or winding_down) and self.now <= courier.finish_by):
                return courier
        return shifts[-1] if shifts else None


_LOCKSTEP_ORDER = ("forecasting", "routing", "scheduling", "simulation")

"""The result types of a run. Times are whole seconds since the Unix epoch."""

from dataclasses import dataclass, field
from typing import NamedTuple

from dayrunner_core.journal.events import Role
from dayrunner_core.model import Depot, Place, Shift, Span, VisitKind
from dayrunner_core.settings import Costs, Settings
from dayrunner_core.state import Status


class StopRow(NamedTuple):
    """A drive, and what the courier did at its end."""

    vehicle_id: str
    request_id: str | None
    kind: VisitKind
    place: Place
    set_off_at: int
    arrived_at: int
    service_start: int
    service_end: int
    note: str
    origin: Place
    metres: int
    loaded: bool
    """Whether anything was aboard on the way."""
    shape: str
    """The road taken, as an encoded polyline; empty for a straight line."""
    shift: str
    """The key of the shift, since a vehicle may have several."""
    window: tuple[int | None, int | None]
    """The earliest and the latest time at which service was to start."""
    windows: tuple[Span, ...] = ()
    """All of the stop's windows, if it has several."""

    @property
    def late_s(self) -> int:
        due_at = self.window[1]
        return 0 if due_at is None else max(self.service_start - due_at, 0)


class Outcome(NamedTuple):
    """How a request ended or, if the operation is still open, its current status."""

    id: str
    status: Status
    reason: str = ""
    vehicle_id: str | None = None
    created_at: int | None = None
    due_at: int | None = None
    picked_up_at: int | None = None
    delivered_at: int | None = None
    closed_at: int | None = None
    late_s: int = 0
    reassignments: int = 0
    pickup: Place | None = None
    delivery: Place | None = None
    windows: tuple[Span, ...] = ()
    """Those of its last stop, if that has several."""
    failed_attempts: int = 0


class DepotVisit(NamedTuple):
    """A stay at a depot. Unlike the rows of `stops.csv`, these cover loading without a drive."""

    vehicle_id: str
    depot: str
    """Its id; "" for the shift's start, in an operation without depots."""
    place: Place
    service_start: int
    service_end: int
    loaded: tuple[str, ...]
    """The ids of the depot orders taken on."""
    unloads: bool


class ShiftTotals(NamedTuple):
    """What one shift did, counted as its limits and prices count it."""

    shift: Shift
    """Its terms as they were at its last visit."""
    prices: Costs
    metres: int
    empty_metres: int
    stops: int
    working_s: int
    used: bool
    """Whether `per_vehicle` is paid. A break alone does not count."""
    busy_s: int = 0
    """Driving and service, over its rows in `stops.csv`."""


class Incident(NamedTuple):
    at: int
    method: str
    """The strategy or waiting rule concerned."""
    cause: str


class Takeover(NamedTuple):
    """A strategy or a waiting rule took charge."""

    at: int
    role: Role
    method: str
    options: dict[str, str]


@dataclass(frozen=True, slots=True, kw_only=True)
class Summary:
    """The fields of `summary.json`, which docs/outputs.md explains."""

    name: str
    strategy: str
    waiting: str
    seed: int
    requests: int
    served: int
    unserved: int
    cancelled: int
    rejected: int
    open: int
    unserved_by_reason: dict[str, int]
    late: int
    lateness_min: float
    distance_km: float
    empty_km: float
    driving_hours: float
    customer_waiting_days: int
    workload_deviation_min: float
    vehicles_used: int
    shifts_used: int
    cost: float
    reassignments: int
    decision_ms_p50: float
    decision_ms_p99: float
    search_s: float
    plans: int
    void_plans: int
    fallbacks: int
    estimated_legs: int
    working_hours: float = 0.0
    door_min_mean: float = 0.0
    working_cost: float = 0.0
    asap_served: int = 0
    asap_door_min_mean: float = 0.0
    waiting_cost: float = 0.0
    work_spread: float = 0.0
    failed_attempts: int = 0


@dataclass(frozen=True, slots=True, kw_only=True)
class RunResult:
    summary: Summary
    stops: tuple[StopRow, ...] = field(repr=False)
    """Grouped by vehicle, and in time order for each."""
    outcomes: tuple[Outcome, ...] = field(repr=False)
    """In the order that the requests came."""
    fallbacks: tuple[Incident, ...] = field(repr=False)
    """Decisions that a strategy or waiting rule failed to make, so that a built-in one made them."""
    void_plans: tuple[Incident, ...] = field(repr=False)
    """Plans that contradicted newer facts, and so changed nothing."""
    takeovers: tuple[Takeover, ...] = field(repr=False)
    settings: Settings = field(repr=False)
    shifts: tuple[ShiftTotals, ...] = field(default=(), repr=False)
    """Those that made any visit, in the order of `stops`."""
    depots: tuple[Depot, ...] = field(default=(), repr=False)
    depot_visits: tuple[DepotVisit, ...] = field(default=(), repr=False)
    """Grouped by vehicle, and in time order for each."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Comparison:
    runs: dict[str, RunResult]
    """The runs by label, in the order in which they were given."""
    hindsight: RunResult | None = None
    hindsight_label: str = ""
    """Says whether hindsight saw the whole day, or only so far ahead."""

    @property
    def all_runs(self) -> dict[str, RunResult]:
        return self.runs if self.hindsight is None else self.runs | {"hindsight": self.hindsight}

    def value_of_information(self, label: str) -> float | None:
        """How much more a run cost than the hindsight plan, as a share of the latter.

        None if the costs are not comparable, as when the run served fewer requests than that plan.
        """
        if self.hindsight is None:
            return None
        ours, best = self.runs[label].summary, self.hindsight.summary
        if best.cost == 0 or ours.served < best.served:
            return None
        return ours.cost / best.cost - 1

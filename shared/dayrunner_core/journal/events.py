"""The events of a journal: facts from intake, and the services' decisions."""

from dataclasses import dataclass, field
from operator import not_
from typing import Annotated, Literal

from pydantic import Field

from dayrunner_core.forecast import Forecast
from dayrunner_core.inputs.commands import ClockMode
from dayrunner_core.inputs.matrix import MatrixRow
from dayrunner_core.model import Depot, Place, Request, Route, Shift, Stop, Visit, VisitKind
from dayrunner_core.pace import Pace
from dayrunner_core.settings import Settings

FORMAT_VERSION = 2

Role = Literal["routing", "scheduling"]
RefusalCode = Literal["invalid", "unknown", "conflict", "limit"]


@dataclass(frozen=True, slots=True, kw_only=True)
class OperationOpened:
    type: Literal["operation_opened"] = "operation_opened"
    at: int
    settings: Settings
    clock: ClockMode
    simulated: bool
    seed: int


@dataclass(frozen=True, slots=True, kw_only=True)
class OperationClosed:
    type: Literal["operation_closed"] = "operation_closed"


@dataclass(frozen=True, slots=True, kw_only=True)
class ClockTicked:
    type: Literal["clock_ticked"] = "clock_ticked"
    at: int
    idle: Annotated[bool, Field(exclude_if=not_)] = False
    """No stop is due, so nobody counts as delayed, not even on a drive home that was never reported."""


@dataclass(frozen=True, slots=True, kw_only=True)
class ClockSetBack:
    """The operator corrected a live clock that had run ahead."""

    type: Literal["clock_set_back"] = "clock_set_back"
    at: int


@dataclass(frozen=True, slots=True, kw_only=True)
class SettingsChanged:
    type: Literal["settings_changed"] = "settings_changed"
    settings: Settings


@dataclass(frozen=True, slots=True, kw_only=True)
class InputRefused:
    """Command number `index` of a message became a dead letter."""

    type: Literal["input_refused"] = "input_refused"
    index: int
    code: RefusalCode
    reason: str
    rejected_id: str | None = None  # Set if the command was a new request, which then ends as `rejected`.


@dataclass(frozen=True, slots=True, kw_only=True)
class HistoryRecorded:
    type: Literal["history_recorded"] = "history_recorded"
    requests: tuple[Request, ...]


@dataclass(frozen=True, slots=True, kw_only=True)
class MatrixExtended:
    type: Literal["matrix_extended"] = "matrix_extended"
    first: int
    rows: tuple[MatrixRow, ...]


@dataclass(frozen=True, slots=True, kw_only=True)
class RequestReceived:
    type: Literal["request_received"] = "request_received"
    request: Request


@dataclass(frozen=True, slots=True, kw_only=True)
class RequestChanged:
    type: Literal["request_changed"] = "request_changed"
    request: Request


@dataclass(frozen=True, slots=True, kw_only=True)
class RequestCancelled:
    type: Literal["request_cancelled"] = "request_cancelled"
    request_id: str


@dataclass(frozen=True, slots=True, kw_only=True)
class RequestPinned:
    type: Literal["request_pinned"] = "request_pinned"
    request_id: str
    vehicle_id: str | None


@dataclass(frozen=True, slots=True, kw_only=True)
class RequestRefused:
    type: Literal["request_refused"] = "request_refused"
    request_id: str
    vehicle_id: str


@dataclass(frozen=True, slots=True, kw_only=True)
class RequestAtRisk:
    type: Literal["request_at_risk"] = "request_at_risk"
    request_id: str
    is_late: bool = False  # Otherwise it only lacks a courier who could come in time.


@dataclass(frozen=True, slots=True, kw_only=True)
class OutcomeOverruled:
    """What a courier did outranks a cancellation, a return or a request given up. It is open again."""

    type: Literal["outcome_overruled"] = "outcome_overruled"
    request_id: str
    courier: str


@dataclass(frozen=True, slots=True, kw_only=True)
class DepotDeclared:
    """A new depot, or new terms for the one with the same id."""

    type: Literal["depot_declared"] = "depot_declared"
    depot: Depot


@dataclass(frozen=True, slots=True, kw_only=True)
class ShiftDeclared:
    """A new shift, or new terms for the one with the same key."""

    type: Literal["shift_declared"] = "shift_declared"
    shift: Shift


@dataclass(frozen=True, slots=True, kw_only=True)
class ShiftEnded:
    type: Literal["shift_ended"] = "shift_ended"
    courier: str


@dataclass(frozen=True, slots=True, kw_only=True)
class VehicleFailed:
    type: Literal["vehicle_failed"] = "vehicle_failed"
    courier: str
    place: Place | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class ShiftHandedOver:
    """The vehicle's next shift has begun, and takes over what is aboard."""

    type: Literal["shift_handed_over"] = "shift_handed_over"
    courier: str


@dataclass(frozen=True, slots=True, kw_only=True)
class CourierResumed:
    """A courier who broke down has reported work. They may deliver, but get nothing new."""

    type: Literal["courier_resumed"] = "courier_resumed"
    courier: str


@dataclass(frozen=True, slots=True, kw_only=True)
class CourierSent:
    """The dispatcher told the courier to leave now."""

    type: Literal["courier_sent"] = "courier_sent"
    courier: str


@dataclass(frozen=True, slots=True, kw_only=True)
class CourierHeard:
    """A sign of life, whether or not the report changes anything else."""

    type: Literal["courier_heard"] = "courier_heard"
    vehicle_id: str


@dataclass(frozen=True, slots=True, kw_only=True)
class CourierSilent:
    type: Literal["courier_silent"] = "courier_silent"
    courier: str


@dataclass(frozen=True, slots=True, kw_only=True)
class CourierProgressed:
    """A courier set off for a visit, reached it or finished it. Steps not reported are inferred."""

    type: Literal["courier_progressed"] = "courier_progressed"
    courier: str
    step: Literal["departure", "arrival", "completion"]
    kind: VisitKind
    request_id: str | None
    at: int
    itinerary_no: int | None = None  # Of one shift. Only journals of format 1 have it.
    vehicle_itinerary_no: int | None = None
    failure: str | None = None  # For a completion at which no parcel changed hands: why.


@dataclass(frozen=True, slots=True, kw_only=True)
class ReportUndone:
    """The courier takes back their latest completion or failure for this request."""

    type: Literal["report_undone"] = "report_undone"
    courier: str
    request_id: str
    at: int


@dataclass(frozen=True, slots=True, kw_only=True)
class CourierLocated:
    """A position that changes an estimate: a moving courier's arrival, or where a standing one is."""

    type: Literal["courier_located"] = "courier_located"
    courier: str
    place: Place
    at: int
    arrives_at: int | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class FactDeferred:
    """Live input dated ahead. It takes effect when the clock gets there; no strategy sees it before."""

    type: Literal["fact_deferred"] = "fact_deferred"
    until: int
    fact: Annotated[RequestReceived | RequestCancelled | VehicleFailed, Field(discriminator="type")]


@dataclass(frozen=True, slots=True, kw_only=True)
class ForecastIssued:
    type: Literal["forecast_issued"] = "forecast_issued"
    forecast: Forecast
    lesson_no: int  # The `State.lesson_no` that this forecast includes.
    learned: int  # How many requests from the front of `State.unlearned` it took in.


@dataclass(frozen=True, slots=True, kw_only=True)
class ForecastKept:
    """There was nothing new to learn, as after a day without requests."""

    type: Literal["forecast_kept"] = "forecast_kept"
    lesson_no: int


@dataclass(frozen=True, slots=True, kw_only=True)
class PaceLearned:
    type: Literal["pace_learned"] = "pace_learned"
    pace: Pace
    learned: int  # How many of `State.timings` it took in.


@dataclass(frozen=True, slots=True, kw_only=True)
class Claimed:
    """From here on, only this deployment's decisions count for the role."""

    type: Literal["claimed"] = "claimed"
    role: Role
    deployment: str
    method: str  # The name of the strategy or waiting rule.
    options: dict[str, str] = field(default_factory=dict)
    started_at_ms: int = 0


@dataclass(frozen=True, slots=True, kw_only=True)
class Resigned:
    """A deployment stopped on purpose. If it is started again, it claims the role as a new one would."""

    type: Literal["resigned"] = "resigned"
    role: Role
    deployment: str


@dataclass(frozen=True, slots=True, kw_only=True)
class PlannedRoute:
    courier: str
    stops: Route
    departures: tuple[tuple[Stop, int], ...] = ()  # The strategy's hints on when to set off for a stop.
    rest_at: Place | None = None  # The strategy's hint on where to wait once the route is done.
    diverts: bool = False  # The leg under way ends where the courier now is, and `stops` start from there.
    via: tuple[tuple[Stop, str], ...] = ()  # The items of the route's `Via`.


@dataclass(frozen=True, slots=True, kw_only=True)
class RoutesPlanned:
    """The routes that changed. A request that leaves one of them and joins none waits again."""

    type: Literal["routes_planned"] = "routes_planned"
    deployment: str
    strategy: str
    phase: Literal["answer", "improvement"]
    news_no: int  # The `State.news_no` of the last change that the plan took into account.
    final: bool  # Whether no improvement will follow for these changes.
    routes: tuple[PlannedRoute, ...] = ()
    waiting: dict[str, str] = field(default_factory=dict)
    """Why a request has no courier, where that reason is new."""
    declined: dict[str, str] = field(default_factory=dict)  # Requests given up for good, with the reason.
    wake_at: int | None = None
    memory: str = ""
    decision_ms: float = 0.0
    fallback: str | None = None  # The strategy's fault, if the fallback made this plan instead.


@dataclass(frozen=True, slots=True, kw_only=True)
class Itinerary:
    courier: str
    revision: int  # The courier's revision when it was timed. It is void if the courier has changed since.
    visits: tuple[Visit, ...]


@dataclass(frozen=True, slots=True, kw_only=True)
class ItinerariesIssued:
    type: Literal["itineraries_issued"] = "itineraries_issued"
    deployment: str
    itineraries: tuple[Itinerary, ...]
    fallback: str | None = None
    retime_at: int | None = None  # When waiting loses its reason, unless later itineraries say otherwise.


Event = Annotated[
    OperationOpened
    | OperationClosed
    | ClockTicked
    | ClockSetBack
    | SettingsChanged
    | InputRefused
    | HistoryRecorded
    | MatrixExtended
    | RequestReceived
    | RequestChanged
    | RequestCancelled
    | RequestPinned
    | RequestRefused
    | RequestAtRisk
    | OutcomeOverruled
    | DepotDeclared
    | ShiftDeclared
    | ShiftEnded
    | VehicleFailed
    | ShiftHandedOver
    | CourierResumed
    | CourierSent
    | CourierHeard
    | CourierSilent
    | CourierProgressed
    | ReportUndone
    | CourierLocated
    | FactDeferred
    | ForecastIssued
    | ForecastKept
    | PaceLearned
    | Claimed
    | Resigned
    | RoutesPlanned
    | ItinerariesIssued,
    Field(discriminator="type"),
]


@dataclass(frozen=True, slots=True, kw_only=True)
class Entry:
    """One journal record: the events of one cause, folded together.

    `source` and `sequence` are its id and derive from the cause: an input's partition and offset, or a
    service and the journal position that it decided on. A source's sequence only rises, so one number
    for each source is enough to recognise a duplicate.
    """

    version: int = FORMAT_VERSION
    operation: str
    source: str
    sequence: int
    events: tuple[Event, ...]
    more: bool | None = None  # In lock step: whether more input for the same moment follows.

"""The commands that clients send. Intake turns each into events, or refuses it."""

from typing import Annotated, Literal

from pydantic import Field, field_serializer

from dayrunner_core.errors import InputError
from dayrunner_core.inputs.fields import FreeText, Id, Kilometres, Latitude, Longitude, Moment
from dayrunner_core.inputs.matrix import UNREACHABLE, MatrixRow
from dayrunner_core.inputs.rows import DepotRow, RequestRow, ShiftRow
from dayrunner_core.limits import MAX_BATCH_COMMANDS, MAX_ID_CHARS, MAX_MATRIX_PLACES
from dayrunner_core.model import ReportedKind
from dayrunner_core.settings import Costs, Rules, Settings, Strict, Text

ClockMode = Literal["live", "paced", "lockstep"]
"""What advances time: the wall clock, a replay at a fixed speed, or a replay that awaits each decision."""

InputTopic = Literal["requests", "telemetry", "control"]
OperationId = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9._-]{0,99}$")]


class SubmitRequest(RequestRow):
    type: Literal["request"] = "request"


class ChangeRequest(RequestRow):
    """Replaces the fields that it names; null clears one."""

    type: Literal["change"] = "change"


class CancelRequest(Strict):
    type: Literal["cancel"] = "cancel"
    id: Id


class _Report(Strict):
    vehicle_id: Id
    at: Moment | None = None
    """When it happened; now, if left out."""
    shift_start: Moment | None = None
    """Which of the vehicle's shifts is meant; the one at work, if left out."""


class _LocatedReport(_Report):
    lat: Latitude | None = None
    lon: Longitude | None = None
    x: Kilometres | None = None
    y: Kilometres | None = None


class _VisitReport(_Report):
    kind: ReportedKind
    request_id: Id | None = None
    itinerary_no: int | None = Field(default=None, ge=0, le=2**53)
    """If given, the report begins a visit only while this itinerary is the current one."""


class ReportPosition(_LocatedReport):
    type: Literal["position"] = "position"


class ReportDeparture(_VisitReport):
    type: Literal["departure"] = "departure"


class ReportArrival(_VisitReport):
    type: Literal["arrival"] = "arrival"


class ReportCompletion(_VisitReport):
    type: Literal["completion"] = "completion"
    received_by: FreeText | None = None
    """Who took the parcel. It is kept with the request's contacts, and not in the journal."""


class _DoorReport(_Report):
    kind: Literal["pickup", "delivery", "return"]
    request_id: Id


class ReportFailure(_DoorReport):
    """The courier was there, and could not collect the parcel or hand it over."""

    type: Literal["failure"] = "failure"
    reason: str = Field(min_length=1, max_length=MAX_ID_CHARS)
    """Such as `nobody_there`. It stays in the journal, so it should name no person."""
    itinerary_no: int | None = Field(default=None, ge=0, le=2**53)


class ReportUndo(_DoorReport):
    """Takes back the latest completion or failure for this request."""

    type: Literal["undo"] = "undo"


class ReportHeartbeat(_Report):
    """Says only that the courier can be reached."""

    type: Literal["heartbeat"] = "heartbeat"


class ReportRefusal(_Report):
    type: Literal["refusal"] = "refusal"
    request_id: Id


class ReportBreakdown(_LocatedReport):
    type: Literal["breakdown"] = "breakdown"


class OpenOperation(Strict):
    type: Literal["open"] = "open"
    settings: Settings = Settings()
    clock: ClockMode = "live"
    starts_at: Moment | None = None
    """The first time on a replay's clock."""
    simulated: bool = False
    """Whether the simulation service drives the couriers."""
    seed: int = Field(default=0, ge=0, lt=2**63)


class ChangeSettings(Strict):
    """Replaces the `costs` and `rules` that it names, from now on."""

    type: Literal["settings"] = "settings"
    costs: Costs = Costs()
    rules: Rules = Rules()

    @field_serializer("costs", "rules")
    def _only_those_named(self, section: Costs | Rules) -> dict[str, object]:
        """A default that was written out would replace the operation's own value."""
        return section.model_dump(exclude_unset=True)


class ResetClock(Strict):
    """Sets a live operation's clock back to the present, after a server's clock has run ahead."""

    type: Literal["reset_clock"] = "reset_clock"


class PutShift(ShiftRow):
    type: Literal["shift"] = "shift"


class PutDepot(DepotRow):
    type: Literal["depot"] = "depot"


class EndShift(Strict):
    """Takes the courier off shift: they deliver what is aboard and get no more."""

    type: Literal["end_shift"] = "end_shift"
    vehicle_id: Id
    shift_start: Moment | None = None
    """Which shift is meant; the present one or else the next, if left out."""


class ResumeShift(Strict):
    """Puts the vehicle's present shift back on duty, after a breakdown or an early end."""

    type: Literal["resume_shift"] = "resume_shift"
    vehicle_id: Id


class SendCourier(Strict):
    """The courier leaves now, and waits no longer with the stops that are planned."""

    type: Literal["send"] = "send"
    vehicle_id: Id


class RetryRequest(Strict):
    """After a failed attempt: try again now, in place of the wait or the return."""

    type: Literal["retry"] = "retry"
    id: Id


class PinRequest(Strict):
    """Ties a request to a vehicle; null unties it."""

    type: Literal["pin"] = "pin"
    id: Id
    vehicle_id: Id | None


class AddHistory(Strict):
    """Requests of earlier days, for the forecast alone."""

    type: Literal["history"] = "history"
    requests: tuple[RequestRow, ...] = Field(max_length=MAX_BATCH_COMMANDS)


MatrixCells = Annotated[
    tuple[Annotated[int, Field(ge=0, lt=UNREACHABLE)] | None, ...],
    Field(min_length=1, max_length=MAX_MATRIX_PLACES),
]


class TripsFrom(Strict):
    """From one place to the place of each row of the matrix, in order; null where no road leads."""

    lat: Latitude
    lon: Longitude
    metres: MatrixCells
    seconds: MatrixCells

    @staticmethod
    def of(row: MatrixRow) -> "TripsFrom":
        metres, seconds = (
            tuple(None if cell == UNREACHABLE else cell for cell in cells)
            for cells in (row.metres, row.seconds)
        )
        return TripsFrom(lat=row.origin[0], lon=row.origin[1], metres=metres, seconds=seconds)

    def resolve(self) -> MatrixRow:
        if [cell is None for cell in self.metres] != [cell is None for cell in self.seconds]:
            raise InputError("rows: metres and seconds must be equally many, and null in the same cells")
        metres, seconds = (
            tuple(UNREACHABLE if cell is None else cell for cell in cells)
            for cells in (self.metres, self.seconds)
        )
        return MatrixRow(origin=(self.lat, self.lon), metres=metres, seconds=seconds)


class AddMatrixRows(Strict):
    """The next rows of the travel matrix, which must be whole before any shift or request is sent."""

    type: Literal["matrix"] = "matrix"
    first: int = Field(ge=0, lt=MAX_MATRIX_PLACES)
    """How many rows came before these."""
    rows: tuple[TripsFrom, ...] = Field(min_length=1, max_length=MAX_MATRIX_PLACES)


class RejectRow(Strict):
    """Records a row of a scenario that could not be read, so that it has an outcome."""

    type: Literal["reject"] = "reject"
    id: Id
    reason: Text


class Tick(Strict):
    """Moves a replay's clock."""

    type: Literal["tick"] = "tick"
    to: Moment


class CloseOperation(Strict):
    type: Literal["close"] = "close"


RequestCommand = SubmitRequest | ChangeRequest | CancelRequest
ProgressReport = ReportDeparture | ReportArrival | ReportCompletion
VisitReport = ProgressReport | ReportFailure
CourierReport = ReportPosition | VisitReport | ReportUndo | ReportHeartbeat | ReportRefusal | ReportBreakdown
ControlCommand = (
    OpenOperation
    | ChangeSettings
    | ResetClock
    | PutDepot
    | PutShift
    | EndShift
    | ResumeShift
    | SendCourier
    | PinRequest
    | RetryRequest
    | AddHistory
    | AddMatrixRows
    | RejectRow
    | Tick
    | CloseOperation
)
Command = Annotated[RequestCommand | CourierReport | ControlCommand, Field(discriminator="type")]


class Message(Strict):
    """Commands for one operation. Their facts enter the journal together, as one entry."""

    operation: OperationId
    commands: tuple[Command, ...] = Field(min_length=1, max_length=MAX_BATCH_COMMANDS)
    more: bool = False
    """In lock step, nothing is decided until a message without this flag follows."""

    @property
    def topic(self) -> InputTopic:
        """The least trusted topic that may carry all of these commands."""
        if all(isinstance(command, RequestCommand) for command in self.commands):
            return "requests"
        if all(isinstance(command, CourierReport) for command in self.commands):
            return "telemetry"
        return "control"

"""An operation's settings: `scenario.toml`, or the same as JSON."""

import re
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, field_validator, model_validator

from dayrunner_core.errors import suggest
from dayrunner_core.limits import MAX_DURATION_MINUTES, MAX_FIELD_CHARS
from dayrunner_core.model import ReadOnlyDict

Text = Annotated[str, Field(max_length=MAX_FIELD_CHARS)]
Speed = Annotated[float, Field(ge=1, le=1_000)]
Minutes = Annotated[float, Field(ge=0, le=MAX_DURATION_MINUTES)]
Price = Annotated[float, Field(ge=0, le=1e9)]
TimeOfDay = Annotated[str, Field(pattern=r"^([01][0-9]|2[0-3]):[0-5][0-9]$")]

_SERVER_URL = re.compile(
    r"https?://([\w.-]+|\[[0-9a-fA-F:]+\])(:(?P<port>\d{1,5}))?(/[\w~-][\w.~-]*)*/?", re.ASCII
)


def server_url(text: str) -> str:
    """Settings are written to the journal, so a URL may hold no password."""
    match = _SERVER_URL.fullmatch(text)
    if not match or int(match["port"] or 0) > 65_535:
        raise ValueError("expected http(s)://HOST[:PORT][/PATH], with no user, password or query")
    return text.rstrip("/")


ServerUrl = Annotated[Text, AfterValidator(server_url)]


class Strict(BaseModel):
    """A frozen model that refuses an unknown field by name, with the likely spelling."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_fields(cls, given: Any) -> Any:
        if isinstance(given, dict):
            known = cls.__pydantic_fields__
            for name in given:
                if name not in known and not cls.takes_extra(str(name)):
                    shown = str(name)[:80]
                    raise ValueError(f"unknown field {shown!r}{suggest(shown, known)}")
        return given

    @classmethod
    def takes_extra(cls, name: str) -> bool:
        return False


class TravelSettings(Strict):
    model: Literal["haversine", "euclidean", "manhattan", "matrix", "osrm"] = "haversine"
    speed_kmh: Speed = 25
    """The speed of vehicles that have no `speed_kmh` of their own."""
    detour: float = Field(default=1, ge=1, le=10)
    """Multiplies straight-line distance, and so time."""
    speed_factors: dict[TimeOfDay, Annotated[float, Field(ge=0.05, le=10)]] = Field(
        default={}, max_length=96, validate_default=True
    )
    """From each local time until the next, vehicles go this many times their usual speed."""
    url: ServerUrl | None = None
    """The OSRM server for vehicles without a `profile`."""
    profiles: dict[Annotated[Text, Field(min_length=1)], ServerUrl] = Field(
        default={}, max_length=8, validate_default=True
    )
    """The OSRM server for each vehicle profile."""
    timeout_seconds: float = Field(default=3, ge=0.05, le=30)
    """The time limit on each call to OSRM."""
    max_snap_metres: float = Field(default=500, ge=1, le=100_000)
    """A place farther than this from OSRM's nearest road is unreachable."""

    _read_only = field_validator("speed_factors", "profiles")(lambda given: ReadOnlyDict(given))

    @property
    def geographic(self) -> bool:
        """Whether places are latitude and longitude rather than x and y."""
        return self.model not in ("euclidean", "manhattan")

    @property
    def axes(self) -> tuple[str, str]:
        return ("lat", "lon") if self.geographic else ("x", "y")


class Rules(Strict):
    deadlines: Literal["soft", "hard"] = "soft"
    diversion: bool = False
    """Whether a moving courier may be turned round."""
    commit_minutes: Minutes = 0
    """A request stays with the courier who was told of it once they are this close to setting off for it."""
    on_breakdown: Literal["strand", "recover"] = "strand"
    """Whether parcels aboard a failed vehicle are reported stranded, or fetched by another courier."""
    give_up_minutes: Minutes = 1_440
    """Under soft deadlines, how long past its deadline a request that nobody can take keeps waiting."""
    service_radius_km: float = Field(default=500, gt=0, le=25_000)
    """A latitude and longitude farther than this from every vehicle's start is refused as a mistake."""
    learn_pace: bool = True
    """Whether plans use the driving times, stop times and their spread that couriers' reports show."""
    attempts: int = Field(default=1, ge=1, le=10)
    """How often a pickup or a delivery is tried before it is given up."""
    retry_minutes: Minutes = 30
    """The least time from a failed attempt to the next."""
    undo_minutes: Minutes = 5
    """How long a courier may take back a completion or a failure."""
    silent_minutes: Minutes = 10
    """A courier whose report is this overdue, and who sends nothing else, is passed over. 0 turns it off."""
    keep_details_hours: float = Field(default=48, ge=0, le=48)
    """How long after a request has ended its addresses, contacts, notes and reference are deleted."""


class Costs(Strict):
    per_km: Price = 1.0
    per_late_minute: Price = 1.0
    per_vehicle: Price = 0.0
    per_reassignment: Price = 0.5
    """The cost of moving a request away from a courier whose itinerary had shown it."""
    per_hour: Price = 0.0
    """From a shift's first departure to the end of its last visit."""
    balance: Price = 0.0
    """Shares work evenly: plans are charged this times the square of each shift's busy hours."""
    per_wait_minute: Price = 0.25
    """For each minute that an `asap` request takes from ready to the start of its last stop."""


class SimulationSettings(Strict):
    travel_noise: float = Field(default=0, ge=0, le=2)
    """Sigma of the log-normal factor on each drive."""
    service_noise: float = Field(default=0, ge=0, le=2)
    """Sigma of the log-normal factor on each stop."""
    skipped_reports: float = Field(default=0, ge=0, le=1)
    """The share of arrivals, and of departures on very short drives, that are never reported."""
    repeated_reports: float = Field(default=0, ge=0, le=1)
    """The share of reports that are sent twice."""
    reordered_reports: float = Field(default=0, ge=0, le=1)
    """The share of arrivals that are reported only after the completion."""
    travel_bias: float = Field(default=1, ge=0.1, le=10)
    """Drives take this many times the stated time. Dispatch is not told."""
    failed_attempts: float = Field(default=0, ge=0, le=1)
    """The share of pickups and deliveries at customers at which nobody is there."""

    @property
    def is_noisy(self) -> bool:
        """Whether drives or stops may take another time than stated."""
        return bool(self.travel_noise or self.service_noise or self.travel_bias != 1)


class Settings(Strict):
    name: Text = ""
    timezone: Text = "UTC"
    """The zone of times that have no offset. It also sets where a day ends."""
    travel: TravelSettings = TravelSettings()
    rules: Rules = Rules()
    costs: Costs = Costs()
    simulation: SimulationSettings = SimulationSettings()

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(f"{name!r} is not an IANA time zone such as 'America/Bogota'") from None
        return name

    @model_validator(mode="after")
    def _no_diversion_on_a_matrix(self) -> Self:
        if self.rules.diversion and self.travel.model == "matrix":
            raise ValueError("rules.diversion needs travel times from between places, which a matrix lacks")
        return self

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

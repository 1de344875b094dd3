"""A scenario's rows as plain numbers. Times are Unix seconds, and a missing limit is infinite."""

from dataclasses import dataclass
from datetime import datetime
from math import inf
from typing import NamedTuple
from zoneinfo import ZoneInfo

from dayrunner_core.errors import InputError
from dayrunner_core.inputs.rows import DepotRow, RequestRow, ShiftRow
from dayrunner_core.settings import Settings

Point = tuple[float, float]
"""Latitude and longitude, or x and y in km."""


class Windows(NamedTuple):
    """When service at a stop may start, with the columns that say so."""

    spans: tuple[tuple[float, float], ...] = ((-inf, inf),)
    opening_column: str = ""
    closing_column: str = ""

    @property
    def opens_at(self) -> float:
        return min(opens_at for opens_at, _ in self.spans)

    @property
    def closes_at(self) -> float:
        return max(closes_at for _, closes_at in self.spans)

    def due_at(self, start: float) -> float:
        """The end of the last window to have opened, after which this start is late."""
        return max((end for opens_at, end in self.spans if opens_at <= start), default=self.closes_at)


class ShiftRates(NamedTuple):
    per_km: float
    per_hour: float
    per_vehicle: float


@dataclass(frozen=True, slots=True, kw_only=True)
class RequestTerms:
    id: str
    pickup: Point | None
    delivery: Point | None
    created_at: float
    pickup_windows: Windows
    delivery_windows: Windows
    cancelled_at: float
    pickup_s: int
    delivery_s: int
    pickup_setup_s: int
    delivery_setup_s: int
    max_ride_s: float
    load: dict[str, float]
    """By the column's suffix: "" for `load`, "_kg" for `load_kg`."""
    collect_load: dict[str, float]
    depot: str
    """Empty for any."""
    skills: frozenset[str]
    asap: bool | None = None
    """None where the cell is empty."""

    @property
    def needs_a_depot(self) -> bool:
        return self.pickup is None or self.delivery is None or any(self.collect_load.values())


@dataclass(frozen=True, slots=True, kw_only=True)
class VehicleTerms:
    """Those of one shift."""

    id: str
    start: Point
    end: Point | None
    shift_start: float
    shift_end: float
    break_after: float
    break_by: float
    break_s: int | None
    fails_at: float
    depot_until: float
    speed_kmh: float
    capacity: dict[str, float]
    """Keyed like `RequestTerms.load`."""
    skills: frozenset[str]
    max_km: float
    max_stops: float
    max_working_s: float
    prices: ShiftRates
    """Its own, or else the operation's."""


def request_terms(row: RequestRow, settings: Settings) -> RequestTerms:
    zone, delivery = settings.zone, point(row, "delivery_", settings)
    pickup_due = "pickup_by"
    if delivery is None and limit(row.due_at, zone, inf) < limit(row.pickup_by, zone, inf):
        pickup_due = "due_at"
    return RequestTerms(
        id=row.id,
        pickup=point(row, "pickup_", settings),
        delivery=delivery,
        created_at=limit(row.created_at, zone, -inf),
        pickup_windows=_windows(row, "pickup_windows", "ready_at", pickup_due, zone),
        delivery_windows=_windows(row, "delivery_windows", "deliver_after", "due_at", zone),
        cancelled_at=limit(row.cancelled_at, zone, inf),
        pickup_s=seconds(row.pickup_minutes),
        delivery_s=seconds(row.delivery_minutes),
        pickup_setup_s=seconds(row.pickup_setup_minutes),
        delivery_setup_s=seconds(row.delivery_setup_minutes),
        max_ride_s=inf if row.max_ride_minutes is None else seconds(row.max_ride_minutes),
        load=_amounts(row, "load"),
        collect_load=_amounts(row, "collect_load"),
        depot=row.depot or "",
        skills=frozenset(row.skills),
        asap=row.asap,
    )


def vehicle_terms(row: ShiftRow, settings: Settings) -> VehicleTerms:
    zone, start = settings.zone, point(row, "start_", settings)
    if start is None:
        raise InputError(
            f"vehicle {row.id!r}: no start place that travel model {settings.travel.model!r} takes"
        )
    return VehicleTerms(
        id=row.id,
        start=start,
        end=point(row, "end_", settings),
        shift_start=limit(row.shift_start, zone, -inf),
        shift_end=limit(row.shift_end, zone, inf),
        break_after=limit(row.break_after, zone, -inf),
        break_by=limit(row.break_by, zone, inf),
        break_s=seconds(row.break_minutes) if row.break_minutes else None,
        fails_at=limit(row.fails_at, zone, inf),
        depot_until=limit(row.depot_until, zone, inf),
        speed_kmh=row.speed_kmh or settings.travel.speed_kmh,
        capacity=_amounts(row, "capacity"),
        skills=frozenset(row.skills),
        max_km=inf if row.max_km is None else row.max_km,
        max_stops=inf if row.max_stops is None else row.max_stops,
        max_working_s=inf if row.max_minutes is None else seconds(row.max_minutes),
        prices=ShiftRates(*(_price(row, name, settings) for name in ShiftRates._fields)),
    )


def axes(settings: Settings) -> tuple[str, str]:
    return ("lat", "lon") if settings.travel.geographic else ("x", "y")


def unix_seconds(moment: datetime, zone: ZoneInfo) -> int:
    return round(moment.replace(tzinfo=moment.tzinfo or zone).timestamp())


def seconds(minutes: float | None) -> int:
    return round(60 * (minutes or 0))


def limit(moment: datetime | None, zone: ZoneInfo, default: float) -> float:
    return default if moment is None else unix_seconds(moment, zone)


def point(row: RequestRow | ShiftRow | DepotRow, prefix: str, settings: Settings) -> Point | None:
    first, second = (getattr(row, prefix + axis) for axis in axes(settings))
    return None if first is None or second is None else (first, second)


def _windows(row: RequestRow, several: str, opening: str, closing: str, zone: ZoneInfo) -> Windows:
    if listed := getattr(row, several):
        spans = tuple((unix_seconds(start, zone), unix_seconds(end, zone)) for start, end in listed)
        return Windows(spans, f"the first of {several}", f"the end of one of {several}")
    span = limit(getattr(row, opening), zone, -inf), limit(getattr(row, closing), zone, inf)
    return Windows((span,), opening, closing)


def _price(row: ShiftRow, name: str, settings: Settings) -> float:
    own = getattr(row, name)
    return float(getattr(settings.costs, name) if own is None else own)


def _amounts(row: RequestRow | ShiftRow, column: str) -> dict[str, float]:
    given = {column: getattr(row, column), **(row.model_extra or {})}
    return {
        name.removeprefix(column): amount
        for name, amount in given.items()
        if amount is not None and name.startswith(column)
    }

"""A scenario's rows as plain numbers. Times are Unix seconds, and a missing limit is infinite."""

from dataclasses import dataclass
from datetime import datetime
from math import inf
from zoneinfo import ZoneInfo

from dayrunner_core.errors import InputError
from dayrunner_core.inputs.rows import RequestRow, ShiftRow
from dayrunner_core.settings import Settings

Point = tuple[float, float]
"""Latitude and longitude, or x and y in km."""


@dataclass(frozen=True, slots=True, kw_only=True)
class RequestTerms:
    id: str
    pickup: Point | None
    delivery: Point | None
    created_at: float
    ready_at: float
    pickup_by: float
    deliver_after: float
    due_at: float
    cancelled_at: float
    pickup_s: int
    delivery_s: int
    max_ride_s: float
    load: dict[str, float]
    """By the column's suffix: "" for `load`, "_kg" for `load_kg`."""
    skills: frozenset[str]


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
    speed_kmh: float
    capacity: dict[str, float]
    """Keyed like `RequestTerms.load`."""
    skills: frozenset[str]


def request_terms(row: RequestRow, settings: Settings) -> RequestTerms:
    zone = settings.zone
    return RequestTerms(
        id=row.id,
        pickup=_point(row, "pickup", settings),
        delivery=_point(row, "delivery", settings),
        created_at=_limit(row.created_at, zone, -inf),
        ready_at=_limit(row.ready_at, zone, -inf),
        pickup_by=_limit(row.pickup_by, zone, inf),
        deliver_after=_limit(row.deliver_after, zone, -inf),
        due_at=_limit(row.due_at, zone, inf),
        cancelled_at=_limit(row.cancelled_at, zone, inf),
        pickup_s=round(60 * (row.pickup_minutes or 0)),
        delivery_s=round(60 * (row.delivery_minutes or 0)),
        max_ride_s=inf if row.max_ride_minutes is None else round(60 * row.max_ride_minutes),
        load=_amounts(row, "load"),
        skills=frozenset(row.skills),
    )


def vehicle_terms(row: ShiftRow, settings: Settings) -> VehicleTerms:
    zone, start = settings.zone, _point(row, "start", settings)
    if start is None:
        raise InputError(
            f"vehicle {row.id!r}: no start place that travel model {settings.travel.model!r} takes"
        )
    return VehicleTerms(
        id=row.id,
        start=start,
        end=_point(row, "end", settings),
        shift_start=_limit(row.shift_start, zone, -inf),
        shift_end=_limit(row.shift_end, zone, inf),
        break_after=_limit(row.break_after, zone, -inf),
        break_by=_limit(row.break_by, zone, inf),
        break_s=round(60 * row.break_minutes) if row.break_minutes else None,
        fails_at=_limit(row.fails_at, zone, inf),
        speed_kmh=row.speed_kmh or settings.travel.speed_kmh,
        capacity=_amounts(row, "capacity"),
        skills=frozenset(row.skills),
    )


def axes(settings: Settings) -> tuple[str, str]:
    return ("lat", "lon") if settings.travel.geographic else ("x", "y")


def unix_seconds(moment: datetime, zone: ZoneInfo) -> int:
    return round(moment.replace(tzinfo=moment.tzinfo or zone).timestamp())


def _limit(moment: datetime | None, zone: ZoneInfo, default: float) -> float:
    return default if moment is None else unix_seconds(moment, zone)


def _point(row: RequestRow | ShiftRow, name: str, settings: Settings) -> Point | None:
    first, second = (getattr(row, f"{name}_{axis}") for axis in axes(settings))
    return None if first is None or second is None else (first, second)


def _amounts(row: RequestRow | ShiftRow, column: str) -> dict[str, float]:
    given = {column: getattr(row, column), **(row.model_extra or {})}
    return {name.removeprefix(column): amount for name, amount in given.items() if amount is not None}

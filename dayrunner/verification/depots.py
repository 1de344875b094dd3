"""Where a shift may load and unload, and when."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime, time, timedelta
from math import inf
from zoneinfo import ZoneInfo

from dayrunner.verification.terms import Point, VehicleTerms, limit, point, seconds, unix_seconds
from dayrunner.verification.travel import TripMeter
from dayrunner_core.errors import InputError
from dayrunner_core.inputs.rows import DepotRow
from dayrunner_core.settings import Settings


@dataclass(frozen=True, slots=True, kw_only=True)
class DepotTerms:
    id: str
    """Empty for the start of a shift, in a scenario without depots."""
    place: Point
    loading_s: int = 0
    opens_at: float = -inf
    closes_at: float = inf
    daily_hours: tuple[time, time] | None = None
    """Local times, which hold every day until `closes_at`."""

    @property
    def has_hours(self) -> bool:
        return self.daily_hours is not None or (self.opens_at, self.closes_at) != (-inf, inf)

    def hours_at(self, at: float, zone: ZoneInfo) -> tuple[float, float]:
        """When it opens and closes. Of daily hours, those that began last."""
        if self.daily_hours is None:
            return self.opens_at, self.closes_at
        (opens, closes), day = self.daily_hours, datetime.fromtimestamp(at, zone).date()
        if at < unix_seconds(datetime.combine(day, opens), zone):
            day -= timedelta(days=1)
        last_day = day if opens < closes else day + timedelta(days=1)
        return (
            unix_seconds(datetime.combine(day, opens), zone),
            min(unix_seconds(datetime.combine(last_day, closes), zone), self.closes_at),
        )

    def is_open(self, start: float, end: float, zone: ZoneInfo) -> bool:
        opens_at, closes_at = self.hours_at(start, zone)
        return opens_at <= start and end <= closes_at


class Depots:
    def __init__(self, rows: Iterable[DepotRow], settings: Settings, meter: TripMeter) -> None:
        self.listed = [_depot_terms(row, settings) for row in rows]
        self._meter = meter

    def of(self, shift: VehicleTerms, depot_id: str = "") -> list[DepotTerms]:
        """Those that the shift may use for a request with this `depot` cell."""
        depots = self.listed or [DepotTerms(id="", place=shift.start)]
        return [
            replace(depot, closes_at=shift.depot_until) if shift.depot_until < depot.closes_at else depot
            for depot in depots
            if depot_id in ("", depot.id)
        ]

    def at(self, place: Point, shift: VehicleTerms, depot_id: str = "") -> list[DepotTerms]:
        """Several depots may share a place, and no output says which of them was used."""
        return [depot for depot in self.of(shift, depot_id) if self._meter.same_place(place, depot.place)]


def _depot_terms(row: DepotRow, settings: Settings) -> DepotTerms:
    if (place := point(row, "", settings)) is None:
        raise InputError(f"depot {row.id!r}: no place that travel model {settings.travel.model!r} takes")
    opens, closes, loading_s = row.opens_at, row.closes_at, seconds(row.loading_minutes)
    if isinstance(opens, str) or isinstance(closes, str):
        if isinstance(opens, datetime) or isinstance(closes, datetime):
            raise InputError(f"depot {row.id!r}: one of its hours has a date, and the other has none")
        hours = time.fromisoformat(opens or "00:00"), time.fromisoformat(closes or "00:00")
        return DepotTerms(id=row.id, place=place, loading_s=loading_s, daily_hours=hours)
    opens_at, closes_at = limit(opens, settings.zone, -inf), limit(closes, settings.zone, inf)
    return DepotTerms(id=row.id, place=place, loading_s=loading_s, opens_at=opens_at, closes_at=closes_at)

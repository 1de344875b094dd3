"""Which depot a stop uses, and when a depot is open."""

from collections.abc import Mapping
from datetime import datetime, time, timedelta
from zoneinfo import ZoneInfo

from dayrunner_core.clock import to_datetime, to_seconds
from dayrunner_core.model import Depot, Request, Shift, Span, Stop, Via
from dayrunner_core.settings import Settings
from dayrunner_core.state import Courier
from dayrunner_core.travel.geometric import Geometric


def nearest_depot(depots: Mapping[str, Depot], shift: Shift, settings: Settings) -> str:
    """The id of the depot nearest to the shift's start, in a straight line."""
    geometry = Geometric(settings.travel)
    return min(depots, key=lambda name: geometry.metres(shift.start, depots[name].place), default="")


def find_depot(depots: Mapping[str, Depot], depot_id: str, shift: Shift) -> Depot:
    return depots.get(depot_id) or Depot(id="", place=shift.start)


def depot_on_the_way(courier: Courier, stop: Stop, request: Request, via: Via) -> str | None:
    """The id of the depot where this stop loads, or where the plan unloads before it."""
    if request.is_loading(stop[1]):
        return request.depot or via.get(stop, courier.depot)
    return via.get(stop)


def opening_hours(depot: Depot, shift: Shift, free_at: int, zone: ZoneInfo) -> Span:
    """When this shift may use the depot."""
    hours = _daily_hours(depot, shift, free_at, zone) if depot.daily else (depot.opens_at, depot.closes_at)
    return hours[0], min(hours[1], shift.depot_until)


def _daily_hours(depot: Depot, shift: Shift, free_at: int, zone: ZoneInfo) -> Span:
    """A plan uses the first that end after `free_at`, or else the last in the shift."""

    def hours_on(day: datetime) -> Span:
        opens, closes = (day + timedelta(seconds=s) for s in (depot.opens_at, depot.closes_at))
        return to_seconds(opens, zone), to_seconds(closes, zone)

    day = datetime.combine(to_datetime(free_at, zone).date(), time()) - timedelta(days=2)
    while hours_on(day)[1] <= free_at and hours_on(day + timedelta(days=1))[0] <= shift.ends_at:
        day += timedelta(days=1)
    return hours_on(day)

"""Which depot a stop uses, and when a depot is open."""

from collections.abc import Mapping
from datetime import datetime, time, timedelta
from zoneinfo import ZoneInfo

from dayrunner_core.clock import to_datetime, to_seconds
from dayrunner_core.model import DAY_S, Depot, Request, Shift, Span, Stop, Via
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
    """Of daily hours, a courier uses the first that end after the shift's start.

    In a shift that has no start, or began over a day ago, they are the first that end after `free_at`.
    """
    if not depot.daily:
        return depot.opens_at, depot.closes_at
    since = shift.starts_at if free_at - shift.starts_at < DAY_S else free_at
    day = datetime.combine(to_datetime(since, zone).date(), time()) - timedelta(days=1)
    while (closes_at := to_seconds(day + timedelta(seconds=depot.closes_at), zone)) <= since:
        day += timedelta(days=1)
    return to_seconds(day + timedelta(seconds=depot.opens_at), zone), closes_at

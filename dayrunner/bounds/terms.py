"""A request as two stops with one window each: relaxed for the lower bounds, tightened for the upper."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from dayrunner_core.errors import InputError
from dayrunner_core.model import ALWAYS, NEVER, Depot, Place, Request, Shift, StopKind
from dayrunner_core.rules.depots import opening_hours
from dayrunner_core.settings import Settings
from dayrunner_core.travel.geometric import Geometric


class StopTerms(NamedTuple):
    place: Place
    opens_at: int
    due_at: int
    service_s: int


def at_best(request: Request, depots: Sequence[Depot]) -> tuple[StopTerms, StopTerms]:
    """Several windows count as their span. Set-up and loading times are left out, since visits share them."""
    if request.pickup is None and len(choice := _depots_for(request, depots)) > 1:
        # It may be loaded at any of them, so no drive from one is assumed.
        pickup = StopTerms(request.first_place, request.ready_at, NEVER, 0)
    else:
        pickup = StopTerms(request.pickup or choice[0].place, *request.window("pickup"))
    delivery = StopTerms(request.delivery, *request.window("delivery")) if request.delivery else None
    return _pair(request, pickup, delivery)


def at_worst(
    request: Request, depots: Sequence[Depot], first_shift: Shift, settings: Settings
) -> tuple[StopTerms, StopTerms]:
    """Each stop has only its last window and shares no set-up. A depot order loads at the nearest depot."""
    if request.pickup is not None:
        pickup = _alone(request, "pickup", request.pickup)
    else:
        geometry, choice = Geometric(settings.travel), _depots_for(request, depots)
        depot = min(choice, key=lambda depot: geometry.metres(depot.place, request.first_place))
        _, ready_at, due_at, service_s = _alone(request, "pickup", depot.place)
        service_s += max(depot.loading_s - request.pickup_setup_s, 0)
        since = max(ready_at, request.created_at, first_shift.starts_at)
        opens_at, closes_at = opening_hours(
            depot, replace(first_shift, starts_at=since), since, settings.zone
        )
        pickup = StopTerms(
            depot.place, max(ready_at, opens_at), min(due_at, closes_at - service_s), service_s
        )
    return _pair(request, pickup, _alone(request, "delivery", request.delivery) if request.delivery else None)


def _depots_for(request: Request, depots: Sequence[Depot]) -> list[Depot]:
    if not (choice := [depot for depot in depots if request.depot in ("", depot.id)]):
        raise InputError(f"request {request.id!r}: depot: {request.depot!r} is not known")
    return choice


def _alone(request: Request, kind: StopKind, place: Place) -> StopTerms:
    service_s = request.window(kind).service_s + request.setup_s(kind)
    return StopTerms(place, *request.window_at(kind, NEVER), service_s)


def _pair(request: Request, pickup: StopTerms, delivery: StopTerms | None) -> tuple[StopTerms, StopTerms]:
    """A collection's delivery is the end of its pickup."""
    return (
        pickup._replace(opens_at=max(pickup.opens_at, request.created_at)),
        delivery or StopTerms(pickup.place, ALWAYS, pickup.due_at + pickup.service_s, 0),
    )

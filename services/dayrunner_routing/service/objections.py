"""Finds the rules of an operation that a strategy has declared it cannot honour."""

from collections.abc import Collection, Iterator, Sequence

from dayrunner_core.model import NEVER, Depot, Request, Shift
from dayrunner_core.settings import Settings


def unsupported_rule(
    unsupported: Collection[str],
    settings: Settings,
    requests: Sequence[Request],
    shifts: Sequence[Shift],
    depots: Sequence[Depot],
) -> str | None:
    for name, user in _rules_in_use(settings, requests, shifts, depots) if unsupported else ():
        if name in unsupported:
            return f"it cannot honour {name}, which {user} has"
    return None


def _rules_in_use(
    settings: Settings, requests: Sequence[Request], shifts: Sequence[Shift], depots: Sequence[Depot]
) -> Iterator[tuple[str, str]]:
    """The name of each rule as users write it, and who has it."""
    users: list[tuple[str, dict[str, object]]] = [
        (
            "the operation",
            {
                "depots": depots,
                "speed_factors": settings.travel.speed_factors,
                "per_hour": settings.costs.per_hour,
                "balance": settings.costs.balance,
            },
        ),
        *((f"vehicle {shift.vehicle_id!r}", _rules_of_shift(shift, settings)) for shift in shifts),
        *((f"request {request.id!r}", _rules_of_request(request)) for request in requests),
    ]
    return ((name, user) for user, rules in users for name, used in rules.items() if used)


def _rules_of_shift(shift: Shift, settings: Settings) -> dict[str, object]:
    return {
        "break_minutes": shift.rest,
        "max_km": shift.max_metres < NEVER,
        "max_stops": shift.max_stops < NEVER,
        "max_minutes": shift.max_working_s < NEVER,
        "per_km": shift.per_km not in (None, settings.costs.per_km),
        "per_hour": shift.per_hour,
        "per_vehicle": shift.per_vehicle not in (None, settings.costs.per_vehicle),
    }


def _rules_of_request(request: Request) -> dict[str, object]:
    return {
        "max_ride_minutes": request.max_ride_s < NEVER and request.delivery,
        "pickup_windows": request.pickup_windows,
        "delivery_windows": request.delivery_windows,
        "pickup_setup_minutes": request.pickup_setup_s,
        "delivery_setup_minutes": request.delivery_setup_s,
        "collect_load": any(request.collect_load.values()),
    }

"""Tiny scenarios that can be checked by hand.

The world is a plane on which a kilometre takes a minute. Times are minutes after 08:00 UTC, and a place
is `(x, y)`, or one number for a point on the x axis.
"""

from datetime import UTC, datetime, timedelta

from dayrunner_core.inputs import commands
from dayrunner_core.inputs.scenario import Scenario
from dayrunner_core.settings import Settings

MORNING = datetime(2026, 3, 16, 8, tzinfo=UTC)
DAY = 1_440

_TIMES = {
    *("created_at", "ready_at", "pickup_by", "deliver_after", "due_at", "cancelled_at"),
    *("shift_start", "shift_end", "break_after", "break_by", "fails_at", "opens_at", "closes_at"),
}


def moment(minutes):
    return MORNING + timedelta(minutes=minutes)


def second(minutes):
    """The journal's time for a minute."""
    return round(moment(minutes).timestamp())


def minute(at):
    """The minute of a time in the journal."""
    return (at - second(0)) / 60


def columns(places=None, **given):
    """Turn minutes into times, windows too, and places by name into their `_x` and `_y`."""
    found = {
        name: moment(value) if name in _TIMES and isinstance(value, int | float) else value
        for name, value in given.items()
    }
    for name in ("pickup_windows", "delivery_windows"):
        if isinstance(found.get(name), list):
            found[name] = [(moment(opens), moment(closes)) for opens, closes in found[name]]
    for name, place in (places or {}).items():
        if place is not None:
            found[f"{name}_x"], found[f"{name}_y"] = place if isinstance(place, tuple) else (place, 0)
    return found


def request(id, pickup=None, delivery=None, **given):
    """Serves as a scenario's row and as a command."""
    return commands.SubmitRequest(id=id, **columns({"pickup": pickup, "delivery": delivery}, **given))


def shift(id, start=0, end=None, **given):
    return commands.PutShift(id=id, **columns({"start": start, "end": end}, **given))


def depot(id, place=0, **given):
    x, y = place if isinstance(place, tuple) else (place, 0)
    return commands.PutDepot(id=id, x=x, y=y, **columns(**given))


def settings(travel=None, costs=None, simulation=None, timezone="UTC", **rules):
    return Settings(
        timezone=timezone,
        travel={"model": "euclidean", "speed_kmh": 60} | (travel or {}),
        rules=rules,
        costs=costs or {},
        simulation=simulation or {},
    )


def scenario(requests, shifts, history=(), depots=(), **rules):
    """Requests without a `created_at` come at minute 0. Other arguments are those of `settings`."""
    return Scenario(
        settings=settings(**rules),
        requests=_dated(requests),
        shifts=tuple(shifts),
        history=tuple(map(_dated, history)),
        depots=tuple(depots),
    )


def story(result, vehicle_id=None):
    """A run's stops in short: `+a` collects request a, `-a` delivers it, and others go by their kind."""
    return [label(stop) for stop in result.stops if vehicle_id in (None, stop.vehicle_id)]


def label(stop):
    sign = {"pickup": "+", "delivery": "-"}.get(stop.kind)
    return f"{sign}{stop.request_id}" if sign else stop.kind


def outcomes(result):
    return {outcome.id: outcome for outcome in result.outcomes}


def _dated(rows):
    return tuple(row if row.created_at else row.model_copy(update={"created_at": MORNING}) for row in rows)

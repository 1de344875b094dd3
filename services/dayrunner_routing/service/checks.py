"""Checks what a strategy returns, before any of it reaches the journal."""

from collections.abc import Mapping, Sequence
from itertools import islice
from math import inf

from dayrunner_core.fold.judge import plan_fault, route_fault
from dayrunner_core.journal.events import PlannedRoute
from dayrunner_core.limits import MAX_COORDINATE_KM, MAX_MEMORY_CHARS
from dayrunner_core.model import ALWAYS, NEVER, Route, Stop, Via
from dayrunner_core.rules.position import origin
from dayrunner_routing.strategy import Plan, via_of
from dayrunner_routing.view import View

_UNITS = {"max_km": "m", "max_stops": "stops"}


class BrokenPlanError(Exception):
    """Says which rule a strategy's plan breaks."""


def plain_copy(plan: object) -> Plan:
    """A copy in built-in types, which the journal can store and the strategy can no longer change."""
    if not isinstance(plan, Plan):
        raise BrokenPlanError(f"returned {type(plan).__name__}, not a Plan")
    return Plan(
        routes={_text(key): tuple(map(_stop, islice(own, len(own)))) for key, own in plan.routes.items()},
        departures={
            _text(key): {_stop(stop): max(min(int(at), NEVER), ALWAYS) for stop, at in hints.items()}
            for key, hints in plan.departures.items()
        },
        rest_at={_text(key): (float(at[0]), float(at[1])) for key, at in plan.rest_at.items()},
        postponed=dict.fromkeys(map(_text, plan.postponed)).keys(),
        declined={_text(key): _text(reason) for key, reason in plan.declined.items()},
        wake_at=None if plan.wake_at is None else int(plan.wake_at),
        memory=_text(plan.memory),
        via={
            _text(key): {_stop(stop): _text(depot_id) for stop, depot_id in own.items()}
            for key, own in plan.via.items()
        },
    )


def _text(given: object) -> str:
    if not isinstance(given, str) or len(given) > MAX_MEMORY_CHARS:
        raise BrokenPlanError(f"ids, reasons and memory must be text, up to {MAX_MEMORY_CHARS:,} characters")
    return str.encode(given).decode()  # Raises for half of a surrogate pair, which JSON cannot hold.


def _stop(given: Stop) -> Stop:
    request_id, kind = given
    if kind not in ("pickup", "delivery"):
        raise BrokenPlanError(f"a stop is a pickup or a delivery, not {kind!r}")
    return Stop(_text(request_id), "pickup" if kind == "pickup" else "delivery")


def check(view: View, plan: Plan) -> None:
    """Raise BrokenPlanError for the first rule that the plan breaks."""
    for key in (*plan.routes, *plan.departures, *plan.rest_at):
        if key not in view.couriers:
            raise BrokenPlanError(f"there is no courier {key!r}")
    if not plan.via.keys() <= plan.routes.keys():
        raise BrokenPlanError("via names a courier who is not in routes")
    if plan.wake_at is not None and not view.now < plan.wake_at < NEVER:
        raise BrokenPlanError("wake_at is not a time in the future, in seconds since the Unix epoch")
    limits = (90, 180) if view.settings.travel.geographic else (MAX_COORDINATE_KM, MAX_COORDINATE_KM)
    if not all(abs(a) <= limits[0] and abs(b) <= limits[1] for a, b in plan.rest_at.values()):
        raise BrokenPlanError("rest_at is not a place")
    if plan.postponed and plan.wake_at is None:
        raise BrokenPlanError("postpones requests without a wake_at")
    if fault := fault_in(view, planned_routes(view, plan)):
        raise BrokenPlanError(fault)
    check_promises(view, plan)
    for key, stops in plan.routes.items():
        if fault := _limit_fault(view, key, stops, via_of(view, plan, key)):
            raise BrokenPlanError(fault)


def is_sound_alone(view: View, plan: Plan, key: str) -> bool:
    """Whether this courier could drive the plan's route, leaving aside who has its requests now."""
    stops, via = plan.routes[key], via_of(view, plan, key)
    planned = PlannedRoute(courier=key, stops=stops, diverts=view.turning(key), via=tuple(via.items()))
    if view.couriers[key].duty == "failed" or route_fault(planned, view.couriers[key], view.jobs, view.now):
        return False
    return _limit_fault(view, key, stops, via) is None


def fault_in(view: View, routes: Sequence[PlannedRoute]) -> str | None:
    return plan_fault(routes, view.jobs, view.couriers, view.depots, view.settings, view.now)


def planned_routes(view: View, plan: Plan) -> tuple[PlannedRoute, ...]:
    """The plan as the journal has it: only what changes, and counted from the leg under way."""
    changed = []
    for key in dict.fromkeys((*plan.routes, *plan.departures, *plan.rest_at)):
        courier, current = view.couriers[key], view.route(key)
        stops, via = plan.routes.get(key, current), via_of(view, plan, key)
        same = stops == current and via == view.via(key)
        hints, rest_at = tuple(plan.departures.get(key, {}).items()), plan.rest_at.get(key)
        if same and hints in ((), courier.departures) and rest_at in (None, courier.rest_at):
            continue
        diverts = False
        if view.turning(key) and courier.leg is not None:
            if courier.leg.stop is None:
                diverts = not same
            elif stops[:1] == (courier.leg.stop,) and _can_finish_leg(view, key, stops, via):
                stops = stops[1:]
            else:
                diverts = True
        changed.append(
            PlannedRoute(
                courier=key,
                stops=stops,
                departures=hints,
                rest_at=rest_at,
                diverts=diverts,
                via=tuple(via.items()),
            )
        )
    return tuple(changed)


def _can_finish_leg(view: View, key: str, stops: Route, via: Via) -> bool:
    """A leg that goes on keeps its times, while the plan may count on other ones, such as a later pickup."""
    if any(request_id not in view.jobs for request_id, _ in stops):
        return True  # `check` names that fault.
    courier, planned = view.couriers[key], view.timetable(key, stops, via)
    first = next(call for call in planned.calls if call.kind != "break")
    if courier.leg is None or (first.request_id, first.place) != (courier.leg.request_id, courier.leg.place):
        return False  # The plan calls at another depot first.
    after_leg = view.timekeeper.timetable(courier, origin(courier, view.jobs, view.now), stops[1:], via=via)
    return all(amount <= planned.overruns.get(rule, 0) for rule, amount in after_leg.overruns.items())


def assignments(routes: Mapping[str, Route]) -> dict[str, str]:
    """By request: the courier whose route has its pickup."""
    return {stop[0]: key for key, stops in routes.items() for stop in stops if stop[1] == "pickup"}


def assignments_before(view: View, plan: Plan) -> dict[str, str]:
    """The `assignments` of the routes that the plan replaces."""
    return assignments({key: view.route(key) for key in plan.routes})


def check_promises(view: View, plan: Plan) -> None:
    before, after = assignments_before(view, plan), assignments(plan.routes)
    gained = (view.jobs[request_id].request.priority for request_id in after if request_id not in before)
    highest_gained = max(gained, default=-inf)
    for request_id, key in before.items():
        job = view.jobs[request_id]
        if after.get(request_id) != key and view.is_committed(job):
            raise BrokenPlanError(f"takes request {request_id!r} from a courier who is committed to it")
        deliberate = request_id in plan.postponed or request_id in plan.declined
        outranked = highest_gained > job.request.priority
        if request_id not in after and view.is_promised(job) and not (deliberate or outranked):
            raise BrokenPlanError(f"drops request {request_id!r}")


def _limit_fault(view: View, key: str, stops: Route, via: Via) -> str | None:
    """A route that already breaks a limit may go on breaking it, but by no more."""
    overruns = view.timetable(key, stops, via).overruns
    excused = view.timetable(key, view.route(key)).overruns if overruns else {}
    for (request_id, rule), amount in overruns.items():
        if amount > excused.get((request_id, rule), 0):
            subject, unit = f"request {request_id!r}" if request_id else "the shift", _UNITS.get(rule, "s")
            return f"courier {key!r} would miss the {rule} limit of {subject} by {amount} {unit}"
    return None

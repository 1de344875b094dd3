"""Strategies are guests: nothing that one returns reaches the journal unchecked."""

from dayrunner_core.fold.judge import plan_fault
from dayrunner_core.journal.events import PlannedRoute
from dayrunner_core.limits import MAX_COORDINATE_KM
from dayrunner_core.model import NEVER, Route, Stop
from dayrunner_routing.strategy import Plan
from dayrunner_routing.view import View


class BrokenPlanError(Exception):
    """Says which rule a strategy's plan breaks."""


def check(view: View, plan: Plan) -> None:
    if not isinstance(plan, Plan):
        raise BrokenPlanError(f"returned {type(plan).__name__}, not a Plan")
    for key in (*plan.routes, *plan.departures, *plan.rest_at):
        if key not in view.couriers:
            raise BrokenPlanError(f"there is no courier {key!r}")
    if plan.wake_at is not None and not view.now < plan.wake_at < NEVER:
        raise BrokenPlanError("wake_at is not a time in the future")
    if not all(abs(axis) <= MAX_COORDINATE_KM for place in plan.rest_at.values() for axis in place):
        raise BrokenPlanError("rest_at is not a place")
    if plan.postponed and plan.wake_at is None:
        raise BrokenPlanError("postpones requests without a wake_at")
    if not all(isinstance(text, str) for text in (plan.memory, *plan.declined, *plan.declined.values())):
        raise BrokenPlanError("memory and reasons must be text")
    if fault := plan_fault(planned_routes(view, plan), view.jobs, view.couriers, view.settings, view.now):
        raise BrokenPlanError(fault)
    _check_commitments(view, plan)
    for key, stops in plan.routes.items():
        _check_times(view, key, stops)


def planned_routes(view: View, plan: Plan) -> tuple[PlannedRoute, ...]:
    """The plan as the journal has it: only what changes, and counted from the leg under way."""
    changed = []
    for key in dict.fromkeys((*plan.routes, *plan.departures, *plan.rest_at)):
        courier, standing = view.couriers[key], view.route(key)
        stops = tuple(Stop(*stop) for stop in plan.routes.get(key, standing))
        hints = tuple((Stop(*stop), int(at)) for stop, at in plan.departures.get(key, {}).items())
        rest = plan.rest_at.get(key)
        rest_at = None if rest is None else (float(rest[0]), float(rest[1]))
        if stops == standing and hints in ((), courier.departures) and rest_at in (None, courier.rest_at):
            continue
        diverts = False
        if view.turning(key) and courier.leg is not None:
            if courier.leg.stop is None:
                diverts = stops != standing
            elif stops[:1] == (courier.leg.stop,):
                stops = stops[1:]
            else:
                diverts = True
        changed.append(
            PlannedRoute(courier=key, stops=stops, departures=hints, rest_at=rest_at, diverts=diverts)
        )
    return tuple(changed)


def holders(routes: dict[str, Route]) -> dict[str, str]:
    """The courier of each pickup on these routes."""
    return {
        request_id: key for key, stops in routes.items() for request_id, kind in stops if kind == "pickup"
    }


def _check_commitments(view: View, plan: Plan) -> None:
    before, after = holders({key: view.route(key) for key in plan.routes}), holders(dict(plan.routes))
    gained = [view.jobs[request_id].request.priority for request_id in after if request_id not in before]
    for request_id, key in before.items():
        job = view.jobs[request_id]
        if after.get(request_id) != key and view.is_committed(job):
            raise BrokenPlanError(f"takes request {request_id!r} from a courier who is committed to it")
        meant = request_id in plan.postponed or request_id in plan.declined
        if (
            request_id not in after
            and not meant
            and max(gained, default=job.request.priority) <= job.request.priority
        ):
            raise BrokenPlanError(f"drops request {request_id!r}")


def _check_times(view: View, key: str, stops: Route) -> None:
    """A courier who already runs late may stay as late, but no later."""
    overruns = view.timetable(key, stops).overruns
    excused = view.timetable(key, view.route(key)).overruns if overruns else {}
    for (request_id, rule), overrun_s in overruns.items():
        if overrun_s > excused.get((request_id, rule), 0):
            subject = f"request {request_id!r}" if request_id else "the shift"
            raise BrokenPlanError(
                f"courier {key!r} would miss the {rule} limit of {subject} by {overrun_s} s"
            )

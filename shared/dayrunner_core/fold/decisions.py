"""The services' own decisions: forecasts, claims, plans and itineraries."""

from dayrunner_core.fold.change import Change, Overtaken
from dayrunner_core.fold.judge import plan_fault
from dayrunner_core.fold.presence import expect_report
from dayrunner_core.forecast import request_key
from dayrunner_core.journal import events
from dayrunner_core.model import Stop
from dayrunner_core.rules.workdays import day_of
from dayrunner_core.state import Courier, State, Tally

MAX_DEPLOYMENTS = 16


def adopt_forecast(change: Change, event: events.ForecastIssued) -> None:
    state = change.state
    if event.lesson_no <= state.learned_no:
        raise Overtaken("this history is already learned")
    state.forecast, state.learned_no = event.forecast, event.lesson_no
    keys = {day.date: dict.fromkeys(state.learned_keys.get(day.date, ())) for day in event.forecast.counts}
    for request in state.unlearned[: event.learned]:
        keys.get(day_of(request.created_at, state.settings.zone), {})[request_key(request)] = None
    state.learned_keys = {date: tuple(own) for date, own in keys.items()}
    del state.unlearned[: event.learned]


def keep_forecast(change: Change, event: events.ForecastKept) -> None:
    change.state.learned_no = max(change.state.learned_no, event.lesson_no)


def claim(change: Change, event: events.Claimed) -> None:
    state = change.state
    others = [known for known in state.deployments.get(event.role, []) if known != event.deployment]
    state.deployments[event.role] = [*others[-MAX_DEPLOYMENTS:], event.deployment]
    state.claims[event.role] = event
    if event.role == "scheduling":
        change.retime_all()
        return
    if "" in state.tallies:
        state.tallies[event.method] = state.tallies.pop("", Tally())
    # Reading `state.tally` creates a missing tally, so without this the services' states could differ.
    state.tallies.setdefault(event.method, Tally())
    state.memory, state.wake_at = "", None
    for courier in [c for c in state.couriers.values() if c.departures or c.rest_at]:
        change.reschedule(courier, departures=(), rest_at=None)
    change.request_plan()


def resign(change: Change, event: events.Resigned) -> None:
    known = change.state.deployments.get(event.role, [])
    if event.deployment in known:
        known.remove(event.deployment)


def adopt_plan(change: Change, plan: events.RoutesPlanned) -> None:
    state = change.state
    fault = _not_in_charge(state, "routing", plan.deployment) or plan_fault(
        plan.routes, state.jobs, state.couriers, state.depots, state.settings, state.now
    )
    if fault:
        state.tally.void_plans += 1
        raise Overtaken(fault)
    _mark_active(state, "routing", plan.deployment)
    _adopt_routes(change, plan.routes)
    for request_id, reason in plan.waiting.items():
        if request_id in state.waiting and state.fresh_jobs.get(request_id, 0) <= plan.news_no:
            change.put_job(state.jobs[request_id], reason=reason)
    for request_id, reason in plan.declined.items():
        if request_id in state.waiting:
            change.close_job(state.jobs[request_id], "unserved", reason)
    state.memory, state.wake_at = plan.memory, plan.wake_at
    state.answered_no = max(state.answered_no, plan.news_no)
    if plan.final:
        state.settled_no = max(state.settled_no, plan.news_no)
        state.fresh_jobs = {key: no for key, no in state.fresh_jobs.items() if no > plan.news_no}
        state.disturbed = {key: no for key, no in state.disturbed.items() if no > plan.news_no}
    state.tally.plans += 1
    state.tally.fallbacks += plan.fallback is not None


def adopt_itineraries(change: Change, event: events.ItinerariesIssued) -> None:
    state = change.state
    if fault := _not_in_charge(state, "scheduling", event.deployment):
        raise Overtaken(fault)
    _mark_active(state, "scheduling", event.deployment)
    state.tally.fallbacks += event.fallback is not None
    state.idle_count, state.retime_at = state.count_idle(), event.retime_at
    for itinerary in event.itineraries:
        courier = state.couriers.get(itinerary.courier)
        if courier is None or courier.revision != itinerary.revision:
            continue
        state.unscheduled.pop(courier.key, None)
        courier = change.put_courier(
            courier, itinerary=itinerary.visits, itinerary_no=courier.itinerary_no + 1, issued_at=state.now
        )
        _count_reassignments(change, courier)
        expect_report(state, courier)


def _mark_active(state: State, role: events.Role, deployment: str) -> None:
    """A holder that resigned, and was started again before anyone took over, needs no new claim."""
    if deployment not in state.deployments[role]:
        state.deployments[role].append(deployment)


def _not_in_charge(state: State, role: events.Role, deployment: str) -> str | None:
    holder = state.claims.get(role)
    return None if holder and holder.deployment == deployment else f"{deployment} is not in charge of {role}"


def _adopt_routes(change: Change, routes: tuple[events.PlannedRoute, ...]) -> None:
    state = change.state
    before: list[Stop] = []
    for route in routes:
        courier = state.couriers[route.courier]
        if route.diverts:
            courier = change.cut_leg(courier, state.now)
        before += courier.route
        kept = set(route.stops)
        change.reschedule(
            courier,
            route=route.stops,
            via=route.via,
            departures=route.departures,
            rest_at=route.rest_at,
            itinerary=tuple(visit for visit in courier.itinerary if visit.stop in kept),
        )
    holders = {stop.request_id: route.courier for route in routes for stop in route.stops}
    for request_id, key in holders.items():
        if state.jobs[request_id].courier != key:
            change.put_job(state.jobs[request_id], "assigned", status="assigned", courier=key, reason="")
    for stop in before:
        if stop.kind == "pickup" and stop.request_id not in holders:
            change.put_job(state.jobs[stop.request_id], "released", status="waiting", courier=None)


def _count_reassignments(change: Change, courier: Courier) -> None:
    for stop in courier.route:
        job = change.state.jobs[stop.request_id]
        if job.told != courier.key:
            moved = job.told is not None
            change.state.tally.reassignments += moved
            change.put_job(job, told=courier.key, reassignments=job.reassignments + moved)
            change.notify("assigned", job.id)

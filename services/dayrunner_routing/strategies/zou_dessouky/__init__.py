"""Look-ahead partial routing, and the reactive routing that it is measured against (Zou and Dessouky)."""

from dataclasses import replace

from pydantic import BaseModel, Field

from dayrunner_core.clock import to_datetime
from dayrunner_core.forecast import customer_of
from dayrunner_core.model import DAY_S, NEVER, Route
from dayrunner_core.settings import Strict
from dayrunner_routing import Draft, Plan, View
from dayrunner_routing.service.checks import BrokenPlanError, check
from dayrunner_routing.service.warmup import warmup_view
from dayrunner_routing.strategies.zou_dessouky import slots
from dayrunner_routing.strategies.zou_dessouky.epoch import replan
from dayrunner_routing.strategies.zou_dessouky.slots import Reservations, real_stops, slot_id
from dayrunner_routing.strategy import changed_routes


class _SlotMemory(BaseModel):
    next_epoch_at: int = 0
    asks_at: dict[str, int] = {}  # By slot: when its customer is expected to ask.
    routes: dict[str, Route] = {}  # The routes that have slots.


class _Annealed(Strict):
    iterations: int = Field(default=5_000, ge=0, le=1_000_000)
    """Moves of the annealing for each request, whenever all routes are planned afresh."""

    def warm(self) -> None:
        replan(warmup_view(), {}, (), moves_per_request=1)


class Reactive(_Annealed):
    """Plans the requests known at the start of the day, and adds each later one by cheapest insertion."""

    def plan(self, view: View) -> Plan:
        today = to_datetime(view.now, view.settings.zone).date().isoformat()
        if view.memory != today and view.waiting:
            return Plan(changed_routes(view, replan(view, {}, (), self.iterations)), memory=today)
        return replace(Draft.near(view, (), slots.BUSY_TRIED).insert_waiting().plan(), memory=view.memory)


class PartialRouting(_Annealed):
    """Plans afresh at intervals, with slots reserved for the regular customers who are likely to ask soon."""

    epoch_minutes: float = Field(default=48, ge=1, le=1_440)
    """The time between plans."""
    forecast_minutes: float = Field(default=48, ge=0, le=1_440)
    """How far ahead a request is anticipated. More than `epoch_minutes` adds little."""
    threshold: float = Field(default=0.15, gt=0, le=1)
    """A customer gets a slot if they are at least this likely to ask in that time."""

    def plan(self, view: View) -> Plan:
        memory = _SlotMemory.model_validate_json(view.memory) if view.memory else _SlotMemory()
        reserved = Reservations.recall(view, memory.asks_at, memory.routes)
        next_epoch_at = memory.next_epoch_at
        reserved.expire()
        reserved.insert_waiting()
        if view.now >= next_epoch_at and _has_work_ahead(view):
            next_epoch_at = view.now + round(60 * self.epoch_minutes)
            self._begin_epoch(reserved)
        plan = _as_plan(reserved, next_epoch_at)
        if any(real_stops(route) != route for route in reserved.routes.values()):
            try:
                check(view, plan)
            except BrokenPlanError:  # Leaving out a slot can move a break, or make a road longer.
                reserved = Reservations(view, {}, {key: view.route(key) for key in memory.routes})
                return _as_plan(reserved, next_epoch_at)
        return plan

    def _begin_epoch(self, reserved: Reservations) -> None:
        view = reserved.real
        asked = {customer_of(r) for r in (*view.today, *(job.request for job in view.jobs.values()))}
        until = view.now + round(60 * self.forecast_minutes)
        likely = {
            slot_id(request.id): request
            for chance, request in view.forecast.likely(view.now, until)
            if chance >= self.threshold and customer_of(request) not in asked
        }
        for slot in [slot for slot in reserved.anticipated if slot not in likely]:
            reserved.release(slot)
        reserved.anticipated = likely | reserved.anticipated
        reserved.routes = replan(reserved.view, reserved.routes, likely, self.iterations)


def _has_work_ahead(view: View) -> bool:
    planned = view.waiting or any(job.courier for job in view.jobs.values())
    return bool(planned or view.forecast.likely(view.now, view.now + DAY_S))


def _as_plan(reserved: Reservations, next_epoch_at: int) -> Plan:
    view, tables = reserved.real, reserved.expire()
    couriers = reserved.slot_couriers
    memory = _SlotMemory(
        next_epoch_at=next_epoch_at,
        asks_at={slot: reserved.anticipated[slot].created_at for slot in couriers},
        routes={key: reserved.routes[key] for key in couriers.values()},
    )
    epoch_at = next_epoch_at if next_epoch_at > view.now and _has_work_ahead(view) else NEVER
    wake_at = min([epoch_at, *map(slots.expiry, tables.values())])
    return Plan(
        routes=changed_routes(view, {key: real_stops(route) for key, route in reserved.routes.items()}),
        departures={key: slots.departures(table, next_epoch_at) for key, table in tables.items()},
        wake_at=wake_at if wake_at < NEVER // 2 else None,
        memory=memory.model_dump_json(),
    )

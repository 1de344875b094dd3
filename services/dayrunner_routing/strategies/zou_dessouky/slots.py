"""Slots reserved for anticipated requests. Couriers never hear of them, so they live in the plan's memory."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

from dayrunner_core.forecast import customer_of
from dayrunner_core.model import NEVER, Request, Route, Stop
from dayrunner_core.rules.timetable import Timetable
from dayrunner_core.travel.geometric import Geometric
from dayrunner_routing import Draft, View
from dayrunner_routing.draft import NEAR_IDLE
from dayrunner_routing.strategies.papers import without_planned_depots
from dayrunner_routing.view import imagine

BUSY_TRIED = 64  # Couriers tried for an insertion. More than usual, as no search follows to mend the choice.
MOST_SLOT_COURIERS = 32  # Further couriers who are tried because they have a slot nearby.
_MARK = "\0slot "


@dataclass
class Reservations:
    real: View
    anticipated: dict[str, Request]  # By the id that their slot has on a route.
    routes: dict[str, Route]  # Slots included: of couriers who have or had one, or whose route changed.

    @classmethod
    def recall(cls, view: View, asks_at: Mapping[str, int], routes: Mapping[str, Route]) -> Self:
        """Restore the slots from memory, except those that their couriers have passed."""
        regulars = {slot_id(regular.id): regular for regular in view.forecast.regulars} if asks_at else {}
        found = cls(view, {}, {})
        for key in filter(view.couriers.__contains__, routes):
            route, current = routes[key], view.route(key)
            done = [index for index, stop in enumerate(route) if not is_slot(stop) and stop not in current]
            passed = {stop.request_id for stop in route[: max(done, default=0)] if is_slot(stop)}
            kept = regulars.keys() - passed
            left = tuple(stop for stop in route if stop in current or stop.request_id in kept)
            valid = real_stops(left) == current and view.couriers[key].duty == "on"
            found.routes[key] = left if valid else current
        for slot in found.slot_couriers:
            found.anticipated[slot] = regulars[slot].request_at(asks_at[slot], view.settings.zone)
        return found

    @property
    def slot_couriers(self) -> dict[str, str]:
        return {stop.request_id: key for key, route in self.routes.items() for stop in route if is_slot(stop)}

    @property
    def view(self) -> View:
        """The view in which the anticipated requests are jobs too."""
        couriers = self.slot_couriers
        slots = {
            slot: replace(imagine(replace(request, id=slot)), courier=couriers.get(slot))
            for slot, request in self.anticipated.items()
        }
        return replace(self.real, jobs={**self.real.jobs, **slots})

    def release(self, slot: str) -> str | None:
        """Remove a slot, and return the courier who had it."""
        if key := self.slot_couriers.get(slot):
            self.routes[key] = tuple(stop for stop in self.routes[key] if stop.request_id != slot)
        del self.anticipated[slot]
        return key

    def insert_waiting(self) -> None:
        """Release the slots of customers who have now asked, then insert each request at its cheapest."""
        customers = {customer_of(self.real.jobs[key].request) for key in self.real.waiting}
        confirmed = [slot for slot, request in self.anticipated.items() if customer_of(request) in customers]
        keys = [key for slot in confirmed if (key := self.release(slot))]
        keys += self.real.couriers_near(self.real.waiting, BUSY_TRIED, NEAR_IDLE)
        if self.real.waiting:
            # Couriers with nothing but slots look idle and alike, so the fleet's index would skip them.
            keys += self._couriers_with_near_slots()
            keys = without_planned_depots(self.real, dict.fromkeys(keys))
            draft = Draft(self.view, keys, self.real.waiting, routes=self.routes)
            before = [draft.route(vehicle) for vehicle in range(len(draft.keys))]
            draft.insert_waiting()
            for vehicle, key in enumerate(draft.keys):
                if draft.route(vehicle) != before[vehicle]:
                    self.routes[key] = draft.route(vehicle)

    def expire(self) -> dict[str, Timetable]:
        """Release each slot whose courier would have to leave for it now, or can no longer keep its route."""
        view, tables = self.view, {}
        for key in self.routes:
            while True:
                table = tables[key] = view.timetable(key, self.routes[key])
                if (index := _first_slot(table)) is None or (expiry(table) > view.now and not table.overruns):
                    break
                self.release(table.calls[index].request_id or "")
        return tables

    def _couriers_with_near_slots(self) -> list[str]:
        metres = Geometric(self.real.settings.travel).metres
        places = [self.real.jobs[key].request.first_place for key in self.real.waiting[:MOST_SLOT_COURIERS]]
        couriers = self.slot_couriers
        away = {
            slot: min(metres(at, self.anticipated[slot].first_place) for at in places) for slot in couriers
        }
        by_distance = (couriers[slot] for slot in sorted(away, key=away.__getitem__))
        return list(dict.fromkeys(by_distance))[:MOST_SLOT_COURIERS]


def expiry(table: Timetable) -> int:
    """The last moment at which the courier can leave for the first slot."""
    index = _first_slot(table)
    return NEVER if index is None else min(table.latest_departure(index), NEVER)


def departures(table: Timetable, hold_until: int) -> dict[Stop, int]:
    """Reach each stop as it opens, but do not leave for the one behind a slot while that is reserved."""
    hints: dict[Stop, int] = {}
    first_slot = _first_slot(table)
    for index, call in enumerate(table.calls):
        stop = Stop(call.request_id or "", "pickup" if call.kind == "pickup" else "delivery")
        if call.request_id is None or is_slot(stop):
            continue
        if first_slot is not None and index > first_slot:
            return hints | {stop: min(expiry(table), hold_until)}
        hints[stop] = table.on_time_departure(index, free_at=0)
    return hints


def slot_id(regular_id: str) -> str:
    return _MARK + regular_id


def is_slot(stop: Stop) -> bool:
    return stop.request_id.startswith(_MARK)


def real_stops(route: Route) -> Route:
    return tuple(stop for stop in route if not is_slot(stop))


def _first_slot(table: Timetable) -> int | None:
    return next((i for i, call in enumerate(table.calls) if (call.request_id or "").startswith(_MARK)), None)

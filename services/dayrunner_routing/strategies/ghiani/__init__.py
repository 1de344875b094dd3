"""Anticipatory insertion and local search (Ghiani, Manni, Quaranta and Triki 2009)."""

from collections.abc import Iterator
from itertools import islice
from statistics import fmean
from typing import ClassVar

from pydantic import BaseModel, Field

from dayrunner_core.model import Place
from dayrunner_core.rules import reasons
from dayrunner_core.settings import Minutes
from dayrunner_routing import Plan, View
from dayrunner_routing.service.warmup import WarmsByPlanning
from dayrunner_routing.strategies.ghiani.dispatcher import Dispatcher
from dayrunner_routing.strategies.ghiani.homes import medians
from dayrunner_routing.strategies.ghiani.neighbourhood import works_between
from dayrunner_routing.strategies.ghiani.selection import SelectionSettings
from dayrunner_routing.strategies.ghiani.timing import Timing, TimingOptions
from dayrunner_routing.strategies.papers import PRICES_ON_TIME

USUAL_HORIZON_S = 40 * 60  # Until a request is planned. It is about what one takes in the paper.
HORIZON_LIMITS_S = (20 * 60, 120 * 60)  # A shorter future holds too few requests, and a longer one is slow.
MOST_REPOSITIONED = 40
"""Idle couriers that one decision considers, as each takes a simulation. The rest stay where they are."""


class _IdleMemory(BaseModel):
    looked_at: int  # Repositioning has been considered up to this time.
    days: int = 0  # Days of history in the forecast that the homes come from.
    homes: tuple[Place, ...] = ()


class Anticipatory(WarmsByPlanning):
    """Tries the best few insertions, waits and places to idle on sampled futures, and takes the cheapest."""

    unsupported: ClassVar[frozenset[str]] = PRICES_ON_TIME

    insertions: int = Field(default=5, ge=1, le=50)
    """How many of the cheapest insertions of a request are tried (κ)."""
    indifference: float = Field(default=20, ge=0.001, le=1e6)
    """A difference too small to matter, in late minutes or km, whichever costs more (δ)."""
    confidence: float = Field(default=0.9, gt=0.5, lt=1)
    """The chance of choosing within `indifference` of the best (1 - α)."""
    first_samples: int = Field(default=10, ge=2, le=200)
    """Sampled futures in which every candidate is simulated (n₀)."""
    most_samples: int = Field(default=50, ge=2, le=1_000)
    """Sampled futures after which the leading candidate is taken."""
    horizon_minutes: float | None = Field(default=None, ge=0, le=1_440)
    """How far futures reach (Δt). By default, as far as open requests take from order to delivery."""
    max_wait_minutes: Minutes = Field(default=20, le=240)
    """The most that a route may wait in all (MWT)."""
    wait_step_minutes: Minutes = Field(default=10, ge=1)
    """Waits are multiples of this (WQ)."""
    homes: int = Field(default=3, ge=0, le=50)
    """How many places idle couriers may be sent to."""
    local_search: bool = False
    """Whether the other requests on a changed route are reinserted too."""
    couriers: int = Field(default=64, ge=2, le=1_000)
    """Of a larger fleet, only this many nearby couriers are simulated."""

    def plan(self, view: View) -> Plan:
        memory = self._read_memory(view)
        wait_s, horizon_s = round(60 * self.wait_step_minutes), self._horizon_s(view)
        most_waits = int(self.max_wait_minutes // self.wait_step_minutes)
        options = TimingOptions(view.now + horizon_s, wait_s, most_waits, memory.homes)
        selection = SelectionSettings(
            self.indifference, self.confidence, self.first_samples, self.most_samples
        )
        dispatcher = Dispatcher(view, options, selection, self.insertions, self.couriers)
        # The service itself retries requests that were crowded out, when a courier's situation changes.
        waiting = [key for key in view.waiting if view.jobs[key].reason != reasons.CROWDED_OUT]
        for request_id in sorted(waiting, key=lambda key: -view.jobs[key].request.priority):
            if view.out_of_time():
                break
            changed = dispatcher.insert(request_id)
            if self.local_search:
                dispatcher.search_from(changed, request_id)
        checks = list(_idle_checks(view, dispatcher.chosen, options))
        idle = dict.fromkeys(key for at, key in checks if memory.looked_at < at <= view.now)
        for key in islice(idle, MOST_REPOSITIONED):
            if not view.out_of_time():
                dispatcher.reposition(key)
        chosen, wake_at = dispatcher.chosen, min((at for at, _ in checks if at > view.now), default=None)
        return Plan(
            routes={key: timing.route for key, timing in chosen.items()},
            departures={key: timing.departures for key, timing in chosen.items()},
            rest_at={key: timing.home for key, timing in chosen.items() if timing.home},
            wake_at=wake_at if wake_at and view.forecast.expected(view.now, wake_at + horizon_s) else None,
            memory=memory.model_copy(update={"looked_at": view.now}).model_dump_json(),
        )

    def _read_memory(self, view: View) -> _IdleMemory:
        memory = _IdleMemory(looked_at=view.now - 1)
        if view.memory:
            memory = _IdleMemory.model_validate_json(view.memory)
        if memory.days == view.forecast.days:
            return memory
        homes = medians(view.forecast, view.settings.travel, self.homes)
        return _IdleMemory(looked_at=memory.looked_at, days=view.forecast.days, homes=homes)

    def _horizon_s(self, view: View) -> int:
        if self.horizon_minutes is not None:
            return round(60 * self.horizon_minutes)
        busy = [view.couriers[key] for key in dict.fromkeys(j.courier for j in view.jobs.values()) if key]
        done_at = {visit.request_id: visit.service_start for courier in busy for visit in courier.visits_left}
        takes_s = [done_at[key] - job.request.created_at for key, job in view.jobs.items() if key in done_at]
        shortest_s, longest_s = HORIZON_LIMITS_S
        return min(max(round(fmean(takes_s or [USUAL_HORIZON_S])), shortest_s), longest_s)


def _idle_checks(view: View, chosen: dict[str, Timing], options: TimingOptions) -> Iterator[tuple[int, str]]:
    """Yield (time, courier) for repositioning: when work runs out, and after each step of waiting."""
    for key, courier in view.couriers.items() if options.homes else ():
        leg, timing = courier.leg, chosen.get(key)
        if (timing.home if timing else courier.rest_at) or (leg and leg.kind in ("reposition", "end")):
            continue
        if timing and timing.route:
            table = view.timetable(key, timing.route)
            idle_at = table.service_end(len(timing.route) - 1, timing.departures[timing.route[-1]])
        elif courier.route and not timing:
            idle_at = max([view.now + 1, *(visit.service_end for visit in courier.itinerary if visit.stop)])
        elif leg or not (courier.legs_done and courier.place in options.homes):
            idle_at = leg.service_end if leg else courier.free_at
        else:
            continue
        times = range(idle_at, idle_at + options.most_waits * options.wait_s + 1, options.wait_s)
        if times[-1] >= view.now and works_between(courier, idle_at, idle_at):
            yield from ((at, key) for at in times)

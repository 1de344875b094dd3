"""Writes a run in the format of VROOM's output."""

import os
from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import Any

from dayrunner.exporters.vroom_names import Fields, VroomNames
from dayrunner.importers.vroom import read_problem
from dayrunner.outputs.results import RunResult, StopRow
from dayrunner.outputs.trips import DrivenTrip, trips_by_shift
from dayrunner.runs.sources import Source, as_scenario
from dayrunner.scenarios.saving import VROOM_INPUT
from dayrunner_core.inputs.rows import WINDOW_FIELDS
from dayrunner_core.inputs.scenario import Scenario
from dayrunner_core.model import Quantities, Request, Shift, StopKind

_ADDED_UP = ("cost", "setup", "service", "duration", "waiting_time", "priority", "distance")


def vroom_solution(
    scenario: Source, result: RunResult, problem: str | os.PathLike[str] | None = None
) -> dict[str, Any]:
    """With `problem`, the VROOM input that the scenario came from, it has that input's ids and times.

    A folder that `dayrunner import vroom` wrote holds its input, which is then found by itself.
    """
    return solution_of(as_scenario(scenario, skip_bad_rows=True), result, problem or kept_input(scenario))


def solution_of(scenario: Scenario, result: RunResult, problem: str | os.PathLike[str] | None) -> Fields:
    """For a scenario that is loaded already. It looks for no input."""
    names = VroomNames(scenario, None if problem is None else read_problem(Path(problem)))
    return _SolutionWriter(scenario, names).write(result)


def kept_input(scenario: Source) -> Path | None:
    path = None if isinstance(scenario, Scenario) else Path(scenario, VROOM_INPUT)
    return path if path and path.is_file() else None


class _SolutionWriter:
    def __init__(self, scenario: Scenario, names: VroomNames) -> None:
        settings, self._names = scenario.settings, names
        self._requests = {row.id: row.resolve(settings, now=0) for row in scenario.requests}
        loads = [each for request in self._requests.values() for each in (request.load, request.collect_load)]
        capacities = [row.resolve(settings).capacity for row in scenario.shifts]
        dimensions = {name for amounts in (*loads, *capacities) for name in amounts}
        self._dimensions = sorted(dimensions, key=lambda name: (len(name), name))

    def write(self, result: RunResult) -> Fields:
        routes = [
            self._route(totals.shift, trip, is_first=number == 0)
            for totals, trips in trips_by_shift(result)
            for number, trip in enumerate(_from_the_start(trips))
        ]
        left = (self._requests.get(each.id) for each in result.outcomes if each.status == "unserved")
        unassigned = [
            self._names.task(request, kind) for request in filter(None, left) for kind in _own_stops(request)
        ]
        summary = {
            "routes": len(routes),
            "unassigned": len(unassigned),
            **{name: self._sum(route[name] for route in routes) for name in ("delivery", "amount", "pickup")},
            **{name: sum(route[name] for route in routes) for name in _ADDED_UP},
            "violations": _delay_of(routes),
            "computing_times": {"loading": 0, "solving": round(1000 * result.summary.search_s), "routing": 0},
        }
        return {"code": 0, "summary": summary, "unassigned": unassigned, "routes": routes}

    def _route(self, shift: Shift, trip: DrivenTrip, is_first: bool) -> Fields:
        steps = list(self._steps(shift, trip))
        served = [
            (self._requests[row.request_id], row.kind)
            for row in trip.stops
            if _is_task(row) and row.request_id
        ]
        delivered = self._sum(self._amounts(r.load) for r, kind in served if kind == "delivery")
        taken_on = self._sum(
            self._amounts(r.load if kind == "pickup" else r.collect_load) for r, kind in served
        )
        duration_s, metres = steps[-1]["duration"], steps[-1]["distance"]
        return {
            **self._names.vehicle(shift),
            "cost": self._names.cost(shift, duration_s, metres, is_first),
            "delivery": delivered,
            "amount": delivered,
            "pickup": taken_on,
            **{name: sum(step[name] for step in steps) for name in ("setup", "service", "waiting_time")},
            "duration": duration_s,
            "distance": metres,
            "priority": sum(request.priority for request, _ in served),
            "steps": steps,
            "violations": _delay_of(steps),
        }

    def _steps(self, shift: Shift, trip: DrivenTrip) -> Iterator[Fields]:
        """VROOM's vehicles wait on arrival, so a wait before a drive is given as one after it."""
        names, first = self._names, trip.stops[0]
        loaded = trip.depot_visit.loaded if trip.depot_visit else ()
        load = self._sum(self._amounts(self._requests[name].load) for name in loaded)
        free_at, duration_s, metres, here = first.set_off_at, 0, 0, names.start(shift, first.origin)

        def step(fields: Fields, arrived_at: int, row: StopRow | None = None, service_s: int = 0) -> Fields:
            late_s = row.late_s if row else 0
            return fields | {
                "setup": row.service_end - row.service_start - service_s if row else 0,
                "service": service_s,
                "waiting_time": row.service_start - arrived_at if row else 0,
                "load": load,
                "arrival": arrived_at - names.zero_at,
                "duration": duration_s,
                "distance": metres,
                "violations": [{"cause": "delay", "duration": late_s}] if late_s else [],
            }

        yield step(here, free_at)
        for row in trip.stops:
            drive_s, stay_s = row.arrived_at - row.set_off_at, row.service_end - row.service_start
            free_at, duration_s = free_at + drive_s, duration_s + drive_s
            if row.kind == "break":
                yield step(names.pause(shift), free_at, row, stay_s)
            elif _is_task(row):
                request, kind = self._requests[row.request_id or ""], row.kind
                there = names.task(request, "pickup" if kind == "pickup" else "delivery")
                metres, here = metres + names.metres(here, there, row.metres), there
                load = self._load_after(load, request, kind)
                yield step(
                    there,
                    free_at,
                    row,
                    min(request.pickup_s if kind == "pickup" else request.delivery_s, stay_s),
                )
            else:
                metres += row.metres if row is not trip.stops[-1] else 0
                continue
            free_at = row.service_end
        last = trip.stops[-1]
        end = names.end(shift, last.place, has_driven=last.kind in ("end", "reposition"))
        metres += names.metres(here, end, last.metres) if last.kind in ("end", "reposition") else 0
        yield step(end, free_at)

    def _load_after(self, load: list[float], request: Request, kind: str) -> list[float]:
        if kind == "pickup":
            return self._sum([load, self._amounts(request.load)])
        return self._sum(
            [load, [-each for each in self._amounts(request.load)], self._amounts(request.collect_load)]
        )

    def _amounts(self, amounts: Quantities) -> list[float]:
        return [amounts.get(name, 0) for name in self._dimensions]

    def _sum(self, loads: Iterable[Sequence[float]]) -> list[float]:
        totals = (
            round(sum(each), 6) for each in zip_longest([0] * len(self._dimensions), *loads, fillvalue=0)
        )
        return [int(total) if total == int(total) else total for total in totals]


def _own_stops(request: Request) -> list[StopKind]:
    return [kind for kind in WINDOW_FIELDS if getattr(request, kind)]


def _from_the_start(trips: Sequence[DrivenTrip]) -> list[DrivenTrip]:
    """VROOM has no reloading, so each trip is a route. The drive to the first depot belongs to the first."""
    if trips[1:] and not trips[0].depot_visit and not any(map(_is_task, trips[0].stops)):
        return [DrivenTrip(trips[1].depot_visit, trips[0].stops + trips[1].stops), *trips[2:]]
    return [trip for trip in trips if trip.stops]


def _is_task(row: StopRow) -> bool:
    return row.kind in ("pickup", "delivery")


def _delay_of(parts: Sequence[Fields]) -> list[Fields]:
    late_s = sum(each["duration"] for part in parts for each in part["violations"])
    return [{"cause": "delay", "duration": late_s}] if late_s else []

"""A program written against release 0.1 (commit 09c849f), where it ran as it stands. Never edit it."""

import json
import sys
from dataclasses import dataclass
from importlib.metadata import EntryPoint
from pathlib import Path

import numpy as np

import dayrunner
from dayrunner.generators import RECIPES, generate
from dayrunner.generators.recipe import Recipe
from dayrunner.importers import import_file
from dayrunner.results import Outcome, RunResult, StopRow, Summary
from dayrunner.scenarios import check, describe, load, save
from dayrunner.scenarios.findings import Findings
from dayrunner_core import reasons
from dayrunner_core.forecast import Forecast
from dayrunner_core.model import NEVER, Request, Shift, Stop, Visit
from dayrunner_core.rows import RequestRow, ShiftRow
from dayrunner_core.scenario import Scenario
from dayrunner_core.settings import Settings, Strict
from dayrunner_core.state import Courier, Job
from dayrunner_core.timetable import Call, Timekeeper, Timetable
from dayrunner_core.travel import Hop, Table, Travel
from dayrunner_core.travel.traffic import Traffic
from dayrunner_core.whereabouts import Origin
from dayrunner_routing import Draft, Plan, Strategy, View
from dayrunner_routing.draft import Insertion
from dayrunner_routing.engine.arrays import INFEASIBLE, Problem
from dayrunner_routing.engine.outlook import Hopes
from dayrunner_routing.fleet import Fleet
from dayrunner_routing.problem import Prices
from dayrunner_routing.search import Effort, Foreseen, search
from dayrunner_routing.strategies.reoptimize import Reoptimize
from dayrunner_scheduling import Round, WaitingRule

STRATEGIES = """anticipatory:Anticipatory double_horizon:DoubleHorizon foresight:Foresight insertion:Insertion
short_term:Myopic short_term:ShortTerm nearest:Nearest partial_routing:PartialRouting partial_routing:Reactive
reoptimize:Reoptimize tabu:Tabu three_phase:ThreePhase peers.pyvrp:PyVrp peers.vroom:Vroom"""
WAITING_RULES = """dynamic:AdvancedDynamic dynamic:Dynamic extremes:DriveFirst extremes:WaitFirst hybrid:Hybrid
patient:Patient"""
FIELDS = {
    "nodes": "place opens due late_cost closes excused_on excused_until service_s known_at tight_from tight_cost",
    "jobs": "aboard has_delivery max_ride_s worth",
    "vehicles": "origin free_at depot end home_by last_pickup_at finish_by profile pace metre_cost fixed_cost "
    "has_set_out break_after break_by break_s intricate twin",
}


@dataclass(frozen=True)
class SparesTheFirstCourier(Strategy):
    surcharge: int = 3

    def warm(self):
        Reoptimize().warm()

    def objection(self, settings, requests, shifts):
        assert isinstance(settings, Settings)
        assert all(isinstance(each, Request | Shift) for each in (*requests, *shifts))

    def plan(self, view: View) -> Plan:
        draft = Draft.near(view, view.waiting, busy=24, idle=12)
        for job in draft.unserved():
            offers = [draft.best_insertion(job, vehicle=vehicle) for vehicle in range(len(draft.keys))]
            if best := min(filter(None, offers), default=None):
                assert draft.insert(job, where=Insertion(*best))
        return Plan(routes=draft.plan().routes, memory=str(view.now))

    def improve(self, view: View) -> Plan:
        look_at(view)
        draft = Draft(view, couriers=view.couriers, waiting=view.waiting, imagined=(), routes=None)
        problem, prices = draft.problem, draft.prices
        assert isinstance(problem, Problem) and isinstance(prices, Prices) and len(draft.dice)
        for name, fields in FIELDS.items():
            assert all(getattr(problem, name)[field].ndim == 1 for field in fields.split())
        assert all(map(np.ndim, (problem.load, problem.room, problem.affinity, problem.metres, problem.effort)))
        problem.vehicles["metre_cost"][0] = self.surcharge * prices.metre
        problem.vehicles["intricate"] = 1
        draft.reprice()
        draft.dice = draft.dice.copy()
        saved, score, twin = draft.save(), draft.score, draft.fork()
        for job in np.flatnonzero(problem.jobs["aboard"] == 0)[:1]:
            draft.remove(job)
        draft.restore(saved)
        assert draft.score == twin.score == score and draft.cost < INFEASIBLE
        effort = Effort(iterations=50, first_temperature=0.5, most_routes=2, chains=2, frees_vehicles=False)
        search(draft, effort, focus=draft.indices(view.fresh), foreseen=Foreseen(hopes=Hopes(guess_weight=0.0)))
        assert draft.score <= score
        assert all(draft.stop_of(draft.node_of(stop)) == stop for stop in draft.route(0))
        return draft.plan()


def look_at(view):
    key = next(iter(view.couriers))
    table, start = view.timetable(key, view.route(key)), view.origin(key)
    place, free_at, aboard, load, route, owes_break = start
    shift = view.couriers[key].shift
    found = [
        (view.couriers[key], Courier),
        (view.forecast, Forecast),
        (view.fleet, Fleet),
        (view.timekeeper, Timekeeper),
        (start, Origin),
        (table, Timetable),
        (table.traffic, Traffic),
        (view.travel.hop(place, place, shift), Hop),
        (view.travel.table([place], ""), Table),
        (load, dict),
        *((job, Job) for job in view.jobs.values()),
        *((call, Call) for call in table.calls),
        *((stop, Stop) for stop in route),
        *((visit, Visit) for visit in view.couriers[key].itinerary),
    ]
    assert all(isinstance(thing, kind) for thing, kind in found)
    assert view.now <= free_at < NEVER and not table.overruns and not view.out_of_time()
    assert view.couriers_near(view.fresh, busy=2, idle=2) is not None and view.random.random() < 1


class Unhurried(WaitingRule):
    def departures(self, round: Round):
        table = round.timetable
        assert table.earliest_starts[:] + table.latest_starts[:] == [*table.earliest_starts, *table.latest_starts]
        assert 0 <= round.idle_share <= 1 and round.punctual
        return round.in_turn(lambda index, free_at: round.hint(index) or free_at + 60)


def main(folder):
    assert Travel and import_file and reasons.POSTPONED and Recipe and "city" in RECIPES
    save(generate("city", seed=1, options={"orders": 12, "history_days": 1}), folder / "day")
    day = load(folder / "day", skip_bad_rows=False)
    assert isinstance(day, Scenario) and dayrunner.Scenario is Scenario and describe(day)
    assert isinstance(check(folder / "day")[1], Findings)
    assert isinstance(day.requests[0], RequestRow) and isinstance(day.shifts[0], ShiftRow)
    result = dayrunner.run(day, strategy=SparesTheFirstCourier(), waiting=Unhurried(), out=folder / "out")
    assert isinstance(result, RunResult) and isinstance(result.summary, Summary), result
    assert isinstance(result.stops[0], StopRow) and isinstance(result.outcomes[0], Outcome)
    assert not result.fallbacks, result.fallbacks
    assert dayrunner.report(folder / "out" / "journal.db").stops == result.stops
    for package, paths in (("routing.strategies", STRATEGIES), ("scheduling.rules", WAITING_RULES)):
        for path in paths.split():
            assert issubclass(EntryPoint("", f"dayrunner_{package}.{path}", "").load(), Strict)
    by_path = "dayrunner_routing.strategies.nearest:Nearest"
    comparison = dayrunner.compare(day, [by_path, Reoptimize(iterations=20)], hindsight=False)
    assert all(getattr(dayrunner, name) for name in dayrunner.__all__)
    served = {label: run.summary.served for label, run in comparison.runs.items()}
    print(json.dumps(served | {"ours": result.summary.served}))


if __name__ == "__main__":
    main(Path(sys.argv[1]))

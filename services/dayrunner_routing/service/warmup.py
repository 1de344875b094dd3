"""A tiny made-up operation, on which kernels are compiled before the first real decision."""

from abc import abstractmethod
from functools import cache

from dayrunner_core import fold
from dayrunner_core.forecast import SLOTS_PER_DAY, Forecast, Slot
from dayrunner_core.journal import events
from dayrunner_core.model import Request, Shift
from dayrunner_core.settings import Costs, Settings, Strict, TravelSettings
from dayrunner_core.travel import travel_for
from dayrunner_routing.draft import Draft
from dayrunner_routing.fleet import FleetIndex
from dayrunner_routing.search import Effort, search
from dayrunner_routing.strategy import Plan
from dayrunner_routing.view import View

_NOW = 1_000_000_000


class WarmsByPlanning(Strict):
    """A strategy whose kernels are all compiled by making one plan."""

    @abstractmethod
    def plan(self, view: View) -> Plan: ...

    def warm(self) -> None:
        self.plan(warmup_view())


def warmup_view(settings: Settings | None = None) -> View:
    """Three waiting requests, two idle couriers and a forecast."""
    settings = settings or Settings(travel=TravelSettings(model="euclidean"))
    requests = tuple(
        Request(id=str(n), created_at=_NOW, pickup=(n, 1.0), delivery=(n, 2.0), due_at=_NOW + 7_200)
        for n in (-4.0, 1.0, 4.0)
    )
    forecast = Forecast(days=1, slots=(Slot(per_day=2, examples=requests),) * SLOTS_PER_DAY)
    facts: tuple[events.Event, ...] = (
        events.OperationOpened(at=_NOW, settings=settings, clock="lockstep", simulated=False, seed=0),
        events.ForecastIssued(forecast=forecast, lesson_no=1, learned=0),
        *(events.ShiftDeclared(shift=Shift(vehicle_id=str(x), start=(x, 0.0))) for x in (-4.0, 4.0)),
        *(events.RequestReceived(request=request) for request in requests),
    )
    state = fold.rebuild("warmup", [events.Entry(operation="warmup", source="", sequence=0, events=facts)])
    return View.of(state, FleetIndex().update(state).frozen(), travel_for(state))


@cache
def warm_insertion() -> None:
    draft = Draft.near(warmup_view(), ()).insert_waiting()
    draft.remove(0)
    draft.insert(0, draft.best_insertion(0))
    draft.reprice()
    draft.view.fleet.least_costs(draft.jobs[0].request, _NOW)


@cache
def warm_search() -> None:
    view = warmup_view(Settings(travel=TravelSettings(model="euclidean"), costs=Costs(per_vehicle=1e4)))
    draft = Draft.near(view, ())
    for job, vehicle in enumerate((0, 1, 1)):
        draft.insert(job, draft.best_insertion(job, vehicle))
    search(draft, Effort(iterations=10))

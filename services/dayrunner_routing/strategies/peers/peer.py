"""The base of strategies that call an external static solver at each change."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import ClassVar

from pydantic import Field

from dayrunner_core.model import Request, Shift
from dayrunner_core.settings import Settings
from dayrunner_routing import Draft, Plan, View
from dayrunner_routing.engine.arrays import INFEASIBLE
from dayrunner_routing.service.checks import BrokenPlanError, check
from dayrunner_routing.service.objections import unsupported_rule
from dayrunner_routing.strategies.baselines.reoptimize import InsertsThenImproves
from dayrunner_routing.strategies.papers import PRICES_ON_TIME, without_planned_depots
from dayrunner_routing.strategies.peers.instance import Instance, Tours


def missing_extra(name: str) -> ImportError:
    return ImportError(f"it needs the optional extra {name!r}: pip install '.[{name}]' in a clone")


class Peer(InsertsThenImproves):
    unsupported: ClassVar[frozenset[str]] = PRICES_ON_TIME | {
        *("speed_factors", "max_ride_minutes", "break_minutes", "depots", "collect_load", "per_km"),
        *("pickup_windows", "delivery_windows"),
        *("max_km", "max_stops", "max_minutes"),
    }

    milliseconds: float | None = Field(default=None, gt=0, le=20_000)
    """The solver's wall time for each new request. A run that sets it cannot be repeated exactly."""
    threads: int = Field(default=2, ge=1, le=64)
    """Searches that run side by side."""
    couriers: int = Field(default=64, ge=1, le=10_000)
    """How many nearby couriers with stops planned take part in a search."""

    @abstractmethod
    def solve(self, instance: Instance, view: View, news: int) -> Iterator[Tours]:
        """Yield solutions, with an effort in proportion to `news`, the number of changed requests."""

    def objection(
        self, settings: Settings, requests: Sequence[Request], shifts: Sequence[Shift]
    ) -> str | None:
        if why := unsupported_rule(self.unsupported, settings, requests, shifts, ()):
            return why
        from_depot = next((request for request in requests if request.pickup is None), None)
        if from_depot and len({shift.start for shift in shifts}) > 1:
            return f"the solver needs one pickup place, and request {from_depot.id!r} may load at any depot"
        return None

    def _improve_around(self, view: View, changes: list[str]) -> Plan:
        near = view.couriers_near(dict.fromkeys([*changes, *view.waiting]), self.couriers, self.couriers // 4)
        draft = Draft(view, without_planned_depots(view, near), view.waiting)
        if not (draft.keys and draft.jobs) or draft.cost >= INFEASIBLE:
            return Plan()
        best, best_score = Plan(), draft.score
        for tours in self.solve(Instance.of(draft), view, len(changes)):
            plan = adopt(draft, tours)
            if plan is not None and draft.score < best_score:
                best, best_score = plan, draft.score
        return best


def adopt(draft: Draft, tours: Tours) -> Plan | None:
    """Give the draft these routes. None if they break a rule, such as by leaving out a parcel aboard."""
    draft.assign(tours)
    plan = draft.plan()
    try:
        check(draft.view, plan)
    except BrokenPlanError:
        return None
    return plan if draft.cost < INFEASIBLE else None

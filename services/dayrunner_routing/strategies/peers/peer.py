"""The base of strategies that call an external static solver at each change."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence

from pydantic import Field

from dayrunner_core.model import NEVER, Request, Shift
from dayrunner_core.settings import Settings
from dayrunner_routing import Draft, Plan, View
from dayrunner_routing.engine.arrays import INFEASIBLE
from dayrunner_routing.service.checks import BrokenPlanError, check
from dayrunner_routing.strategies.baselines.reoptimize import InsertsThenImproves
from dayrunner_routing.strategies.peers.instance import Instance, Tours


def missing_extra(name: str) -> ImportError:
    return ImportError(f"it needs the optional extra {name!r}: pip install '.[{name}]' in a clone")


class Peer(InsertsThenImproves):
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
        if settings.travel.speed_factors:
            return "the solver has no speeds that change with the time of day (travel.speed_factors)"
        if limited := next((r for r in requests if r.max_ride_s < NEVER and r.delivery), None):
            return f"the solver cannot limit a ride, and request {limited.id!r} has max_ride_minutes"
        if resting := next((shift for shift in shifts if shift.rest), None):
            return f"the solver cannot keep a break to a stop, and vehicle {resting.vehicle_id!r} has one"
        from_depot = next((request for request in requests if request.pickup is None), None)
        if from_depot and len({shift.start for shift in shifts}) > 1:
            return f"the solver needs one pickup place, and request {from_depot.id!r} may load at any depot"
        return None

    def _improve_around(self, view: View, changes: list[str]) -> Plan:
        draft = Draft.near(view, changes, busy=self.couriers, idle=self.couriers // 4)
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

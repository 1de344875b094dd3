"""Turns jobs into the engine's rows of nodes and jobs."""

from collections.abc import Collection, Mapping, Sequence
from math import inf

from dayrunner_core.model import NEVER, Place, Span, StopKind
from dayrunner_core.rules.asap import ready_since
from dayrunner_core.rules.calls import from_depot
from dayrunner_core.rules.costs import incurred_lateness_s
from dayrunner_core.rules.position import Origin
from dayrunner_core.state import Courier, Job
from dayrunner_routing.engine.arrays import ANYWHERE, AT_DEPOT, NOBODY, JobRow, NodeRow
from dayrunner_routing.engine.prices import Prices
from dayrunner_routing.view import View

PRIORITY_STEP = 2**8
"""A request outweighs this many of the next lower priority."""
PRIORITY_LEVELS = 5
"""With more priorities than this the step shrinks, so that sums of worth cannot overflow."""
PROMISED = 4
"""A request that was promised a courier outweighs this many new ones of its own priority."""
COMMITTED = 2**44
"""The worth of a request that none of the others may displace."""

Carrier = tuple[Courier, Origin]  # Who has a parcel aboard when the plan begins.


class PlaceNumbers(dict[Place, int]):
    """Gives each new place the next number, starting after ANYWHERE."""

    def __missing__(self, place: Place) -> int:
        self[place] = len(self) + 1
        return self[place]


class JobRows:
    """The rows of `Problem.nodes`, `jobs` and `windows`.

    `in_trips` has the ids of the orders that a depot call loads. For other depot orders, `loaded_at` may
    name the depot that the plan has chosen.
    """

    def __init__(
        self,
        view: View,
        jobs: Sequence[Job],
        carriers: Mapping[str, Carrier],
        in_trips: Collection[str],
        loaded_at: Mapping[str, str],
        places: PlaceNumbers,
    ) -> None:
        self.nodes: list[NodeRow] = []
        self.jobs: list[JobRow] = []
        self.windows: list[Span] = []
        self._view, self._places = view, places
        self._depots = {depot_id: number for number, depot_id in enumerate(view.depots)}
        self._prices = Prices.of(view.settings.costs)
        self._hard = view.settings.rules.deadlines == "hard"
        for job, worth in zip(jobs, _worths(view, jobs), strict=True):
            request, carrier = job.request, carriers.get(job.id)
            ride_ends_at = (carrier[1].aboard[job.id] if carrier else NEVER) + request.max_ride_s
            self._add_pickup(job, carrier is not None, request.depot or loaded_at.get(job.id, ""))
            self._add_node(
                job, "delivery", places[request.delivery] if request.delivery else ANYWHERE, ride_ends_at
            )
            self.jobs.append(
                JobRow(
                    aboard=carrier is not None,
                    has_delivery=request.delivery is not None,
                    max_ride_s=request.max_ride_s if request.delivery and not carrier else NEVER,
                    worth=worth,
                    late_s=incurred_lateness_s(job, *carrier) if carrier else job.late_s,
                    in_trip=job.id in in_trips,
                    collects=request.delivery is None or request.collected("delivery") is not None,
                    depot=self._depots.get(request.depot, NOBODY),
                )
            )

    def _add_pickup(self, job: Job, aboard: bool, depot_id: str) -> None:
        if job.request.pickup is not None and not aboard:
            self._add_node(job, "pickup", self._places[job.request.pickup], NEVER)
        elif depot_id in self._depots and not aboard:
            place = self._places[self._view.depots[depot_id].place]
            self._add_node(job, "pickup", place, NEVER, self._depots[depot_id])
        else:
            self._add_node(job, "pickup", AT_DEPOT, NEVER)

    def _add_node(self, job: Job, kind: StopKind, place: int, closes: int, depot: int = NOBODY) -> None:
        request, first_window = job.request, len(self.windows)
        opens_at, due_at, service_s = request.window(kind)
        service_s += 0 if request.is_loading(kind) else self._view.pace.extra_s(kind, service_s)
        self.windows += (windows := request.windows(kind))
        asap = request.asap and kind == request.last_kind
        self.nodes.append(
            NodeRow(
                place=place,
                opens=opens_at,
                due=due_at,
                late_cost=self._prices.late_second,
                closes=min(closes, due_at) if self._hard else closes,
                service_s=service_s,
                known_at=0 if job.id in self._view.jobs else request.created_at,
                wait_from=ready_since(job) if asap else NEVER,
                wait_cost=self._prices.wait_second * asap,
                within_shift=from_depot(job),
                depot=depot,
                setup_s=request.setup_s(kind),
                first_window=first_window if windows else 0,
                end_window=len(self.windows) if windows else 0,
                due_is_hard=self._hard,
                asap=asap,
            )
        )


def _worths(view: View, jobs: Sequence[Job]) -> list[int]:
    """Only a waiting request of a higher priority may displace one that was promised a courier."""
    priorities = sorted({job.request.priority for job in jobs})
    step = PRIORITY_STEP ** ((PRIORITY_LEVELS - 1) / (max(len(priorities), PRIORITY_LEVELS) - 1))
    by_priority = {priority: int(step**rank) + rank for rank, priority in enumerate(priorities)}
    waiting = (job.request.priority for job in jobs if job.courier is None and job.id in view.jobs)
    highest_waiting = max(waiting, default=-inf)

    def worth(job: Job) -> int:
        priority, promised = job.request.priority, view.is_promised(job)
        if (promised and priority >= highest_waiting) or view.is_committed(job):
            return COMMITTED
        return by_priority[priority] * (PROMISED if promised else 1)

    return [worth(job) for job in jobs]

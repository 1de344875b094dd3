"""Routes for declaring and reading depots."""

from datetime import datetime

from dayrunner_core.clock import time_of_day
from dayrunner_core.inputs.commands import PutDepot
from dayrunner_core.inputs.fields import Id, place_fields
from dayrunner_core.inputs.rows import DepotRow
from dayrunner_core.itinerary import Answer, Located
from dayrunner_core.model import Depot
from dayrunner_core.settings import Settings
from dayrunner_web.answers.requests import local_time
from dayrunner_web.api.dependencies import PathId, router_for, with_path_id
from dayrunner_web.api.operation_access import OperationAccess, OperatorAccess, ReaderAccess
from dayrunner_web.problems import ProblemError

router = router_for("depots")


class DepotBody(DepotRow):
    """A row of `depots.csv`. Its hours are two moments, or two times of day that hold every day."""

    id: Id | None = None  # type: ignore[assignment]


class DepotStatus(Located):
    """A depot, in a form that can be sent again."""

    id: str
    opens_at: datetime | str | None
    """A moment, or a local time of day such as 06:30."""
    closes_at: datetime | str | None
    loading_minutes: float


class DepotList(Answer):
    items: tuple[DepotStatus, ...]
    """All of them, in the order in which they were first declared."""


@router.get("/{operation}/depots")
async def list_depots(access: ReaderAccess) -> DepotList:
    state = access.state
    return DepotList(items=tuple(_status(depot, state.settings) for depot in state.depots.values()))


@router.put("/{operation}/depots/{id:any}")
async def put_depot(access: OperatorAccess, depot_id: PathId, depot: DepotBody) -> DepotStatus:
    """Adds a depot, or replaces it. Work that needs a depot and has not begun is planned again."""
    await access.submit(PutDepot(**with_path_id(depot, depot_id)))
    return _require_depot(access, depot_id)


@router.get("/{operation}/depots/{id:any}")
async def read_depot(access: ReaderAccess, depot_id: PathId) -> DepotStatus:
    return _require_depot(access, depot_id)


def _require_depot(access: OperationAccess, depot_id: str) -> DepotStatus:
    state = access.state
    if depot_id not in state.depots:
        raise ProblemError(404, f"no depot {depot_id!r}")
    return _status(state.depots[depot_id], state.settings)


def _status(depot: Depot, settings: Settings) -> DepotStatus:
    def hour(at: int) -> datetime | str | None:
        return time_of_day(at) if depot.daily else local_time(at, settings)

    return DepotStatus(
        id=depot.id,
        **place_fields(depot.place, settings),
        opens_at=hour(depot.opens_at),
        closes_at=hour(depot.closes_at),
        loading_minutes=depot.loading_s / 60,
    )

"""Lists of requests and of vehicles, a page at a time."""

import base64
from datetime import date
from heapq import nsmallest
from itertools import chain
from typing import Annotated, Literal

from fastapi import Query
from pydantic import TypeAdapter

from dayrunner_core.itinerary import Answer
from dayrunner_core.limits import MAX_ID_CHARS
from dayrunner_core.model import ALWAYS, NEVER
from dayrunner_core.rules.activity import vehicle_of
from dayrunner_core.rules.estimates import Estimates
from dayrunner_core.rules.workdays import day_of, day_served
from dayrunner_core.state import Courier, Job, State
from dayrunner_web.answers.itineraries import DetailedItinerary, VehicleStage, vehicle_stage
from dayrunner_web.answers.requests import RequestStage, RequestStatus, job_status, stage_of, with_details
from dayrunner_web.api.dependencies import router_for
from dayrunner_web.api.operation_access import ReaderAccess
from dayrunner_web.api.vehicles import require_itinerary
from dayrunner_web.problems import ProblemError

router = router_for("lists")

SortKey = tuple[int, str]
_SORT_KEY = TypeAdapter(SortKey)
PageSize = Annotated[int, Query(ge=1, le=1_000)]
PageCursor = Annotated[str | None, Query(max_length=4_000, description="The `next` of the page before.")]
VehicleFilter = Annotated[str | None, Query(max_length=MAX_ID_CHARS)]


class RequestPage(Answer):
    items: tuple[RequestStatus, ...]
    next: str | None


class ListedVehicle(DetailedItinerary):
    id: str


class VehiclePage(Answer):
    items: tuple[ListedVehicle, ...]
    next: str | None


@router.get("/{operation}/requests")
async def list_requests(
    access: ReaderAccess,
    status: Literal[RequestStage, "open"] | None = None,
    vehicle_id: VehicleFilter = None,
    day: date | None = None,
    limit: PageSize = 100,
    cursor: PageCursor = None,
    q: Annotated[str, Query(max_length=MAX_ID_CHARS, description="Text in its id or its details.")] = "",
) -> RequestPage:
    """Oldest first: those that are open, and those that ended in the last two days.

    A request's `day` is the one on which it ended or, while it is open, the first on which it can be served.
    """
    state, zone = access.state, access.state.settings.zone
    found = access.site.details.matching(state.operation, q) if q else set()

    def matches(job: Job) -> bool:
        return (
            (q.casefold() in job.id.casefold() or job.id in found)
            and status in (None, "open", stage_of(job))
            and (vehicle_id is None or vehicle_id == vehicle_of(job, state))
            and (day is None or day.toordinal() == day_served(job.terms, job.closed_at or state.now, zone))
        )

    deferred = (Job(request=request, submitted=request) for request in state.deferred_requests())
    jobs = chain(state.jobs.values(), deferred, () if status == "open" else state.finished.values())
    by_key = {(job.request.created_at, job.id): job for job in jobs if matches(job)}
    (keys, following), estimates = _page(list(by_key), limit, cursor), Estimates(state)
    details = access.site.details
    items = (
        with_details(job_status(state, by_key[key], estimates), details.of(state.operation, key[1]))
        for key in keys
    )
    return RequestPage(items=tuple(items), next=following)


@router.get("/{operation}/vehicles")
async def list_vehicles(
    access: ReaderAccess,
    status: Literal[VehicleStage, "silent"] | None = None,
    vehicle_id: VehicleFilter = None,
    day: date | None = None,
    limit: PageSize = 100,
    cursor: PageCursor = None,
) -> VehiclePage:
    """By id, each with its itinerary. `day` keeps those with a shift on that day."""
    state = access.state

    def matches(key: str) -> bool:
        courier = state.courier_of(key)
        return (
            vehicle_id in (None, key)
            and (
                status in (None, vehicle_stage(state, key))
                or bool(status == "silent" and courier and courier.silent)
            )
            and (day is None or any(_works_on(state, each, day) for each in state.couriers_of(key)))
        )

    keys, following = _page([(0, key) for key in state.shifts_of if matches(key)], limit, cursor)
    items = (ListedVehicle(id=key, **vars(require_itinerary(access, key))) for _, key in keys)
    return VehiclePage(items=tuple(items), next=following)


def _works_on(state: State, courier: Courier, day: date) -> bool:
    starts_at, ends_at, zone = courier.shift.starts_at, courier.ends_at, state.settings.zone
    has_begun = starts_at == ALWAYS or day_of(starts_at, zone) <= day.toordinal()
    return has_begun and (ends_at == NEVER or day.toordinal() <= day_of(ends_at, zone))


def _page(keys: list[SortKey], limit: int, cursor: str | None) -> tuple[list[SortKey], str | None]:
    """A cursor holds the last key that was shown, so items that come or go meanwhile shift no others."""
    if cursor is not None:
        try:
            after = _SORT_KEY.validate_json(base64.urlsafe_b64decode(cursor))
        except ValueError:
            raise ProblemError(422, "cursor: not the `next` of an earlier page") from None
        keys = [key for key in keys if key > after]
    shown = nsmallest(limit, keys)
    following = (
        base64.urlsafe_b64encode(_SORT_KEY.dump_json(shown[-1])).decode() if len(keys) > limit else None
    )
    return shown, following

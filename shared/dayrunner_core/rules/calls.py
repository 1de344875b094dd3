"""Turns a route into calls: where the courier goes, for how long, and within which hours."""

from collections.abc import Mapping
from typing import NamedTuple

from dayrunner_core.model import (
    ALWAYS,
    NEVER,
    Depot,
    Place,
    Request,
    Shift,
    Span,
    Stop,
    StopKind,
    Via,
    VisitKind,
)
from dayrunner_core.pace import Pace
from dayrunner_core.rules.asap import ready_since
from dayrunner_core.rules.depots import depot_on_the_way, find_depot, opening_hours
from dayrunner_core.rules.position import Origin, cargo_at, has_set_out, setup_spent_s
from dayrunner_core.settings import Settings
from dayrunner_core.state import Courier, Job
from dayrunner_core.travel.base import Hop, Travel
from dayrunner_core.travel.traffic import Traffic

NO_HOP = Hop(0, 0)


class Call(NamedTuple):
    """A visit before it has times. The window bounds the start of service."""

    kind: VisitKind
    request_id: str | None
    place: Place
    hop: Hop
    opens_at: int
    due_at: int
    """Service that starts after this is late."""
    closes_at: int
    """Service may not start later. A timetable lowers it where no waiting rule may use the slack."""
    service_s: int
    """It includes the set-up time that this call adds."""
    depot: str | None = None
    """The id of the depot, if the call loads or unloads there."""
    setup_s: int = 0
    """The set-up time that has been spent at this place by the end of the call."""
    windows: tuple[Span, ...] = ()
    """The choice, if there are several. A timetable sets `opens_at` and `due_at` to the one that it uses."""
    set_off_from: int = ALWAYS
    """A shift whose hours count makes its first departure no sooner than this."""
    wanted_since: int = NEVER
    """For the last stop of an `asap` request: when its customer began to wait."""
    added_service_s: int = 0
    """The part of `service_s` that comes from the learned pace."""

    def start(self, set_off_at: int, traffic: Traffic) -> int:
        """When service starts if the courier sets off for this call at that time."""
        return max(traffic.arrival(max(set_off_at, self.set_off_from), self.hop.seconds), self.opens_at)

    def in_window(self, set_off_at: int, traffic: Traffic) -> "Call":
        """The call in the first window that it can still meet, or else in the last."""
        if not self.windows:
            return self
        start = self.start(set_off_at, traffic)
        opens_at, due_at = next((span for span in self.windows if start <= span[1]), self.windows[-1])
        return self._replace(opens_at=max(opens_at, self.opens_at), due_at=due_at)

    @property
    def at_depot(self) -> bool:
        """Whether it loads or unloads, other than by coming home."""
        return self.depot is not None and self.kind != "end"


def last_pickup_at(shift: Shift) -> int:
    """The latest start of a pickup, or of a depot order's delivery.

    A shift with an end place is limited by the drive there instead.
    """
    return shift.ends_at if shift.end is None else NEVER


def from_depot(job: Job) -> bool:
    """Whether it is a depot order on its way to the customer, and so must be delivered within the shift."""
    return job.submitted.pickup is None and not job.returning


class CallList:
    """Collects a courier's calls in order."""

    def __init__(
        self,
        courier: Courier,
        origin: Origin,
        jobs: Mapping[str, Job],
        depots: Mapping[str, Depot],
        settings: Settings,
        travel: Travel,
        pace: Pace,
    ) -> None:
        self.calls: list[Call] = []
        self._courier, self._origin, self._jobs = courier, origin, jobs
        self._depots, self._settings, self._travel, self._pace = depots, settings, travel, pace
        self._here, self._setup_s = origin.place, setup_spent_s(courier, origin)
        self._cargo = cargo_at(courier, origin, jobs)

    def add_stop(self, stop: Stop, via: Via) -> None:
        request_id, kind = stop
        request = self._jobs[request_id].request
        depot_id = depot_on_the_way(self._courier, stop, request, via)
        if request.is_loading(kind):
            self._add_loading(request, depot_id or "")
            return
        if depot_id is not None and self._cargo.unloads_at(depot_id):
            self._add_unloading(depot_id)
        place = request.place(kind, self._courier.shift)
        stated_s = request.window(kind).service_s
        added_s = self._pace.extra_s(kind, stated_s)
        service_s = stated_s + added_s + self._set_up(place, request.setup_s(kind))
        opens_at, due_at, closes_at, windows = self._hours(request, kind, place)
        closes_at = min(closes_at, self._shift_closes_at(request, kind, opens_at, service_s))
        if request_id in self._origin.aboard:
            closes_at = min(closes_at, self._origin.aboard[request_id] + request.max_ride_s)
        self._add(kind, request_id, place, (opens_at, due_at, closes_at), service_s, windows=windows)
        if (asap := request.asap and kind == request.last_kind) or added_s:
            since = ready_since(self._jobs[request_id]) if asap else NEVER
            self.calls[-1] = self.calls[-1]._replace(wanted_since=since, added_service_s=added_s)
        if request.collected(kind) is not None:
            self._cargo = self._cargo.after_stop(request, kind)

    def finish(self, rest_at: Place | None) -> list[Call]:
        """Add the last unloading, the drive to a waiting place and the drive home."""
        courier, shift = self._courier, self._courier.shift
        for depot_id in self._depots if self._cargo.collected else ():
            if depot_id in self._cargo.collected:
                self._add_unloading(depot_id)
        if self._depots and self._cargo.collected:
            self._add_unloading(min(self._depots.values(), key=self._rank_for_last_unloading).id)
        hours = ALWAYS, NEVER, courier.ends_at
        if rest_at is not None and rest_at != self._here:
            self._add("reposition", None, rest_at, hours, self._set_up(rest_at, 0))
        if shift.end is not None and (self.calls or has_set_out(courier, self._origin)):
            unloads, self._setup_s = shift.end == shift.start and not self._depots, 0
            self._add("end", None, shift.end, hours, 0, "" if unloads else None)
        return self.calls

    def _rank_for_last_unloading(self, depot: Depot) -> tuple[bool, int]:
        """The least detour on the way to the end place counts, among the depots that may be open.

        The engine chooses before it times a route, so this goes by the soonest possible arrival.
        """
        shift, (opens_at, closes_at) = self._courier.shift, self._opening_hours(depot)
        straight_s = self._travel.hop(self._origin.place, self._here, shift).seconds
        leaves_at = max([self._origin.free_at + straight_s, *(call.opens_at for call in self.calls[-1:])])
        hop = self._travel.hop(self._here, depot.place, shift)
        done_at = leaves_at + hop.seconds + depot.loading_s
        is_closed = min(closes_at, self._courier.finish_by) < done_at or opens_at > self._courier.ends_at
        onward_m = 0 if shift.end is None else self._travel.hop(depot.place, shift.end, shift).metres
        return is_closed, hop.metres + onward_m

    def _add_loading(self, request: Request, depot_id: str) -> None:
        """The end of the shift needs no check here, since it bounds the delivery."""
        depot = find_depot(self._depots, depot_id, self._courier.shift)
        service_s = request.pickup_s + self._set_up(depot.place, max(depot.loading_s, request.pickup_setup_s))
        opens_at, due_at, closes_at, windows = self._hours(request, "pickup", depot.place)
        depot_opens_at, depot_closes_at = self._opening_hours(depot)
        hours = max(opens_at, depot_opens_at), due_at, min(closes_at, depot_closes_at - service_s)
        self._add("pickup", request.id, depot.place, hours, service_s, depot_id, windows)

    def _add_unloading(self, depot_id: str) -> None:
        depot = find_depot(self._depots, depot_id, self._courier.shift)
        service_s = self._set_up(depot.place, depot.loading_s)
        opens_at, closes_at = self._opening_hours(depot)
        hours = opens_at, NEVER, min(closes_at, self._courier.finish_by) - service_s
        self._add("reposition", None, depot.place, hours, service_s, depot_id)

    def _add(
        self,
        kind: VisitKind,
        request_id: str | None,
        place: Place,
        hours: tuple[int, int, int],
        service_s: int,
        depot_id: str | None = None,
        windows: tuple[Span, ...] = (),
    ) -> None:
        hop = self._travel.hop(self._here, place, self._courier.shift)
        self.calls.append(
            Call(kind, request_id, place, hop, *hours, service_s, depot_id, self._setup_s, windows)
        )
        self._here, self._cargo = place, self._cargo.after_depot(depot_id)

    def _set_up(self, place: Place, setup_s: int) -> int:
        """The set-up time to add. Calls in a row at one place share it, and the longest counts."""
        spent_s = self._setup_s if place == self._here else 0
        self._setup_s = max(spent_s, setup_s)
        return self._setup_s - spent_s

    def _hours(
        self, request: Request, kind: StopKind, place: Place
    ) -> tuple[int, int, int, tuple[Span, ...]]:
        """When the stop opens, is due and closes, and those of its windows that the shift could use."""
        (opens_at, due_at, service_s), windows = request.window(kind), request.windows(kind)
        if windows:
            shift, last_at = self._courier.shift, self._courier.ends_at
            if shift.end is not None:
                service_s += 0 if request.is_loading(kind) else self._pace.extra_s(kind, service_s)
                last_at -= service_s + self._travel.hop(place, shift.end, shift).seconds
            windows = (windows[0], *(span for span in windows[1:] if span[0] <= last_at))
            due_at = windows[-1][1]
        return opens_at, due_at, due_at if self._settings.rules.deadlines == "hard" else NEVER, windows

    def _shift_closes_at(self, request: Request, kind: StopKind, opens_at: int, service_s: int) -> int:
        """A parcel that was collected in the shift may be taken straight on, but not kept for later."""
        last_at, closes_at = last_pickup_at(self._courier.shift), self._courier.finish_by - service_s
        if kind == "pickup" or from_depot(self._jobs[request.id]) or opens_at > last_at:
            return min(closes_at, last_at)
        return closes_at

    def _opening_hours(self, depot: Depot) -> Span:
        return opening_hours(depot, self._courier.shift, self._origin.free_at, self._settings.zone)

"""Times one courier's route in plain Python.

Scheduling issues itineraries from it, and routing checks every strategy's plan against it. The engine's
`schedule` kernel follows the same rules, and is tested against this.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from dayrunner_core.model import ALWAYS, NEVER, Place, Route, Shift, Visit, VisitKind
from dayrunner_core.rules.costs import incurred_lateness_s, lateness_s
from dayrunner_core.rules.position import Origin
from dayrunner_core.settings import Settings
from dayrunner_core.state import Courier, Job
from dayrunner_core.travel.base import UNREACHABLE, Hop, Travel
from dayrunner_core.travel.traffic import Traffic

_RideLimits = Mapping[str | None, int]  # The longest ride allowed, in seconds, by request.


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
    """Service that starts after this breaks a hard constraint."""
    service_s: int

    def start(self, set_off_at: int, traffic: Traffic) -> int:
        """When service starts if the courier sets off for this call at that time."""
        return max(traffic.arrival(set_off_at, self.hop.seconds), self.opens_at)


@dataclass(frozen=True)
class Timetable:
    """A route's calls, including the break and the drive home, with their earliest and latest starts."""

    origin: Origin
    calls: Sequence[Call]
    earliest_starts: Sequence[int]
    traffic: Traffic
    overruns: Mapping[tuple[str | None, str], int]
    """Seconds by which even the earliest times break a hard rule, by request and rule."""
    incurred_late_s: Mapping[str, int] = field(default_factory=dict)
    """How late each request already is."""

    @property
    def metres(self) -> int:
        return sum(call.hop.metres for call in self.calls)

    @property
    def late_s(self) -> dict[str, int]:
        """By request: the lateness that the earliest times add to what it already has."""
        total = dict(self.incurred_late_s)
        for call, start in zip(self.calls, self.earliest_starts, strict=True):
            if call.request_id is not None:
                total[call.request_id] = lateness_s(start, call.due_at, total.get(call.request_id, 0))
        return {key: late_s - self.incurred_late_s.get(key, 0) for key, late_s in total.items()}

    def serves_on_time(self, request_id: str) -> bool:
        return not (self.overruns or self.late_s[request_id])

    @cached_property
    def latest_starts(self) -> list[int]:
        """For each call, the latest start that adds no lateness or overrun. It may be near `NEVER`."""
        latest, leave_by = [], 2 * NEVER
        for call, earliest in zip(reversed(self.calls), reversed(self.earliest_starts), strict=True):
            start = max(min(call.due_at, call.closes_at, leave_by - call.service_s), earliest)
            leave_by = self.traffic.latest_departure(start, call.hop.seconds)
            latest.append(start)
        return latest[::-1]

    def latest_departure(self, index: int) -> int:
        return self.traffic.latest_departure(self.latest_starts[index], self.calls[index].hop.seconds)

    def is_open_ended(self, index: int) -> bool:
        """Whether nothing limits how long the courier could wait before this call."""
        return self.latest_starts[index] > NEVER // 2

    def on_time_departure(self, index: int, free_at: int) -> int:
        """The departure that reaches the call just as it opens, or `free_at` if that is past."""
        call = self.calls[index]
        if call.opens_at <= free_at:
            return free_at
        return max(self.traffic.latest_departure(call.opens_at, call.hop.seconds), free_at)

    def service_end(self, index: int, set_off_at: int) -> int:
        call = self.calls[index]
        return call.start(set_off_at, self.traffic) + call.service_s

    def visits(self, departures: Sequence[int]) -> list[Visit]:
        """Time the calls. Each departure is as near the given one as is feasible without adding lateness."""
        visits, free_at = [], self.origin.free_at
        for index, (call, wanted) in enumerate(zip(self.calls, departures, strict=True)):
            if call.hop.metres == 0 == call.hop.seconds:
                # A leg under way cannot be replanned, so one with no drive does not begin early.
                wanted = max(wanted, call.opens_at)
            set_off_at = max(min(wanted, self.latest_departure(index)), free_at)
            arrived_at = self.traffic.arrival(set_off_at, call.hop.seconds)
            start = max(arrived_at, call.opens_at)
            free_at = start + call.service_s
            visits.append(
                Visit(
                    kind=call.kind,
                    request_id=call.request_id,
                    place=call.place,
                    set_off_at=set_off_at,
                    arrived_at=arrived_at,
                    service_start=start,
                    service_end=free_at,
                    metres=call.hop.metres,
                    drive_s=arrived_at - set_off_at,
                    opens_at=call.opens_at,
                    estimated=call.hop.estimated,
                )
            )
        return visits


def last_pickup_at(shift: Shift) -> int:
    """The latest start of a pickup. A shift with an end place is limited by the drive there instead."""
    return shift.ends_at if shift.end is None else NEVER


@dataclass(frozen=True)
class Timekeeper:
    """Builds timetables from one moment's jobs, travel times and traffic."""

    jobs: Mapping[str, Job]
    settings: Settings
    travel: Travel
    traffic: Traffic

    def timetable(
        self, courier: Courier, origin: Origin, stops: Route, rest_at: Place | None = None
    ) -> Timetable:
        calls = self._calls(courier, origin, stops, rest_at)
        rides = self._rides(calls)
        delayed = calls
        # A parcel that would ride too long is collected later, which may in turn lengthen another's ride.
        for _ in range(len(rides) + 2):
            timed, starts = self._earliest(courier, origin, delayed)
            excess_s = _ride_excess(timed, starts, rides)
            if not excess_s:
                break
            opens = {c.request_id: at for c, at in zip(timed, starts, strict=True) if c.kind == "pickup"}
            delayed = [
                call._replace(opens_at=opens[call.request_id] + excess_s[call.request_id])
                if call.kind == "pickup" and call.request_id in excess_s
                else call
                for call in delayed
            ]
        else:
            timed, starts = self._earliest(courier, origin, calls)
            excess_s = _ride_excess(timed, starts, rides)
        overruns: dict[tuple[str | None, str], int] = {(key, "ride"): s for key, s in excess_s.items()}
        for call, start in zip(timed, starts, strict=True):
            if call.hop.metres >= UNREACHABLE:
                overruns[call.request_id, "road"] = UNREACHABLE
            if start > call.closes_at and call.kind != "break":
                overruns[call.request_id, call.kind] = start - call.closes_at
        incurred = {key: incurred_lateness_s(self.jobs[key], courier, origin) for key, _ in stops}
        return Timetable(origin, _bound_rides(timed, starts, rides), starts, self.traffic, overruns, incurred)

    def _calls(self, courier: Courier, origin: Origin, stops: Route, rest_at: Place | None) -> list[Call]:
        shift, here, calls = courier.shift, origin.place, []
        hard = self.settings.rules.deadlines == "hard"
        for request_id, kind in stops:
            request = self.jobs[request_id].request
            place, (opens_at, due_at, service_s) = request.place(kind, shift), request.window(kind)
            closes_at = min(due_at if hard else NEVER, courier.finish_by - service_s)
            if kind == "pickup":
                closes_at = min(closes_at, last_pickup_at(shift))
            elif request_id in origin.aboard:
                closes_at = min(closes_at, origin.aboard[request_id] + request.max_ride_s)
            hop = self.travel.hop(here, place, shift)
            calls.append(Call(kind, request_id, place, hop, opens_at, due_at, closes_at, service_s))
            here = place
        if rest_at is not None and rest_at != here:
            hop = self.travel.hop(here, rest_at, shift)
            calls.append(Call("reposition", None, rest_at, hop, ALWAYS, NEVER, courier.ends_at, 0))
            here = rest_at
        if shift.end is not None and (calls or has_set_out(courier, origin)):
            hop = self.travel.hop(here, shift.end, shift)
            calls.append(Call("end", None, shift.end, hop, ALWAYS, NEVER, courier.ends_at, 0))
        return calls

    def _rides(self, calls: list[Call]) -> dict[str | None, int]:
        requests = [self.jobs[call.request_id or ""].request for call in calls if call.kind == "pickup"]
        return {r.id: r.max_ride_s for r in requests if r.max_ride_s < NEVER and r.delivery is not None}

    def _earliest(self, courier: Courier, origin: Origin, calls: list[Call]) -> tuple[list[Call], list[int]]:
        """Finds the earliest starts. The break goes where it costs no time, or else as late as it can."""
        rest = courier.shift.rest if origin.owes_break else None
        timed, starts, here, free_at = [], [], origin.place, origin.free_at
        for call in [*calls, None]:
            if rest is not None:
                rested_at = max(free_at, rest.after) + rest.duration_s
                if (
                    call is None
                    or call.kind == "end"
                    or call.start(free_at, self.traffic) + call.service_s > rest.by
                    or self.traffic.arrival(rested_at, call.hop.seconds) <= call.opens_at
                ):
                    timed.append(
                        Call("break", None, here, Hop(0, 0), rest.after, NEVER, rest.by, rest.duration_s)
                    )
                    starts.append(rested_at - rest.duration_s)
                    free_at, rest = rested_at, None
            if call is not None:
                timed.append(call)
                starts.append(call.start(free_at, self.traffic))
                here, free_at = call.place, starts[-1] + call.service_s
        return timed, starts


def has_set_out(courier: Courier, origin: Origin) -> bool:
    """Whether the courier must drive to the end place even with no stop to make."""
    return courier.legs_done > 0 or courier.leg is not None or origin.owes_break


def _ride_ends(calls: list[Call], starts: list[int], rides: _RideLimits) -> dict[str | None, int]:
    return {
        call.request_id: start + call.service_s + rides[call.request_id]
        for call, start in zip(calls, starts, strict=True)
        if call.kind == "pickup" and call.request_id in rides
    }


def _ride_excess(calls: list[Call], starts: list[int], rides: _RideLimits) -> dict[str | None, int]:
    ends = _ride_ends(calls, starts, rides) if rides else {}
    return {
        call.request_id: start - ends[call.request_id]
        for call, start in zip(calls, starts, strict=True)
        if call.kind == "delivery" and start > ends.get(call.request_id, NEVER)
    }


def _bound_rides(calls: list[Call], starts: list[int], rides: _RideLimits) -> list[Call]:
    """Close each delivery at its earliest pickup plus its ride limit, so that waiting cannot break it."""
    ends = _ride_ends(calls, starts, rides) if rides else {}
    return [
        call._replace(closes_at=min(call.closes_at, ends[call.request_id]))
        if call.kind == "delivery" and call.request_id in ends
        else call
        for call in calls
    ]

"""Times one courier's route in plain Python.

Scheduling issues itineraries from it, and routing checks every strategy's plan against it. The engine's
`schedule` kernel follows the same rules, and is tested against this.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from dayrunner_core.model import NEVER, Break, Depot, Place, Route, Via, Visit
from dayrunner_core.pace import Pace
from dayrunner_core.rules.calls import NO_HOP, Call, CallList, last_pickup_at
from dayrunner_core.rules.costs import counts_hours, incurred_lateness_s, lateness_s
from dayrunner_core.rules.position import Origin, setup_spent_s
from dayrunner_core.rules.rides import bound_rides, ride_excess, ride_limits
from dayrunner_core.rules.work import has_limits, work_at
from dayrunner_core.settings import Settings
from dayrunner_core.state import Courier, Job, Work
from dayrunner_core.travel.base import UNREACHABLE, Travel
from dayrunner_core.travel.traffic import Traffic

Overruns = dict[tuple[str | None, str], int]

SPARE_RIDE_ROUNDS = 30
"""In slow traffic, each round of delaying a pickup shortens its ride only a little. This is more rounds than
the engine takes, so that a route which it accepted keeps its limits when it is timed again later."""


@dataclass(frozen=True)
class Timetable:
    """A route's calls, including the break and the drive home, with their earliest and latest starts."""

    origin: Origin
    calls: Sequence[Call]
    earliest_starts: Sequence[int]
    traffic: Traffic
    overruns: Mapping[tuple[str | None, str], int]
    """How far even the earliest times break a hard rule, by request and rule: seconds, metres or stops."""
    incurred_late_s: Mapping[str, int] = field(default_factory=dict)
    """How late each request already is."""
    working_s: int = 0
    """What the calls add to the shift's working time, if that has a price or a limit."""

    @property
    def metres(self) -> int:
        return sum(call.hop.metres for call in self.calls)

    @property
    def busy_s(self) -> int:
        """Driving without traffic, and service."""
        return sum(call.hop.seconds + call.service_s for call in self.calls if call.kind != "break")

    @property
    def late_s(self) -> dict[str, int]:
        """By request: the lateness that the earliest times add to what it already has."""
        total = dict(self.incurred_late_s)
        for call, start in zip(self.calls, self.earliest_starts, strict=True):
            if call.request_id is not None:
                total[call.request_id] = lateness_s(start, call.due_at, total.get(call.request_id, 0))
        return {key: late_s - self.incurred_late_s.get(key, 0) for key, late_s in total.items()}

    @property
    def wait_s(self) -> int:
        """The times to the door of its `asap` requests, added up."""
        starts = zip(self.calls, self.earliest_starts, strict=True)
        return sum(max(start - call.wanted_since, 0) for call, start in starts)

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
            set_off_at = max(min(wanted, self.latest_departure(index)), free_at, call.set_off_from)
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
                    depot=call.depot,
                    setup_s=call.setup_s,
                    added_service_s=call.added_service_s,
                )
            )
        return visits


@dataclass(frozen=True)
class Timekeeper:
    """Builds timetables from one moment's jobs, depots, travel times and traffic."""

    jobs: Mapping[str, Job]
    settings: Settings
    travel: Travel
    traffic: Traffic
    depots: Mapping[str, Depot] = field(default_factory=dict)
    pace: Pace = field(default_factory=Pace)
    """It gives the time at stops. `travel` and `traffic` already have its factors on drives."""

    def timetable(
        self,
        courier: Courier,
        origin: Origin,
        stops: Route,
        rest_at: Place | None = None,
        via: Via | None = None,
    ) -> Timetable:
        """Without `via`, the stops keep the depots that they have on the courier's present route."""
        listed = CallList(courier, origin, self.jobs, self.depots, self.settings, self.travel, self.pace)
        via = dict(courier.via) if via is None else via
        for stop in stops:
            listed.add_stop(stop, via)
        calls, starts, overruns = self._within_ride_limits(courier, origin, listed.finish(rest_at))
        for call, start in zip(calls, starts, strict=True):
            if call.hop.metres >= UNREACHABLE:
                overruns[call.request_id, "road"] = UNREACHABLE
            if start > call.closes_at and call.kind != "break":
                rule = self._broken_rule(call, start)
                overruns[rule] = max(overruns.get(rule, 0), start - call.closes_at)
        incurred = {key: incurred_lateness_s(self.jobs[key], courier, origin) for key, _ in stops}
        table = Timetable(
            origin, _without_holding_asap(calls, starts), starts, self.traffic, overruns, incurred
        )
        if counts_hours(courier.shift, self.settings.costs):
            table = _without_idle_hours(table, work_at(courier, origin, self.jobs))
        if has_limits(courier.shift):
            overruns |= self._over_limits(courier, table)
        return _without_waiting_past(table, last_pickup_at(courier.shift))

    def _broken_rule(self, call: Call, start: int) -> tuple[str | None, str]:
        """A depot's hours concern the whole visit, whichever order is loaded last."""
        if call.at_depot and (start <= call.due_at or self.settings.rules.deadlines == "soft"):
            return None, "depot"
        return call.request_id, call.kind

    def _over_limits(self, courier: Courier, table: Timetable) -> Overruns:
        shift, work = courier.shift, work_at(courier, table.origin, self.jobs)
        stops = sum(call.request_id is not None and call.depot is None for call in table.calls)
        excess = {
            "max_km": work.metres + table.metres - shift.max_metres,
            "max_stops": work.stops + stops - shift.max_stops,
            "max_minutes": work.working_s + table.working_s - shift.max_working_s,
        }
        return {(None, rule): amount for rule, amount in excess.items() if amount > 0}

    def _within_ride_limits(
        self, courier: Courier, origin: Origin, calls: list[Call]
    ) -> tuple[list[Call], list[int], Overruns]:
        """A parcel that would ride too long is collected later, which may in turn lengthen another's ride."""
        if not (rides := ride_limits(calls, self.jobs)):
            return *self._earliest(courier, origin, calls), {}
        delayed = calls
        for _ in range(len(rides) + SPARE_RIDE_ROUNDS):
            timed, starts = self._earliest(courier, origin, delayed)
            excess_s = ride_excess(timed, starts, rides)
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
            excess_s = ride_excess(timed, starts, rides)
        return bound_rides(timed, starts, rides), starts, {(key, "ride"): s for key, s in excess_s.items()}

    def _earliest(self, courier: Courier, origin: Origin, calls: list[Call]) -> tuple[list[Call], list[int]]:
        """Places the break, chooses among windows, and finds the earliest starts."""
        rest = courier.shift.rest if origin.owes_break else None
        timed: list[Call] = []
        starts, free_at = [], origin.free_at
        for index in range(len(calls) + 1):
            due = calls[index : index + 1]
            if rest is not None and self._rests_before(calls, index, rest, free_at):
                here = calls[index - 1].place if index else origin.place
                setup_s = calls[index - 1].setup_s if index else setup_spent_s(courier, origin)
                pause = Call("break", None, here, NO_HOP, rest.after, NEVER, rest.by, rest.duration_s)
                due, rest = [pause._replace(setup_s=setup_s), *due], None
            for call in due:
                timed.append(call.in_window(free_at, self.traffic))
                starts.append(timed[-1].start(free_at, self.traffic))
                free_at = starts[-1] + call.service_s
        return timed, starts

    def _rests_before(self, calls: list[Call], index: int, rest: Break, free_at: int) -> bool:
        """The break goes where it costs no time, or else as late as it can. It splits no visit to a depot."""
        if index == len(calls) or calls[index].kind == "end":
            return True
        if _continues_depot_visit(calls, index):
            return False
        call = calls[index].in_window(free_at, self.traffic)
        rested_at = max(free_at, rest.after) + rest.duration_s
        if self.traffic.arrival(rested_at, call.hop.seconds) <= call.opens_at:
            return True
        while True:
            call, index = calls[index].in_window(free_at, self.traffic), index + 1
            free_at = call.start(free_at, self.traffic) + call.service_s
            if not _continues_depot_visit(calls, index):
                return free_at > rest.by


def _continues_depot_visit(calls: Sequence[Call], index: int) -> bool:
    if not 0 < index < len(calls):
        return False
    return (
        calls[index].at_depot and calls[index - 1].at_depot and calls[index].place == calls[index - 1].place
    )


def _without_holding_asap(calls: Sequence[Call], starts: Sequence[int]) -> list[Call]:
    """An `asap` request has no slack, so no wait before it may make it later."""
    return [
        call if call.wanted_since == NEVER else call._replace(closes_at=min(call.closes_at, start))
        for call, start in zip(calls, starts, strict=True)
    ]


def _without_idle_hours(table: Timetable, work: Work) -> Timetable:
    """End as soon as possible, and set out as late as that allows. Fills in `working_s`."""
    calls, starts = list(table.calls), list(table.earliest_starts)
    if not calls or (len(calls) == 1 and calls[0].kind == "end" and calls[0].hop.metres == 0):
        return table
    calls[-1] = calls[-1]._replace(closes_at=min(calls[-1].closes_at, starts[-1]))
    ended_at = work.ended_at
    if work.began_at is None:
        loads_here = (call.at_depot and call.place == table.origin.place for call in calls)
        first = next((index for index, loads in enumerate(loads_here) if not loads), 0)
        ended_at = free_at = replace(table, calls=calls).latest_departure(first)
        calls[first] = calls[first]._replace(set_off_from=free_at)
        for index in range(first, len(calls)):
            starts[index] = calls[index].start(free_at, table.traffic)
            free_at = starts[index] + calls[index].service_s
    working_s = starts[-1] + calls[-1].service_s - ended_at
    return replace(table, calls=calls, earliest_starts=starts, working_s=working_s)


def _without_waiting_past(table: Timetable, at: int) -> Timetable:
    """A delivery may fall after the end of a shift, but no waiting rule may put it there.

    Waiting rules wait for as long as deadlines allow, so this matters only if one falls after `at`.
    """
    if not any(at < min(call.due_at, call.closes_at) < NEVER // 2 for call in table.calls):
        return table
    return replace(table, calls=[call._replace(closes_at=min(call.closes_at, at)) for call in table.calls])

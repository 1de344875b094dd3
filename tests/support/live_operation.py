"""Drives a live operation from a test, which holds the wall clock and plays the couriers."""

from dayrunner_core import fold
from dayrunner_core.inputs import commands
from dayrunner_core.itinerary import itinerary_of
from dayrunner_core.journal import events
from dayrunner_core.model import Stop, Visit
from dayrunner_core.rules.position import origin
from dayrunner_core.runtime.service import Task, decision
from dayrunner_core.state import State
from dayrunner_core.travel import travel_for
from dayrunner_hosts.tasks import run_task
from dayrunner_intake import Intake
from tests.support import builders

BY_HAND = "by-hand"
MAX_STEPS = 1_000
_REPORTS = {
    "departure": commands.ReportDeparture,
    "arrival": commands.ReportArrival,
    "completion": commands.ReportCompletion,
    "failure": commands.ReportFailure,
    "undo": commands.ReportUndo,
}


def stop_of(label):
    """`+a` is the pickup of request a, and `-a` its delivery."""
    return Stop(label[1:], "pickup" if label[0] == "+" else "delivery")


def report(step, vehicle_id, label, at=None, **fields):
    """A courier's report on `+a`, `-a`, the return `<a`, or a kind of visit such as `break`."""
    request_id, kind = stop_of(label) if label[0] in "+-" else (None, label)
    if label[0] == "<":
        request_id, kind = label[1:], "return"
    if step == "failure":
        fields.setdefault("reason", "nobody_there")
    at = None if at is None else builders.moment(at)
    return _REPORTS[step](vehicle_id=vehicle_id, kind=kind, request_id=request_id, at=at, **fields)


class LiveOperation:
    """With no services, the test makes the decisions too, through `assign`."""

    def __init__(self, *shifts, services=(), settings=None, simulated=False, **rules):
        self.state = State(operation="test")
        self.services = list(services)
        self.wall_clock = builders.second(0)
        self.entries, self.changes = [], []
        opening = commands.OpenOperation(settings=settings or builders.settings(**rules), simulated=simulated)
        self.accept(opening, *shifts)

    @classmethod
    def dispatching(cls, *shifts, strategy=None, waiting=None, options=None, **rules):
        """With real forecasting, routing and scheduling."""
        from dayrunner.runs.wiring import deciders
        from dayrunner_forecasting import Forecasting

        routing, scheduling = deciders(strategy, waiting, options or {})
        routing.warm()
        scheduling.warm()
        return cls(*shifts, services=[Forecasting(), routing, scheduling], **rules)

    def send(self, *said, settle=True):
        """Returns the refusals."""
        message = commands.Message(operation="test", commands=said)
        entry = Intake().admit(self.state, message, "input", self.state.position, self.wall_clock)
        self.append(entry)
        if settle:
            self.settle()
        return [event for event in entry.events if isinstance(event, events.InputRefused)]

    def accept(self, *said, settle=True):
        assert self.send(*said, settle=settle) == []

    def refuse(self, command):
        (refusal,) = self.send(command)
        return refusal

    def tell(self, step, vehicle_id, label, now=None, **fields):
        """Report at minute `now`."""
        if now is not None:
            self.wait_until(now)
        self.accept(report(step, vehicle_id, label, **fields))

    def wait_until(self, minutes):
        self.wall_clock = builders.second(minutes)
        if entry := Intake().tick(self.state, self.wall_clock):
            self.append(entry)
        self.settle()

    def follow_itinerary(self, vehicle_id):
        """Do every visit at its planned time."""
        for _ in range(MAX_STEPS):
            if not (stops := itinerary_of(self.state, vehicle_id).stops):
                return
            step, at = {
                "planned": ("departure", stops[0].set_off_at),
                "driving": ("arrival", stops[0].arrived_at),
                "arrived": ("completion", stops[0].service_end),
            }[stops[0].progress]
            self.wall_clock = max(self.wall_clock, round(at.timestamp()))
            self.accept(report(step, vehicle_id, self.shown(vehicle_id)[0]))
        raise AssertionError(f"the itinerary does not end: {self.shown(vehicle_id)}")

    def shown(self, vehicle_id):
        """The itinerary as a driver app gets it, in the labels of `report`."""
        stops = itinerary_of(self.state, vehicle_id).stops
        return [f"<{stop.request_id}" if stop.kind == "return" else builders.label(stop) for stop in stops]

    def notices(self, request_id):
        return [notice.kind for notice in self.state.notices if notice.request_id == request_id]

    def settle(self):
        while any(self._ask(service) for service in self.services):
            pass

    def append(self, entry):
        self.entries.append(entry)
        if change := fold.apply(self.state, entry):
            self.changes.append(change)
        return change

    def decide(self, *decided):
        """Returns why each event that was void was so."""
        return [reason for _, reason in self.append(decision(self.state, BY_HAND, *decided)).void]

    def plan(self, diverts=False, **routes):
        """A plan from routes such as `van="+a -a"`."""
        for role in {"routing", "scheduling"} - set(self.state.claims):
            self.decide(events.Claimed(role=role, deployment=BY_HAND, method=BY_HAND))
        return events.RoutesPlanned(
            deployment=BY_HAND,
            strategy=BY_HAND,
            phase="answer",
            news_no=self.state.news_no,
            final=True,
            routes=tuple(
                events.PlannedRoute(
                    courier=self.courier(vehicle_id).key,
                    stops=tuple(map(stop_of, labels.split())),
                    diverts=diverts,
                )
                for vehicle_id, labels in routes.items()
            ),
        )

    def assign(self, **routes):
        """Plan the routes, and issue itineraries that drive first."""
        assert self.decide(self.plan(**routes)) == []
        self.issue()

    def issue(self):
        itineraries = tuple(self._timed(self.state.couriers[key]) for key in self.state.unscheduled)
        assert self.decide(events.ItinerariesIssued(deployment=BY_HAND, itineraries=itineraries)) == []

    def courier(self, vehicle_id):
        return self.state.courier_of(vehicle_id)

    def job(self, request_id):
        return self.state.jobs.get(request_id) or self.state.finished[request_id]

    def holder(self, request_id):
        key = self.job(request_id).courier
        return key and self.state.couriers[key].shift.vehicle_id

    def route(self, vehicle_id):
        """The stops still to do, the one under way first."""
        courier = self.courier(vehicle_id)
        stops = (courier.leg and courier.leg.stop, *courier.route)
        return " ".join(builders.label(stop) for stop in stops if stop)

    @property
    def legs(self):
        return [leg for change in self.changes for leg in change.legs]

    def _ask(self, service):
        answer = service.decide(self.state)
        if isinstance(answer, Task):
            if entry := answer.finish(self.state, *run_task(answer)):
                self.append(entry)
        elif isinstance(answer, commands.Message):
            self.accept(*answer.commands, settle=False)
        elif answer is not None:
            self.append(answer)
        return answer is not None

    def _timed(self, courier):
        start, visits = origin(courier, self.state.jobs, self.state.now), []
        here, at = start.place, start.free_at
        for request_id, kind in courier.route:
            asked = self.state.jobs[request_id].request
            place, opens_at, service_s = (
                (asked.pickup or courier.shift.start, asked.ready_at, asked.pickup_s)
                if kind == "pickup"
                else (asked.delivery, asked.deliver_after, asked.delivery_s)
            )
            hop = travel_for(self.state).hop(here, place, courier.shift)
            begins_at = max(at + hop.seconds, opens_at)
            visits.append(
                Visit(
                    kind=kind,
                    request_id=request_id,
                    place=place,
                    set_off_at=at,
                    arrived_at=at + hop.seconds,
                    service_start=begins_at,
                    service_end=begins_at + service_s,
                    metres=hop.metres,
                    drive_s=hop.seconds,
                    opens_at=opens_at,
                )
            )
            here, at = place, begins_at + service_s
        return events.Itinerary(courier=courier.key, revision=courier.revision, visits=tuple(visits))

"""A live operation in which customers, operators and couriers do anything that the doors allow."""

from random import Random

from hypothesis import example, given, settings
from hypothesis import strategies as st

from dayrunner_core import fold
from dayrunner_core.inputs import commands
from tests.support.builders import columns, label, minute, shift
from tests.support.days import mixed_day
from tests.support.live_operation import LiveOperation, report

STEPS = ("departure", "arrival", "completion")


def any_command(random, live, day):
    now, row = minute(live.state.now), random.choice(day.shifts)
    vehicle_id, id = row.id, random.choice([*live.state.jobs, "r0"])
    courier, place = live.courier(vehicle_id), (random.uniform(0, 20), random.uniform(0, 20))
    visits = [label(visit) for visit in (courier.leg, *courier.itinerary) if visit] or [f"+{id}"]
    weighted = [
        (8, random.choice(day.requests).model_copy(update={"created_at": None, "cancelled_at": None})),
        (14, report(random.choice(STEPS), vehicle_id, visits[0])),
        (4, report(random.choice(STEPS), vehicle_id, random.choice(visits), at=now - random.randrange(9))),
        (2, report(random.choice(STEPS), vehicle_id, random.choice("+-") + id)),
        (3, commands.ReportPosition(vehicle_id=vehicle_id, x=place[0], y=place[1])),
        (1, commands.CancelRequest(id=id)),
        (1, commands.ChangeRequest(id=id, **columns({"delivery": place}, due_at=now + 200))),
        (1, commands.ChangeRequest(id=id, load=random.randrange(5))),
        (1, commands.PinRequest(id=id, vehicle_id=random.choice([vehicle_id, None]))),
        (1, commands.ReportRefusal(vehicle_id=vehicle_id, request_id=id)),
        (0.5, commands.ReportBreakdown(vehicle_id=vehicle_id)),
        (0.5, commands.EndShift(vehicle_id=vehicle_id)),
        (1, row.model_copy(update={"capacity": random.choice([1, 4, None]), "fails_at": None})),
    ]
    return random.choices([command for _, command in weighted], [weight for weight, _ in weighted])[0]


def assert_every_parcel_is_in_one_place(state):
    planned = sorted(
        (stop, courier.key)
        for courier in state.couriers.values()
        for stop in (courier.leg and courier.leg.stop, *courier.route)
        if stop
    )
    assert planned == sorted(
        (stop, job.courier) for job in state.jobs.values() if job.courier for stop in job.stops
    )
    aboard = {id: courier.key for courier in state.couriers.values() for id in courier.aboard}
    assert aboard == {job.id: job.courier for job in state.jobs.values() if job.status == "aboard"}
    assert all(state.jobs[id].reason for id in state.waiting)
    for courier in state.couriers.values():
        assert tuple(visit.stop for visit in courier.itinerary if visit.stop) == courier.route


@settings(max_examples=12)
@example(8644)  # An earlier shift has yet to drive to its end while the next has begun.
@given(st.integers(0, 10**6))
def test_no_parcel_is_lost_and_dispatch_goes_on(seed):
    random, day = Random(seed), mixed_day(seed, noisy=False)
    live = LiveOperation.dispatching(*day.shifts, settings=day.settings)
    for _ in range(60):
        live.wait_until(minute(live.state.now) + random.choice([0, 1, 5]))
        live.send(*(any_command(random, live, day) for _ in range(random.choice([1, 1, 3]))))
        assert_every_parcel_is_in_one_place(live.state)
    live.accept(shift("relief"))
    for vehicle_id in list(live.state.shifts_of):
        live.follow_itinerary(vehicle_id)
    assert_every_parcel_is_in_one_place(live.state)
    assert [
        event.fallback for entry in live.entries for event in entry.events if getattr(event, "fallback", None)
    ] == []
    assert live.state.tally.void_plans == 0
    assert fold.rebuild("test", live.entries) == live.state

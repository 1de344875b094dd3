"""Generated races between the office and a courier whose phone is often offline.

The courier acts on the itinerary that the phone last got. The test knows where each parcel really is.
"""

import os
from random import Random

import pytest

from dayrunner.outputs.recorder import Recorder
from dayrunner_core import fold
from dayrunner_core.inputs import commands
from dayrunner_core.journal import codec
from dayrunner_core.rules.workdays import day_of
from dayrunner_core.state import State
from dayrunner_web.answers.operations import operation_status
from tests.support.builders import minute, request, shift
from tests.support.live_operation import LiveOperation, report

RACES = int(os.environ.get("DAYRUNNER_TEST_RACES", 60))
WITH_BREAKDOWNS = 367, 470, 505, 514, 680
"""Seeds in which a failure or an undo crosses a breakdown, which is rare."""
PLACE_AFTER = {"+": "van", "-": "recipient", "<": "returned"}


class Race:
    def __init__(self, seed):
        self.random = random = Random(seed)
        rules = {"attempts": random.randint(1, 3), "on_breakdown": random.choice(["strand", "recover"])}
        self.vans = [shift(key, capacity=9) for key in "vw"]
        self.live = LiveOperation.dispatching(*self.vans, strategy="insertion", retry_minutes=5, **rules)
        self.parcels, self.carriers = {}, {}
        self.screens, self.queues = {key: [] for key in "vw"}, {key: [] for key in "vw"}
        for key in "abcd":
            pickup = random.choice([None, random.randint(1, 9)])
            self.live.accept(request(key, pickup, random.randint(1, 9), load=1, due_at=40))
            self.parcels[key] = "sender"

    def step(self):
        random, live = self.random, self.live
        live.wait_until(minute(live.wall_clock) + random.choice([0.1, 1, 3]))
        vehicle_id = random.choice("vw")
        random.choices([self.office, self.work, self.connect], [2, 5, 3])[0](vehicle_id)

    def office(self, vehicle_id):
        key = self.random.choice("abcd")
        choices = [
            commands.CancelRequest(id=key),
            commands.CancelRequest(id=key),
            commands.ChangeRequest(id=key, delivery_minutes=self.random.randint(0, 3)),
            commands.PinRequest(id=key, vehicle_id=vehicle_id),
            commands.EndShift(vehicle_id=vehicle_id),
            commands.ReportBreakdown(vehicle_id=vehicle_id),
            commands.ResumeShift(vehicle_id=vehicle_id),
        ]
        self.live.send(self.random.choice(choices))

    def work(self, vehicle_id, may_fail=True):
        """Do the first stop on the screen, if the parcel is there."""
        if not self.screens[vehicle_id]:
            return
        random, stop = self.random, self.screens[vehicle_id].pop(0)
        sign, key, at = stop[0], stop[1:], minute(self.live.wall_clock)
        in_this_van = (self.parcels[key], self.carriers.get(key)) == ("van", vehicle_id)
        # Only the office can ask for a parcel from another van, and it must have known of the first pickup.
        is_recovery = self.parcels[key] == "van" and self.live.job(key).status == "assigned"
        is_recovery = is_recovery and self.live.job(key).picked_up_at and self.live.holder(key) == vehicle_id
        if not (in_this_van or (sign == "+" and (self.parcels[key] == "sender" or is_recovery))):
            return
        steps = [step for step in ("departure", "arrival") if random.random() < 0.5]
        if may_fail and random.random() < 0.1:
            steps += [random.choice(["completion", "failure"]), "undo"]
        if may_fail and random.random() < 0.25:
            steps.append("failure")
            self.screens[vehicle_id] = [each for each in self.screens[vehicle_id] if each[1:] != key]
        else:
            steps.append("completion")
            self.parcels[key], self.carriers[key] = PLACE_AFTER[sign], vehicle_id
        self.queues[vehicle_id] += [report(step, vehicle_id, stop, at) for step in steps]

    def connect(self, vehicle_id):
        for each in self.queues[vehicle_id]:
            for _ in range(self.random.choice([1, 1, 2])):
                self.live.send(each)
        self.queues[vehicle_id] = []
        self.screens[vehicle_id] = [stop for stop in self.live.shown(vehicle_id) if stop[0] in "+-<"]

    def finish(self):
        for _ in range(14):
            for vehicle_id in "vw":
                self.connect(vehicle_id)
            self.live.wait_until(minute(self.live.wall_clock) + 1)
            self.live.accept(*(commands.ResumeShift(vehicle_id=key) for key in "vw"))
            for vehicle_id in "vw":
                self.connect(vehicle_id)
                self.work(vehicle_id, may_fail=False)
                self.connect(vehicle_id)


def where_the_office_has_it(job):
    if job.status == "served":
        return "recipient"
    if job.reason in ("returned_to_sender", "delivery_failed"):
        return "returned"
    return (
        "sender"
        if job.reason in ("cancelled_before_pickup", "pickup_failed")
        else f"{job.status} {job.reason}"
    )


@pytest.mark.parametrize("seed", sorted({*range(RACES), *WITH_BREAKDOWNS}))
def test_every_outcome_matches_what_happened_to_the_parcel(seed):
    race = Race(seed)
    for _ in range(45):
        race.step()
    race.finish()
    live, state = race.live, race.live.state
    assert {key: where_the_office_has_it(live.job(key)) for key in race.parcels} == race.parcels
    assert all(not each.aboard and not any(each.load.values()) for each in state.couriers.values())
    assert (state.tally.fallbacks, state.tally.void_plans) == (0, 0)

    rebuilt, recorder = State(operation="test"), Recorder()
    for entry in live.entries:
        if change := fold.apply(rebuilt, codec.decode_entry(codec.encode_entry(entry))):
            recorder.observe(change)
    assert (
        rebuilt
        == state
        == codec.decode_snapshot(codec.encode_snapshot(codec.Snapshot(offset=0, state=state))).state
    )
    result, totals = recorder.result(rebuilt), operation_status(state).totals
    today = state.days[day_of(state.now, state.settings.zone)]
    for name in ("served", "cancelled", "late"):
        assert getattr(result.summary, name) == getattr(totals, name) == getattr(today, name)
    assert sum(stop.kind == "delivery" for stop in result.stops) == totals.served

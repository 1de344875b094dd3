"""Passes what a vehicle holds from one of its shifts to another, so that it has one itinerary."""

from dayrunner_core.fold.change import Change, Overtaken
from dayrunner_core.journal import events
from dayrunner_core.model import add_load
from dayrunner_core.state import Courier

LONGEST_HANDOVER_S = 3_600
"""After a longer gap between shifts, the vehicle is taken to be at the next one's start."""


def hand_over(change: Change, event: events.ShiftHandedOver) -> None:
    """The next shift goes on from where the vehicle is, unless the courier has been home in between."""
    state, old = change.state, change.working_courier(event.courier)
    if (
        (new := state.latest_begun(old.shift.vehicle_id)) is None
        or new is old
        or new.duty == "failed"
        or not old.has_stops
    ):
        raise Overtaken(f"courier {old.key!r} has nothing to hand over, or no shift to hand it to")
    goes_on = new.shift.starts_at - old.ends_at < LONGEST_HANDOVER_S and not (new.leg or new.legs_done)
    move_work(change, old, new, goes_on)


def move_work(change: Change, old: Courier, new: Courier, goes_on: bool) -> None:
    """What is aboard moves to the other shift, and so does the leg under way if it `goes_on` from there."""
    state = change.state
    old = old if goes_on else change.cut_leg(old, state.now)
    moves = {*old.aboard, *([old.leg.request_id] if old.leg and old.leg.request_id else [])}
    for stop in old.route:
        if stop.kind == "pickup" and stop.request_id not in moves:
            change.release(state.jobs[stop.request_id])
    old = state.couriers[old.key]
    where = (
        {"place": old.place, "leg": old.leg, "arrived": old.arrived, "free_at": min(old.free_at, state.now)}
        if goes_on
        else {}
    )
    collected = {key: add_load(new.collected.get(key, {}), load) for key, load in old.collected.items()}
    new = change.reschedule(
        new,
        **where,
        route=(*old.route, *new.route),
        aboard=(*old.aboard, *new.aboard),
        load=add_load(new.load, old.load),
        collected=new.collected | collected,
        silent=old.silent,
    )
    change.put_courier(old, leg=None, arrived=False, route=(), itinerary=(), aboard=(), load={}, collected={})
    state.unscheduled.pop(old.key, None)
    state.report_due_at.pop(old.key, None)
    for request_id in sorted(moves):
        change.put_job(state.jobs[request_id], "handed over", courier=new.key, told=new.key)
        change.request_plan(request_id, new.key)

"""Turns a waiting rule's departures into the visits of an itinerary."""

from collections.abc import Iterator, Sequence
from itertools import islice

from dayrunner_core.model import ALWAYS, Visit
from dayrunner_core.pace import Pace
from dayrunner_core.records import replace
from dayrunner_core.rules.calls import Call
from dayrunner_core.travel import Travel
from dayrunner_core.travel.traffic import Traffic
from dayrunner_scheduling.rule import Round

SHORTEST_WAIT_AT_DEPOT_S = 300
"""A shorter wait for the next loading is spent on the spot, which spares the itinerary a line."""


def visits_for(round: Round, departures: Sequence[int]) -> list[Visit]:
    table, wanted = round.timetable, [int(at) for at in islice(departures, len(round.timetable.calls) + 1)]
    if len(wanted) != len(table.calls):
        raise ValueError(f"the rule must return one departure for each of the {len(table.calls)} calls")
    wanted = _without_holding_sent(round, wanted)
    for index in reversed(range(len(table.calls))):
        call = table.calls[index]
        if call.kind == "end" and (round.courier.duty == "off" or call.hop.metres == 0):
            wanted[index] = round.now
        elif _loads_on_the_spot(call) and index + 1 < len(wanted):
            # Load just before leaving, since until then another courier could still take the parcel.
            leaves_at = max(wanted[index + 1], table.calls[index + 1].set_off_from)
            wanted[index] = max(wanted[index], leaves_at - call.service_s)
    visits = table.visits(wanted)
    already_home = visits and visits[-1].kind == "end" and visits[-1].metres == 0 and len(visits) == 1
    return [] if already_home else list(_waiting_at_depots(round, visits))


def _without_holding_sent(round: Round, wanted: list[int]) -> list[int]:
    """After "send now", the courier waits before no drive up to the last stop of those requests."""
    calls, sent = round.timetable.calls, round.courier.sent
    count = max((index + 1 for index, call in enumerate(calls) if call.request_id in sent), default=0)
    return [round.now] * count + wanted[count:]


def _loads_on_the_spot(call: Call) -> bool:
    return call.kind == "pickup" and call.hop.metres == 0 and (call.service_s == 0 or call.at_depot)


def _waiting_at_depots(round: Round, visits: Sequence[Visit]) -> Iterator[Visit]:
    """A courier who is out, and has time before the next loading, drives to the depot and waits there."""
    table, courier = round.timetable, round.courier
    free_at, is_out = table.origin.free_at, courier.work.stops > 0 or courier.leg is not None
    for call, visit in zip(table.calls, visits, strict=True):
        arrives_at = table.traffic.arrival(free_at, call.hop.seconds)
        loads_elsewhere = call.kind == "pickup" and call.at_depot and call.hop.metres > 0
        if is_out and loads_elsewhere and visit.service_start - arrives_at >= SHORTEST_WAIT_AT_DEPOT_S:
            times = dict.fromkeys(("arrived_at", "service_start", "service_end"), arrives_at)
            plain = {
                "kind": "reposition",
                "request_id": None,
                "depot": None,
                "setup_s": 0,
                "opens_at": ALWAYS,
            }
            yield replace(visit, set_off_at=free_at, drive_s=arrives_at - free_at, **times, **plain)
            at = visit.service_start
            visit = replace(visit, set_off_at=at, arrived_at=at, metres=0, drive_s=0, estimated=False)
        yield visit
        free_at, is_out = visit.service_end, is_out or (visit.stop is not None and visit.depot is None)


def with_roads(visits: Sequence[Visit], round: Round, travel: Travel) -> tuple[Visit, ...]:
    """Add each drive's shape, and how much of its time comes from the learned pace."""
    described, here, shift = [], round.timetable.origin.place, round.courier.shift
    if round.pace.changes_drives:
        stated_travel, stated_traffic = travel.at_pace(Pace()), Traffic.at(round.settings, round.now)
    for visit in visits:
        if shape := travel.shape(here, visit.place, shift):
            visit = replace(visit, shape=shape)
        if round.pace.changes_drives and visit.drive_s:
            free_flow_s = stated_travel.hop(here, visit.place, shift).seconds
            stated_at = stated_traffic.arrival(visit.set_off_at, free_flow_s)
            visit = replace(visit, added_drive_s=visit.arrived_at - stated_at)
        described.append(visit)
        here = visit.place
    return tuple(described)

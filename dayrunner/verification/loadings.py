"""Finds the loadings that have no row, because the courier was at a depot already.

The rows bound such a loading to one of the courier's stays at a depot. `picked_up_at` in `outcomes.csv`
says when it began, and is believed only within those bounds.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from math import inf
from typing import NamedTuple

from dayrunner.verification.depots import Depots
from dayrunner.verification.parcels import Handling, Parcel
from dayrunner.verification.shifts import DrivenShift
from dayrunner.verification.terms import Point
from dayrunner.verification.travel import TripMeter
from dayrunner.verification.written import WrittenOutcome


class DepotStay(NamedTuple):
    """Time between two rows that a courier spends at a depot."""

    shift: DrivenShift
    next_turn: int
    place: Point
    since: float
    until: float


def add_loadings_without_rows(
    parcels: Mapping[str, Parcel],
    outcomes: Mapping[str, WrittenOutcome],
    shifts: Sequence[DrivenShift],
    depots: Depots,
    meter: TripMeter,
    service_is_noisy: bool,
) -> None:
    """A parcel that fits no stay gets no loading, which the checks then report."""
    stays_of = cache(lambda shift: _depot_stays(shift, depots))
    broken_down = [shift for shift in shifts if shift.terms.fails_at < inf]
    for request_id, parcel in parcels.items():
        outcome, first = outcomes.get(request_id), next(iter(parcel.handlings), None)
        if parcel.request.pickup or outcome is None or (start := outcome.picked_up_at) is None:
            continue
        if first is None or first.action == "recovery":
            loaders, last_turn = _possible_loaders(parcel, outcome, broken_down, meter), inf
        elif first.puts_aboard:
            continue
        else:
            loaders, last_turn = [first.shift], first.turn
        end = start + (0 if service_is_noisy else parcel.request.pickup_s)
        # Where stops take no time, several stays of a shift fit. The last is kept: it needs the least room.
        stays = {
            shift: stay
            for shift in loaders
            for stay in stays_of(shift)
            if stay.next_turn <= last_turn and stay.since <= start and end <= stay.until
        }
        if fitting := list(stays.values()):
            right = [
                stay for stay in fitting if depots.at(stay.place, stay.shift.terms, parcel.request.depot)
            ]
            parcel.handlings.insert(0, _loading(parcel, right or fitting, start, end))


def _depot_stays(shift: DrivenShift, depots: Depots) -> list[DepotStay]:
    pauses = [(leg.origin, leg.free_at, float(leg.stop.set_off_at)) for leg in shift.legs]
    pauses.append((shift.last_place, shift.free_at, shift.terms.fails_at))
    return [
        DepotStay(shift, turn, place, since, until)
        for turn, (place, since, until) in enumerate(pauses)
        if depots.at(place, shift.terms)
    ]


def _possible_loaders(
    parcel: Parcel, outcome: WrittenOutcome, broken_down: Sequence[DrivenShift], meter: TripMeter
) -> list[DrivenShift]:
    """For a parcel whose vehicle broke down before any row named it. Those with its skills come first."""
    if parcel.handlings:
        recovery = parcel.handlings[0]
        shifts = [
            shift
            for shift in broken_down
            if shift.terms.fails_at <= recovery.set_off_at
            and meter.same_place(shift.last_place, recovery.place)
        ]
    else:
        shifts = [shift for shift in broken_down if outcome.vehicle_id in (None, shift.terms.id)]
    return sorted(shifts, key=lambda shift: not parcel.request.skills <= shift.terms.skills)


def _loading(parcel: Parcel, stays: Sequence[DepotStay], start: float, end: float) -> Handling:
    shift, next_turn = stays[0].shift, stays[0].next_turn
    return Handling(
        action="loading",
        request=parcel.request,
        shift=shift,
        turn=next_turn - 0.5,
        row=shift.legs[next_turn].stop.row if next_turn < len(shift.legs) else None,
        place=stays[0].place,
        set_off_at=start,
        start=start,
        end=end,
        has_row=False,
        shift_is_certain=len(stays) == 1,
    )

"""Divides the rows of `stops.csv` among the shifts, and finds where each drive began."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import pairwise
from math import inf

from dayrunner.verification.results import RuleFault
from dayrunner.verification.terms import Point, VehicleTerms, vehicle_terms
from dayrunner.verification.travel import Trip, TripMeter
from dayrunner.verification.written import WrittenStop
from dayrunner_core.inputs.scenario import Scenario

MAX_PAUSE_S = 60
"""A courier who overruns does not wait between stops, except for an itinerary that is slightly out."""


@dataclass(eq=False, slots=True)
class DrivenShift:
    terms: VehicleTerms
    next_shift_start: float = inf
    legs: list["DrivenLeg"] = field(default_factory=list)

    @property
    def last_place(self) -> Point:
        return self.legs[-1].stop.place if self.legs else self.terms.start

    @property
    def free_at(self) -> float:
        return self.legs[-1].stop.service_end if self.legs else self.terms.shift_start

    @property
    def working_s(self) -> int:
        return self.legs[-1].stop.service_end - self.legs[0].stop.set_off_at if self.legs else 0

    @property
    def busy_s(self) -> int:
        """Driving and service."""
        stops = (leg.stop for leg in self.legs if leg.stop.kind != "break")
        return sum(s.arrived_at - s.set_off_at + s.service_end - s.service_start for s in stops)

    @property
    def is_measured(self) -> bool:
        return all(leg.trip for leg in self.legs)

    @property
    def measured_km(self) -> float:
        """Over the legs that can be measured, each in whole metres."""
        return sum(round(1000 * leg.trip.km) for leg in self.legs if leg.trip) / 1000

    def fault(self, rule: str, text: str, excuse: str = "") -> RuleFault:
        """Points to the shift's last row."""
        return RuleFault(
            rule, text, self.terms.id, None, self.legs[-1].stop.row if self.legs else None, excuse
        )


@dataclass(frozen=True, eq=False, slots=True, kw_only=True)
class DrivenLeg:
    """A row of `stops.csv`, with what the rows before it imply."""

    stop: WrittenStop
    shift: DrivenShift
    origin: Point
    free_at: float
    """The end of the row before, or the start of the shift."""
    trip: Trip | None
    """None if it cannot be measured."""
    may_be_cut: bool
    """Whether it may be the first part of a longer drive, ended by a diversion or a breakdown."""

    def idle_s(self, since: float) -> float:
        """How long, from that moment on, the courier waits to set off and to start the service."""
        pauses = (self.free_at, self.stop.set_off_at), (self.stop.arrived_at, self.stop.service_start)
        return sum(max(end - max(start, since), 0) for start, end in pauses)

    def fault(self, rule: str, text: str, excuse: str = "") -> RuleFault:
        return RuleFault(rule, text, self.stop.vehicle_id, self.stop.request_id, self.stop.row, excuse)


def driven_shifts(scenario: Scenario, stops: Iterable[WrittenStop], meter: TripMeter) -> list[DrivenShift]:
    """Every shift, used or not. Rows of unknown vehicles are left out."""
    by_vehicle: dict[str, list[DrivenShift]] = defaultdict(list)
    for row in scenario.shifts:
        by_vehicle[row.id].append(DrivenShift(vehicle_terms(row, scenario.settings)))
    for shifts in by_vehicle.values():
        shifts.sort(key=_start)
        for earlier, later in pairwise(shifts):
            earlier.next_shift_start = later.terms.shift_start
    for stop in stops:
        if stop.vehicle_id in by_vehicle:
            shift = _shift_of(stop, by_vehicle[stop.vehicle_id])
            shift.legs.append(_leg(stop, shift, meter, scenario.settings.rules.diversion))
    return [shift for shifts in by_vehicle.values() for shift in shifts]


def _start(shift: DrivenShift) -> float:
    return shift.terms.shift_start


def _shift_of(stop: WrittenStop, shifts: list[DrivenShift]) -> DrivenShift:
    """The last shift to have begun, unless the row carries on the route of an earlier one that overruns."""
    index = max(bisect_right(shifts, float(stop.set_off_at), key=_start) - 1, 0)
    shift, earlier = shifts[index], shifts[max(index - 1, 0)]
    if earlier is shift or not earlier.legs or earlier.legs[-1].stop.kind == "end":
        return shift
    pause_s = stop.set_off_at - earlier.free_at
    follows_on = pause_s == 0 and stop.set_off_at != shift.free_at
    return earlier if follows_on or (0 <= pause_s <= MAX_PAUSE_S and _is_owed(stop, earlier)) else shift


def _is_owed(stop: WrittenStop, shift: DrivenShift) -> bool:
    """Whether the row is an unloading, the drive to the shift's end place, or of a request that it began."""
    if stop.request_id is None:
        return "unloading" in stop.notes or (stop.kind == "end" and stop.place == shift.terms.end)
    return "recovery" not in stop.notes and any(leg.stop.request_id == stop.request_id for leg in shift.legs)


def _leg(stop: WrittenStop, shift: DrivenShift, meter: TripMeter, diversion: bool) -> DrivenLeg:
    plain_drive = stop.kind == "reposition" and stop.request_id is None
    return DrivenLeg(
        stop=stop,
        shift=shift,
        origin=shift.last_place,
        free_at=shift.free_at,
        trip=meter.trip(shift.last_place, stop.place, shift.terms.speed_kmh, "estimated" in stop.notes),
        may_be_cut=plain_drive and (diversion or stop.arrived_at >= shift.terms.fails_at),
    )

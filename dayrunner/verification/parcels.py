"""What was done with each request's parcel, by whom and when."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from math import inf
from typing import Literal

from dayrunner.verification.results import RuleFault
from dayrunner.verification.shifts import DrivenLeg, DrivenShift
from dayrunner.verification.terms import Point, RequestTerms, Windows
from dayrunner.verification.written import WrittenStop

Action = Literal["pickup", "loading", "recovery", "delivery", "return"]
ACTION_NOTES = frozenset({"loading", "recovery", "return"})

_ACTIONS: dict[tuple[str, str], Action] = {
    ("pickup", ""): "pickup",
    ("pickup", "recovery"): "recovery",
    ("delivery", ""): "delivery",
    ("reposition", "loading"): "loading",
    ("reposition", "recovery"): "recovery",
    ("reposition", "return"): "return",
}


@dataclass(frozen=True, eq=False, slots=True, kw_only=True)
class Handling:
    """A parcel is put aboard or taken off."""

    action: Action
    request: RequestTerms
    shift: DrivenShift
    turn: float
    """The index among the shift's legs. A loading without a row is half a turn before the next leg."""
    row: int | None
    """For a loading without a row, the next row of the shift, if there is one."""
    place: Point
    set_off_at: float
    start: float
    end: float
    """For a loading without a row, this leaves out any set-up."""
    has_row: bool = True
    shift_is_certain: bool = True
    """False if any of several vehicles that broke down may have done this loading."""

    @property
    def puts_aboard(self) -> bool:
        return self.action not in ("delivery", "return")

    @property
    def windows(self) -> Windows:
        if self.action in ("pickup", "loading"):
            return self.request.pickup_windows
        return self.request.delivery_windows if self.action == "delivery" else Windows()

    @property
    def late_s(self) -> float:
        return max(self.start - self.windows.due_at(self.start), 0)

    @property
    def service_s(self) -> int:
        """Without set-up. A return and a recovery take the times of the pickup."""
        return self.request.delivery_s if self.action == "delivery" else self.request.pickup_s

    @property
    def setup_s(self) -> int:
        return self.request.delivery_setup_s if self.action == "delivery" else self.request.pickup_setup_s

    @property
    def collected(self) -> dict[str, float] | None:
        """What it takes on for a depot, if anything. A collection may have no stated load."""
        request = self.request
        if self.action == "delivery":
            return request.collect_load if any(request.collect_load.values()) else None
        return request.load if self.action == "pickup" and request.delivery is None else None

    def fault(self, rule: str, text: str, excuse: str = "") -> RuleFault:
        return RuleFault(rule, text, self.shift.terms.id, self.request.id, self.row, excuse)


@dataclass(eq=False, slots=True)
class Parcel:
    request: RequestTerms
    handlings: list[Handling] = field(default_factory=list)
    """In time order."""
    failures: list[DrivenLeg] = field(default_factory=list)
    """The rows of its failed attempts, in time order."""

    @property
    def serving(self) -> Handling | None:
        """The delivery or, for a collection, the pickup."""
        action = "delivery" if self.request.delivery else "pickup"
        return next((handling for handling in self.handlings if handling.action == action), None)

    @property
    def returned(self) -> bool:
        return any(handling.action == "return" for handling in self.handlings)

    def failed_deliveries(self, until: float = inf) -> list[DrivenLeg]:
        """The failed attempts after it was collected, up to that time."""
        since = self.handlings[0].end if self.handlings else inf
        return [
            leg for leg in self.failures if since <= leg.stop.set_off_at and leg.stop.service_end <= until
        ]

    @property
    def left_aboard(self) -> bool:
        """Whether it was to be delivered, and its last courier never took it off."""
        return bool(self.request.delivery and self.handlings and self.handlings[-1].puts_aboard)

    @property
    def late_s(self) -> float:
        return max(handling.late_s for handling in self.handlings) if self.serving else 0

    def fault(self, rule: str, text: str) -> RuleFault:
        """Points to its last handling, if it has one."""
        if self.handlings:
            return self.handlings[-1].fault(rule, text)
        return RuleFault(rule, text, request_id=self.request.id)


def action_of(stop: WrittenStop) -> Action | None:
    return _ACTIONS.get((stop.kind, "|".join(stop.notes & ACTION_NOTES)))


def follow_parcels(requests: Mapping[str, RequestTerms], shifts: Iterable[DrivenShift]) -> dict[str, Parcel]:
    """By request id, with the handlings that have a row."""
    parcels = {request_id: Parcel(request) for request_id, request in requests.items()}
    for shift in shifts:
        for turn, leg in enumerate(shift.legs):
            stop = leg.stop
            if "failed" in stop.notes and (parcel := parcels.get(stop.request_id or "")):
                parcel.failures.append(leg)
            if (action := action_of(stop)) and (parcel := parcels.get(stop.request_id or "")):
                handling = Handling(
                    action=action,
                    request=parcel.request,
                    shift=shift,
                    turn=turn,
                    row=stop.row,
                    place=stop.place,
                    set_off_at=stop.set_off_at,
                    start=stop.service_start,
                    end=stop.service_end,
                )
                parcel.handlings.append(handling)
    for parcel in parcels.values():
        parcel.handlings.sort(key=lambda handling: handling.start)
        parcel.failures.sort(key=lambda leg: leg.stop.service_end)
    return parcels

"""A shift's route as one sequence: its handlings, with or without a row, and its other rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from dayrunner.verification.depots import Depots, DepotTerms
from dayrunner.verification.parcels import Handling
from dayrunner.verification.results import RuleFault
from dayrunner.verification.shifts import DrivenLeg, DrivenShift
from dayrunner.verification.terms import Point


@dataclass(frozen=True, eq=False, slots=True, kw_only=True)
class Errand:
    """A row that handles no request. Its fields mean the same as those of a `Handling`."""

    action: Literal["unloading", "break", "end", "drive", "attempt"]
    shift: DrivenShift
    turn: int
    place: Point
    set_off_at: float
    start: float
    end: float
    has_row: bool = True
    setup_s: int = 0

    def fault(self, rule: str, text: str, excuse: str = "") -> RuleFault:
        return self.shift.legs[self.turn].fault(rule, text, excuse)


Step = Handling | Errand


def steps_of(shift: DrivenShift, handlings: Sequence[Handling]) -> list[Step]:
    """`handlings` are the shift's own, in order."""
    handled = {handling.turn for handling in handlings}
    errands = [_errand(leg, turn) for turn, leg in enumerate(shift.legs) if turn not in handled]
    steps: list[Step] = [*handlings, *errands]
    return sorted(steps, key=lambda step: step.turn)


def depots_used(step: Step, depots: Depots) -> list[DepotTerms]:
    """Those at which a loading or an unloading may have been made. Empty for any other step."""
    if step.action not in ("loading", "unloading"):
        return []
    return depots.at(step.place, step.shift.terms, step.request.depot if isinstance(step, Handling) else "")


def _errand(leg: DrivenLeg, turn: int) -> Errand:
    stop = leg.stop
    action: Literal["unloading", "break", "end", "drive", "attempt"] = "drive"
    if stop.kind in ("break", "end"):
        action = "break" if stop.kind == "break" else "end"
    elif "failed" in stop.notes:
        action = "attempt"
    elif "unloading" in stop.notes:
        action = "unloading"
    return Errand(
        action=action,
        shift=leg.shift,
        turn=turn,
        place=stop.place,
        set_off_at=stop.set_off_at,
        start=stop.service_start,
        end=stop.service_end,
    )

"""What a verification finds."""

from dataclasses import dataclass
from typing import NamedTuple


class RuleFault(NamedTuple):
    rule: str
    """Its name in docs/verify.md."""
    text: str
    vehicle_id: str | None = None
    request_id: str | None = None
    row: int | None = None
    """In `stops.csv`, as a spreadsheet numbers it: the header is row 1."""
    excuse: str = ""
    """Why the rules allow this overrun. Empty for a real fault."""

    def __str__(self) -> str:
        place = (
            self.row and f"stops.csv, row {self.row}",
            self.vehicle_id and f"vehicle {self.vehicle_id!r}",
            self.request_id and f"request {self.request_id!r}",
        )
        parts = (", ".join(part for part in place if part), self.rule, self.text)
        return ": ".join(filter(None, parts)) + (f" ({self.excuse})" if self.excuse else "")


class SkippedCheck(NamedTuple):
    rule: str
    cause: str

    def __str__(self) -> str:
        return f"{self.rule}: {self.cause}"


@dataclass(frozen=True, slots=True, kw_only=True)
class RecomputedFigures:
    """Named as in `summary.json`."""

    requests: int
    served: int
    unserved: int
    cancelled: int
    rejected: int
    open: int
    unserved_by_reason: dict[str, int]
    late: int
    lateness_min: float
    distance_km: float | None
    """None if some leg cannot be measured."""
    driving_hours: float
    vehicles_used: int
    shifts_used: int
    cost: float | None
    """None if the distance is."""
    reassignments: int
    estimated_legs: int
    working_hours: float
    door_min_mean: float
    asap_served: int = 0
    asap_door_min_mean: float = 0.0
    waiting_cost: float = 0.0
    work_spread: float = 0.0


@dataclass(frozen=True, slots=True, kw_only=True)
class Verification:
    faults: tuple[RuleFault, ...]
    """In the order of `stops.csv`, and then those that concern no row."""
    excused: tuple[RuleFault, ...]
    """Limits that committed work overran, after a return or under noise."""
    skipped: tuple[SkippedCheck, ...]
    figures: RecomputedFigures
    notes: tuple[str, ...] = ()
    """From reading the scenario, such as the bad rows that were left out."""

    @property
    def passed(self) -> bool:
        return not self.faults

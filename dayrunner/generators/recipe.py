"""The base class of scenario generators, and the helpers that they share."""

from abc import abstractmethod
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, ClassVar, Literal

from dayrunner_core.inputs.rows import ShiftRow
from dayrunner_core.inputs.scenario import Scenario
from dayrunner_core.model import Place
from dayrunner_core.settings import Strict

FIRST_DAY = datetime(2026, 3, 16)


class Recipe(Strict):
    """A scenario generator whose fields are its settings. `generate --list` shows its docstrings."""

    base_file: ClassVar[Literal["none", "optional", "required"]] = "none"

    @abstractmethod
    def build(self, seed: int, base_file: Path | None) -> Scenario: ...


def at_hour(day: int, hour: float) -> datetime:
    return FIRST_DAY + timedelta(days=day, seconds=int(3600 * hour))


def daily_shifts(
    name: str, vehicles: int, days: int, depot: Place, hours: tuple[int, int], **fields: Any
) -> tuple[ShiftRow, ...]:
    """One shift a day for each vehicle, starting and ending at the depot."""
    fields.update(start_x=depot[0], start_y=depot[1], end_x=depot[0], end_y=depot[1])
    times = [(at_hour(day, hours[0]), at_hour(day, hours[1])) for day in range(days)]
    return tuple(
        ShiftRow(id=f"{name}-{number}", shift_start=start, shift_end=end, **fields)
        for number in range(1, vehicles + 1)
        for start, end in times
    )

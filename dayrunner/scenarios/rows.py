"""From records to requests and shifts, each judged as intake will judge it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, Generic, NamedTuple, TypeVar

from pydantic import ValidationError

from dayrunner.scenarios.columns import REQUESTS, VEHICLES
from dayrunner.scenarios.diagnostics import Diagnostics
from dayrunner.scenarios.records import TableRecords
from dayrunner.tables.cells import shown
from dayrunner_core.errors import InputError
from dayrunner_core.inputs.rows import RequestRow, ShiftRow
from dayrunner_core.model import NEVER, Request, Shift
from dayrunner_core.settings import Settings

Row = TypeVar("Row", RequestRow, ShiftRow)
Meaning = TypeVar("Meaning", Request, Shift)


@dataclass(slots=True)
class Item(Generic[Row, Meaning]):
    number: int
    row: Row
    meaning: Meaning


@dataclass
class Sheet(Generic[Row, Meaning]):
    records: TableRecords
    items: list[Item[Row, Meaning]] = field(default_factory=list)

    def sound_rows(self) -> tuple[Row, ...]:
        return tuple(item.row for item in self.items if item.number not in self.records.faulty)


Requests = Sheet[RequestRow, Request]
Shifts = Sheet[ShiftRow, Shift]


class Judge(NamedTuple):
    settings: Settings | None
    """Without them, only single cells can be judged."""
    diagnostics: Diagnostics

    def requests(self, records: TableRecords, unique_ids: bool = True) -> Requests:
        sheet = self._sheet(records, RequestRow, REQUESTS.required, lambda row, s: row.resolve(s, now=0))
        first_rows: dict[str, int] = {}
        for number, name in zip(records.numbers, records.columns.get("id", ()), strict=False):
            if unique_ids and name is not None and first_rows.setdefault(name, number) != number:
                records.refuse(
                    self.diagnostics, number, f"id: {shown(name)} is repeated from row {first_rows[name]}"
                )
        return sheet

    def shifts(self, records: TableRecords) -> Shifts:
        sheet = self._sheet(records, ShiftRow, VEHICLES.required, ShiftRow.resolve)
        in_order = sorted(sheet.items, key=lambda item: (item.row.id, item.meaning.starts_at))
        for earlier, later in pairwise(in_order):
            shift, start = earlier.meaning, later.meaning.starts_at
            if earlier.row.id == later.row.id and (start == shift.starts_at or start < shift.ends_at < NEVER):
                cause = (
                    f"id: {shown(later.row.id)} is repeated from row {earlier.number}, and the shifts overlap"
                )
                records.refuse(self.diagnostics, later.number, cause)
        return sheet

    def _sheet(
        self,
        records: TableRecords,
        model: type[Row],
        required: tuple[str, ...],
        resolve: Callable[[Row, Settings], Meaning],
    ) -> Sheet[Row, Meaning]:
        sheet: Sheet[Row, Meaning] = Sheet(records)
        can_resolve = self.settings and records.is_whole and self._has_places(records, model, self.settings)
        names = list(records.columns)
        for number, *values in zip(records.numbers, *records.columns.values(), strict=True):
            fields = {name: value for name, value in zip(names, values, strict=True) if value is not None}
            was_sound = number not in records.faulty
            for name in required:
                if was_sound and name in names and name not in fields:
                    records.refuse(self.diagnostics, number, f"{name}: empty, but it is required")
            row = self._validate(records, number, model, {"id": "?"} | fields)
            if row is not None and self.settings and can_resolve and number not in records.faulty:
                try:
                    sheet.items.append(Item(number, row, resolve(row, self.settings)))
                except InputError as error:
                    records.refuse(self.diagnostics, number, error)
        return sheet

    def _validate(
        self, records: TableRecords, number: int, model: type[Row], fields: dict[str, Any]
    ) -> Row | None:
        try:
            return model.model_validate(fields)
        except ValidationError as error:
            for finding in error.errors():
                cause = (
                    finding["msg"].removeprefix("Value error, ").replace("Input", shown(finding["input"]), 1)
                )
                column = finding["loc"][0] if finding["loc"] else "all columns"
                if finding["type"] in ("less_than_equal", "greater_than_equal") and str(column).endswith(
                    "_lat"
                ):
                    cause += "; are latitude and longitude swapped?"
                records.refuse(self.diagnostics, number, f"{column}: {cause}")
            return None

    def _has_places(self, records: TableRecords, model: type[Row], settings: Settings) -> bool:
        """A missing column is one fault, not one for each row."""
        axes = ("lat", "lon") if settings.travel.geographic else ("x", "y")
        ends = ("pickup", "delivery") if model is RequestRow else ("start", "end")
        pairs = [{f"{end}_{axis}" for axis in axes} for end in ends]
        begun = [pair for pair in pairs if pair & records.columns.keys()] or pairs[:1]
        missing = sorted(set().union(*begun) - records.columns.keys())
        if missing and records.numbers:
            self.diagnostics.refuse(
                f"{records.path}: no column {' or '.join(missing)}, "
                f"which the travel model {settings.travel.model!r} needs"
            )
        return not missing

"""Validates records as requests, shifts and depots, by the same rules as the intake service."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, Generic, TypeVar

from pydantic import ValidationError

from dayrunner.scenarios.columns import DEPOTS, REQUESTS, VEHICLES
from dayrunner.scenarios.diagnostics import validation_message
from dayrunner.scenarios.records import TableRecords
from dayrunner.tables.cells import shown
from dayrunner_core.errors import InputError, suggest
from dayrunner_core.inputs.rows import DepotRow, RequestRow, ShiftRow
from dayrunner_core.model import NEVER, Depot, Request, Shift
from dayrunner_core.settings import Settings

RowT = TypeVar("RowT", RequestRow, ShiftRow, DepotRow)
ResolvedT = TypeVar("ResolvedT", Request, Shift, Depot)

_PLACE_PREFIXES = {RequestRow: ("pickup_", "delivery_"), ShiftRow: ("start_", "end_"), DepotRow: ("",)}


@dataclass(slots=True)
class ParsedRow(Generic[RowT, ResolvedT]):
    number: int
    row: RowT
    resolved: ResolvedT


@dataclass
class ParsedTable(Generic[RowT, ResolvedT]):
    records: TableRecords
    items: list[ParsedRow[RowT, ResolvedT]] = field(default_factory=list)

    def valid_rows(self) -> tuple[RowT, ...]:
        return tuple(item.row for item in self.items if item.number not in self.records.bad_rows)


RequestTable = ParsedTable[RequestRow, Request]
ShiftTable = ParsedTable[ShiftRow, Shift]
DepotTable = ParsedTable[DepotRow, Depot]


def parse_requests(
    records: TableRecords,
    settings: Settings | None,
    unique_ids: bool = True,
    required: tuple[str, ...] = REQUESTS.required,
) -> RequestTable:
    table = _parse(records, settings, RequestRow, required, lambda row, s: row.resolve(s, now=0))
    if unique_ids:
        _refuse_repeated_ids(records)
    return table


def parse_shifts(records: TableRecords, settings: Settings | None) -> ShiftTable:
    table = _parse(records, settings, ShiftRow, VEHICLES.required, ShiftRow.resolve)
    in_order = sorted(table.items, key=lambda item: (item.row.id, item.resolved.starts_at))
    for earlier, later in pairwise(in_order):
        shift, start = earlier.resolved, later.resolved.starts_at
        if earlier.row.id == later.row.id and (start == shift.starts_at or start < shift.ends_at < NEVER):
            cause = f"id: {shown(later.row.id)} is repeated from row {earlier.number}, and the shifts overlap"
            records.refuse(later.number, cause)
    return table


def parse_depots(records: TableRecords, settings: Settings | None) -> DepotTable:
    table = _parse(records, settings, DepotRow, DEPOTS.required, DepotRow.resolve)
    _refuse_repeated_ids(records)
    return table


def refuse_unknown_depots(requests: TableRecords, depots: TableRecords) -> None:
    if not depots.header_is_valid:
        return
    known = [name for name in depots.columns.get("id", ()) if name]
    by_lower_case = {name.lower(): name for name in known}
    named = requests.columns.get("depot", ())
    hints = {
        name: suggest(by_lower_case.get(name.lower(), name), known) for name in set(named) - {None, *known}
    }
    for number, name in zip(requests.row_numbers, named, strict=False):
        if name in hints:
            requests.refuse(number, f"depot: {shown(name)} is not in {depots.path.name}{hints[name]}")


def _refuse_repeated_ids(records: TableRecords) -> None:
    first_rows: dict[str, int] = {}
    for number, name in zip(records.row_numbers, records.columns.get("id", ()), strict=False):
        if name is not None and first_rows.setdefault(name, number) != number:
            records.refuse(number, f"id: {shown(name)} is repeated from row {first_rows[name]}")


def _parse(
    records: TableRecords,
    settings: Settings | None,
    model: type[RowT],
    required: tuple[str, ...],
    resolve: Callable[[RowT, Settings], ResolvedT],
) -> ParsedTable[RowT, ResolvedT]:
    """Without settings, the cells are still validated but no row is resolved."""
    table: ParsedTable[RowT, ResolvedT] = ParsedTable(records)
    can_resolve = settings and records.header_is_valid and _has_coordinates(records, model, settings)
    names = list(records.columns)
    for number, *values in zip(records.row_numbers, *records.columns.values(), strict=True):
        fields = {name: value for name, value in zip(names, values, strict=True) if value is not None}
        was_valid = number not in records.bad_rows
        for name in required:
            if was_valid and name in names and name not in fields:
                records.refuse(number, f"{name}: empty, but it is required")
        row = _validate(records, number, model, {"id": "?"} | fields)
        if row is not None and settings and can_resolve and number not in records.bad_rows:
            try:
                table.items.append(ParsedRow(number, row, resolve(row, settings)))
            except InputError as error:
                records.refuse(number, error)
    return table


def _validate(records: TableRecords, number: int, model: type[RowT], fields: dict[str, Any]) -> RowT | None:
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        for detail in error.errors():
            column = str(detail["loc"][0]) if detail["loc"] else "all columns"
            cause = validation_message(detail)
            if detail["type"] in ("less_than_equal", "greater_than_equal") and column.endswith("lat"):
                cause += "; are latitude and longitude swapped?"
            records.refuse(number, f"{column}: {cause}")
        return None


def _has_coordinates(records: TableRecords, model: type[RowT], settings: Settings) -> bool:
    """Report a missing coordinate column once for the file, instead of once for each row."""
    pairs = [{prefix + axis for axis in settings.travel.axes} for prefix in _PLACE_PREFIXES[model]]
    usual = pairs[1] if model is RequestRow else pairs[0]
    in_use = [pair for pair in pairs if pair & records.columns.keys()] or [usual]
    missing = sorted(set().union(*in_use) - records.columns.keys())
    if missing and records.row_numbers:
        table_name = {RequestRow: REQUESTS, ShiftRow: VEHICLES, DepotRow: DEPOTS}[model].name
        remedy = records.diagnostics.remedies.map(table_name, "HEADING", missing[0])
        records.diagnostics.refuse(
            f"{records.path}: no column {' or '.join(missing)}, "
            f"which the travel model {settings.travel.model!r} needs. If it has another name, {remedy}"
        )
    return not missing

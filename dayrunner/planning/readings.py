"""Says in plain words what each column of a file was read as."""

from typing import NamedTuple

from dayrunner.scenarios.kinds import kind_of
from dayrunner.scenarios.records import TableRecords
from dayrunner.scenarios.sources import SourceColumn
from dayrunner.tables.units import unit_called

_IN_WORDS = {
    "id": "the order's id",
    "created_at": "when the order was placed",
    "cancelled_at": "whether it is cancelled",
    "ready_at": "earliest pickup",
    "pickup_by": "latest pickup",
    "deliver_after": "earliest delivery",
    "due_at": "latest delivery",
    "date": "the day on which it is served",
    "priority": "priority; higher goes first if not all fit",
    "stop_kind": "pickup or delivery",
    "line_item": "an item; the rows of one order are joined",
}
_ENDINGS = {
    "lat_lon": "latitude, longitude",
    "lon_lat": "longitude, latitude",
    "lat": "latitude",
    "lon": "longitude",
}


class ColumnReading(NamedTuple):
    heading: str
    column: str | None
    """None if it is not read."""
    meaning: str


def column_readings(orders: TableRecords) -> tuple[ColumnReading, ...]:
    return tuple(ColumnReading(each.heading, each.column, _meaning(each)) for each in orders.sources)


def _meaning(source: SourceColumn) -> str:
    if (column := source.column) is None:
        return f"not read ({source.why_not_read})" if source.why_not_read else "not read"
    if kind_of(column) == "minutes":
        unit = unit_called(source.unit_spelling, "duration")
        what = (
            "time at the stop"
            if column == "delivery_minutes"
            else column.replace("_", " ").removesuffix(" minutes") + " time"
        )
        return f"{what}, in {unit.name if unit else 'minutes'}"
    if source.read_in:
        unit = unit_called(source.unit_spelling, source.read_in.measure) or source.read_in
        return f"load, in {unit.name}" + (
            f", turned into {source.read_in.name}" if unit != source.read_in else ""
        )
    stop, _, part = column.partition("_")
    return _IN_WORDS.get(column) or f"{stop} {_ENDINGS.get(part, part.replace('_', ' '))}".rstrip()

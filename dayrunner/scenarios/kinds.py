"""What kind of value each column holds.

Besides a row's own fields, a table may have parts that are put together into those: a date beside times of
day, a whole window in one cell, a latitude with its longitude.
"""

import re
from typing import Literal

from dayrunner_core.inputs.rows import DETAIL_FIELDS, WINDOW_FIELDS

Kind = Literal[
    "id", "names", "text", "flag", "priority", "degrees", "place", "time", "window", "date", "minutes",
    "load", "number",
]  # fmt: skip

LIMIT_PAIRS = {
    **{f"{stop}_window": pair for stop, pair in WINDOW_FIELDS.items()},
    "shift_window": ("shift_start", "shift_end"),
    "break_window": ("break_after", "break_by"),
    "opening_window": ("opens_at", "closes_at"),
}
"""By the part that holds both in one cell: the columns of a start and its end."""
LIMITS = tuple(column for pair in LIMIT_PAIRS.values() for column in pair)
MOMENTS = ("created_at", "cancelled_at", "fails_at", "depot_until")
LOAD_PREFIXES = ("load", "collect_load", "capacity")
_TEXT_PARTS = ("weight_unit", "stop_kind", "line_item", "related_order")

REQUEST_PARTS = (
    "date",
    *(
        f"{stop}_{part}"
        for stop in WINDOW_FIELDS
        for part in ("date", "window", "window_2", "lat_lon", "lon_lat")
    ),
    "weight_unit",
    "stop_kind",
    "line_item",
)
VEHICLE_PARTS = ("date", "shift_window", "break_window", "start_lat_lon", "end_lat_lon")
DEPOT_PARTS = ("opening_window", "lat_lon")


def kind_of(column: str) -> Kind:
    if load_prefix(column):
        return "load"
    column = re.sub(r"_\d$", "", column)
    by_name: dict[Kind, tuple[str, ...]] = {
        "id": ("id", "profile", "depot"),
        "names": ("skills",),
        "text": (*DETAIL_FIELDS, *_TEXT_PARTS),
        "flag": ("asap",),
        "priority": ("priority",),
        "time": (*LIMITS, *MOMENTS),
    }
    by_ending: dict[Kind, tuple[str, ...]] = {
        "place": ("lat_lon", "lon_lat"),
        "degrees": ("lat", "lon"),
        "window": ("window", "windows"),
        "date": ("date",),
        "minutes": ("minutes",),
    }
    kinds = [kind for kind, names in by_name.items() if column in names]
    kinds += [kind for kind, endings in by_ending.items() if column.endswith(endings)]
    return kinds[0] if kinds else "number"


def load_prefix(column: str) -> str | None:
    return next((prefix for prefix in LOAD_PREFIXES if f"{column}_".startswith(f"{prefix}_")), None)


def place_prefix(column: str) -> str | None:
    """`pickup_` for `pickup_lat`; None if the column holds no coordinate."""
    found = None if load_prefix(column) else re.fullmatch(r"(\w+?_)??(lat_lon|lon_lat|lat|lon|x|y)", column)
    return (found[1] or "") if found else None


def window_of(limit: str) -> str | None:
    return next((window for window, pair in LIMIT_PAIRS.items() if limit in pair), None)

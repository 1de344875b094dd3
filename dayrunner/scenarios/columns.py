"""The columns of each table, and the other spellings and aliases that are accepted for them."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from difflib import SequenceMatcher
from functools import cached_property

from dayrunner_core.inputs.rows import RequestRow, ShiftRow

_SPELLINGS = (
    ("latitude$", "lat"),
    ("(longitude|long|lng)$", "lon"),
    ("^dropoff", "delivery"),
    ("mins?$", "minutes"),
)


def snake_case(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", name))
    return "_".join(re.findall(r"[^\W_]+", spaced.lower()))


def _key(name: str) -> str:
    """Normalise a name, so that `Pick-up Longitude`, `pickupLng` and `pickup_lon` compare equal."""
    key = snake_case(name).replace("_", "")
    for theirs, ours in _SPELLINGS:
        key = re.sub(theirs, ours, key)
    return key


def _coordinate_aliases(prefix: str, *others: str) -> dict[str, str]:
    return {f"{other} {axis}": f"{prefix}_{axis}" for other in others for axis in ("lat", "lon", "x", "y")}


def _aliases_for(ours: str, *theirs: str) -> dict[str, str]:
    return dict.fromkeys(theirs, ours)


@dataclass(frozen=True)
class ColumnLayout:
    """The columns of one kind of table."""

    name: str
    columns: tuple[str, ...]
    required: tuple[str, ...]
    aliases: Mapping[str, str]
    measure: str | None = None  # Columns called `<measure>_<anything>` are accepted too.

    @cached_property
    def _canonical(self) -> dict[str, str]:
        return {_key(column): column for column in self.columns}

    @cached_property
    def _aliases(self) -> dict[str, str]:
        return {_key(alias): column for alias, column in self.aliases.items()}

    def canonical_column(self, written: str) -> str | None:
        """The column with this name in any spelling, without considering aliases."""
        name = snake_case(written)
        return self._canonical.get(_key(written)) or (name if name.startswith(f"{self.measure}_") else None)

    def column(self, written: str) -> str | None:
        return self.canonical_column(written) or self._aliases.get(_key(written))

    def near_miss(self, written: str, present: set[str]) -> str | None:
        """The column that an unknown name was probably meant to be."""
        measure, _, dimension = snake_case(written).partition("_")
        if self.measure and dimension and _similarity(measure, self.measure) >= 0.85:
            return f"{self.measure}_{dimension}"
        # A one-letter suffix resembles too much: `pickup_id` is not a typo for `pickup_x`.
        candidates = [column for column in self.columns if not column.endswith(("_x", "_y"))]
        similarity, column = max((_similarity(_key(written), _key(name)), name) for name in candidates)
        # A typo is less likely if the table already has the column, so that takes a closer match.
        return column if similarity >= (0.9 if column in present else 0.8) else None


def _similarity(written: str, ours: str) -> float:
    is_anagram = len(ours) > 2 and sorted(written) == sorted(ours)
    return 0.9 if is_anagram else SequenceMatcher(None, written[:100], ours).ratio()


REQUESTS = ColumnLayout(
    "requests",
    tuple(RequestRow.model_fields),
    required=("id", "created_at"),
    aliases={
        **_aliases_for("id", "order id", "request id", "job id", "shipment id", "order no", "order number"),
        **_aliases_for(
            "created_at", "created", "created time", "order time", "ordered at", "placed at", "placement time"
        ),
        **_aliases_for("ready_at", "ready", "ready time"),
        **_aliases_for("due_at", "due", "due time", "due date", "due by", "deadline", "deliver by"),
        **_aliases_for("skills", "skill", "required skills"),
        **_aliases_for("cancelled_at", "canceled at"),
        **_coordinate_aliases("pickup", "origin", "from"),
        **_coordinate_aliases("delivery", "destination", "dest", "drop", "to"),
    },
    measure="load",
)
VEHICLES = ColumnLayout(
    "vehicles",
    tuple(ShiftRow.model_fields),
    required=("id",),
    aliases={
        **_aliases_for("id", "vehicle id", "courier id", "driver id", "rider id"),
        **_aliases_for("shift_start", "start time", "on time"),
        **_aliases_for("shift_end", "end time", "off time"),
        **_aliases_for("skills", "skill"),
        **_coordinate_aliases("start", "", "depot"),
    },
    measure="capacity",
)
_MATRIX_COLUMNS = ("from_lat", "from_lon", "to_lat", "to_lon", "minutes", "km")
_MATRIX_ALIASES = _coordinate_aliases("from", "origin") | _coordinate_aliases("to", "destination")
MATRIX = ColumnLayout("matrix", _MATRIX_COLUMNS, required=_MATRIX_COLUMNS, aliases=_MATRIX_ALIASES)

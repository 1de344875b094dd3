"""From the names in a header to ours."""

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
    """The same for `Pick-up Longitude`, `pickupLng` and `pickup_lon`."""
    key = snake_case(name).replace("_", "")
    for theirs, ours in _SPELLINGS:
        key = re.sub(theirs, ours, key)
    return key


def _places(prefix: str, *others: str) -> dict[str, str]:
    return {f"{other} {axis}": f"{prefix}_{axis}" for other in others for axis in ("lat", "lon", "x", "y")}


def _all(ours: str, *theirs: str) -> dict[str, str]:
    return dict.fromkeys(theirs, ours)


@dataclass(frozen=True)
class ColumnLayout:
    """The columns of one kind of table."""

    name: str
    columns: tuple[str, ...]
    required: tuple[str, ...]
    aliases: Mapping[str, str]
    measure: str | None = None
    """Columns called `<measure>_<anything>` are ours too."""

    @cached_property
    def _own(self) -> dict[str, str]:
        return {_key(column): column for column in self.columns}

    @cached_property
    def _aliases(self) -> dict[str, str]:
        return {_key(alias): column for alias, column in self.aliases.items()}

    def own_column(self, written: str) -> str | None:
        """Our column of that very name, however it is spelt."""
        name = snake_case(written)
        return self._own.get(_key(written)) or (name if name.startswith(f"{self.measure}_") else None)

    def column(self, written: str) -> str | None:
        return self.own_column(written) or self._aliases.get(_key(written))

    def near_miss(self, written: str, present: set[str]) -> str | None:
        """The column that an unknown name was probably meant to be."""
        measure, _, dimension = snake_case(written).partition("_")
        if self.measure and dimension and _likeness(measure, self.measure) >= 0.85:
            return f"{self.measure}_{dimension}"
        # One letter is no evidence: `pickup_id` is not a slip for `pickup_x`.
        candidates = {key: column for key, column in self._own.items() if column[-2:] not in ("_x", "_y")}
        likeness, column = max((_likeness(_key(written), key), column) for key, column in candidates.items())
        return column if likeness >= (0.9 if column in present else 0.8) else None


def _likeness(written: str, ours: str) -> float:
    is_shuffle = len(ours) > 2 and sorted(written) == sorted(ours)
    return 0.9 if is_shuffle else SequenceMatcher(None, written[:100], ours).ratio()


REQUESTS = ColumnLayout(
    "requests",
    tuple(RequestRow.model_fields),
    required=("id", "created_at"),
    aliases={
        **_all("id", "order id", "request id", "job id", "shipment id", "order no", "order number"),
        **_all(
            "created_at", "created", "created time", "order time", "ordered at", "placed at", "placement time"
        ),
        **_all("ready_at", "ready", "ready time"),
        **_all("due_at", "due", "due time", "due date", "due by", "deadline", "deliver by"),
        **_all("skills", "skill", "required skills"),
        **_all("cancelled_at", "canceled at"),
        **_places("pickup", "origin", "from"),
        **_places("delivery", "destination", "dest", "drop", "to"),
    },
    measure="load",
)
VEHICLES = ColumnLayout(
    "vehicles",
    tuple(ShiftRow.model_fields),
    required=("id",),
    aliases={
        **_all("id", "vehicle id", "courier id", "driver id", "rider id"),
        **_all("shift_start", "start time", "on time"),
        **_all("shift_end", "end time", "off time"),
        **_all("skills", "skill"),
        **_places("start", "", "depot"),
    },
    measure="capacity",
)
_TRIP = ("from_lat", "from_lon", "to_lat", "to_lon", "minutes", "km")
MATRIX = ColumnLayout(
    "matrix", _TRIP, required=_TRIP, aliases=_places("from", "origin") | _places("to", "destination")
)

"""The columns of each table, and the other spellings and aliases that are accepted for them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from functools import cached_property

from dayrunner.scenarios import kinds, meanings
from dayrunner.scenarios.vocabulary import snake_case
from dayrunner_core.inputs.rows import DETAIL_FIELDS, DepotRow, RequestRow, ShiftRow

_SPELLINGS = (
    ("latitude$", "lat"),
    ("(longitude|long|lng)$", "lon"),
    ("^dropoff", "delivery"),
    ("mins?$", "minutes"),
)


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
    measures: tuple[str, ...] = ()
    """Columns called `<measure>_<anything>` are accepted too."""
    newer: tuple[str, ...] = ()
    """Columns that release 0.1 lacked. It ignored names that resemble them, so those are not refused."""
    inactive: Mapping[str, str] = field(default_factory=dict)
    """Columns that mean nothing in this scenario, each with the reason."""
    parts: tuple[str, ...] = ()
    """What a user may also map a column to; see `kinds`."""
    rules: tuple[meanings.NamingRule, ...] = ()

    @cached_property
    def _canonical(self) -> dict[str, str]:
        return {_key(column): column for column in self.columns}

    @cached_property
    def _aliases(self) -> dict[str, str]:
        return {_key(alias): column for alias, column in self.aliases.items()}

    def canonical_column(self, written: str) -> str | None:
        """The column with this name in any spelling, without considering aliases."""
        name = snake_case(written)
        is_dimension = any(name.startswith(f"{measure}_") for measure in self.measures)
        return self._canonical.get(_key(written)) or (name if is_dimension else None)

    def column(self, written: str) -> str | None:
        return self.canonical_column(written) or self._aliases.get(_key(written))

    def near_miss(self, written: str, present: set[str], newer: bool = False) -> str | None:
        """The column that an unknown name was probably meant to be, among the `newer` ones or the others."""
        columns = [column for column in self.columns if (column in self.newer) == newer]
        words = snake_case(written).split("_")
        for measure in (measure for measure in self.measures if measure in columns):
            length = measure.count("_") + 1
            if words[length:] and _similarity("_".join(words[:length]), measure) >= 0.85:
                return "_".join([measure, *words[length:]])
        # A one-letter suffix resembles too much: `pickup_id` is not a typo for `pickup_x`.
        candidates = [column for column in columns if column.rpartition("_")[2] not in ("x", "y")]
        scores = ((_similarity(_key(written), _key(name)), name) for name in candidates)
        similarity, column = max(scores, default=(0, ""))
        # A typo is less likely if the table already has the column, so that takes a closer match.
        return column if similarity >= (0.9 if column in present else 0.8) else None


def _similarity(written: str, ours: str) -> float:
    is_anagram = len(ours) > 2 and sorted(written) == sorted(ours)
    return 0.9 if is_anagram else SequenceMatcher(None, written[:100], ours).ratio()


REQUESTS = ColumnLayout(
    "requests",
    tuple(RequestRow.model_fields),
    required=("id",),
    parts=kinds.REQUEST_PARTS,
    rules=meanings.REQUEST_RULES,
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
    measures=RequestRow.measures,
    newer=(
        "pickup_windows",
        "delivery_windows",
        "pickup_setup_minutes",
        "delivery_setup_minutes",
        "collect_load",
        "depot",
        "asap",
        *DETAIL_FIELDS,
    ),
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
    measures=ShiftRow.measures,
    parts=kinds.VEHICLE_PARTS,
    rules=meanings.VEHICLE_RULES,
    newer=("max_km", "max_stops", "max_minutes", "per_km", "per_hour", "per_vehicle", "depot_until"),
)
DEPOTS = ColumnLayout(
    "depots",
    tuple(DepotRow.model_fields),
    required=("id",),
    aliases={
        **_aliases_for("id", "depot id", "depot"),
        **_aliases_for("opens_at", "opens", "open", "opening time"),
        **_aliases_for("closes_at", "closes", "close", "closing time"),
        **{f"depot {axis}": axis for axis in ("lat", "lon", "x", "y")},
    },
    parts=kinds.DEPOT_PARTS,
    rules=meanings.DEPOT_RULES,
)
_MATRIX_COLUMNS = ("from_lat", "from_lon", "to_lat", "to_lon", "minutes", "km")
_MATRIX_ALIASES = _coordinate_aliases("from", "origin") | _coordinate_aliases("to", "destination")
MATRIX = ColumnLayout("matrix", _MATRIX_COLUMNS, required=_MATRIX_COLUMNS, aliases=_MATRIX_ALIASES)

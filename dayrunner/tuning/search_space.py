"""The settings to tune. Each is a dimension from 0 to 1, with its default at 0.5."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from dayrunner.runs.wiring import setting_keys, unknown_setting
from dayrunner_core.errors import InputError
from dayrunner_core.journal.events import Role
from dayrunner_core.runtime import plugins

EFFORT = {"confidence", "evaluation", "indifference", "local_search", "screening", "set_km", "set_share"}
"""Not tuned, since they only trade quality for time. Neither are integers, which count moves or samples."""
WIDEST_FACTOR = 2.5
"""A number is searched from 0 to this many times its default."""


@dataclass(frozen=True)
class NumberRange:
    key: str
    default: float
    low: float
    high: float

    def at(self, position: float) -> object:
        value = np.interp(position, (0, 0.5, 1), (self.low, self.default, self.high))
        return self.default if np.isclose(value, self.default) else float(f"{value:.3g}")


@dataclass(frozen=True)
class ChoiceRange:
    key: str
    default: object
    values: tuple[object, ...]

    def at(self, position: float) -> object:
        steps = round((position - 0.5) * max(len(self.values), 3))
        return self.values[(self.values.index(self.default) + steps) % len(self.values)]


Dimension = NumberRange | ChoiceRange


def dimensions_of(
    strategy: str, waiting: str, fixed: Collection[str], only: Collection[str]
) -> list[Dimension]:
    """The waiting rule's settings come first, since timing tends to matter most."""
    keys = setting_keys(strategy, waiting)

    def short_key(key: str) -> str:
        """Drop the prefix `waiting.`, unless the strategy has a setting of the same name."""
        if key not in keys:
            raise unknown_setting(key, keys)
        short = key.removeprefix("waiting.")
        return short if keys[short] == keys[key] else key

    dimensions: dict[str, Dimension] = {}
    methods: tuple[tuple[Role, str, str], ...] = (
        ("scheduling", waiting, "waiting."),
        ("routing", strategy, ""),
    )
    for role, method, prefix in methods:
        plugin = plugins.find(role, method)
        schema = TypeAdapter(plugin).json_schema() if plugins.setting_names(plugin) else {}
        for name, field in schema.get("properties", {}).items():
            if name not in EFFORT and (dimension := _dimension(short_key(prefix + name), field)):
                dimensions[dimension.key] = dimension
    for key in fixed:
        dimensions.pop(short_key(key), None)
    for key in only:
        if short_key(key) not in dimensions:
            raise InputError(f"{key!r} cannot be tuned (those that can: {', '.join(dimensions) or 'none'})")
    if not dimensions:
        raise InputError(f"strategy {strategy!r} and waiting rule {waiting!r} leave no setting to tune")
    return [dimensions[key] for key in dict.fromkeys(map(short_key, only)) or dimensions]


def _dimension(key: str, field: Mapping[str, Any]) -> Dimension | None:
    default = field.get("default")
    if default is None:
        return None
    if values := (False, True) if field.get("type") == "boolean" else field.get("enum"):
        return ChoiceRange(key, default, tuple(values))
    if field.get("type") != "number":
        return None
    lowest = field.get("minimum", field.get("exclusiveMinimum", -np.inf))
    highest = field.get("maximum", field.get("exclusiveMaximum", np.inf))
    low, high = sorted((0, WIDEST_FACTOR * default))
    if default == 0:  # Zero gives no scale to search on, unless the setting is a share.
        return NumberRange(key, default, 0, highest) if 0 < highest <= 1 else None
    return NumberRange(key, default, max(low, lowest), min(high, highest))

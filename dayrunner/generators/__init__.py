"""Generates synthetic scenarios."""

from collections.abc import Mapping
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from dayrunner.generators.recipe import Recipe
    from dayrunner_core.inputs.scenario import Scenario

RECIPES = {
    "city": "dayrunner.generators.city:City",
    "depot": "dayrunner.generators.depot:MorningList",
    "mitrovic-minic": "dayrunner.generators.mitrovic_minic:MitrovicMinic",
    "angelelli": "dayrunner.generators.angelelli:Angelelli",
    "wen": "dayrunner.generators.wen:Wen",
    "ghiani": "dayrunner.generators.ghiani:Ghiani",
    "zou-dessouky": "dayrunner.generators.zou_dessouky:ZouDessouky",
}
"""The import path of each `Recipe`, so that listing the recipes loads none of them."""


def find(recipe: str) -> type["Recipe"]:
    from dayrunner_core.errors import InputError, suggest

    if recipe not in RECIPES:
        raise InputError(f"unknown recipe {recipe!r} (known: {', '.join(RECIPES)}){suggest(recipe, RECIPES)}")
    found: type[Recipe] = resolve_name(RECIPES[recipe])
    return found


def generate(
    recipe: str,
    seed: int = 0,
    options: Mapping[str, object] | None = None,
    base_file: Path | str | None = None,
) -> "Scenario":
    """Make a scenario; the same arguments give the same one. Option values may be text."""
    from pydantic import ValidationError

    from dayrunner_core.errors import InputError, explain

    kind = find(recipe)
    if seed < 0:
        raise InputError(f"seed: {seed} is negative")
    if base_file is None and kind.base_file == "required":
        raise InputError(f"recipe {recipe!r} builds on a file: dayrunner generate {recipe} FILE")
    if base_file is not None and kind.base_file == "none":
        raise InputError(f"recipe {recipe!r} takes no file")
    try:
        return kind.model_validate(dict(options or {})).build(seed, Path(base_file) if base_file else None)
    except ValidationError as error:
        raise InputError(f"recipe {recipe!r}: {explain(error)}") from None

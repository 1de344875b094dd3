"""Finds routing strategies and waiting rules by entry point, and gives them their settings.

A plug-in is a class. If it is a pydantic model or a dataclass, its fields are its settings.
"""

import dataclasses
from collections.abc import Mapping
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from pydantic import BaseModel, TypeAdapter, ValidationError

from dayrunner_core.errors import InputError, explain, suggest
from dayrunner_core.journal.events import Role
from dayrunner_core.runtime.claims import Deployment

_GROUPS: dict[Role, str] = {"routing": "dayrunner.strategies", "scheduling": "dayrunner.waiting"}
_NOUNS: dict[Role, str] = {"routing": "strategy", "scheduling": "waiting rule"}


def names(role: Role) -> list[str]:
    return sorted(entry_points(group=_GROUPS[role]).names)


@cache
def names_by_path() -> dict[str, str]:
    return {point.value: point.name for group in _GROUPS.values() for point in entry_points(group=group)}


@cache  # Reading every installed package's entry points takes longer than a small run.
def find(role: Role, name: str) -> type[Any]:
    """Load the class registered as `name`, or the one at `package.module:Class`."""
    group = _GROUPS[role]
    points = [EntryPoint(name, name, group)] if ":" in name else list(entry_points(group=group, name=name))
    if not points:
        known = names(role)
        raise InputError(f"unknown {_NOUNS[role]} {name!r} (known: {', '.join(known)}){suggest(name, known)}")
    try:
        found: type[Any] = points[0].load()
    except (Exception, SystemExit) as error:
        raise InputError(f"{_NOUNS[role]} {name!r} cannot be loaded: {error}") from None
    if not isinstance(found, type):
        raise InputError(f"{_NOUNS[role]} {name!r} is not a class")
    return found


def setting_names(plugin: type[Any]) -> list[str]:
    if issubclass(plugin, BaseModel):
        return list(plugin.model_fields)
    return [field.name for field in dataclasses.fields(plugin)] if dataclasses.is_dataclass(plugin) else []


def create(role: Role, name: str, options: Mapping[str, object] | None = None) -> Any:
    """Instantiate the plug-in. Values may be text, as they come from a command line."""
    plugin = find(role, name)
    known = setting_names(plugin)
    for option in options or {}:
        if option not in known:
            raise InputError(f"{_NOUNS[role]} {name!r} has no setting {option!r}{suggest(option, known)}")
    try:
        return TypeAdapter(plugin).validate_python(dict(options or {})) if known else plugin()
    except ValidationError as error:
        raise InputError(f"{_NOUNS[role]} {name!r}: {explain(error)}") from None
    except (Exception, SystemExit) as error:
        raise InputError(f"{_NOUNS[role]} {name!r} cannot be made: {error!r}") from None


def options_of(plugin: object) -> dict[str, str]:
    """Every setting in force, as text for the journal."""
    return {name: str(getattr(plugin, name)) for name in setting_names(type(plugin))}


def deploy(
    role: Role, name: str, options: Mapping[str, object] | None, deployment_id: str, started_at_ms: int
) -> tuple[Any, Deployment]:
    """Make the plug-in, and the deployment under which its service claims the role."""
    plugin = create(role, name, options)
    return plugin, Deployment(
        role=role, method=name, options=options_of(plugin), id=deployment_id, started_at_ms=started_at_ms
    )

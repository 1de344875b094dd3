"""The installed strategies and waiting rules, as their own classes describe them."""

import dataclasses
import inspect
from importlib.metadata import metadata
from importlib.util import find_spec
from typing import Any, NamedTuple

from pydantic import BaseModel

from dayrunner_core.errors import InputError
from dayrunner_core.journal.events import Role
from dayrunner_core.runtime import plugins


class Setting(NamedTuple):
    name: str
    default: str
    description: str


class Listing(NamedTuple):
    name: str
    description: str
    settings: tuple[Setting, ...] = ()


def listings(role: Role) -> list[Listing]:
    return [_listing(role, name) for name in plugins.names(role)]


def _listing(role: Role, name: str) -> Listing:
    if _is_missing_extra(name):
        return Listing(name, f"Not installed. It is an optional extra: pip install '.[{name}]' in a clone.")
    try:
        plugin = plugins.find(role, name)
    except InputError as error:
        return Listing(name, str(error))
    return Listing(name, _first_paragraph(plugin.__doc__), tuple(_settings(plugin)))


def _is_missing_extra(name: str) -> bool:
    """An extra of ours has the name of the strategy that it enables, and of the module that it brings."""
    return name in metadata("dayrunner").get_all("Provides-Extra", []) and find_spec(name) is None


def _settings(plugin: type[Any]) -> list[Setting]:
    if issubclass(plugin, BaseModel):
        return [
            Setting(
                name,
                "" if field.is_required() else _as_typed(field.get_default(call_default_factory=True)),
                _first_paragraph(field.description),
            )
            for name, field in plugin.model_fields.items()
        ]
    return [
        Setting(field.name, "" if field.default is dataclasses.MISSING else _as_typed(field.default), "")
        for field in (dataclasses.fields(plugin) if dataclasses.is_dataclass(plugin) else ())
    ]


def _as_typed(value: object) -> str:
    """As one would write it after `--set KEY=`."""
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def _first_paragraph(text: str | None) -> str:
    return " ".join(inspect.cleandoc(text or "").partition("\n\n")[0].split())

"""Lists the installed strategies and waiting rules, with their docstrings and settings."""

import dataclasses
import inspect
from collections.abc import Iterator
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
    """An optional extra has the same name as the strategy that it enables and the module that it installs."""
    return name in metadata("dayrunner").get_all("Provides-Extra", []) and find_spec(name) is None


def _settings(plugin: type[Any]) -> Iterator[Setting]:
    if issubclass(plugin, BaseModel):
        for name, info in plugin.model_fields.items():
            default = None if info.is_required() else info.get_default(call_default_factory=True)
            yield Setting(name, _as_option_text(default), _first_paragraph(info.description))
    elif dataclasses.is_dataclass(plugin):
        for field in dataclasses.fields(plugin):
            default = None if field.default is dataclasses.MISSING else field.default
            yield Setting(field.name, _as_option_text(default), "")


def _as_option_text(value: object) -> str:
    """Format a value as it is written after `--set KEY=`."""
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def _first_paragraph(text: str | None) -> str:
    return " ".join(inspect.cleandoc(text or "").partition("\n\n")[0].split())

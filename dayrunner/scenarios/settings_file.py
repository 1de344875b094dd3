"""`scenario.toml`: the operation's settings, and under `[files]` how to read the tables."""

import datetime
import re
import tomllib
import unicodedata
import zoneinfo
from pathlib import Path
from typing import Any, Literal, NamedTuple, get_args, get_origin

from pydantic import BaseModel, ValidationError, field_validator

from dayrunner.scenarios.diagnostics import Diagnostics, validation_message
from dayrunner.tables.cells import DecimalMark
from dayrunner.tables.clocks import HourDecimals
from dayrunner.tables.decoding import decode, read_bytes, reads_as_western
from dayrunner.tables.json_text import require_shallow
from dayrunner.tables.times import Dashes, DateOrder
from dayrunner_core.errors import InputError, suggest
from dayrunner_core.limits import MAX_NESTING
from dayrunner_core.settings import Settings, Strict, Text

MAX_BYTES = 100_000


class TableOptions(Strict):
    file: Text | None = None
    sheet: Text | None = None
    columns: dict[Text, Text] = {}  # noqa: RUF012 - pydantic copies it
    """Maps a column name in the file to Dayrunner's name for it."""
    ignore: tuple[Text, ...] = ()


class FileOptions(Strict):
    """The `[files]` section, which resolves what a table can leave ambiguous."""

    encoding: Text | None = None
    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None
    date: datetime.date | None = None
    deadline_dates: Literal["start-of-day", "end-of-day"] | None = None
    repeated_hour: Literal["first", "second"] | None = None
    dashes: Dashes | None = None
    hour_decimals: HourDecimals | None = None
    requests: TableOptions = TableOptions()
    vehicles: TableOptions = TableOptions()
    depots: TableOptions = TableOptions()
    matrix: TableOptions = TableOptions()

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str) -> str:
        try:
            b"text".decode(name, "ignore")
        except (LookupError, ValueError):
            raise ValueError(f"{name!r} is not a code page such as 'cp1250'") from None
        return name


class _SettingsFile(Settings):
    files: FileOptions = FileOptions()


class StatedSettings(NamedTuple):
    settings: Settings | None
    """None if the travel model could not be read."""
    files: FileOptions = FileOptions()
    names_a_zone: bool = True


def read_settings(path: Path, diagnostics: Diagnostics) -> StatedSettings:
    """Report each bad key and go on without it, so that the tables can still be checked."""
    if not path.exists():
        misnamed = suggest(
            path.name, [each.name for each in path.parent.iterdir() if "toml" in each.name.lower()]
        )
        if misnamed:
            diagnostics.refuse(f"{path}: no such file{misnamed}")
        diagnostics.note(f"there is no {path.name}, so all settings have their defaults")
        return StatedSettings(Settings(), names_a_zone=False)
    try:
        given = _known_keys(_parse(path, diagnostics), _SettingsFile, path, "", diagnostics)
    except InputError as error:
        diagnostics.refuse(error)
        return StatedSettings(None)
    names_a_zone = "timezone" in given
    if isinstance(zone := given.get("timezone"), str):
        given["timezone"] = zone_name(zone.strip())
    knows_model = True
    while True:
        try:
            document = _SettingsFile.model_validate(given)
            break
        except ValidationError as error:
            detail = error.errors()[0]
            keys, cause = [str(key) for key in detail["loc"]], validation_message(detail)
            diagnostics.refuse(f"{path}, {'.'.join(keys)}: {cause}" if keys else f"{path}: {cause}")
            knows_model &= keys not in (["travel"], ["travel", "model"])
            if not _drop_key(given, keys):
                return StatedSettings(None)
    settings = Settings(**{name: getattr(document, name) for name in Settings.model_fields})
    return StatedSettings(settings if knows_model else None, document.files, names_a_zone)


def _parse(path: Path, diagnostics: Diagnostics) -> dict[str, Any]:
    text = decode(path, read_bytes(path, MAX_BYTES))
    if text.is_guess and not reads_as_western(re.sub(r"(?m)^ *#.*", "", text.content)):
        raise InputError(f"{path}: not UTF-8, and not Windows-1252 either; save it as UTF-8")
    if text.is_guess:
        diagnostics.note(f"{path.name} is not UTF-8, and was read as Windows-1252")
    content = re.sub(r"\r+\n?", "\n", text.content).replace("\xa0", " ").replace("\u200b", "")
    require_shallow(path, re.sub(r"(?m)^\s*#.*", "", content))
    if re.search(rf"(?m)^[ \t\[]*+(?:[^.=#\n]++\.){{{MAX_NESTING}}}", content):
        raise InputError(f"{path}: a key is nested more than {MAX_NESTING} deep, which is the limit")
    try:
        try:
            return tomllib.loads(content)
        except tomllib.TOMLDecodeError:
            return tomllib.loads(_repair_toml(content))
    except (ValueError, RecursionError) as error:
        at = re.search(r"at line (\d+)", str(error))
        line = content.split("\n")[int(at[1]) - 1].strip()[:80] if at else ""
        raise InputError(f"{path}: not valid TOML: {error}" + (f": {line!r}" if line else "")) from None


def _repair_toml(content: str) -> str:
    """Repair curly quotes, capitalised booleans and decimal commas."""
    content = re.sub(r"(?m)(= *)[“”„‘](.*?)[“”’](?=\s*(#.*)?$)", r'\1"\2"', content)
    content = re.sub(
        r"(?mi)(= *)(true|false)(?=\s*(#.*)?$)", lambda match: match[1] + match[2].lower(), content
    )
    return re.sub(r"(?m)(= *-?\d+),(\d{1,2})(?=\s*(#.*)?$)", r"\1.\2", content)


def _known_keys(
    given: dict[str, Any], model: type[BaseModel], path: Path, prefix: str, diagnostics: Diagnostics
) -> dict[str, Any]:
    """Normalise the letter case of keys and choices, and report and drop every unknown key."""
    known: dict[str, Any] = {}
    for written, value in given.items():
        key = re.sub(r"[ -]", "_", written.strip().lower())
        if key not in model.model_fields or key in known:
            cause = "given twice" if key in known else f"unknown key{_hint(key, model)}"
            diagnostics.refuse(f"{path}, {prefix}{written[:80]}: {cause}")
            continue
        kind = model.model_fields[key].annotation
        if isinstance(value, dict) and isinstance(kind, type) and issubclass(kind, BaseModel):
            value = _known_keys(value, kind, path, f"{prefix}{key}.", diagnostics)
        elif isinstance(value, str) and Literal in map(get_origin, (kind, *get_args(kind))):
            value = unicodedata.normalize("NFKC", value).strip().lower()
        elif isinstance(value, bool) and kind is float:
            value = str(value)  # Otherwise pydantic would accept it as 0 or 1.
        known[key] = value
    return known


def _hint(key: str, model: type[BaseModel]) -> str:
    for section, field in _SettingsFile.model_fields.items():
        if key in getattr(field.annotation, "model_fields", ()):
            return f"; it belongs under [{section}]"
    if key in _SettingsFile.model_fields:
        return "; it belongs at the top, before the first [section]"
    return suggest(key, model.model_fields)


def zone_name(written: str) -> str:
    try:
        return zoneinfo.ZoneInfo(written).key
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        names = {name.lower(): name for name in zoneinfo.available_timezones()}
        return names.get(written.lower().replace(" ", "_"), written)


def _drop_key(given: dict[str, Any], keys: list[str]) -> bool:
    if not keys or keys[0] not in given:
        return False
    if not (isinstance(given[keys[0]], dict) and _drop_key(given[keys[0]], keys[1:])):
        del given[keys[0]]
    return True

"""What the benchmark formats share: lines of numbers, and minutes counted from the start of a day."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from pydantic import ValidationError

from dayrunner.tables.decoding import decode, read_bytes
from dayrunner_core.errors import InputError, explain
from dayrunner_core.settings import Rules, Settings, TravelSettings

DAY_START = datetime(2026, 3, 16, 7)
"""The formats have no dates, so minute 0 is this Monday morning."""


def at_minute(minute: float, days_later: int = 0) -> datetime:
    return DAY_START + timedelta(days=days_later, seconds=round(60 * minute))


def plane_settings(name: str) -> Settings:
    """Hard deadlines on a plane, where a km takes a minute."""
    travel = TravelSettings(model="euclidean", speed_kmh=60)
    return Settings(name=name, travel=travel, rules=Rules(deadlines="hard"))


class Line(NamedTuple):
    path: Path
    number: int
    text: str

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.number}: {cause}")

    @property
    def starts_with_number(self) -> bool:
        return self.text[0].isdigit()

    def numbers(self, count: int) -> list[float]:
        words = self.text.split()
        if len(words) != count:
            raise self.error(f"expected {count} numbers, found {len(words)} fields")
        return [self._number(word) for word in words]

    def _number(self, word: str) -> float:
        try:
            if math.isfinite(value := float(word)):
                return value
        except ValueError:
            pass
        raise self.error(f"{word[:40]!r} is not a number")

    @contextmanager
    def locating_errors(self) -> Iterator[None]:
        """Adds the file and the line number to validation errors raised in the block."""
        try:
            yield
        except ValidationError as error:
            raise self.error(explain(error)) from None
        except InputError as error:
            raise self.error(str(error)) from None
        except OverflowError:
            raise self.error("a time is out of range") from None


def read_lines(path: Path) -> list[Line]:
    """The lines that are not blank."""
    text = decode(path, read_bytes(path)).content
    lines = [Line(path, n, line.strip()) for n, line in enumerate(text.splitlines(), 1) if line.strip()]
    if not lines:
        raise InputError(f"{path}: the file is empty")
    return lines

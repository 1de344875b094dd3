"""Parses text and number cells leniently. A cell that cannot be read raises `ValueError`."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Literal

from dayrunner.tables.questions import AmbiguityError
from dayrunner.tables.table import Cell
from dayrunner.tables.writing import unguard
from dayrunner_core.limits import MAX_FIELD_CHARS

DecimalMark = Literal[".", ","]

_NULL_WORDS = frozenset({"", "-", "–", "—", "null", "none", "nil", "na", "n/a", "\\n"})
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?]|#{3,})")
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u202a-\u202e\u2060]")
_FORCED_TEXT = re.compile(r'="([\w .:-]*)"')
_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(
    r"([+-]?[1-9]\d{0,2}(?P<group>[., '’])(\d{2,3}(?P=group))*\d{3})((?!(?P=group))[.,]\d+)?"
)
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}(?P<mark>[.,])\d{3}")
_YES_WORDS = {"true", "yes", "y", "1", "x", "wahr", "ja", "vrai", "oui", "verdadero", "sí", "si"}
_NO_WORDS = {"false", "no", "n", "0", "falsch", "nein", "faux", "non", "falso"}
_PRIORITIES = {
    -1: "l low niedrig baja basse economy",
    0: "m medium normal regular standard mittel media normale moyenne false no",
    1: "h high hoch alta haute priority express true yes",
    2: "c critical urgent highest dringend urgente",
}


def shown(cell: Cell) -> str:
    text = str(cell)
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def without_accents(text: str) -> str:
    return "".join(char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char))


def _clean(cell: str) -> str:
    if len(cell) > MAX_FIELD_CHARS and len(cell.strip()) > MAX_FIELD_CHARS:
        raise ValueError(f"longer than {MAX_FIELD_CHARS:,} characters, which is the limit")
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", _INVISIBLE.sub("", cell))
    cell = cell.strip()
    if cell.startswith("#") and _SPREADSHEET_ERROR.fullmatch(cell):
        raise ValueError(f"{cell} is a formula that failed or was never calculated")
    forced = cell.startswith("=") and _FORCED_TEXT.fullmatch(cell)
    return forced[1] if forced else cell


def is_null_word(text: str) -> bool:
    return text.lower() in _NULL_WORDS


def value_text(cell: str) -> str:
    """Clean a cell before it is parsed as a number or a time. Words such as "n/a" become empty."""
    text = _clean(cell).removeprefix("'")
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-")
    return "" if is_null_word(text) else text


def read_text(cell: Cell) -> str | None:
    if isinstance(cell, str):
        text = _clean(cell)
        if re.fullmatch(r"\d[.,]\d+E\+\d\d", text):
            raise ValueError(
                f"{text} is a long number that a spreadsheet has rounded; save the column as text"
            )
        return unguard(text) or None
    if isinstance(cell, float):
        if not abs(cell) < 1e15:
            raise ValueError(f"{cell} is not an exact number; save the column as text")
        return str(int(cell) if cell.is_integer() else cell)
    if cell is None or isinstance(cell, int):
        return None if cell is None else str(cell)
    raise ValueError(f"the spreadsheet has made this the date or time {cell}; save the column as text")


def read_free_text(cell: Cell) -> str | None:
    """Text for people never stops a run, so any cell is taken as it looks, up to the limit of a field."""
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    text = "" if cell is None else unguard(str(cell).strip())
    forced = _FORCED_TEXT.fullmatch(text) or re.fullmatch(r"'(\d+)", text)  # As exports protect a postcode.
    return (forced[1] if forced else text)[:MAX_FIELD_CHARS] or None


def read_names(cell: Cell) -> tuple[str, ...] | None:
    """A list such as `cold|id-check`. Letter case is ignored."""
    text = (read_text(cell) or "").lower()
    return None if text in _NULL_WORDS else tuple(filter(None, map(str.strip, re.split("[|;,]", text))))


def read_flag(cell: Cell) -> bool | None:
    """Yes or no, as spreadsheets in several languages write it."""
    text = (value_text(cell) if isinstance(cell, str) else read_text(cell) or "").lower()
    if text and text not in _YES_WORDS | _NO_WORDS:
        raise ValueError(f"{shown(cell)} is neither true nor false")
    return text in _YES_WORDS if text else None


def decimal_marks(cells: Iterable[Cell], grouping: bool) -> set[str]:
    """The separators that can only be decimal marks. `grouping` allows for thousands separators."""
    marks = set()
    for cell in cells:
        text = cell.strip()[:40] if isinstance(cell, str) else ""
        text = re.sub(r" ?[a-zA-Z]+[3³]?\.?$", "", text)  # A unit.
        match = re.search(r"([.,])\d+$", text)
        if match and (not grouping or (text.count(match[1]) == 1 and not _AMBIGUOUS.fullmatch(text))):
            marks.add(match[1])
    return marks


def read_number(cell: Cell, decimal: DecimalMark | None, grouping: bool = True) -> float | None:
    """`decimal` is needed only for a number such as 1,250."""
    if isinstance(cell, str):
        text = value_text(cell)
        number = _parse_number(text, decimal, grouping) if text else None
    elif isinstance(cell, int | float):
        number = float(cell) if abs(cell) < 1e300 else math.inf
    elif cell is None:
        return None
    else:
        raise ValueError(f"the spreadsheet has made this number the date or time {cell}")
    if number is not None and not math.isfinite(number):
        raise ValueError(f"{shown(cell)} is not a finite number")
    return number


def read_priority(cell: Cell, decimal: DecimalMark | None) -> float | None:
    """A number, or a word such as `high`."""
    word = value_text(cell).lower() if isinstance(cell, str) else ""
    ranks = [rank for rank, words in _PRIORITIES.items() if word in words.split()]
    return ranks[0] if ranks else read_number(cell, decimal)


def _parse_number(text: str, decimal: DecimalMark | None, grouping: bool) -> float:
    if negative := re.fullmatch(r"\(([\d., ]+)\)|([\d., ]+)-", text):  # Accounting style: (5) or 5-.
        text = "-" + (negative[1] or negative[2])
    if grouping and (match := _AMBIGUOUS.fullmatch(text)):
        if decimal is None:
            problem = f"in {text!r} the {match['mark']!r} may mark decimals or thousands"
            raise AmbiguityError(problem, "decimal", ".", ",")
        return float(text.replace(match["mark"], "." if match["mark"] == decimal else ""))
    if _PLAIN.fullmatch(text):
        return float(text.replace(",", "."))
    if grouping and (match := _GROUPED.fullmatch(text)):
        return float(match[1].replace(match["group"], "") + (match[4] or "").replace(",", "."))
    if re.fullmatch(r"(?i)[+-]?(nan|inf|infinity|∞)", text):
        return math.nan
    raise ValueError(f"{shown(text)} is not a number")

"""Reads degrees, and a latitude with its longitude in one cell."""

import re
from urllib.parse import unquote

from dayrunner.tables.cells import read_number, shown, value_text
from dayrunner.tables.table import Cell
from dayrunner_core.model import Place

_DEGREES = re.compile(
    r"(?P<before>[NESW])? ?(?P<degrees>[-+]?\d{1,3}(?:[.,]\d+)?) ?[°o]?"
    r"(?:(?<=[°o]) ?(?P<minutes>[0-5]?\d(?:[.,]\d+)?) ?['′’]"
    r"(?: ?(?P<seconds>[0-5]?\d(?:[.,]\d+)?) ?(?:\"|''|′′|”))?)? ?(?P<after>[NESW])?"
)
_POINT = re.compile(r"(?i)(?:SRID=4326;)?POINT ?\( ?(\S+) (\S+?) ?\)")
_MAP_PIN = re.compile(r"!3d(-?\d+\.\d+)!4d(-?\d+\.\d+)")
_MAP_QUERY = re.compile(r"(?:^geo:|[?&](?:q|query|ll|destination|daddr)=)(-?\d+\.\d+),[ +]?(-?\d+\.\d+)")
_BETWEEN = re.compile(r" ?[,;|/] ?| ")


def read_degrees(cell: Cell) -> float | None:
    """`-3.7`, `3.7° W` or `3°42'00"W`."""
    match = isinstance(cell, str) and _DEGREES.fullmatch(value_text(cell))
    if not match:
        return read_number(cell, None, grouping=False)
    texts = match.group("degrees", "minutes", "seconds")
    degrees, minutes, seconds = (abs(float((text or "0").replace(",", "."))) for text in texts)
    side = match["before"] or match["after"]
    if (match["before"] and match["after"]) or (side and texts[0].startswith("-")):
        raise ValueError(f"{shown(cell)} gives its direction twice")
    sign = -1 if side in ("S", "W") or texts[0].startswith("-") else 1
    return sign * (round(degrees + minutes / 60 + seconds / 3600, 7) if texts[1] else degrees)


def read_coordinates(cell: Cell, lon_first: bool = False) -> Place | None:
    """As latitude and longitude. A cell that says which is which overrules `lon_first`."""
    text = value_text(cell) if isinstance(cell, str) else "" if cell is None else str(cell)
    if not text:
        return None
    if link := _MAP_PIN.search(text) or _MAP_QUERY.search(unquote(text)):
        return float(link[1]), float(link[2])
    if point := _POINT.fullmatch(text):
        text, lon_first = f"{point[1]} {point[2]}", True
    text = text.strip("()[] ")
    cuts = [(text[: gap.start()], text[gap.end() :]) for gap in _BETWEEN.finditer(text[:80])]
    pairs = [pair for pair in cuts if all(map(_is_precise, pair))]
    if len(pairs) != 1:
        raise ValueError(f"{shown(cell)} is not a place such as 40.4301, -3.6912")
    if sides := re.findall("[NESW]", text):
        lon_first = sides[0] in "EW"
    first, second = (read_degrees(half) or 0.0 for half in pairs[0])
    return (second, first) if lon_first else (first, second)


def _is_precise(text: str) -> bool:
    """Whole degrees are no address, and `40,43` is one number rather than two."""
    match = _DEGREES.fullmatch(text)
    return bool(match and (match["minutes"] or re.search("[.,]", match["degrees"])))

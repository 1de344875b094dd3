"""The drivers' sheets: one page that prints them all, and one for each vehicle to send to a phone."""

import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime, time
from pathlib import Path

from dayrunner.outputs import SHEETS
from dayrunner.outputs.pages import render
from dayrunner.outputs.pages.sketches import round_sketch
from dayrunner.outputs.rounds import DriverRound, LeftOut, RoundStop
from dayrunner.scenarios.timestamps import END_OF_DAY
from dayrunner_core.clock import to_datetime
from dayrunner_core.model import Quantities
from dayrunner_core.settings import Settings

VEHICLE_SHEETS = "sheets"


def write_sheets(
    folder: Path, rounds: Sequence[DriverRound], left_out: Sequence[LeftOut], settings: Settings
) -> None:
    def write(path: Path, own: Sequence[DriverRound], title: str, unplanned: Sequence[LeftOut]) -> None:
        render(
            "sheets.html",
            path,
            title=title,
            rounds=[(each, round_sketch(each, settings.travel.geographic)) for each in own],
            left_out=unplanned,
            settings=settings,
            clock=lambda at: f"{to_datetime(at, settings.zone):%H:%M}",
            windows=lambda stop: _windows(stop, settings),
            amounts=_amounts,
        )

    write(folder / SHEETS, rounds, "Sheets", left_out)
    by_vehicle = defaultdict[str, list[DriverRound]](list)
    for each in rounds:
        by_vehicle[each.vehicle_id].append(each)
    (folder / VEHICLE_SHEETS).mkdir()
    for number, (vehicle_id, own) in enumerate(by_vehicle.items(), start=1):
        path = folder / VEHICLE_SHEETS / f"{re.sub(r'[^A-Za-z0-9-]+', '_', vehicle_id)[:60]}.html"
        write(path.with_stem(f"{path.stem}.{number}") if path.exists() else path, own, vehicle_id, ())


def sheet_files(folder: Path) -> list[Path]:
    """The vehicles' sheets there. Other pages are the user's own."""
    pages = (folder / VEHICLE_SHEETS).glob("*.html")
    return [page for page in pages if page.is_file() and b'<article class="sheet"' in page.read_bytes()]


def _windows(stop: RoundStop, settings: Settings) -> list[str]:
    """Leaves out the start and the end of the stop's own day, which limit nothing."""
    day = to_datetime(stop.row.service_start, settings.zone).date()

    def text(at: int | None, no_limit: time) -> str:
        local = None if at is None else to_datetime(at, settings.zone).replace(tzinfo=None)
        if local is None or local == datetime.combine(day, no_limit):
            return ""
        return f"{local:%H:%M}" if local.date() == day else f"{local.day} {local:%b %H:%M}"

    ends = ((text(opens, time()), text(closes, END_OF_DAY)) for opens, closes in stop.windows)
    return [f"{a}–{b}" if a and b else f"from {a}" if a else f"by {b}" for a, b in ends if a or b]


def _amounts(load: Quantities) -> str:
    def amount(name: str, size: float) -> str:
        number = f"{size:,.3f}".rstrip("0").removesuffix(".")
        return f"{number} (load {name})" if name.isdigit() else f"{number} {name.replace('_', ' ')}".rstrip()

    return ", ".join(amount(*each) for each in load.items())

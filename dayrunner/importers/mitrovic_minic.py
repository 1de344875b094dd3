"""Mitrović-Minić's dynamic pickup and delivery instances."""

import re
from pathlib import Path

from dayrunner.importers.lines import DAY_START, at_minute, plane_settings, read_lines
from dayrunner_core.errors import InputError
from dayrunner_core.inputs.rows import RequestRow, ShiftRow
from dayrunner_core.inputs.scenario import Scenario

DEPOT_X, DEPOT_Y = 20, 30
HISTORY_INSTANCES = range(10, 20)
_FILE_NAME = re.compile(r"(?P<series>(?P<set>[^_]+)_.*_)(?P<instance>\d{3})")


def read(path: Path) -> Scenario:
    requests = _requests(path)
    name, history_files = path.stem, []
    if match := _FILE_NAME.fullmatch(path.stem):
        name = f"{match['set']} {len(requests)} requests, instance {int(match['instance'])}"
        siblings = (path.with_stem(f"{match['series']}{number:03}") for number in HISTORY_INSTANCES)
        history_files = [sibling for sibling in siblings if sibling != path and sibling.is_file()]
    fleet_size = 40 if len(requests) <= 100 else 150 if len(requests) <= 500 else 200
    return Scenario(
        settings=plane_settings(name),
        requests=requests,
        shifts=tuple(
            ShiftRow(id=f"v{number}", start_x=DEPOT_X, start_y=DEPOT_Y, shift_start=DAY_START)
            for number in range(fleet_size)
        ),
        history=tuple(_requests(file, days_later=-age) for age, file in enumerate(history_files, start=1)),
    )


def _requests(path: Path, days_later: int = 0) -> tuple[RequestRow, ...]:
    lines = read_lines(path)
    requests: list[RequestRow] = []
    for line in lines:
        if not line.starts_with_number and not requests:
            continue
        number, known, *stops = line.numbers(12)
        # The pickup's latest minute and the delivery's earliest follow from the direct travel time.
        pickup_minutes, pickup_x, pickup_y, ready, _ = stops[:5]
        delivery_minutes, delivery_x, delivery_y, _, due = stops[5:]
        with line.locating_errors():
            request = RequestRow(
                id=f"r{number:.0f}",
                created_at=at_minute(known, days_later),
                pickup_x=pickup_x,
                pickup_y=pickup_y,
                delivery_x=delivery_x,
                delivery_y=delivery_y,
                ready_at=at_minute(ready, days_later) if ready > known else None,
                due_at=at_minute(due, days_later),
                pickup_minutes=pickup_minutes or None,
                delivery_minutes=delivery_minutes or None,
            )
        requests.append(request)
    if not requests:
        raise InputError(f"{path}: no line holds a request's 12 numbers")
    for line in lines[:4]:
        stated = re.fullmatch(r"Number of requests is (\d{1,9})", line.text)
        if stated and int(stated[1]) != len(requests):
            raise line.error(f"{stated[1]} requests are announced, but the file holds {len(requests)}")
    return tuple(requests)

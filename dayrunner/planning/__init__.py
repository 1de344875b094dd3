"""`plan`: from one file of orders to routes, drivers' sheets and a scenario to edit."""

import datetime
import os
import tempfile
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from dayrunner.outputs import ROUTES_WORKBOOK
from dayrunner.outputs.folder import replacing
from dayrunner.outputs.pages.sheets import sheet_files, write_sheets
from dayrunner.outputs.results import RunResult
from dayrunner.outputs.rounds import DriverRound, LeftOut, driver_rounds, not_served
from dayrunner.outputs.workbook import write_workbook
from dayrunner.planning.options import PlanOptions
from dayrunner.planning.order_list import OrderList, OrderListReader
from dayrunner.planning.own_columns import load_own_columns, save_own_columns
from dayrunner.planning.readings import ColumnReading
from dayrunner.progress import Progress, silent
from dayrunner.runs.single import run
from dayrunner.runs.wiring import Options, StrategyChoice, WaitingChoice
from dayrunner.scenarios import load, save
from dayrunner.scenarios.addresses import ADDRESSES
from dayrunner.scenarios.saving import OWN_COLUMNS
from dayrunner_core.errors import InputError
from dayrunner_core.inputs.scenario import Scenario

SCENARIO = "scenario"


@dataclass(frozen=True, slots=True, kw_only=True)
class PlanResult(RunResult):
    scenario: Scenario = field(repr=False)
    readings: tuple[ColumnReading, ...] = field(repr=False)
    assumptions: tuple[str, ...] = field(repr=False)
    left_out: tuple[LeftOut, ...]
    """Every order that is on no sheet, with the reason."""
    rounds: tuple[DriverRound, ...] = field(repr=False)


def plan(
    file: str | os.PathLike[str],
    depot: tuple[float, float] | str | None = None,
    vehicles: int | None = None,
    out: str | os.PathLike[str] | None = None,
    *,
    capacity: float | str | Mapping[str, float] | None = None,
    shift: str | None = None,
    date: datetime.date | str | None = None,
    timezone: str | None = None,
    stop_minutes: float | None = None,
    speed_kmh: float | None = None,
    osrm: str | None = None,
    reading: Mapping[str, Any] | None = None,
    geocoder: str | None = None,
    geocoder_options: Mapping[str, str] | None = None,
    geocoder_rate: float = 1,
    skip_bad_rows: bool = False,
    strategy: StrategyChoice | None = None,
    waiting: WaitingChoice | None = None,
    options: Options | None = None,
    seed: int = 0,
    progress: Progress = silent,
    on_read: Callable[[OrderList], None] | None = None,
) -> PlanResult:
    """Plan a file of orders, or a scenario's folder. Nothing is written unless `out` is given.

    `on_read` is called before the search, which may take a while.
    """
    path = Path(file)
    terms = {"depot": depot, "vehicles": vehicles, "capacity": capacity, "shift": shift, "date": date}
    terms |= {"timezone": timezone, "stop_minutes": stop_minutes, "speed_kmh": speed_kmh, "osrm": osrm}
    if path.is_dir():
        orders = _from_folder(path, terms | {"geocoder": geocoder, **(reading or {})}, skip_bad_rows)
    else:
        _require_depot_and_fleet(terms)
        with ExitStack() as stack:
            folder = Path(out or stack.enter_context(tempfile.TemporaryDirectory(prefix="dayrunner-")))
            _refuse_to_overwrite(path, folder)
            reader = OrderListReader(path, stated := PlanOptions.of(reading or {}, **terms))
            if geocoder:
                from dayrunner.scenarios.geocoding import GeocoderChoice, look_up  # geopy is slow to import.

                choice = GeocoderChoice(geocoder, geocoder_options or {}, geocoder_rate)
                look_up(
                    reader.unplaced_addresses(), folder / SCENARIO / ADDRESSES, choice, stated.depot, progress
                )
            orders = _saved(reader.finish(folder / SCENARIO / ADDRESSES, skip_bad_rows), folder / SCENARIO)
    if on_read:
        on_read(orders)
    with ExitStack() as stack:
        staging = stack.enter_context(replacing(Path(out))) if out else None
        result = run(orders.scenario, strategy, waiting, options, seed, staging, progress)
        left_out = (*not_served(result, orders.own_columns.rows), *orders.left_out)
        rounds = tuple(driver_rounds(result, orders.scenario))
        if staging:
            write_sheets(staging, rounds, left_out, result.settings)
            write_workbook(staging / ROUTES_WORKBOOK, rounds, left_out, orders.own_columns, result.settings)
            new_sheets = {page.name for page in sheet_files(staging)}
    for page in sheet_files(Path(out)) if out else ():
        if page.name not in new_sheets:
            page.unlink()  # Its vehicle is no longer used.
    return PlanResult(
        **{each.name: getattr(result, each.name) for each in fields(result)},
        scenario=orders.scenario,
        readings=orders.readings,
        assumptions=orders.assumptions,
        left_out=left_out,
        rounds=rounds,
    )


def _from_folder(folder: Path, terms: Mapping[str, object], skip_bad_rows: bool) -> OrderList:
    if given := [name for name, value in terms.items() if value is not None]:
        raise InputError(f"{given[0]}: {folder} is a scenario, which has its own; edit its files instead")
    scenario = load(folder, skip_bad_rows)
    own_columns, left_out = load_own_columns(folder / OWN_COLUMNS, scenario)
    return OrderList(scenario, own_columns, left_out=left_out)


def _require_depot_and_fleet(terms: Mapping[str, object]) -> None:
    if terms["depot"] is None or terms["vehicles"] is None:
        raise InputError("a file of orders needs --depot LAT,LON and --vehicles N")


def _refuse_to_overwrite(path: Path, out: Path) -> None:
    outputs = [(out / name).resolve() for name in (ROUTES_WORKBOOK, "stops.csv", "outcomes.csv")]
    if path.resolve() in outputs or path.resolve().parent == (out / SCENARIO).resolve():
        raise InputError(f"{out}: the plan would replace {path}, which it reads; choose another folder")


def _saved(orders: OrderList, folder: Path) -> OrderList:
    """What is planned is read back from the folder, so that running the folder gives the same routes."""
    save(orders.scenario, folder)
    save_own_columns(folder / OWN_COLUMNS, orders.own_columns, orders.left_out)
    return replace(orders, scenario=replace(load(folder), notes=orders.scenario.notes))

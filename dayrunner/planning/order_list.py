"""Makes a scenario of one file of orders, and records how it read the file and what it assumed."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime, time
from pathlib import Path
from statistics import median_low
from typing import Any

from dayrunner.outputs.rounds import LeftOut
from dayrunner.outputs.workbook import OwnColumns
from dayrunner.planning import workdays
from dayrunner.planning.options import USUAL_STOP_MINUTES, Hours, PlanOptions
from dayrunner.planning.own_columns import own_columns_of
from dayrunner.planning.readings import ColumnReading, column_readings
from dayrunner.scenarios import days, plausibility
from dayrunner.scenarios.addresses import place_addresses, read_addresses, unplaced_stops
from dayrunner.scenarios.columns import REQUESTS
from dayrunner.scenarios.diagnostics import Diagnostics
from dayrunner.scenarios.kinds import load_prefix
from dayrunner.scenarios.loading import FAULTS_SHOWN
from dayrunner.scenarios.loads import Dimension, dimension_name
from dayrunner.scenarios.reader import RecordReader
from dayrunner.scenarios.records import TableRecords
from dayrunner.scenarios.rows import parse_requests
from dayrunner.scenarios.timestamps import complete_times, local, times_as_written
from dayrunner.scenarios.vocabulary import parse_heading
from dayrunner.tables.cells import shown
from dayrunner.tables.questions import AmbiguityError, CommandRemedies
from dayrunner_core.clock import time_of_day
from dayrunner_core.errors import InputError
from dayrunner_core.inputs.fields import quantity_fields
from dayrunner_core.inputs.rows import WINDOW_FIELDS, RequestRow, ShiftRow
from dayrunner_core.inputs.scenario import Scenario

_LAYOUT = replace(REQUESTS, required=(), inactive={"depot": "--depot gives the depot"})
_CANCELLED = re.compile(r"(?i)cancell?ed|voided|refunded|storniert|cancelad[oa]|anulad[oa]|annulée?")
_DONE = re.compile(r"(?i)delivered|fulfilled|completed?|zugestellt|entregad[oa]|livrée?")


@dataclass(frozen=True)
class OrderList:
    scenario: Scenario
    """Its requests have no `created_at`, so that they stay known from the start if a shift is moved."""
    own_columns: OwnColumns
    readings: tuple[ColumnReading, ...] = ()
    assumptions: tuple[str, ...] = ()
    left_out: tuple[LeftOut, ...] = ()


class OrderListReader:
    def __init__(self, path: Path, options: PlanOptions) -> None:
        self._path, self._options, self._settings = path, options, options.settings(path.stem)
        self._zone, self._diagnostics = self._settings.zone, Diagnostics(remedies=CommandRemedies())
        reader = RecordReader(options.files, self._zone, self._diagnostics)
        self._orders = reader.read(path, _LAYOUT, [Dimension.called(name) for name in options.capacity])
        self._assumptions: list[str] = []
        self._reasons: dict[int, str] = {}  # By row number: why an order is left out.
        if not self._orders.row_numbers:
            raise InputError(f"{path}: no orders")
        self._name_orders()
        self._ids = dict(zip(self._orders.row_numbers, self._orders.columns["id"], strict=True))
        self._leave_out_cancelled()
        self._shifts = self._settle_times()
        self._capacity = self._settle_capacity()
        self._stop_at_faults(of_rows=False)

    def unplaced_addresses(self) -> list[str]:
        return [each.address for each in unplaced_stops(self._orders)]

    def finish(self, addresses: Path, skip_bad_rows: bool) -> OrderList:
        orders = self._orders
        place_addresses(orders, read_addresses(addresses), addresses)
        self._fill_stop_minutes()
        table = parse_requests(orders, self._settings)
        self._check_places()
        requests = table.valid_rows()
        self._stop_at_faults(of_rows=not (skip_bad_rows and requests))
        for text, row in self._diagnostics.faults:
            self._reasons.setdefault(row[1] if row else 0, text.removeprefix(f"{self._path}, "))
        shifts = tuple(self._fleet(requests))
        ids = {
            n: name if n not in orders.bad_rows else f"{name or ''} (row {n})".strip()
            for n, name in self._ids.items()
        }
        return OrderList(
            Scenario(
                settings=self._settings,
                requests=requests,
                shifts=shifts,
                notes=tuple(self._diagnostics.notes),
            ),
            own_columns_of(orders, ids),
            column_readings(orders),
            (*self._assumptions, self._travel_in_words()),
            tuple(LeftOut(ids[number], reason) for number, reason in sorted(self._reasons.items())),
        )

    def _stop_at_faults(self, of_rows: bool) -> None:
        faults = self._diagnostics.faults
        only_of_rows = all(fault.row for fault in faults)
        if faults and (of_rows or not only_of_rows):
            hint = "\n--skip-bad-rows plans without such rows." if only_of_rows else ""
            raise InputError(self._diagnostics.report(100 * FAULTS_SHOWN) + hint)

    def _name_orders(self) -> None:
        orders = self._orders
        ids = orders.columns.get("id", [])
        is_own = any(each.column == "id" for each in orders.sources)
        if not any(ids) or not (is_own or (all(ids) and len(set(ids)) == len(ids))):
            orders.columns["id"] = [f"row-{number}" for number in orders.row_numbers]
            self._assumptions.append("No column holds an id, so each order is named after its row.")

    def _leave_out(self, reasons: Mapping[int, str], note: str) -> None:
        """`reasons` is by row number."""
        orders = self._orders
        orders.note_rows(sorted(reasons), note)
        orders.remove({index for index, number in enumerate(orders.row_numbers) if number in reasons})
        self._diagnostics.faults[:] = [
            f for f in self._diagnostics.faults if not (f.row and f.row[1] in reasons)
        ]
        self._reasons |= reasons
        if not orders.row_numbers:
            raise InputError(f"{self._path}: no order is left to plan; the last were {note}")

    def _leave_out_cancelled(self) -> None:
        orders = self._orders
        times = zip(orders.row_numbers, orders.columns.pop("cancelled_at", ()), strict=False)
        cancelled, done = {number for number, at in times if at is not None}, set()
        for source in (each for each in orders.sources if not each.column and not each.why_not_read):
            if "status" in parse_heading(source.heading).concepts:
                statuses = zip(source.table.rows, source.cells(), strict=True)
                words = {number: str(cell).strip() for (number, _), cell in statuses if number in self._ids}
                cancelled |= {number for number, word in words.items() if _CANCELLED.fullmatch(word)}
                done |= {number for number, word in words.items() if _DONE.fullmatch(word)}
                source.leave_out("only shows which orders are cancelled")
        orders.note_rows(
            sorted(done - cancelled), "warning: marked as done already, but planned all the same"
        )
        self._leave_out(dict.fromkeys(cancelled, "It is cancelled."), "cancelled, and so not planned")

    def _settle_times(self) -> list[tuple[datetime, datetime]]:
        """Gives every time its date. Returns the start and the end of each day's shift."""
        orders, options, zone = self._orders, self._options, self._zone
        placed = workdays.take_out_created_at(orders, zone if options.timezone else None)
        self._require_zone()
        written = days.written_days(orders, zone)
        today = datetime.now(zone if options.timezone else None).date()
        undated = workdays.day_of_undated_list(max(filter(None, placed), default=None), today)
        day = options.date or min(written, default=undated)
        complete_times(orders, options.files, zone, day if options.date or len(written) < 2 else None)
        placed_by_row = dict(zip(orders.row_numbers, placed, strict=True))
        if options.date:
            spans = zip(orders.row_numbers, days.order_spans(orders, zone), strict=True)
            hours = options.shift or workdays.USUAL_SHIFT
            other = {
                n: f"It is for {span.day}."
                for n, span in spans
                if workdays.is_for_another_day(span, day, hours)
            }
            self._leave_out(other, f"for another day than {day}, and so not planned")
        own_days = (
            [day]
            if options.date
            else sorted({s.day for s in days.order_spans(orders, zone) if s.day}) or [day]
        )
        if (own_days[-1] - own_days[0]).days >= workdays.MAX_DAYS:
            raise InputError(
                f"{self._path}: it runs from {own_days[0]} to {own_days[-1]}; give --date to plan one day"
            )
        hours = options.shift or workdays.shift_covering(list(days.order_spans(orders, zone)))
        self._assume_times(own_days, hours, is_dated=bool(written))
        shifts = [
            (midnight + hours[0], midnight + hours[1])
            for midnight in (datetime.combine(each, time()) for each in own_days)
        ]
        self._hold_until_placed(placed_by_row, shifts[0][0])
        return shifts

    def _require_zone(self) -> None:
        for _, at in () if self._options.timezone else times_as_written(self._orders):
            if isinstance(at, datetime) and at.tzinfo:
                question = AmbiguityError(
                    f"{at.isoformat()} has a UTC offset, but the shift is in local time", "timezone"
                )
                raise InputError(
                    f"{self._path}: {self._diagnostics.remedies.answer(question)}, such as Europe/Madrid"
                )

    def _hold_until_placed(self, placed_by_row: Mapping[int, datetime | None], starts_at: datetime) -> None:
        orders, held = self._orders, []
        for index, number in enumerate(orders.row_numbers):
            if (placed_at := placed_by_row[number]) and placed_at > starts_at:
                ready_at, pickup_by, several = (
                    orders.column(n)[index] for n in (*WINDOW_FIELDS["pickup"], "pickup_windows")
                )
                is_missed = pickup_by and local(pickup_by, self._zone) < placed_at
                if not (several or is_missed or (ready_at and local(ready_at, self._zone) >= placed_at)):
                    orders.column("ready_at")[index] = placed_at
                    held.append(number)
        orders.note_rows(held, "placed after the shift starts, and so not ready before then")

    def _assume_times(self, own_days: list[date], hours: Hours, is_dated: bool) -> None:
        if not self._options.date:
            names = ", ".join(f"{day:%A} {day}" for day in own_days)
            why = "as the file says" if is_dated else "as the file names no day"
            self._assumptions.append(f"The vehicles work on {names}, {why} (--date).")
        if not self._options.shift:
            start, end = (time_of_day(round(each.total_seconds())) for each in hours)
            self._assumptions.append(f"They may work from {start} to {end} (--shift).")
        if not self._options.timezone:
            self._assumptions.append("All times are local, and outputs label them UTC (--timezone).")

    def _settle_capacity(self) -> dict[str, float]:
        orders, capacity = self._orders, dict(self._options.capacity)
        loads = [
            dimension_name(c)
            for c, values in orders.columns.items()
            if load_prefix(c) == "load" and any(values)
        ]
        if "" in capacity and "" not in loads:
            unlimited = [name for name in loads if name not in capacity]
            if unlimited[1:]:
                example = ", ".join(f"{name}={capacity['']:g}" for name in unlimited)
                self._diagnostics.refuse(
                    f"{self._path}: it has several loads; name them, as in --capacity {example!r}"
                )
            elif unlimited:
                capacity[unlimited[0]] = capacity.pop("")
            else:
                capacity["orders"], orders.columns["load_orders"] = (
                    capacity.pop(""),
                    [1] * len(orders.row_numbers),
                )
                self._assumptions.append("No column holds a load, so the capacity counts orders.")
        for name in self._options.capacity:
            if name and Dimension(name).column("load") not in orders.columns and orders.header_is_valid:
                remedy = self._diagnostics.remedies.map(_LAYOUT.name, "HEADING", f"load_{name}")
                self._diagnostics.refuse(
                    f"{self._path}: --capacity limits {shown(name)}, but no column holds that; {remedy}"
                )
        for name in capacity:
            amounts = zip(
                orders.row_numbers, orders.columns.get(Dimension(name).column("load"), ()), strict=False
            )
            empty = [number for number, amount in amounts if amount is None and number not in orders.bad_rows]
            orders.note_rows(empty, "the load is empty, and so takes no room")
        if loads and not capacity:
            self._assumptions.append("A vehicle has room for any load (--capacity).")
        elif capacity:
            self._assumptions.append("A vehicle may come back to the depot to load again.")
        return capacity

    def _fill_stop_minutes(self) -> None:
        orders, stated, is_used = self._orders, self._options.stop_minutes, False
        for stop in WINDOW_FIELDS:
            for index, lat in enumerate(orders.columns.get(f"{stop}_lat", ())):
                if lat is not None and (minutes := orders.column(f"{stop}_minutes"))[index] is None:
                    minutes[index], is_used = USUAL_STOP_MINUTES if stated is None else stated, True
        if is_used and stated is None:
            self._assumptions.append(
                f"A stop takes {USUAL_STOP_MINUTES} minutes where the file does not say (--stop-minutes)."
            )

    def _check_places(self) -> None:
        """The depot is judged by the orders first, so that a slip in it does not make every row a fault."""
        depot, radius_km = self._options.depot, self._settings.rules.service_radius_km
        places = [place for *_, place in plausibility.places_in(self._orders) if place != (0, 0)]
        if not places:
            return
        middle = median_low(lat for lat, _ in places), median_low(lon for _, lon in places)
        away_km = plausibility.rough_km(depot, middle)
        is_swapped = (
            away_km > plausibility.NEAR_KM and plausibility.rough_km(depot[::-1], middle) < away_km / 5
        )
        if away_km > radius_km or is_swapped:
            cause = (
                "are latitude and longitude swapped in one of them?" if is_swapped else "is a sign missing?"
            )
            raise InputError(
                f"--depot {depot[0]:g},{depot[1]:g} is {away_km:,.0f} km from the orders in {self._path}, "
                f"which lie around {middle[0]:g},{middle[1]:g}; {cause}"
            )
        fleet = TableRecords(
            self._path, self._diagnostics, [1], {"start_lat": [depot[0]], "start_lon": [depot[1]]}
        )
        plausibility.check_places(fleet, [self._orders], radius_km)

    def _fleet(self, requests: tuple[RequestRow, ...]) -> Iterator[ShiftRow]:
        (lat, lon), skills = self._options.depot, sorted({skill for row in requests for skill in row.skills})
        if skills:
            self._assumptions.append(
                f"Every vehicle has the skills {', '.join(skills)}; edit vehicles.csv if not."
            )
        terms: dict[str, Any] = {
            "start_lat": lat,
            "start_lon": lon,
            "end_lat": lat,
            "end_lon": lon,
            "skills": skills,
        }
        terms |= quantity_fields("capacity", self._capacity)
        for number in range(1, self._options.vehicles + 1):
            for start, end in self._shifts:
                yield ShiftRow(id=f"van-{number}", shift_start=start, shift_end=end, **terms)

    def _travel_in_words(self) -> str:
        travel = self._settings.travel
        if travel.model == "osrm":
            return f"Routes start and end at the depot, and follow the roads of {travel.url}."
        return (
            f"Routes start and end at the depot. Drives are {travel.detour:g} times the straight line, "
            f"at {travel.speed_kmh:g} km/h (--speed-kmh, --osrm)."
        )

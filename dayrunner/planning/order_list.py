"""Makes a scenario of one file of orders, and records how it read the file and what it assumed."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime, time
from pathlib import Path
from statistics import median_low

from dayrunner.outputs.rounds import LeftOut
from dayrunner.outputs.workbook import OwnColumns
from dayrunner.planning import workdays
from dayrunner.planning.cancellations import cancelled_rows
from dayrunner.planning.capacities import settle_capacity
from dayrunner.planning.options import USUAL_STOP_MINUTES, Hours, PlanOptions
from dayrunner.planning.own_columns import OwnCells
from dayrunner.planning.readings import ColumnReading, column_readings
from dayrunner.scenarios import days, plausibility
from dayrunner.scenarios.addresses import place_addresses, read_addresses, unplaced_stops
from dayrunner.scenarios.columns import REQUESTS
from dayrunner.scenarios.combining import combine
from dayrunner.scenarios.diagnostics import Diagnostics
from dayrunner.scenarios.kinds import place_prefix
from dayrunner.scenarios.loading import FAULTS_SHOWN
from dayrunner.scenarios.loads import Dimension
from dayrunner.scenarios.reader import RecordReader
from dayrunner.scenarios.records import TableRecords
from dayrunner.scenarios.rows import parse_requests
from dayrunner.scenarios.timestamps import complete_times, forget_dates_of_ordering, local, times_as_written
from dayrunner.tables.questions import AmbiguityError, CommandRemedies
from dayrunner_core.clock import time_of_day
from dayrunner_core.errors import InputError
from dayrunner_core.inputs.fields import quantity_fields
from dayrunner_core.inputs.rows import WINDOW_FIELDS, RequestRow, ShiftRow
from dayrunner_core.inputs.scenario import Scenario

_LAYOUT = replace(REQUESTS, required=(), inactive={"depot": "--depot gives the depot"})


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
        self._orders = orders = reader.read_rows(path, _LAYOUT, list(map(Dimension.called, options.capacity)))
        self._assumptions: list[str] = []
        self._left_out: dict[int, LeftOut] = {}  # By row number.
        if not orders.row_numbers:
            raise InputError(f"{path}: no orders")
        self._own = OwnCells(orders)
        cancelled = cancelled_rows(orders)
        self._leave_out(dict.fromkeys(cancelled.marked, "It is cancelled."), "cancelled, and so not planned")
        self._remove(cancelled.further_lines)
        combine(orders)
        self._name_orders()
        self._shifts = self._settle_times()
        self._capacity, assumed = settle_capacity(orders, options.capacity)
        self._assumptions += assumed
        self._stop_at_faults(of_rows=False)

    def unplaced_addresses(self) -> list[str]:
        return [each.address for each in unplaced_stops(self._orders)]

    def finish(self, addresses: Path, skip_bad_rows: bool) -> OrderList:
        orders = self._orders
        place_addresses(orders, read_addresses(addresses), addresses, self._options.depot)
        self._refuse_rows_without_a_place()
        self._fill_stop_minutes()
        table = parse_requests(orders, self._settings)
        self._check_places()
        requests = table.valid_rows()
        self._stop_at_faults(of_rows=not (skip_bad_rows and requests))
        faults = {
            row[1]: text.removeprefix(f"{self._path}, ") for text, row in self._diagnostics.faults if row
        }
        self._leave_out(faults, "not planned, because of faults")
        shifts, notes = tuple(self._fleet(requests)), tuple(self._diagnostics.notes)
        ids = zip(orders.columns["id"], orders.row_numbers, strict=True)
        return OrderList(
            Scenario(settings=self._settings, requests=requests, shifts=shifts, notes=notes),
            OwnColumns(self._own.headings, {name: self._own.of(number) for name, number in ids}),
            column_readings(orders),
            (*self._assumptions, self._travel_in_words()),
            tuple(each for _, each in sorted(self._left_out.items())),
        )

    def _refuse_rows_without_a_place(self) -> None:
        orders = self._orders
        places = [values for name, values in orders.columns.items() if place_prefix(name)]
        for number, *cells in zip(orders.row_numbers, *places, strict=True) if places else ():
            if number not in orders.bad_rows and all(cell is None for cell in cells):
                hint = "If the row heads a day or a kind of order, put that into a column of its own"
                orders.refuse(number, f"no place is given. {hint}")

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
        labels = [orders.columns[name] for name in ("id", "reference") if name in orders.columns]
        for index, number in enumerate(orders.row_numbers):
            if number in reasons:
                name = next(filter(None, (cells[index] for cells in labels)), f"row-{number}")
                self._left_out[number] = LeftOut(name, reasons[number], self._own.of(number))
        self._remove(reasons)

    def _remove(self, numbers: Collection[int]) -> None:
        orders = self._orders
        orders.remove({index for index, number in enumerate(orders.row_numbers) if number in numbers})
        self._diagnostics.forget_rows(numbers)
        if not orders.row_numbers:
            raise InputError(f"{self._path}: no order is left to plan. {self._diagnostics.notes[-1]}")

    def _settle_times(self) -> list[tuple[datetime, datetime]]:
        """Gives every time its date. Returns the start and the end of each day's shift."""
        orders, options, zone = self._orders, self._options, self._zone
        placed = workdays.take_out_created_at(orders, zone if options.timezone else None)
        forget_dates_of_ordering(orders, placed, zone)
        self._require_zone()
        has_timestamps = any(isinstance(at, datetime) for _, at in times_as_written(orders))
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
        planned = list(days.order_spans(orders, zone))
        own_days = [day] if options.date else sorted({span.day for span in planned if span.day}) or [day]
        if (own_days[-1] - own_days[0]).days >= workdays.MAX_DAYS:
            raise InputError(
                f"{self._path}: it runs from {own_days[0]} to {own_days[-1]}; give --date to plan one day"
            )
        hours = options.shift or workdays.shift_covering(planned)
        if not options.shift and hours[0] < workdays.EARLIEST_ASSUMED_START:
            raise InputError(
                f"{self._path}: an order is due at night. If that is meant, give --shift; "
                "if the afternoon is, write 15:00 for 3:00"
            )
        if not has_timestamps:
            workdays.fit_to_night_shift(orders, planned, hours)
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
        places = {"start_lat": lat, "start_lon": lon, "end_lat": lat, "end_lon": lon}
        terms = {**places, "skills": skills, **quantity_fields("capacity", self._capacity)}
        for number in range(1, self._options.vehicles + 1):
            for start, end in self._shifts:
                yield ShiftRow.model_validate(
                    terms | {"id": f"van-{number}", "shift_start": start, "shift_end": end}
                )

    def _travel_in_words(self) -> str:
        travel = self._settings.travel
        if travel.model == "osrm":
            return f"Routes start and end at the depot, and follow the roads of {travel.url}."
        return (
            f"Routes start and end at the depot. Drives are {travel.detour:g} times the straight line, "
            f"at {travel.speed_kmh:g} km/h (--speed-kmh, --osrm)."
        )

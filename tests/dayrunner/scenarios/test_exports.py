"""Columns as firms name and fill them: each is read rightly, asked about, or harmless."""

import zipfile
from datetime import date

import pytest

import dayrunner
from dayrunner.scenarios import check, load
from tests.support.folders import as_text, workbook

ORDER = {"id": "a", "created_at": "2026-05-18 07:00", "delivery_lat": 40.42, "delivery_lon": -3.71}
VAN = {"id": "van", "start_lat": 40.41, "start_lon": -3.7, "capacity_kg": 100}
NO_PLACE = {"delivery_lat": None, "delivery_lon": None}
BARE = NO_PLACE | {"Latitude": 40.42, "Longitude": -3.71}
COLLECTION = {"pickup_lat": 40.42, "pickup_lon": -3.71}
MORNING = {"deliver_after": "18 09:00", "due_at": "18 12:00"}


def table(usual, *rows):
    rows = [{name: cell for name, cell in (usual | row).items() if cell is not None} for row in rows]
    header = list(dict.fromkeys(name for row in rows for name in row))
    return [header, *([row.get(name, "") for name in header] for row in rows)]


def write(folder, *orders, van=None, delimiter=","):
    folder.write("vehicles.csv", as_text(table(VAN, van or {})))
    return folder.write("requests.csv", as_text(table(ORDER, *orders), delimiter=delimiter))


def terms(row, usual=ORDER):
    """What the row has beyond the usual cells. Times are day and time."""

    def short(value):
        return f"{value:%d %H:%M}" if isinstance(value, date) else value

    fields = row.model_dump(exclude_none=True, exclude_defaults=True, exclude={"created_at"})
    return {name: short(value) for name, value in fields.items() if usual.get(name) != value}


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ({"Time window from": "09:00", "Time window to": "12:00"}, MORNING),
        ({"Earliest Time": "9am", "Latest Time": "12pm"}, MORNING),
        ({"TIMEWINDOW_START": "0900", "TIMEWINDOW_STOP": "1200"}, MORNING),
        ({"completeAfter": "2026-05-18 09:00", "completeBefore": "2026-05-18 12:00"}, MORNING),
        ({"Zeitfenster von": "9.00", "Zeitfenster bis": "12.00"}, MORNING),
        ({"Franja horaria": "9-12"}, MORNING),
        ({"SLA deadline": "2026-05-18 14:00"}, {"due_at": "18 14:00"}),
        ({"Créneau de livraison": "9h-12h"}, MORNING),
        ({"Delivery time": "9am - 12pm"}, MORNING),
        ({"due_at": "09:00-12:00"}, MORNING),
        ({"due_at": "2026-05-18 09:00-12:00"}, MORNING),
        ({"due_at": "18/05/2026 09:00-12:00"}, MORNING),
        ({"deliver_after": "2026-05-18T09:00-12:00"}, MORNING),
        ({"Time slot": "09:00-14:00", "due_at": "12:00"}, MORNING),
        ({"due_at": "2026-05-18T09:00:00-05:00"}, {"due_at": "18 09:00"}),
        ({"Slot": "Anytime"}, {}),
        (
            {"Delivery Date": "2026-05-20", "due_at": "12:00"},
            {"deliver_after": "20 00:00", "due_at": "20 12:00"},
        ),
        (
            {"Due date": "20/05/2026", "Time slot": "9-12"},
            {"deliver_after": "20 09:00", "due_at": "20 12:00"},
        ),
        ({"Due date": "20/05/2026", "Due time": "12:00"}, {"due_at": "20 12:00"}),
        ({"Due date": "2026-05-20 00:00:00"}, {"due_at": "20 23:59"}),
        ({"Lieferdatum": "20. Mai 2026"}, {"deliver_after": "20 00:00", "due_at": "20 23:59"}),
        ({"Date": "2026-05-18"}, {}),
        ({"Ship date": "2026-05-17"}, {"ready_at": "17 00:00"}),
        ({"Gewicht": 500, "Einheit": "g"}, {"load_kg": 0.5}),
        ({"Item weight": 25, "Qty": 10}, {"load_kg": 250, "load_qty": 10}),
        ({"Deliver (kg)": 5, "Collect (kg)": 7}, {"load_kg": 5, "collect_load_kg": 7}),
        ({"Address": "12 London Road", "City": "London"}, {"delivery_address": "12 London Road, London"}),
        ({"Address": "5 Office St", "Delivery address": "7 Yard St"}, {"delivery_address": "7 Yard St"}),
        (
            {"Calle": "Mayor", "Nº": 5, "Gate code": 1234},
            {"delivery_address": "Mayor, 5", "notes": "Gate code: 1234"},
        ),
        (NO_PLACE | {"Location": "40.42,-3.71"}, {}),
        (BARE | {"Pickup": "Y"}, COLLECTION),
        (BARE | {"Abholung": 1}, COLLECTION),
        (BARE | {"Delivery/Collection": "Collection"}, COLLECTION),
        ({"Weight (kg)": 250}, {"load_kg": 250}),
        ({"Gewicht": "2,5"}, {"load_kg": 2.5}),
        ({"Weight (lbs)": 10}, {"load_kg": 4.535924}),
        ({"load_g": 500}, {"load_kg": 0.5}),
        ({"Total weight": "500 g"}, {"load_kg": 0.5}),
        ({"load_kg": "2.5 kgs"}, {"load_kg": 2.5}),
        ({"Weight": 2, "Weight unit": "oz"}, {"load_kg": 0.056699}),
        ({"Duration (sec)": 90}, {"delivery_minutes": 1.5}),
        ({"Time at stop": 4, "Priority": "High"}, {"delivery_minutes": 4, "priority": 1}),
        (NO_PLACE | {"Latitude": 40.42, "Longitude": -3.71}, {}),
        (NO_PLACE | {"Location": "40.42, -3.71"}, {}),
        (NO_PLACE | {"lng,lat": "-3.71,40.42"}, {}),
        ({"From": "40.451, -3.651"}, {"pickup_lat": 40.451, "pickup_lon": -3.651}),
        ({"Delivery Note": "Ring twice", "Pickup Date": "2026-05-18"}, {"notes": "Ring twice"}),
        ({"Street": "Main St", "House no": 5, "City": "Madrid"}, {"delivery_address": "Main St, 5, Madrid"}),
        (
            BARE | {"Type": "Pickup", "Window": "9-12", "Duration": 3},
            {
                "pickup_lat": 40.42,
                "pickup_lon": -3.71,
                "ready_at": "18 09:00",
                "pickup_by": "18 12:00",
                "pickup_minutes": 3,
            },
        ),
    ],
    ids=str,
)
def test_a_column_is_read(folder, cells, expected):
    assert terms(load(write(folder, cells).path).requests[0]) == expected


@pytest.mark.parametrize(
    "cells",
    [
        {"Delivery fee": "4.90", "Delivery rate": 3},
        {"Billing Address": "Main St 5", "Paid at": "2026-05-17 10:00 -0400"},
        {"Updated at": "2026-05-17 10:00", "Last sync": "2026-05-17 10:00", "Best before": "2026-06-01"},
        {"Load type": "dry", "Weight class": "B", "Type": "Express"},
        {"Window cleaner": "no", "Shoe size": "9-12", "Slot": 4, "X": 1, "Y": 2},
        {"Time window": "", "Weight": "", "Pickup": ""},
        {"Volume": "large", "Quantity": 3, "load_kg": ""},
        {"Country of origin": "China", "sender address": "Main St 5", "Type": "Return", "Collect": "yes"},
        {"Urgency": "soon", "duration": "long", "Max": 5, "To": 5, "Min": 5, "service": 24, "size": 42},
        {"Call time": "10:00", "Contract end": "2027-01-01", "Linked order": "b7", "Tag": "2026-06-01"},
        {"Depot latitude": 40.41, "Created by": "web"},
    ],
    ids=str,
)
def test_a_harmless_column_changes_nothing(folder, cells):
    assert terms(load(write(folder, cells).path).requests[0]) == {}


@pytest.mark.parametrize(
    ("cells", "column", "expected"),
    [
        ({"Delivery time": "14:00"}, "due_at", {"due_at": "18 14:00"}),
        ({"Godziny": "09:00-12:00"}, "delivery_window", MORNING),
        ({"Net weight": 7}, "load_kg", {"load_kg": 7}),
        ({"Actual weight (kg)": 7}, "load_kg", {"load_kg": 7}),
        ({"Best delivery time": "09:00-12:00"}, "delivery_window", MORNING),
        ({"Promised": "2026-05-18 14:00"}, "due_at", {"due_at": "18 14:00"}),
        ({"Waga": "7 kg"}, "load_kg", {"load_kg": 7}),
        ({"Service time": 300}, "delivery_minutes (s)", {"delivery_minutes": 5}),
        ({"Shop GPS": "40.451, -3.651"}, "pickup_lat_lon", {"pickup_lat": 40.451, "pickup_lon": -3.651}),
    ],
    ids=str,
)
def test_a_doubtful_column_is_asked_about_and_either_answer_works(folder, cells, column, expected):
    (heading,), fault = cells, write(folder, cells).fault()
    assert f'map {heading!r} to "{column}"' in fault
    assert f"list {heading!r} in files.requests.ignore" in fault
    assert (
        terms(load(folder.set(f'[files.requests.columns]\n"{heading}" = "{column}"').path).requests[0])
        == expected
    )
    assert terms(load(folder.set(f'[files.requests]\nignore = ["{heading}"]').path).requests[0]) == {}


@pytest.mark.parametrize(
    ("cells", "van", "message"),
    [
        ({"created_at": "2026-05-18 14:00", "due_at": "13:00"}, {}, "due_at: 13:00 is before created_at"),
        ({"created_at": "2026-05-18 19:00", "due_at": "17:00"}, {}, "due_at: 17:00 is before created_at"),
        (
            {"Weight": 3, "Parcels": 2},
            {"capacity_kg": None, "capacity": 9},
            "could each be what capacity limits",
        ),
        ({"Weight (g)": 300}, {"capacity_kg": None, "capacity": 9}, "is in g, but capacity has no unit"),
        ({"Time window": "evening"}, {}, "row 2, 'Time window': 'evening' is not a window"),
        ({"Deadline": 3}, {}, "which half of the day"),
        ({"due_at": "9999-12-31"}, {}, "outside 1971 to 2199"),
        ({"Delivery date": "28/12"}, {}, "is not a whole date; set files.date"),
        (BARE | {"Type": "Return"}, {}, "is not clearly a pickup or a delivery"),
        ({"created_at": "2026-05-18 09:00-12:00"}, {}, "is a window, but this column takes one time"),
        (
            NO_PLACE | {"Address": "Main St 5"},
            {},
            "addresses need coordinates; add a latitude and a longitude",
        ),
    ],
    ids=str,
)
def test_what_cannot_be_known_is_refused(folder, cells, van, message):
    assert message in write(folder, cells, van=van).fault()


def test_a_heavy_order_does_not_ride_a_small_van(folder):
    write(folder, {"Weight (kg)": 250}, van={"capacity_kg": None, "Max load (lbs)": 500})
    assert dayrunner.run(folder.path, "insertion").outcomes[0].reason == "too_heavy"


def test_a_morning_window_on_an_evenings_order_is_the_next_days_and_so_is_an_undated_shift(folder):
    write(folder, {"created_at": "2026-05-17 19:00", "Slot": "09:00-12:00"}, van={"Working hours": "8-17"})
    day = load(folder.path)
    assert terms(day.requests[0]) == MORNING
    assert terms(day.shifts[0], VAN) == {"shift_start": "18 08:00", "shift_end": "18 17:00"}


def test_with_full_dates_an_overdue_order_gets_a_warning(folder):
    (note,) = load(write(folder, {"due_at": "2026-05-18 06:00"}).path).notes
    assert note.startswith("requests.csv, row 2: warning: due before it was created")


@pytest.mark.parametrize(
    ("van", "known_at"),
    [
        ({"shift_start": "2026-05-18 08:30"}, "18 08:30"),
        ({"shift_start": "08:30"}, "18 08:30"),
        ({}, "18 00:00"),
    ],
)
def test_without_settings_or_created_at_all_is_known_when_the_first_shift_starts(folder, van, known_at):
    write(folder, {"created_at": None, "due_at": "2026-05-18 12:00"}, van=van)
    (folder.path / "scenario.toml").unlink()
    assert f"{load(folder.path).requests[0].created_at:%d %H:%M}" == known_at
    assert dayrunner.run(folder.path, "insertion").summary.served == 1


def test_a_scenario_needs_no_date_at_all(folder):
    write(folder, {"created_at": None, "Window": "9-12"}, van={"shift_start": "08:00"})
    assert terms(load(folder.path).requests[0]) == {"deliver_after": "16 09:00", "due_at": "16 12:00"}


def test_local_times_beside_offsets_need_a_time_zone(folder):
    write(folder, {"created_at": "2026-05-18 09:00:00 -0400", "due_at": "17:00"})
    assert folder.faults() == []
    assert folder.write("scenario.toml", "").fault().endswith("set timezone in scenario.toml")


def test_points_in_coordinates_do_not_make_a_comma_a_thousands_mark_between_semicolons(folder):
    assert "files.decimal" in write(folder, {"load_kg": "1,250"}, delimiter=";").fault()


def test_a_skill_that_nobody_has_gets_a_note(folder):
    (note,) = load(write(folder, {"skills": "cold."}, van={"skills": "cold"}).path).notes
    assert note.endswith("no vehicle has the skill 'cold.'; did you mean 'cold'?")


@pytest.mark.parametrize("label", ["Summe", "Total (2 orders)", "Razem", ""])
def test_a_row_of_totals_is_dropped_with_a_note(folder, label):
    last = NO_PLACE | {"id": label, "created_at": None, "load_kg": 3}
    day = load(write(folder, {"load_kg": 1}, {"id": "b", "load_kg": 2}, last).path)
    assert (len(day.requests), day.notes) == (2, ("requests.csv: ignored row 4, which holds totals",))


@pytest.mark.parametrize("name", ["c3", "Carl", "Casa de Pepe"])
def test_an_order_that_lacks_its_place_is_not_taken_for_totals(folder, name):
    last = NO_PLACE | {"id": name, "created_at": None, "load_kg": 3}
    assert "row 4" in write(folder, {"load_kg": 1}, {"id": "b", "load_kg": 2}, last).fault()


def test_a_row_of_units_gives_the_columns_their_units(folder):
    write(folder, NO_PLACE | {"id": "", "created_at": "", "Weight": "(g)"}, {"Weight": 250})
    folder.write("scenario.toml", '[travel]\nmodel = "matrix"')
    trips = "40.41,-3.7,40.42,-3.71,90,1500\n40.42,-3.71,40.41,-3.7,90,1500"
    day = load(
        folder.write("matrix.csv", f"from_lat,from_lon,to_lat,to_lon,minutes,km\n,,,,s,m\n{trips}").path
    )
    assert (day.requests[0].load_kg, day.matrix.rows[0].seconds, day.matrix.rows[0].metres) == (
        0.25,
        (0, 90),
        (0, 1500),
    )


def test_a_comment_in_json_is_named(folder):
    assert "line 1, character 1: a comment" in folder.write("requests.jsonl", '# Monday\n{"id": 1}').fault()


@pytest.mark.parametrize(
    ("setting", "due_at"), [("", "20 23:59"), ('deadline_dates = "start-of-day"', "20 00:00")]
)
def test_a_date_cell_is_read_as_that_date_in_text_is(folder, setting, due_at):
    rows = table(ORDER, {"due_at": date(2026, 5, 20)})
    for name, content in (("requests.xlsx", workbook(Data=rows)), ("requests.csv", as_text(rows))):
        assert terms(load(folder.set(f"[files]\n{setting}").write(name, content).path).requests[0]) == {
            "due_at": due_at
        }


def test_a_merged_value_holds_for_each_row_that_it_covers(folder):
    rows = table(ORDER, {"due_at": "12:00"}, {"id": "b"}, {"id": "c"})
    day = load(folder.write("requests.xlsx", workbook(["E2:E3"], Data=rows)).path)
    assert [terms(row).get("due_at") for row in day.requests] == ["18 12:00", "18 12:00", None]


def test_a_header_may_have_groups_above_its_names(folder):
    rows = [
        ["id", "created_at", "Pickup", "", "Delivery", "", "Time window", ""],
        ["", "", "Lat", "Lon", "Lat", "Lon", "From", "To"],
        ["a", ORDER["created_at"], 40.45, -3.65, 40.42, -3.71, "09:00", "12:00"],
    ]
    for name, content in (
        ("requests.xlsx", workbook(["A1:A2", "C1:D1"], Data=rows)),
        ("requests.csv", as_text(rows)),
    ):
        assert terms(load(folder.write(name, content).path).requests[0]) == MORNING | {
            "pickup_lat": 40.45,
            "pickup_lon": -3.65,
        }


def test_a_second_window_is_kept(folder):
    cells = {
        "Window start": "9:00",
        "Window end": "11:00",
        "Window start 2": "14:00",
        "Window end 2": "16:00",
    }
    for order in (cells, {"Opening hours": "9-11, 14-16"}):
        windows = load(write(folder, order).path).requests[0].delivery_windows
        assert [(start.hour, end.hour) for start, end in windows] == [(9, 11), (14, 16)]


def test_a_pickup_row_and_a_delivery_row_with_one_id_are_one_request(folder):
    write(folder, BARE | {"Type": "C", "Latitude": 40.45, "Weight": 5}, BARE | {"Type": "D", "Weight": 5})
    (request,) = load(folder.path).requests
    assert terms(request) == {"pickup_lat": 40.45, "pickup_lon": -3.71, "load_kg": 5}


def test_a_delivery_whose_coordinates_are_missing_does_not_become_a_collection(folder):
    pickup = {"pickup_lat": 40.45, "pickup_lon": -3.65}
    write(
        folder,
        pickup | {"delivery_address": "Main St 5"},
        pickup | NO_PLACE | {"id": "b", "delivery_address": "Main St 9"},
    )
    assert "row 3, address: it needs coordinates" in folder.fault()


def test_an_opendocument_file_is_told_how_to_be_read(folder):
    (folder.path / "requests.csv").unlink()
    with zipfile.ZipFile(folder.path / "requests.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
    assert "save it as xlsx or CSV" in check(folder.path)[1].report()


@pytest.mark.parametrize("cell", ["20/05", "20.5.", "Wed 20 May", "20-May", "Wednesday", "Mi"])
def test_a_day_without_its_year_is_completed_by_the_date_that_is_set(folder, cell):
    write(folder, {"Delivery day": cell}).set("[files]\ndate = 2026-05-18")
    assert terms(load(folder.path).requests[0]) == {"deliver_after": "20 00:00", "due_at": "20 23:59"}


def test_a_unit_can_be_mapped_with_its_column(folder):
    assert '"load_kg (UNIT)"' in write(folder, {"Weight (tons)": 2}).fault()
    folder.set('[files.requests.columns]\n"Weight (tons)" = "load_kg (t)"')
    assert load(folder.path).requests[0].load_kg == 2_000


@pytest.mark.parametrize(
    ("heading", "weights", "merged", "loads"),
    [
        ("Weight", (3, 3, 4, 4), [], [6, 8]),
        ("Weight", (3, "", 4, 4), ["F2:F3"], [3, 8]),
        ("Total weight", (3, 3, 4, 4), [], [3, 4]),
        ("Total weight", (3, 3, 4, 1), [], [6, 5]),
    ],
)
def test_the_lines_of_an_order_add_up_unless_they_repeat_its_total(folder, heading, weights, merged, loads):
    lines = ({"id": name, "Product": "Tea", heading: kg} for name, kg in zip("aabb", weights, strict=True))
    day = load(write(folder).write("requests.xlsx", workbook(merged, Data=table(ORDER, *lines))).path)
    assert [row.load_kg for row in day.requests] == loads


def test_a_vehicles_limits_are_read(folder):
    van = {"Max hours": 8, "Max miles": 100, "Speed (mph)": 10, "Lunch": "12:00-12:30"}
    assert terms(load(write(folder, {}, van=van).path).shifts[0], VAN) == {
        **{"max_minutes": 480, "max_km": 160.9344, "speed_kmh": 16.09344},
        **{"break_after": "18 12:00", "break_by": "18 12:00", "break_minutes": 30},
    }

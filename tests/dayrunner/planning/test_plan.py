import re
from datetime import date, datetime

import pytest
from click.testing import CliRunner

import dayrunner
from dayrunner.cli import main
from dayrunner.planning.workdays import day_of_undated_list
from tests.support.folders import as_text, old_workbook, rows_of, workbook
from tests.support.order_files import DEPOT, OPTIMOROUTE, PLACES, TEMPLATES, WINDOWS

SAVED = {
    "orders.csv": lambda text: text,
    "excel-utf-8.csv": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "windows.csv": lambda text: text.encode("cp1252"),
    "unicode.txt": lambda text: as_text(rows_of(text), delimiter="\t").encode("utf-16"),
    "german.csv": lambda text: re.sub(r"(?<=\d)\.(?=\d)", ",", as_text(rows_of(text), delimiter=";")),
    "titled.xlsx": lambda text: workbook(
        Help=[["Fill in"]], Orders=[["Orders", "Monday"], [], *rows_of(text)]
    ),
    "old.xls": lambda text: old_workbook(rows_of(text)),
}
PLAIN = "Order,Latitude,Longitude,{}\nA1,40.4238,-3.7009,{}\nA2,40.4249,-3.6752,{}\n".format


def scenario_in(out):
    return dayrunner.load(out / "scenario")


@pytest.mark.parametrize("name", SAVED)
@pytest.mark.parametrize("template", TEMPLATES)
def test_a_products_template_plans_rightly_however_it_was_saved(plan, out, template, name):
    plan(
        SAVED[name](TEMPLATES[template]),
        "--capacity",
        "40",
        "--date",
        "2026-03-16",
        "--strategy",
        "insertion",
        name=name,
    )
    day = scenario_in(out)
    requests = [row.resolve(day.settings, 0) for row in day.requests]
    assert [(each.pickup, each.delivery, each.delivery_s) for each in requests] == [
        (None, at, 240) for at in PLACES
    ]
    assert [(f"{r.deliver_after:%H:%M}", f"{r.due_at:%H:%M}") for r in day.requests[:2]] == WINDOWS[:2]
    (dimension,) = day.shifts[0].resolve(day.settings).capacity
    assert [each.load for each in requests] == [{dimension: amount} for amount in (12.5, 30, 2)]
    first = day.requests[0]
    assert (first.delivery_name, first.notes, first.delivery_address[:12]) == (
        "Café",
        "Side door",
        "Calle Luna 4",
    )
    assert dayrunner.verify(out / "scenario", out).faults == ()
    assert dayrunner.report(out / "journal.db").summary.served == 3


def test_it_prints_how_it_read_each_column_and_what_it_assumed(plan):
    printed = plan(OPTIMOROUTE)
    assert all(heading in printed for heading in rows_of(OPTIMOROUTE)[0])
    assert re.search(r"Time window to +latest delivery", printed)
    for words in ("Monday 2026-03-16", "08:00 to 17:00 (--shift)", "any load (--capacity)", "Planned 3 of 3"):
        assert words in printed


def test_the_saved_scenario_gives_the_same_routes_and_can_be_edited(plan, out):
    plan(OPTIMOROUTE, "--timezone", "europe/madrid", "--shift", "13:00-14:15")
    stops = (out / "stops.csv").read_text()
    assert "+01:00" in stops
    again = ["run", str(out / "scenario"), "--out", str(out)]
    assert "of an earlier plan" in CliRunner().invoke(main, again).output
    assert (out / "stops.csv").read_text() == stops

    (out / "sheets" / "mine.html").write_text("<p>Not a sheet</p>")
    vehicles = out / "scenario" / "vehicles.csv"
    vehicles.write_text(vehicles.read_text().replace("van-", "bike ").replace("T13:00", "T07:00"))
    result = dayrunner.plan(out / "scenario", out=out)
    assert (result.summary.served, result.summary.late, result.summary.asap_served) == (3, 0, 0)
    assert {page.name[:4] for page in (out / "sheets").iterdir()} == {"bike", "mine"}


def test_python_has_the_same_verb_and_writes_nothing_by_default(tmp_path, monkeypatch):
    (tmp_path / "orders.csv").write_text(PLAIN("Weight (lbs)", 10, 900))
    monkeypatch.chdir(tmp_path)
    result = dayrunner.plan("orders.csv", (40.401, -3.676), 1, capacity={"kg": 100}, date=date(2026, 3, 16))
    assert (result.summary.served, [each.id for each in result.left_out]) == (1, ["A2"])
    assert result.readings[-1] == ("Weight (lbs)", "load_kg", "load, in lb, turned into kg")
    assert [path.name for path in tmp_path.iterdir()] == ["orders.csv"]


@pytest.mark.parametrize(
    ("columns", "capacity", "expected"),
    [
        (("Weight (kg)", 1, 2), "80", {"": 80}),
        (("Weight (g)", 1, 2), "1.5 t", {"t": 1.5}),
        (("Weight,Volume (m³)", "1,1", "2,1"), "800kg,6m3", {"kg": 800, "m3": 6}),
        (("Weight,Pallets", "1,1", "2,1"), "pallets=4", {"pallets": 4}),
        (("load_boxes", 1, 2), "4", {"boxes": 4}),
        (("Notes", "a", "b"), "1", {"orders": 1}),
    ],
)
def test_the_capacity_limits_a_load_of_the_file(plan, out, columns, capacity, expected):
    plan(PLAIN(*columns), "--capacity", capacity, "--strategy", "insertion")
    day = scenario_in(out)
    assert day.shifts[0].resolve(day.settings).capacity == expected
    assert day.requests[0].resolve(day.settings, 0).load.keys() >= expected.keys()


@pytest.mark.parametrize(
    ("columns", "options", "message", "answer"),
    [
        (("Date", "03/04/2026", "03/04/2026"), [], "give --date-order dmy or mdy", ["--date", "2026-04-03"]),
        (
            ("Delivery time", "10:00", "11:00"),
            [],
            "--column 'Delivery time=due_at'",
            ["--column", "Delivery time=due_at"],
        ),
        (("Deadline", "2026-03-16T10:00Z", ""), [], "give --timezone", ["--timezone", "Europe/Madrid"]),
        (
            ("Weight,Boxes", "1,1", "2,1"),
            ["--capacity", "9"],
            "give the capacity a unit",
            ["--capacity", "9kg"],
        ),
        (
            ("Load 1,Load 2", "1,1", "2,1"),
            ["--capacity", "9"],
            "--capacity '1=9, 2=9'",
            ["--capacity", "1=9, 2=9"],
        ),
        (("Notes", "a", "b"), ["--capacity", "9kg"], "no column holds that", ["--capacity", "9"]),
        (("Deadline", "2:30", "11:00"), [], "due at night", ["--shift", "00:00-12:00"]),
        (("Day", "Monday", "Friday"), [], "give --date", ["--date", "2026-03-16"]),
        (("Window", "9-12", "soon"), [], "row 3, 'Window'", ["--skip-bad-rows"]),
        (("Notes", "a", "b"), ["--depot", "-3.676,40.401"], "swapped", ["--depot", DEPOT]),
        (
            ("Notes", "a", "b"),
            ["--shift", "08:00"],
            "shift: '08:00' is not a window",
            ["--shift", "22:00-04:00"],
        ),
    ],
)
def test_a_question_names_the_option_that_settles_it(plan, out, columns, options, message, answer):
    assert message in plan(PLAIN(*columns), *options, exit_code=2)
    assert not out.exists()
    plan(PLAIN(*columns), *options, *answer, "--strategy", "insertion")


def test_each_day_of_a_file_gets_shifts_unless_one_day_is_asked_for(plan, out):
    content = PLAIN("Delivery date", "2026-03-16", "2026-03-18")
    plan(content, vehicles=1)
    assert [row[5][:10] for row in rows_of((out / "stops.csv").read_text()) if row[2] == "delivery"] == [
        "2026-03-16",
        "2026-03-18",
    ]
    assert "A1: It is for 2026-03-16." in plan(content, "--date", "2026-03-18")
    assert [row.id for row in scenario_in(out).requests] == ["A2"]
    assert [each.id for each in dayrunner.plan(out / "scenario").left_out] == ["A1"]


def test_the_usual_shift_is_lengthened_for_early_and_late_windows(plan):
    printed = plan(PLAIN("Slot", "06:00-07:00", "19:00-21:00"))
    assert "from 06:00 to 22:00" in printed
    assert "0 late" in printed


def test_nothing_leaves_before_it_was_ordered(plan, out):
    plan(PLAIN("Order date", "2026-03-15 18:00", "2026-03-16 10:30"))
    assert [row.ready_at for row in scenario_in(out).requests] == [None, datetime(2026, 3, 16, 10, 30)]


@pytest.mark.parametrize(
    ("last_placed_at", "day"),
    [
        (None, 16),
        (datetime(2026, 3, 13, 18), 16),
        (datetime(2026, 3, 16, 15), 17),
        (datetime(2026, 3, 2, 9), 2),
    ],
)
def test_a_list_without_dates_is_for_today_unless_its_orders_say_otherwise(last_placed_at, day):
    assert day_of_undated_list(last_placed_at, today=date(2026, 3, 16)).day == day


def test_a_plan_never_replaces_the_file_that_it_reads(plan, out):
    plan(OPTIMOROUTE)
    assert "would replace" in plan((out / "routes.xlsx").read_bytes(), name="out/routes.xlsx", exit_code=2)


def test_a_window_after_midnight_belongs_to_the_night_shift(plan):
    assert "0 late" in plan(PLAIN("Slot", "21:00-22:00", "01:00-02:00"), "--shift", "20:00-04:00")


@pytest.mark.parametrize("cells", [("Cancelled", "x", ""), ("Status", "Cancelled by customer", "open")])
def test_a_cancelled_order_is_not_planned(plan, cells):
    assert "A1: It is cancelled." in plan(PLAIN(*cells))


def test_a_cancelled_line_leaves_the_rest_of_its_order(plan, out):
    plan(PLAIN("Product,Weight (kg),Status", "Tea,30,cancelled", "Tea,20,open").replace("A2", "A1"))
    assert [(row.id, row.load_kg) for row in scenario_in(out).requests] == [("A1", 20)]

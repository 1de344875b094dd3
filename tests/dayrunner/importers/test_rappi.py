from dataclasses import replace
from datetime import datetime

import pytest
from click.testing import CliRunner

from dayrunner.cli import main
from dayrunner.importers import import_file
from dayrunner.scenarios import load
from dayrunner_core.errors import InputError
from tests.support.rappi import write_instance


def test_the_command_writes_a_day_that_loads_as_imported(tmp_path):
    folder = write_instance(tmp_path / "7")
    answer = CliRunner().invoke(main, ["import", "rappi", str(folder), "--out", str(tmp_path / "day")])
    assert answer.exit_code == 0, answer.output
    assert "left out 2 of 6 shifts" in answer.stderr
    assert load(tmp_path / "day") == replace(import_file("rappi", folder / "orders.csv"), notes=())


def test_an_order_is_renumbered_rounded_and_given_our_assumptions(tmp_path):
    day = import_file("rappi", write_instance(tmp_path / "7"))
    first, travel = day.requests[0].resolve(day.settings, 0), day.settings.travel
    assert (first.id, first.pickup, first.delivery) == ("o1", (5.001, -75.002), (5.01, -75.02))
    assert (first.pickup_s, first.delivery_s, first.load) == (120, 120, {"": 1})
    assert (day.settings.timezone, travel.model, travel.detour) == ("America/Bogota", "haversine", 1.3)


def test_times_pass_midnight_and_never_run_backwards(tmp_path):
    day = import_file("rappi", write_instance(tmp_path / "7"))
    assert [[f"{at:%d %H:%M}" for at in (r.created_at, r.ready_at, r.due_at)] for r in day.requests] == [
        ["16 12:00", "16 12:15", "16 12:40"],
        ["16 13:00", "16 13:00", "16 13:30"],
        ["16 14:00", "16 14:45", "16 14:45"],
        ["16 23:50", "17 00:05", "17 00:20"],
    ]


def test_shifts_keep_their_row_numbers_and_take_their_vehicles_speeds(tmp_path):
    shifts = import_file("rappi", write_instance(tmp_path / "7")).shifts
    assert [(s.id, s.speed_kmh) for s in shifts] == [("c1", 5), ("c3", 15), ("c4", 23), ("c6", 25)]
    assert (shifts[0].shift_start, shifts[0].capacity) == (datetime(2026, 3, 16, 8), 3)


def test_history_is_the_known_days_of_the_same_city_and_an_absent_one_is_noted(tmp_path, monkeypatch):
    for instance in ("22", "10", "16"):
        write_instance(tmp_path / instance)
    monkeypatch.chdir(tmp_path / "22")
    day = import_file("rappi", ".")
    assert ([rows[0].created_at.day for rows in day.history], "is absent" in day.notes[-1]) == ([14], True)
    write_instance(tmp_path / "4")
    day = import_file("rappi", ".")
    assert [rows[0].created_at.day for rows in day.history] == [15, 14]
    assert day.settings.name.startswith("Pereira")


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("orders.csv", "12:15:00", "25:15:00", "row 2, ready_time: '25:15:00' is not a time of day"),
        ("orders.csv", "13:30:00", "", "row 3, expected_drop_off_time: '' is not a time of day"),
        ("orders.csv", "5.00149", "95", "row 2, pick_up_lat: .* less than or equal to 90"),
        ("orders.csv", "5.00149", "nan", "row 2, pick_up_lat: .* finite number"),
        ("orders.csv", "5.00149", "5,00149", "row 2: expected 9 cells, found 10"),
        ("orders.csv", ",00:20:00", "", "row 5: expected 9 cells, found 8"),
        ("orders.csv", "ready_time", "ready", "row 1: the column ready_time is missing"),
        ("orders.csv", "preparation_time", "ready_time", "row 1: the column ready_time is repeated"),
        (
            "orders.csv",
            "36,5.02,-75.01",
            "36,0,0",
            "row 4, pick_up_lat, pick_up_lng: 0, 0 .* address look-up",
        ),
        (
            "orders.csv",
            "36,5.02,-75.01",
            "36,-75.01,5.02",
            "row 4, pick_up_lat, pick_up_lng: .* look swapped",
        ),
        ("orders.csv", "5.03,-75.02", "45,-75.02", "row 3, drop_off_lat, drop_off_lng: .* far outside"),
        ("couriers.csv", "5.02,-75.01", "0,0", "row 4, on_lat, on_lng: 0, 0 is far outside"),
        ("couriers.csv", "bicycle", "horse", "row 4, vehicle: .*'walking', 'bicycle'"),
    ],
)
def test_a_fault_is_named_with_its_file_and_row(tmp_path, file, old, new, message):
    path = write_instance(tmp_path / "7") / file
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=f"{file}, {message}"):
        import_file("rappi", path.parent)


def test_places_are_checked_in_the_history_but_not_in_a_shift_that_is_left_out(tmp_path):
    couriers = write_instance(tmp_path / "22") / "couriers.csv"
    couriers.write_text(couriers.read_text().replace("72,car,5.01,-75.00", "72,car,0,0"))
    assert len(import_file("rappi", couriers).shifts) == 4
    orders = write_instance(tmp_path / "4") / "orders.csv"
    orders.write_text(orders.read_text().replace("36,5.02,-75.01", "\n36,0,0"))
    with pytest.raises(InputError, match=r"4/orders\.csv, row 5, pick_up_lat"):
        import_file("rappi", couriers)


def test_absent_and_empty_input_is_refused(tmp_path):
    with pytest.raises(InputError, match="no such folder; name the folder that holds"):
        import_file("rappi", tmp_path / "7")
    couriers = write_instance(tmp_path / "7") / "couriers.csv"
    header, _, zero_length, *_ = couriers.read_text().splitlines(keepends=True)
    for text, message in (("", "is empty"), (header, "no rows follow"), (header + zero_length, "no row has")):
        couriers.write_text(text)
        with pytest.raises(InputError, match=f"couriers.csv: .*{message}"):
            import_file("rappi", couriers.parent)
    couriers.unlink()
    with pytest.raises(InputError, match=r"couriers\.csv: no such file"):
        import_file("rappi", couriers.parent)

from datetime import datetime

import pytest
from click.testing import CliRunner

from dayrunner.cli import main
from dayrunner.importers import import_file
from dayrunner.scenarios import load
from dayrunner_core.errors import InputError
from tests.support.public_data import public_path

UNTIMED = """\
NAME : \ttiny\t
TYPE: CVRP
DIMENSION : 3
EDGE_WEIGHT_TYPE : EUC_2D
CAPACITY : 10
NODE_COORD_SECTION\t
1 100 200
2 130 240
3 50 200
DEMAND_SECTION
1 0
2 7
3 6
DEPOT_SECTION
 1
 -1
EOF
"""
TIMES = """\
VEHICLES: 2
SERVICE_TIME: 9
TIME_WINDOW_SECTION
1 30 600
2 60 120
3 0 500
RELEASE_TIME_SECTION
1 0
2 45
3 0
"""
TIMED = UNTIMED.replace("EOF\n", TIMES)


def imported(tmp_path, text):
    (tmp_path / "tiny.vrp").write_text(text, newline="\r\n")
    return import_file("vrplib", tmp_path / "tiny.vrp")


def at(hour, minute=0):
    return datetime(2026, 3, 16, hour, minute)


def test_without_times_a_unit_is_ten_metres_and_the_fleet_is_ample(tmp_path):
    day = imported(tmp_path, UNTIMED)
    assert [(row.id, row.delivery_x, row.load) for row in day.requests] == [("r1", 1.3, 7), ("r2", 0.5, 6)]
    van = day.shifts[0].resolve(day.settings)
    assert (van.start, van.end, van.capacity, len(day.shifts)) == ((1, 2), (1, 2), {"": 10}, 11)
    assert (day.settings.name, day.settings.rules.deadlines) == ("tiny", "hard")


def test_with_times_a_unit_is_a_km_and_a_minute(tmp_path):
    day = imported(tmp_path, TIMED)
    row = day.requests[0]
    assert (row.delivery_x, row.delivery_minutes, day.settings.travel.speed_kmh) == (130, 9, 60)
    assert (row.created_at, row.ready_at, row.deliver_after, row.due_at) == (at(0), at(0, 45), at(1), at(2))
    assert [(van.shift_start, van.shift_end) for van in day.shifts] == [(at(0, 30), at(10))] * 2


def test_each_node_may_have_its_own_service_time(tmp_path):
    day = imported(tmp_path, f"{TIMED}SERVICE_TIME_SECTION\n1 0\n2 3\n3 4\n")
    assert [row.delivery_minutes for row in day.requests] == [3, 4]


def test_the_command_writes_what_was_read(tmp_path):
    day = imported(tmp_path, TIMED)
    CliRunner().invoke(main, ["import", "vrplib", str(tmp_path / "tiny.vrp"), "--out", str(tmp_path / "day")])
    assert load(tmp_path / "day") == day


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("CVRP", "OVRP", "line 2: TYPE is 'OVRP'"),
        ("EUC_2D", "EXPLICIT", "line 4: EDGE_WEIGHT_TYPE is 'EXPLICIT'"),
        ("VEHICLES: 2", "DISTANCE: 2", "line 17: the import cannot honour DISTANCE"),
        ("VEHICLES: 2", "VEHICLES: 0", "line 17: a fleet of 0"),
        ("VEHICLES: 2", "CAPACITY: 2", "line 17: CAPACITY is given twice"),
        ("CAPACITY : 10", "CAPACITY : 0", "line 5: CAPACITY must be above 0"),
        ("CAPACITY : 10", "", "CAPACITY is missing"),
        ("DEMAND_SECTION\n1 0\n2 7\n3 6\n", "", "DEMAND_SECTION is missing"),
        ("NODE_COORD_SECTION", "", "line 7: expected KEY : value"),
        ("3 50 200\n", "", "line 6: NODE_COORD_SECTION has 2 nodes, but DIMENSION is 3"),
        ("3 50 200", "4 50 200", "line 9: expected node 3, found 4"),
        ("3 50 200", "3 1e9 200", "line 9: delivery_x"),
        ("2 7", "2 -7", "line 12: DEMAND_SECTION: -7 is outside"),
        ("60 120", "120 60", "line 21: TIME_WINDOW_SECTION: the window ends before it starts"),
        ("2 45", "2 1e30", "line 25: RELEASE_TIME_SECTION: .* is outside"),
        (" -1", " 2", "line 16: the import takes one depot"),
    ],
)
def test_a_fault_is_named(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        imported(tmp_path, TIMED.replace(old, new))


@pytest.mark.parametrize(
    ("name", "orders", "vans"), [("X-n101-k25", 100, 34), ("C1_10_1", 1000, 250), ("C201R0.25", 100, 8)]
)
def test_published_instances_are_read(name, orders, vans):
    day = import_file("vrplib", public_path(f"vrplib/{name}.vrp"))
    assert (len(day.requests), len(day.shifts)) == (orders, vans)

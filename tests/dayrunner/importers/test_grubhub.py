import pytest

import dayrunner
from benchmarks.waiting import minutes_from_order_to_door
from dayrunner.importers import import_file
from dayrunner_core.errors import InputError

FILES = {
    "instance_parameters.txt": "header\n320 4 4 40 90 10 15\n",
    "restaurants.txt": "restaurant x y\nr1 0 0\n",
    "orders.txt": "order x y placement_time restaurant ready_time\no1 600 800 60 r1 70\no2 0 320 10 r1 11\n",
    "couriers.txt": "courier x y on_time off_time\nc1 0 0 0 120\n",
}


def imported(folder, old="", new=""):
    for name, text in FILES.items():
        (folder / name).write_text(text.replace(old, new).replace(" ", "\t"))
    return import_file("grubhub", folder)


def test_food_changes_hands_half_way_through_a_stop_but_not_before_it_is_ordered(tmp_path):
    rows = imported(tmp_path).requests
    assert [(row.id, f"{row.created_at:%H:%M}", f"{row.ready_at:%H:%M}", row.asap) for row in rows] == [
        ("o2", "09:10", "09:10", True),
        ("o1", "10:00", "10:08", True),
    ]


def test_a_day_is_scored_as_the_source_does(tmp_path):
    """o2 takes 4 + 1 + 2 minutes. o1 takes 8 + 4, then 1 km rounded up to 4 minutes, and 2."""
    result = dayrunner.run(imported(tmp_path), "insertion", "drive-first", out=tmp_path / "out")
    assert result.summary.distance_km == 1.64
    assert minutes_from_order_to_door(tmp_path / "out" / "outcomes.csv") == (7 + 18) / 2


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("60 r1", "60 r9", "orders.txt, line 2: restaurant 'r9'"),
        ("o2", "o1", "line 3: 'o1' is given twice"),
        ("r1 11", "r1 soon", "'soon' is not a number"),
        ("r1 11", "r1 1e30", "line 3: a time is out of range"),
        ("0 120", "120", "couriers.txt, line 2: expected 5 fields"),
        ("0 120", "120 0", "ends before it starts"),
        ("320 4", "0 4", "the speed"),
        ("600 800", "600 1e9", "a coordinate is beyond"),
        ("c1 0 0 0 120", "", "no rows follow"),
    ],
)
def test_a_fault_is_named(tmp_path, old, new, words):
    with pytest.raises(InputError, match=words):
        imported(tmp_path, old, new)

import json
from copy import deepcopy

import pytest

import dayrunner
from dayrunner.importers import import_file
from dayrunner.scenarios import load, save
from dayrunner_core.errors import InputError
from tests.support.builders import story

ON_A_MAP = {
    "vehicles": [
        {
            "id": 1,
            "start": [2.35, 48.85],
            "end": [2.36, 48.85],
            "capacity": [4, 9],
            "skills": [7],
            "time_window": [1773648000, 1773680400],
            "breaks": [{"id": 1, "service": 600, "time_windows": [[1773660000, 1773663600]]}],
        }
    ],
    "jobs": [
        {
            "id": 1,
            "location": [2.37, 48.86],
            "delivery": [1, 2],
            "service": 90,
            "setup": 30,
            "skills": [7],
            "description": "Flowers",
        },
        {
            "id": 2,
            "location": [2.33, 48.84],
            "pickup": [2, 0],
            "priority": 50,
            "time_windows": [[0, 4294967295]],
        },
    ],
    "shipments": [
        {
            "amount": [1, 1],
            "pickup": {"id": 1, "location": [2.34, 48.87]},
            "delivery": {"id": 3, "location": [2.32, 48.86], "time_windows": [[1773650000, 1773655000]]},
        }
    ],
}
BY_INDEX = {
    "vehicles": [
        {"id": 0, "start_index": 0, "end_index": 0, "time_window": [0, 3600], "costs": {"fixed": 1200}}
    ],
    "jobs": [{"id": 1, "location_index": 1}, {"id": 2, "location_index": 3}],
    "matrices": {"car": {"durations": [[0, 600, 9, 60], [60, 0, 9, 600], [9, 9, 0, 9], [600, 120, 9, 0]]}},
}


def imported(tmp_path, problem):
    (tmp_path / "in.json").write_text(json.dumps(problem))
    return import_file("vroom", tmp_path / "in.json")


def test_jobs_shipments_and_vehicles_keep_their_terms(tmp_path):
    scenario = imported(tmp_path, ON_A_MAP)
    assert [note.split(":")[0].split(",")[0] for note in scenario.notes] == ["no matrices", "setup"]
    save(scenario, tmp_path / "day")
    scenario = load(tmp_path / "day")
    brought, fetched, carried = (row.resolve(scenario.settings, 0) for row in scenario.requests)
    van = scenario.shifts[0].resolve(scenario.settings)
    assert (brought.pickup, brought.delivery, brought.delivery_s) == (None, (48.86, 2.37), 120)
    assert (brought.load, brought.skills, van.capacity) == ({"": 1, "2": 2}, ("7",), {"": 4, "2": 9})
    assert (fetched.delivery, fetched.priority, fetched.created_at) == (None, 50, 1773648000)
    assert (carried.id, carried.deliver_after, carried.due_at) == ("shipment-1", 1773650000, 1773655000)
    assert (van.ends_at, van.rest.by, van.rest.duration_s) == (1773680400, 1773663600, 600)
    assert dayrunner.run(scenario).summary.served == 3


def test_a_matrix_problem_is_solved_for_the_least_time(tmp_path):
    scenario = imported(tmp_path, BY_INDEX)
    result = dayrunner.run(scenario)
    assert story(result) == ["+2", "+1", "end"]
    assert (result.summary.distance_km, scenario.settings.costs.per_vehicle) == (4, 20)


def test_speed_factors_scale_the_matrix_to_the_fastest_vehicle(tmp_path):
    fleet = [{"id": 0, "start_index": 0, "speed_factor": 2}, {"id": 1, "start_index": 0}]
    scenario = imported(tmp_path, BY_INDEX | {"vehicles": fleet})
    assert scenario.matrix.rows[0].seconds == (0, 300, 30)
    assert [row.speed_kmh for row in scenario.shifts] == [None, 30]


def test_every_field_that_cannot_be_honoured_is_named(tmp_path):
    problem = deepcopy(ON_A_MAP)
    problem["vehicles"][0] |= {"max_tasks": 0, "steps": [], "breaks": [{"max_load": [1]}, {}]}
    problem["vehicles"].append({"id": 2, "end": [2, 48], "costs": {"fixed": 5}})
    problem["jobs"][0] |= {"pickup": [1, 0], "time_windows": [[0, 1], [2, 3]], "servise": 1}
    with pytest.raises(InputError) as refusal:
        imported(tmp_path, problem)
    named = {line.split(", ", 1)[1].split(":")[0] for line in str(refusal.value).splitlines()[1:]}
    assert named == {
        *("vehicles.0.max_tasks", "vehicles.0.breaks", "vehicles.0.breaks.0.max_load"),
        *("vehicles.1.start", "vehicles.1.costs", "jobs.0.pickup", "jobs.0.time_windows", "jobs.0.servise"),
    }


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"jobs": [{"id": 1, "location_index": 4}]}, "4 rows, but the index 4 is used"),
        ({"jobs": [{"id": 1, "location_index": 1}] * 2}, "the id '1' is repeated"),
        ({"jobs": [{"id": 1}]}, "task 1: location is missing"),
        ({"jobs": [{"id": 1, "location": [2, 48]}]}, "needs an index"),
        ({"jobs": [{"id": 1, "time_windows": [[5, 1]]}]}, "jobs.0.time_windows.0: the window ends before"),
        ({"matrices": {"bike": {"durations": [[0]]}}}, "no durations for the profile 'car'"),
        ({"vehicles": []}, "vehicles: List should have at least 1"),
    ],
)
def test_a_fault_is_named(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        imported(tmp_path, BY_INDEX | change)

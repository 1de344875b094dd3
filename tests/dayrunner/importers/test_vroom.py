import json
from copy import deepcopy
from dataclasses import replace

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
    assert [note.split(":")[0].split(",")[0] for note in scenario.notes] == ["no matrices"]
    save(scenario, tmp_path / "day")
    scenario = load(tmp_path / "day")
    brought, fetched, carried = (row.resolve(scenario.settings, 0) for row in scenario.requests)
    van = scenario.shifts[0].resolve(scenario.settings)
    assert (brought.pickup, brought.delivery, brought.delivery_s) == (None, (48.86, 2.37), 90)
    assert brought.delivery_setup_s == 30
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


def on_a_line(tmp_path, vehicles, jobs, metres_apart=None):
    """Places 0 to 3, each 100 s from the next. Vehicles start and end at 0."""
    matrices = {"durations": 100} | ({"distances": metres_apart} if metres_apart else {})
    problem = {
        "vehicles": [{"id": n, "start_index": 0, "end_index": 0} | v for n, v in enumerate(vehicles)],
        "jobs": [{"id": n, "location_index": 1} | job for n, job in enumerate(jobs)],
        "matrices": {
            "car": {
                name: [[step * abs(a - b) for b in range(4)] for a in range(4)]
                for name, step in matrices.items()
            }
        },
    }
    scenario = imported(tmp_path, problem)
    save(scenario, tmp_path / "day")
    return replace(load(tmp_path / "day"), notes=scenario.notes)


def served(scenario):
    return dayrunner.run(scenario).summary.served


def test_setup_is_paid_once_for_a_visit(tmp_path):
    day = on_a_line(tmp_path, [{"time_window": [0, 1000]}], [{"setup": 600, "service": 50}] * 4)
    assert served(day) == 4
    assert not any(note.startswith("setup") for note in day.notes)


def test_setups_that_differ_at_one_place_get_a_note(tmp_path):
    assert on_a_line(tmp_path, [{}], [{"setup": 600}, {"setup": 60}]).notes[-1].startswith("setup: ")


@pytest.mark.parametrize("terms", [{}, {"delivery": [1]}])
@pytest.mark.parametrize(("second", "count"), [([60, 90], 0), ([500, 600], 1), ([500, 2**32 - 1], 1)])
def test_a_job_that_misses_its_first_window_takes_the_second(tmp_path, terms, second, count):
    assert served(on_a_line(tmp_path, [{}], [{"time_windows": [[0, 50], second]} | terms])) == count


@pytest.mark.parametrize(("collected", "count"), [(5, 1), (6, 0)])
def test_a_job_delivers_and_collects_at_one_stop(tmp_path, collected, count):
    day = on_a_line(tmp_path, [{"capacity": [5, 5]}], [{"delivery": [5, 0], "pickup": [1, collected]}])
    assert day.requests[0].resolve(day.settings, 0).collect_load == {"": 1, "2": collected}
    assert served(day) == count


@pytest.mark.parametrize(
    ("limit", "metres_apart", "count"),
    [
        ({"max_tasks": 2}, None, 2),
        ({"max_tasks": 0}, None, 0),
        ({"max_distance": 2000}, 500, 2),
        ({"max_distance": 1999}, 500, 1),
        ({"max_travel_time": 400}, None, 2),
        ({"max_travel_time": 399}, None, 1),
        ({"max_travel_time": 400 + 2 * 60}, 500, 2),
        ({"max_travel_time": 400}, 500, 2),
        ({"max_travel_time": 399, "max_distance": 9000}, 500, 1),
        ({"max_travel_time": 400, "max_distance": 9000}, 500, 2),
        (dict.fromkeys(["max_tasks", "max_distance", "max_travel_time"], 2**63), 500, 3),
    ],
)
def test_a_vehicle_keeps_its_limits(tmp_path, limit, metres_apart, count):
    jobs = [{"location_index": index, "service": 60, "delivery": [1]} for index in (1, 2, 3)]
    assert served(on_a_line(tmp_path, [limit], jobs, metres_apart)) == count


@pytest.mark.parametrize(
    ("limit", "metres_apart", "note"),
    [
        ({"max_travel_time": 400}, None, "max_travel_time: became max_km"),
        ({"max_travel_time": 400}, 500, "distances: left out"),
        ({"max_travel_time": 400, "max_distance": 9000}, 500, "max_travel_time: became max_km, at the"),
        ({"max_distance": 400}, None, "max_distance, costs.per_km: the matrix has no distances"),
        ({"costs": {"per_hour": 1800}}, 500, "costs.per_hour: also prices the time at stops"),
    ],
)
def test_a_term_that_changes_its_meaning_gets_a_note(tmp_path, limit, metres_apart, note):
    assert any(each.startswith(note) for each in on_a_line(tmp_path, [limit], [{}], metres_apart).notes)


@pytest.mark.parametrize("metres_apart", [None, 500])
@pytest.mark.parametrize("cheaper", [0, 1])
@pytest.mark.parametrize(
    ("low", "high"),
    [
        ({"fixed": 100}, {"fixed": 500}),
        ({"fixed": 150}, {"per_hour": 7200}),  # The drive of 200 s costs 350 against 400.
        ({"per_hour": 7200}, {"fixed": 250}),
        ({"per_hour": 0, "per_km": 10}, {"per_hour": 0, "per_km": 20}),
    ],
)
def test_the_vehicle_that_costs_less_is_used(tmp_path, low, high, cheaper, metres_apart):
    fleet = [{"costs": low if number == cheaper else high} for number in range(2)]
    result = dayrunner.run(on_a_line(tmp_path, fleet, [{}], metres_apart))
    assert {stop.vehicle_id for stop in result.stops} == {str(cheaper)}


def test_waiting_for_a_window_is_not_priced(tmp_path):
    day = on_a_line(tmp_path, [{"costs": {"fixed": 400}}], [{"time_windows": [[900, 960]]}], metres_apart=500)
    costs = day.settings.costs
    assert (costs.per_hour, costs.per_km, costs.per_vehicle) == (0, 1, 2)  # 400 s of driving cover 2 km.
    assert day.notes[-1] == "costs.per_hour: became a price per km, at the usual 18 km/h"


@pytest.mark.parametrize("never", [999_999_999, 2_000_000_000, 2**31 - 1, 2**32 - 1])
def test_an_endless_shift_leaves_the_other_times_counting_from_the_start(tmp_path, never):
    vehicle = {"time_window": [0, never], "costs": {"per_task_hour": 0}}
    day = on_a_line(tmp_path, [vehicle], [{"time_windows": [[0, 200]]}, {"time_windows": [[900, 960]]}])
    assert [(row.pickup_by - day.shifts[0].shift_start).seconds for row in day.requests] == [200, 960]
    assert (day.shifts[0].shift_end, served(day)) == (None, 2)


def test_a_deadline_alone_can_be_a_timestamp(tmp_path):
    day = on_a_line(tmp_path, [{}], [{"time_windows": [[0, 1773655000]]}])
    assert day.requests[0].resolve(day.settings, 0).pickup_by == 1773655000


def test_every_field_that_cannot_be_honoured_is_named(tmp_path):
    problem = deepcopy(ON_A_MAP)
    problem["vehicles"][0] |= {"steps": [], "breaks": [{"max_load": [1]}, {"time_windows": [[0, 1], [2, 3]]}]}
    problem["vehicles"].append({"id": 2, "end": [2, 48], "costs": {"per_task_hour": 5}})
    problem["jobs"][0]["servise"] = problem["jobs"][0].pop("service")
    with pytest.raises(InputError) as refusal:
        imported(tmp_path, problem)
    named = {line.split(", ", 1)[1].split(":")[0] for line in str(refusal.value).splitlines()[1:]}
    assert named == {
        *("vehicles.0.breaks.1.time_windows", "vehicles.0.breaks", "vehicles.0.breaks.0.max_load"),
        *("vehicles.1.start", "vehicles.1.costs.per_task_hour", "jobs.0.servise"),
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
        ({"jobs": [{"id": 1, "time_windows": [[1, 2]] * 33}]}, "jobs.0.time_windows: .* at most 32"),
        ({"vehicles": [{"id": 1, "max_tasks": -1}]}, "vehicles.0.max_tasks: "),
        ({"vehicles": []}, "vehicles: List should have at least 1"),
    ],
)
def test_a_fault_is_named(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        imported(tmp_path, BY_INDEX | change)


@pytest.mark.parametrize(
    ("shift", "task", "opens", "origin"),
    [
        ([28800, 61200], [32400, 42300], "09:00", "midnight"),
        ([0, 86400], [32400, 42300], "09:00", "midnight"),
        (None, [32400, 42300], "09:00", "midnight"),
        ([28800, 61200], [0, 42300], "00:00", "midnight"),
        ([0, 36000], [32400, 34000], "16:00", "the start"),
        (None, [3600, 7200], "08:00", "the start"),
    ],
)
def test_seconds_count_from_midnight_if_nothing_opens_early(tmp_path, shift, task, opens, origin):
    day = on_a_line(tmp_path, [{"time_window": shift} if shift else {}], [{"time_windows": [task]}])
    assert f"{day.requests[0].ready_at:%d %H:%M}" == f"16 {opens}"
    assert any(f"seconds from {origin}" in note for note in day.notes)


def test_fields_of_vrooms_front_end_and_whole_floats_are_read(tmp_path):
    vehicle = {
        "id": 1.0,
        "start": [2.35, 48.85],
        "startDescription": "Yard",
        "colour": "red",
        "skills": [2.0],
    }
    job = {"id": 11.0, "location": [2.36, 48.86], "description": "Flowers", "skills": [2]}
    day = imported(tmp_path, {"vehicles": [vehicle], "jobs": [job], "options": {"g": True}})
    assert (day.shifts[0].id, day.requests[0].id, day.requests[0].notes, served(day)) == (
        "1",
        "11",
        "Flowers",
        1,
    )
    assert "ignored the fields 'colour', as VROOM does" in day.notes


@pytest.mark.parametrize(("second", "names"), [([5000, 9000], {"7"}), ([0, 9000], {"7", "7 (vehicles.1)"})])
def test_vehicles_may_share_an_id(tmp_path, second, names):
    fleet = [{"id": 7, "time_window": window} for window in ([0, 1000], second)]
    day = on_a_line(tmp_path, fleet, [{"time_windows": [[6000, 6100]]}])
    assert ({row.id for row in day.shifts}, served(day)) == (names, 1)


@pytest.mark.parametrize("far_corner", [[96, 970], [60, 70]])
def test_beside_a_matrix_locations_may_lie_on_a_plane(tmp_path, far_corner):
    day = on_a_line(tmp_path, [{"start": [8, 7]}], [{"location": far_corner}])
    assert served(day) == 1


@pytest.mark.parametrize("amount", ["delivery", "pickup"])
@pytest.mark.parametrize("strategy", ["foresight", "insertion", "vroom", "pyvrp"])
def test_a_vehicle_does_not_reload_unless_that_is_asked_for(tmp_path, amount, strategy):
    day = on_a_line(tmp_path, [{"capacity": [2]}], [{amount: [1]}] * 3)
    result = dayrunner.run(day, strategy)
    assert (result.summary.served, dayrunner.verify(day, result).faults) == (2, ())
    reloading = import_file("vroom", tmp_path / "in.json", {"reloads": "true"})
    assert (result := dayrunner.run(reloading)).summary.served == 3
    assert {fault.rule for fault in dayrunner.verify(day, result).faults} & {"depot hours", "capacity"}


@pytest.mark.parametrize(("ends_at", "count"), [(160, 1), (159, 0)])
def test_a_vehicle_without_an_end_is_done_by_the_end_of_its_window(tmp_path, ends_at, count):
    assert (
        served(on_a_line(tmp_path, [{"end_index": None, "time_window": [0, ends_at]}], [{"service": 60}]))
        == count
    )

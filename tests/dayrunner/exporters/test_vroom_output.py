import json

import pytest
from click.testing import CliRunner

import dayrunner
from benchmarks.vroom_inputs import broken_rules, generated_input
from benchmarks.vroom_switch import orders_served, solve_both
from dayrunner.cli import main
from tests.support.builders import request, scenario, second, shift


@pytest.mark.parametrize("seed", range(6))
def test_as_many_are_served_as_by_pyvroom_and_its_rules_hold(tmp_path, seed):
    ours, theirs = solve_both(problem := generated_input(seed, jobs=8, shipments=2), tmp_path)
    assert broken_rules(problem, ours) == []
    assert orders_served(ours) >= orders_served(theirs) > 0
    assert ours["summary"].keys() >= theirs["summary"].keys()


def test_an_imported_folder_is_written_with_its_inputs_ids_and_times(tmp_path):
    problem = generated_input(1, jobs=4, shipments=1)
    (tmp_path / "in.json").write_text(json.dumps(problem))
    day, out = str(tmp_path / "day"), str(tmp_path / "out")
    for arguments in (
        ["import", "vroom", str(tmp_path / "in.json"), "--out", day],
        ["run", day, "--out", out, "--vroom"],
    ):
        assert CliRunner().invoke(main, arguments).exit_code == 0
    solution = json.loads((tmp_path / "out" / "vroom.json").read_text())
    assert (solution["code"], orders_served(solution), broken_rules(problem, solution)) == (0, 5, [])

    problem["vehicles"] = [each | {"capacity": [0, 0], "max_tasks": 0} for each in problem["vehicles"]]
    assert {fault.partition(": ")[2] for fault in broken_rules(problem, solution)} == {
        "capacity",
        "max_tasks",
    }


def test_any_other_run_gets_numbers_and_a_route_for_each_trip():
    orders = [request(name, None, x, load=1, due_at=1) for name, x in (("near", 2), ("7", 5))]
    day = scenario([*orders, request("heavy", None, 1, load=9)], [shift("van", capacity=1)])
    solution = dayrunner.vroom_solution(day, dayrunner.run(day))
    assert [(each["id"], each["description"]) for each in solution["unassigned"]] == [(9, "heavy")]
    first, last = solution["routes"]
    assert [(step["type"], step["arrival"], step["load"]) for step in first["steps"]] == [
        ("start", second(0), [1]),
        ("job", second(2), [0]),
        ("end", second(4), [0]),
    ]
    assert (first["steps"][1]["violations"], last["steps"][1]["id"]) == (
        [{"cause": "delay", "duration": 60}],
        7,
    )
    assert solution["summary"]["distance"] == 9_000

"""Exit codes, messages, and files that are damaged or unusual."""

import json
import re
import shutil

import pytest

import dayrunner
from tests.support.builders import request, scenario, shift
from tests.support.folders import Folder
from tests.support.terminal import invoke


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("original")
    requests = [request("=1+1", 1, 5, load=2), request('\'-b, "c"', 6, 9, load=1)]
    dayrunner.save(scenario(requests, [shift("@van", capacity=7)]), folder / "day")
    dayrunner.run(folder / "day", "insertion", "drive-first", out=folder / "out")
    return folder


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "copy")


def verify(folder, *options):
    return invoke("verify", folder / "day", folder / "out", *options)


def edit(path, pattern, new):
    text, count = re.subn(
        pattern.encode(), new.encode("latin-1"), path.read_bytes(), count=1, flags=re.DOTALL
    )
    assert count
    path.write_bytes(text)


def test_ids_with_a_formula_guard_pass(folder):
    assert "'@van,'=1+1" in (folder / "out/stops.csv").read_text()
    answer = verify(folder)
    assert (answer.exit_code, answer.stdout.splitlines()[-1]) == (0, "No faults.")


def test_the_scenario_may_be_a_journal(folder):
    assert invoke("verify", folder / "out/journal.db", folder / "out").exit_code == 0


def test_only_a_journal_allows_for_a_backdated_request(folder):
    edit(folder / "out/outcomes.csv", "T08:00", "T07:00")
    edit(folder / "out/summary.json", '"door_min_mean": 7.0', '"door_min_mean": 37.0')
    assert dayrunner.verify(folder / "out/journal.db", folder / "out").passed
    assert "created_at is 2026-03-16 07:00:00" in verify(folder).stdout
    edit(folder / "out/outcomes.csv", "T07:00", "T09:00")
    assert not dayrunner.verify(folder / "out/journal.db", folder / "out").passed


def test_a_summary_of_the_first_release_is_checked_as_far_as_it_goes(folder):
    summary = json.loads((folder / "out/summary.json").read_text())
    del summary["working_hours"], summary["door_min_mean"]
    (folder / "out/summary.json").write_text(json.dumps(summary))
    found = dayrunner.verify(folder / "day", folder / "out")
    assert (found.faults, [each.rule for each in found.skipped]) == ((), ["working_hours", "door_min_mean"])


def test_a_fault_is_exit_code_1(folder):
    edit(folder / "day/vehicles.csv", ",7", ",1")
    answer = verify(folder)
    lines = answer.stdout.splitlines()
    assert (answer.exit_code, lines[-1]) == (1, "1 fault.")
    assert lines[0].startswith("stops.csv, row 2, vehicle '@van', request '=1+1': capacity: ")


@pytest.mark.parametrize(
    ("name", "pattern", "new", "message"),
    [
        ("stops.csv", ".*", "", "stops.csv: the file is empty"),
        ("stops.csv", "kind", "sort", "stops.csv, row 1: the header lacks kind"),
        ("stops.csv", "note", "note,x", "stops.csv, row 1: the header repeats x"),
        ("stops.csv", "pickup", "picnic", "row 2, kind: expected one of"),
        ("stops.csv", "'@van", "", "row 2, vehicle_id: expected a value, found an empty cell"),
        ("stops.csv", r"1\.0", "nan", "row 2, x: expected a number"),
        ("stops.csv", r"1\.0", "one", "row 2, x: expected a number"),
        ("stops.csv", "2026-03", "2026-13", "row 2, set_off_at: expected an ISO 8601 time"),
        ("stops.csv", "2026", "0001", "row 2, set_off_at: expected an ISO 8601 time"),
        ("stops.csv", ".{40}$", "", "stops.csv, row 5: 8 cells, but the header has 10"),
        ("stops.csv", "pickup", '"pickup', "stops.csv, row 2: not valid CSV"),
        ("stops.csv", "pickup", "\xff", "stops.csv, line 2: not valid UTF-8"),
        ("outcomes.csv", "served", "done", "outcomes.csv, row 2, status: expected one of"),
        ("outcomes.csv", "2026", "zz", "row 2, created_at: expected an ISO 8601 time"),
        ("outcomes.csv", ":00,,", ":00,zz,", "row 2, due_at: expected an ISO 8601 time"),
        ("outcomes.csv", ",0\n", ",x\n", "row 2, reassignments: expected a whole number"),
        ("summary.json", "}\n$", "", "not valid JSON"),
        ("summary.json", ".*", "[]", "summary.json: expected a JSON object"),
        pytest.param("summary.json", ".*", "[" * 200_000, "nesting too deep", id="nested"),
        ("summary.json", '"cost"', '"price"', "summary.json, cost: missing"),
        ("summary.json", '"late": 0', '"late": NaN', "summary.json, late: expected a finite number"),
        ("summary.json", '"late": 0', '"late": "0"', "summary.json, late: expected a finite number"),
        ("summary.json", "{}", "3", "unserved_by_reason: expected an object"),
    ],
)
def test_a_damaged_file_is_bad_input(folder, name, pattern, new, message):
    edit(folder / "out" / name, pattern, new)
    answer = verify(folder)
    assert (answer.exit_code, message in answer.stderr) == (2, True), answer.output


@pytest.mark.parametrize("name", ["out/stops.csv", "out/outcomes.csv", "out/summary.json", "out", "day"])
def test_a_missing_file_is_bad_input(folder, name):
    (folder / name).rename(folder / "elsewhere")
    answer = verify(folder)
    assert (answer.exit_code, f"{folder / name}: no such" in answer.stderr) == (2, True)


def test_a_run_that_skipped_bad_rows_needs_no_option(tmp_path):
    day = Folder(tmp_path / "day").edit("requests.csv", "1250", "heavy").edit("vehicles.csv", "12.5", "-1")
    out = tmp_path / "out"
    assert invoke("run", day.path, "--out", out, "--strategy", "insertion", "--skip-bad-rows").exit_code == 0
    answer = verify(tmp_path)
    assert (answer.exit_code, "rows skipped" in answer.stderr) == (0, True)
    assert dayrunner.verify(day.path, out).figures.rejected == 1
    edit(out / "outcomes.csv", "rejected", "unserved")
    assert "its row is bad, but it is unserved" in verify(tmp_path, "--skip-bad-rows").stdout


def test_a_row_that_was_damaged_after_the_run_is_bad_input(folder):
    edit(folder / "day/requests.csv", "2026", "twenty")
    answer = verify(folder)
    assert (answer.exit_code, "requests.csv, row 2, created_at" in answer.stderr) == (2, True)
    assert verify(folder, "--skip-bad-rows").exit_code == 1

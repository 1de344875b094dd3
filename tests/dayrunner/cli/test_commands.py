import csv
import json
import subprocess
import sys
import time

import pytest

import dayrunner
from dayrunner.cli import COMMANDS, terminal
from dayrunner.runs import catalogue
from dayrunner_core.runtime import plugins
from tests.support.days import plain_day
from tests.support.terminal import contents, invoke

RUN_FILES = {"stops.csv", "outcomes.csv", "summary.json", "journal.db", "routes.geojson", "report.html"}


@pytest.fixture
def folder(tmp_path):
    dayrunner.save(plain_day(1), tmp_path / "day")
    return tmp_path / "day"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "runs" / "out"


def summary_in(out):
    return json.loads((out / "summary.json").read_text())


def test_help_lists_every_command_and_imports_nothing_heavy():
    ran = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "dayrunner", "--help"], capture_output=True, text=True
    )
    imported = {line.rpartition("|")[2].strip() for line in ran.stderr.splitlines()}
    assert "click" in imported
    assert not imported & {"numpy", "numba", "pydantic", "rich", "dayrunner_core.model"}
    assert all(f"\n  {name} " in ran.stdout for name in COMMANDS)


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_help(name):
    assert invoke(name, "--help").stdout.startswith(f"Usage: dayrunner {name}")


def test_run_writes_its_outputs_and_prints_the_result(folder, out):
    ran = invoke("run", folder, "--out", out)
    assert ran.exit_code == 0
    assert set(contents(out)) == RUN_FILES
    assert f"{summary_in(out)['distance_km']:.1f}" in ran.stdout
    assert "Dispatching" in ran.stderr
    assert "no history" not in ran.stderr


def test_the_same_seed_gives_the_same_stops(folder, tmp_path):
    for name in "ab":
        invoke("run", folder, "--out", tmp_path / name, "--seed", 7)
    assert contents(tmp_path / "a")["stops.csv"] == contents(tmp_path / "b")["stops.csv"]


def test_options_come_from_the_environment_unless_given(folder, out):
    invoke(
        *("run", folder, "--seed", 5),
        DAYRUNNER_OUT=str(out),
        DAYRUNNER_SEED="9",
        DAYRUNNER_STRATEGY="reoptimize",
        DAYRUNNER_SET="iterations=3 slack_share=0.1",
    )
    result = dayrunner.report(out / "journal.db")
    routing, scheduling = result.takeovers
    assert (result.summary.seed, routing.method) == (5, "reoptimize")
    assert (routing.options["iterations"], scheduling.options["slack_share"]) == ("3", "0.1")


def test_missing_history_and_fallbacks_are_each_told_once(folder, out):
    for path in (folder / "history").iterdir():
        path.unlink()
    ran = invoke("run", folder, "--out", out, "--strategy", "tests.support.plugins:Broken")
    assert ran.stderr.count("no history") == ran.stderr.count("ZeroDivisionError") == 1
    assert summary_in(out)["served"] == 10


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--strategy", "neerest"], "did you mean 'nearest'"),
        (["--waiting", "nap"], "unknown waiting rule 'nap'"),
        (["--strategy", "reoptimize", "--set", "iteration=1"], "did you mean 'iterations'"),
        (["--strategy", "reoptimize", "--set", "iterations=many"], "iterations: Input should be a valid"),
        (["--set", "iterations"], "KEY=VALUE"),
        (["--seed", "-1"], "--seed"),
        (["--strategy", "tests.support.plugins:Fussy"], "it takes one request, not 10"),
        (["--strategy", "pathlib:Path"], "has no method plan"),
    ],
)
@pytest.mark.parametrize("command", ["run", "compare"])
def test_bad_usage_exits_2_and_writes_nothing(command, arguments, message, folder, out):
    ran = invoke(command, folder, "--out", out, *arguments)
    assert (ran.exit_code, ran.stdout) == (2, "")
    assert message in ran.stderr
    assert not out.parent.exists()


def edit_requests(folder, edit):
    with (folder / "requests.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    edit(rows)
    with (folder / "requests.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), extrasaction="ignore")
        writer.writeheader()
        writer.writerows(rows)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda folder: (folder / "vehicles.csv").unlink(), ["vehicles.csv"]),
        (lambda folder: folder.rename(folder.with_name("gone")), ["day"]),
        (lambda f: edit_requests(f, lambda rows: rows[0].pop("id")), ["requests.csv", "column id"]),
        (
            lambda f: edit_requests(f, lambda rows: rows[2].update(load="heavy")),
            ["requests.csv", "row 4", "load", "heavy"],
        ),
    ],
)
def test_a_bad_scenario_exits_2_naming_the_place_and_leaves_the_last_run(spoil, words, folder, out):
    invoke("run", folder, "--out", out, "--strategy", "nearest")
    before = contents(out)
    spoil(folder)
    ran = invoke("run", folder, "--out", out)
    assert ran.exit_code == 2
    assert [word for word in words if word not in ran.stderr] == []
    assert contents(out) == before


def test_a_skipped_row_ends_as_rejected(folder, out):
    edit_requests(folder, lambda rows: rows[2].update(load="heavy"))
    invoke("run", folder, "--out", out, "--skip-bad-rows")
    assert [summary_in(out)[name] for name in ("requests", "served", "rejected")] == [10, 9, 1]
    assert "r2,rejected," in (out / "outcomes.csv").read_text()


@pytest.mark.parametrize(
    ("error", "has_traceback"), [("OSError(28, 'No space left')", False), ("KeyError('a bug')", True)]
)
def test_other_failures_exit_1(error, has_traceback):
    code = f"""
from dayrunner.cli import main, run
def fail(**_): raise {error}
run.command.callback = fail
main()
"""
    ran = subprocess.run(
        [sys.executable, "-c", code, "run", "x", "--out", "y"], capture_output=True, text=True
    )
    assert (ran.returncode, "Traceback" in ran.stderr) == (1, has_traceback)


def test_compare_sets_the_strategies_beside_hindsight(folder, out):
    ran = invoke(
        "compare", folder, "--strategy", "nearest+drive-first", "--strategy", "insertion", "--out", out
    )
    assert ran.stdout.split()[:3] == ["nearest+drive-first", "insertion", "hindsight"]
    written = json.loads((out / "comparison.json").read_text())
    by_hand, best = written["runs"]["nearest+drive-first"], written["hindsight"]
    assert by_hand["waiting"] == "drive-first"
    assert by_hand["value_of_information"] == pytest.approx(by_hand["cost"] / best["cost"] - 1)
    assert f"{by_hand['value_of_information']:+.1%}" in ran.stdout
    for run in (*written["runs"].values(), best):
        assert set(contents(out / run["folder"])) == RUN_FILES


def test_a_journal_is_replayed_but_never_replaced_by_its_replay(folder, out, tmp_path):
    invoke("run", folder, "--out", out, "--strategy", "nearest")
    before = contents(out)
    assert (
        invoke("run", out / "journal.db", "--out", tmp_path / "again", "--strategy", "insertion").exit_code
        == 0
    )
    assert summary_in(tmp_path / "again")["served"] == 10
    assert invoke("run", out / "journal.db", "--out", out).exit_code == 2
    assert contents(out) == before


def test_compare_does_not_replace_the_journal_that_it_reads(folder, out):
    invoke("run", folder, "--out", out / "insertion", "--strategy", "nearest")
    before = contents(out)
    ran = invoke("compare", out / "insertion" / "journal.db", "--strategy", "insertion", "--out", out)
    assert ran.exit_code == 2
    assert contents(out) == before


def test_demo_beats_its_baseline_and_leaves_a_scenario_to_play_with(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ran = invoke("demo", "--strategy", "insertion")
    by_hand, ours = next(line for line in ran.stdout.splitlines() if line.startswith("Cost")).split()[1:]
    assert float(ours.replace(",", "")) < float(by_hand.replace(",", ""))
    out = tmp_path / "dayrunner-demo"
    assert set(contents(out)) > RUN_FILES
    assert len(dayrunner.load(out / "scenario").requests) == summary_in(out)["requests"]


def test_strategies_lists_every_plugin_with_its_settings():
    listed = " ".join(invoke("strategies").stdout.split())
    assert all(f" {name} " in listed for name in plugins.names("routing") + plugins.names("scheduling"))
    field = plugins.find("routing", "reoptimize").model_fields["iterations"]
    assert f"iterations={field.default} {field.description}" in listed
    assert "cannot be loaded" not in listed


def test_an_extra_that_is_not_installed_is_listed_as_such(monkeypatch):
    monkeypatch.setattr(catalogue, "find_spec", lambda name: None)
    assert "Not installed" in invoke("strategies", "vroom").stdout


def test_a_stage_that_reports_nothing_still_shows_progress_in_a_log(monkeypatch):
    lines = []
    monkeypatch.setattr(terminal, "LOG_EVERY_S", 0.01)
    monkeypatch.setattr(terminal, "tell", lines.append)
    with terminal.showing_progress() as progress:
        progress("Compiling", 0, 0)
        deadline = time.monotonic() + 60
        while len(lines) < 3 and time.monotonic() < deadline:
            time.sleep(0.01)
    assert [line.startswith("Compiling") for line in lines[:3]] == [True] * 3


def test_control_characters_do_not_reach_the_terminal():
    assert terminal.printable("Medellín\x1b[2J\n") == "Medellín\\x1b[2J\\n"

"""A run that dispatch made has no fault, in memory or through its files."""

import re
from dataclasses import asdict

import pytest

import dayrunner
from tests.support.days import depot_day, mixed_day
from tests.support.paths import DOCS, ROOT
from tests.support.terminal import invoke

SOURCES = sorted((ROOT / "dayrunner" / "verification").rglob("*.py"))


@pytest.mark.parametrize("seed", range(60))
def test_a_mixed_day_passes_with_the_runs_own_figures(seed):
    day = mixed_day(seed)
    result = dayrunner.run(day, "insertion")
    found = dayrunner.verify(day, result)
    assert found.faults == ()
    for name in ("served", "late", "lateness_min", "distance_km", "cost"):
        assert asdict(found.figures)[name] == pytest.approx(getattr(result.summary, name), abs=0.01)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("make_day", [mixed_day, depot_day])
def test_the_files_and_the_command_say_the_same(make_day, seed, tmp_path):
    day, folder, out = make_day(seed), tmp_path / "day", tmp_path / "out"
    dayrunner.save(day, folder)
    result = dayrunner.run(folder, "insertion", out=out)
    from_files, in_memory = dayrunner.verify(folder, out), dayrunner.verify(folder, result)
    assert from_files == in_memory
    answer = invoke("verify", folder, out)
    assert (answer.exit_code, answer.stdout.splitlines()[-1]) == (0, "No faults.")
    assert answer.stdout.count("Not checked: ") == len(from_files.skipped)


def test_it_never_has_dispatch_resolve_a_row():
    assert [path.name for path in SOURCES if ".resolve(" in path.read_text()] == []


def test_every_rule_is_documented():
    text = "".join(path.read_text() for path in SOURCES)
    rules = set(re.findall(r'(?:\.fault|RuleFault)\(\s*"([^"]+)"', text))
    table = (DOCS / "verify.md").read_text().partition("## What cannot")[0]
    assert rules == set(re.findall(r"^\| `([^`]+)` \|", table, re.MULTILINE))

import csv
from dataclasses import replace

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from dayrunner.scenarios import load, save
from dayrunner.tables.writing import guard, unguard
from dayrunner_core.errors import InputError
from tests.support.builders import depot, request, scenario, shift
from tests.support.days import depot_day, mixed_day

FORMULAS = ["=1+1", "+34 600", "-2+3", "@SUM(A1)", "'=quoted", '=HYPERLINK("x","y")', '="7"']


def content(day):
    tables = (day.requests, day.shifts, day.depots, *day.history)
    return day.settings, [
        [row.model_dump(exclude={"type"}, exclude_none=True) for row in rows] for rows in tables
    ]


@pytest.mark.parametrize("seed", range(6))
def test_a_saved_day_reads_back_the_same(tmp_path, seed):
    save(day := mixed_day(seed), tmp_path)
    assert content(load(tmp_path)) == content(day)


@pytest.mark.parametrize("seed", range(40))
def test_a_saved_day_keeps_its_depots_and_the_rules_of_its_fleet(tmp_path, seed):
    save(day := depot_day(seed), tmp_path)
    assert content(load(tmp_path)) == content(day)


def test_ids_that_look_like_formulas_are_saved_as_text(tmp_path):
    save(scenario([request(name, -1.5) for name in [*FORMULAS, "-5"]], [shift("v")]), tmp_path)
    with (tmp_path / "requests.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["id"] for row in rows] == [*(f"'{name}" for name in FORMULAS), "-5"]
    assert {row["pickup_x"] for row in rows} == {"-1.5"}
    assert [row.id for row in load(tmp_path).requests] == [*FORMULAS, "-5"]


@given(st.text("'=+-@\t\r 1a"))
def test_the_guard_can_be_undone(text):
    assert unguard(guard(text)) == text


@settings(max_examples=60, suppress_health_check=list(HealthCheck))
@given(
    st.lists(
        st.text("'=-\",;|\r\n\t 1é", min_size=1).map(str.strip).filter(bool),
        min_size=1,
        max_size=5,
        unique=True,
    )
)
def test_any_id_reads_back(tmp_path, names):
    save(scenario([request(name, 1) for name in names], [shift("v")]), tmp_path)
    assert [row.id for row in load(tmp_path).requests] == names


def test_saving_replaces_a_scenario_and_nothing_else(tmp_path):
    save(replace(mixed_day(0), depots=(depot("hub", (1, 1)),)), tmp_path)
    (tmp_path / "notes.md").write_text("mine")
    save(scenario([], [shift("v")]), tmp_path)
    assert (load(tmp_path).requests, load(tmp_path).history, load(tmp_path).depots) == ((), (), ())
    assert (tmp_path / "notes.md").read_text() == "mine"


def test_a_folder_that_is_no_scenario_keeps_its_history(tmp_path):
    (tmp_path / "history").mkdir()
    with pytest.raises(InputError, match="holds history but is no scenario"):
        save(mixed_day(0), tmp_path)

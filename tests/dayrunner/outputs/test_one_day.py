"""One day of a long operation: its report, its figures in the API, and its replay."""

import json
from dataclasses import asdict
from datetime import date

import pytest

import dayrunner
from dayrunner.scenarios.from_journal import scenario_from_journal
from dayrunner_core import fold
from dayrunner_hosts.sqlite import SqliteJournal
from dayrunner_web.answers.operations import day_figures
from tests.support.builders import DAY, request, scenario, shift

DAYS = [date(2026, 3, 16 + number) for number in range(4)]


@pytest.fixture(scope="module")
def journal(tmp_path_factory):
    orders = [
        request(f"{day}/{n}", n, 2 * n + day, created_at=day * DAY + 30 * n, due_at=day * DAY + 31 * n + 9)
        for day in range(4)
        for n in range(1, 4 + day)
    ]
    orders += [
        request("booked", 1, 2, ready_at=DAY + 60),
        request("cancelled", 1, 2, created_at=DAY, ready_at=DAY + 300, cancelled_at=DAY + 5),
    ]
    shifts = [
        shift(key, 0, 0, shift_start=day * DAY, shift_end=day * DAY + 480) for key in "vw" for day in range(4)
    ]
    day = scenario(
        orders, shifts, costs={"per_hour": 6, "per_vehicle": 3}, simulation={"failed_attempts": 0.2}
    )
    dayrunner.run(day, "insertion", out=(out := tmp_path_factory.mktemp("week")))
    return out / "journal.db"


def test_the_days_add_up_to_the_whole(journal):
    whole, days = (
        dayrunner.report(journal).summary,
        [dayrunner.report(journal, day=day).summary for day in DAYS],
    )
    assert [each.requests for each in days] == [3, 6, 5, 6]
    assert {each.strategy for each in days} == {"insertion"}
    for name in ("served", "late", "failed_attempts", "distance_km", "working_hours", "cost", "plans"):
        assert sum(getattr(each, name) for each in days) == pytest.approx(getattr(whole, name), abs=0.01)


@pytest.mark.parametrize("day", DAYS, ids=str)
def test_the_apis_figures_are_those_of_the_days_summary(journal, day):
    with SqliteJournal.read(journal) as source:
        state = fold.rebuild("replay", (entry for _, entry in source.entries()))
    figures, summary = (
        day_figures(state, day).model_dump(exclude={"date"}),
        asdict(dayrunner.report(journal, day=day).summary),
    )
    assert figures.pop("unserved_by_reason") == summary["unserved_by_reason"]
    assert figures == pytest.approx({name: summary[name] for name in figures}, abs=0.002)


def test_a_day_is_replayed_with_its_own_shifts_and_the_days_before_as_history(journal, tmp_path):
    day = scenario_from_journal(journal, day=DAYS[1])
    assert (len(day.requests), len(day.shifts), [len(rows) for rows in day.history]) == (6, 2, [4])
    dayrunner.compare(journal, ["nearest", "insertion"], out=tmp_path, hindsight=False, day=DAYS[1])
    assert json.loads((tmp_path / "nearest" / "summary.json").read_text())["requests"] == 6


def test_a_day_without_work_is_refused(journal):
    with pytest.raises(dayrunner.InputError, match="no request and no drive on 2020-01-01"):
        dayrunner.report(journal, day=date(2020, 1, 1))

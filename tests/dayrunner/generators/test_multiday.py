from statistics import mean

import pytest

import dayrunner
from benchmarks.studies import angelelli, wen
from dayrunner.generators import generate
from dayrunner_core.errors import InputError
from tests.support.rules import assert_sound


@pytest.fixture
def solomon(tmp_path):
    def write(name, *places):
        nodes = [f"{number} {x} {y} 0 0 100 0" for number, (x, y) in enumerate([(35, 35), *places])]
        path = tmp_path / name
        path.write_text("\n".join([name, "25 200", *nodes]))
        return path

    return write


def test_angelellis_days_have_the_papers_figures(solomon):
    made = generate("angelelli", 0, {"second_file": str(solomon("B", (5, 6)))}, solomon("A", (1, 2), (3, 4)))
    morning = [row for row in made.requests if row.created_at.hour < 13]
    due_at_once = [row for row in made.requests if row.pickup_by.date() == row.created_at.date()]
    assert len(made.requests) == pytest.approx(3_000, rel=0.06)
    assert len(due_at_once) / len(morning) == pytest.approx(1 / 3, abs=0.04)
    assert max(row.created_at.hour for row in due_at_once) == 12
    assert {(row.pickup_x, row.pickup_y) for row in made.requests} == {(1, 2), (3, 4), (5, 6)}
    assert (len(made.shifts), len(made.history)) == (3 * 11, 5)
    assert made.history[0][-1].created_at < made.requests[0].created_at


def test_angelellis_recipe_names_a_file_that_it_cannot_read(solomon):
    with pytest.raises(InputError, match="builds on a file"):
        generate("angelelli")
    with pytest.raises(InputError, match=r"absent\.txt"):
        generate("angelelli", 0, {"second_file": "absent.txt"}, solomon("A", (1, 2)))


def test_wens_orders_have_the_papers_figures():
    made = generate("wen", 0, {"days": 31, "history_days": 2})
    unclipped = made.requests[600:1_800]
    assert len(made.requests) == pytest.approx(31 * 80, rel=0.06)
    assert mean((row.due_at - row.deliver_after).days + 1 for row in unclipped) == pytest.approx(2.5, abs=0.2)
    assert mean(row.load for row in made.requests) == pytest.approx(6_306, rel=0.05)
    assert all(row.created_at.date() < row.deliver_after.date() for row in made.requests)
    assert max(row.created_at for day in made.history for row in day) < made.requests[0].created_at


def test_a_seed_gives_one_scenario(solomon):
    for recipe, options, base in (
        ("wen", {"orders": 5}, None),
        ("angelelli", {"requests": 5}, solomon("A", (1, 2))),
    ):
        first, again, other = (generate(recipe, seed, options, base) for seed in (1, 1, 2))
        assert first.requests == again.requests != other.requests


def test_short_term_beats_myopic_by_the_papers_objective(solomon):
    places = [(7 * number % 71, 13 * number % 67) for number in range(40)]
    made = generate("angelelli", 0, {"requests": 40, "days": 2, "history_days": 0}, solomon("A", *places))
    runs = [dayrunner.run(made, *method) for method in (angelelli.METHOD, angelelli.BASELINE)]
    for result in runs:
        assert_sound(made, result)
    assert angelelli.objective(made, runs[0]) < angelelli.objective(made, runs[1])


def test_three_phase_beats_insertion_by_the_papers_objective():
    made = generate("wen", 0, {"orders": 20, "days": 4, "history_days": 1})
    ours = dayrunner.run(made, *wen.METHOD, {"iterations": 300, "polish_iterations": 50})
    assert_sound(made, ours)
    assert ours.summary.served == len(made.requests)
    assert wen.objective(made, ours) < wen.objective(made, dayrunner.run(made, "insertion"))

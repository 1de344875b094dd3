import json

import pytest
from click.testing import CliRunner

import dayrunner
from benchmarks import li_lim
from benchmarks.common.data import PublicData
from benchmarks.side_by_side.__main__ import main
from benchmarks.side_by_side.entrants import OURS, OURS_DRIVE_FIRST, Entrant, Series
from benchmarks.side_by_side.measuring import Figures, Row, minutes_to_door
from benchmarks.side_by_side.report import markdown
from tests.support.builders import request, scenario, shift
from tests.support.days import plain_day
from tests.support.public_data import public_path

PYVRP, VROOM = (Entrant(name, "drive-first", "peers") for name in ("pyvrp", "vroom"))


def row(entrant, budget, km, decision_ms):
    return Row(entrant, budget, [Figures(km, km, 0, 0, 0, 1, 0, 60, decision_ms)])


def test_each_budget_is_set_against_its_own_better_peer_and_an_overrun_is_named():
    rows = [
        *(row(OURS, 1, 90, 10), row(PYVRP, 1, 100, 11), row(VROOM, 1, 120, 30)),
        *(row(OURS, 4, 60, 40), row(PYVRP, 4, 100, 41), row(VROOM, 4, 80, 41)),
    ]
    text = markdown({Series(PublicData(), scenario="town"): rows}, "plot.png", jobs=1)
    assert "| `foresight+patient` | 1 | 90 | 90 | 0.900 |" in text
    assert "| `foresight+patient` | 4 | 60 | 60 | 0.750 |" in text
    assert "`vroom+drive-first` was not held to our time at budget 1: it took 3.0 times" in text
    assert text.count("not held") == 1


def test_ours_is_compared_with_each_peer_and_with_itself_driving_first():
    def two_days(entrant, km, to_door_min):
        return Row(
            entrant, 1, [Figures(k, k, 0, 0, 0, 1, 0, m, 10) for k, m in zip(km, to_door_min, strict=True)]
        )

    rows = [
        two_days(OURS, (90, 110), (120, 130)),
        two_days(OURS_DRIVE_FIRST, (112.5, 137.5), (70, 80)),
        two_days(PYVRP._replace(waiting="patient"), (100, 100), (120, 130)),
    ]
    text = markdown({Series(PublicData(), instances=(0, 1), scenario="town"): rows}, "plot.png", jobs=1)
    assert (
        "against `foresight+drive-first` at budget 1: 0.800 of the km; "
        "125.0 minutes to door against 75.0, a difference of 50.0."
    ) in text
    assert "against `pyvrp+patient` at budget 1: 1.000 ± 1.271 of the km" in text


def test_minutes_to_door_run_from_known_and_ready_to_the_last_stop_of_served_requests():
    requests = [
        request("known", 2, 10, created_at=5, delivery_minutes=3),  # At the door at 15.
        request("ready", 10, 30, created_at=50, ready_at=100),  # At 120.
        request("collected", 36, created_at=200),  # At 206.
        request("unserved", 300, 400, created_at=300, due_at=301),
    ]
    day = scenario(requests, [shift("v", 0)], deadlines="hard")
    result = dayrunner.run(day, "insertion", waiting="drive-first")
    assert minutes_to_door(day, result.outcomes) == pytest.approx((10 + 20 + 6) / 3)


def test_a_peer_is_given_our_time_and_a_finished_run_is_not_repeated(tmp_path, monkeypatch):
    pytest.importorskip("pyvrp")
    monkeypatch.setattr(Series, "day", lambda *_: plain_day(0, requests=4))
    flags = f"--sizes= --scenarios town --budgets 0.05 --out {tmp_path} --entrants".split()
    assert CliRunner().invoke(main, [*flags, "pyvrp+drive-first"]).exit_code == 0
    ours, peer = (json.loads(path.read_text()) for path in sorted((tmp_path / "runs").iterdir()))
    assert float(peer["strategy"]["milliseconds"]) == ours["figures"]["decision_ms"] > 0

    extended = CliRunner().invoke(main, [*flags, "pyvrp+drive-first,hindsight"])
    assert [line.split(":")[0] for line in extended.stderr.splitlines()] == ["town, hindsight"]
    assert extended.stdout.count("\n| `") == 3
    assert (tmp_path / "side_by_side.png").stat().st_size > 0


def test_both_solvers_measure_li_and_lim_as_its_authors_do():
    pytest.importorskip("pyvrp")
    public_path("li-lim/reference.csv")
    result = CliRunner().invoke(li_lim.main, "--only lc101 --seconds 0.3 --set iterations=100")
    assert result.exit_code == 0, result.output
    cells = result.stdout.splitlines()[2].split(" | ")
    assert [float(cells[column]) for column in (1, 2, 5)] == pytest.approx([828.94] * 3, abs=0.05)

import json

import pytest
from click.testing import CliRunner

from benchmarks import li_lim
from benchmarks.common.data import DEFAULT_FOLDER, PublicData
from benchmarks.side_by_side.__main__ import main
from benchmarks.side_by_side.entrants import OURS, Entrant, Series
from benchmarks.side_by_side.measuring import Figures, Row
from benchmarks.side_by_side.report import markdown
from tests.support.days import plain_day

PYVRP, VROOM = (Entrant(name, "drive-first", "peers") for name in ("pyvrp", "vroom"))


def row(entrant, budget, km, decision_ms):
    return Row(entrant, budget, [Figures(km, km, 0, 0, 0, 1, 0, decision_ms)])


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


@pytest.mark.skipif(not DEFAULT_FOLDER.exists(), reason="needs the public data")
def test_both_solvers_measure_li_and_lim_as_its_authors_do():
    pytest.importorskip("pyvrp")
    result = CliRunner().invoke(li_lim.main, "--only lc101 --seconds 0.3 --set iterations=100")
    assert result.exit_code == 0, result.output
    cells = result.stdout.splitlines()[2].split(" | ")
    assert [float(cells[column]) for column in (1, 2, 5)] == pytest.approx([828.94] * 3, abs=0.05)

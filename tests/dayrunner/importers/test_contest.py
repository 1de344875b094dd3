import pytest
from click.testing import CliRunner

from dayrunner.cli import main
from dayrunner.importers import import_file
from dayrunner.scenarios import load
from dayrunner_core.errors import InputError
from tests.support.public_data import public_path

# Both customers have one place. The second is too far away for the first's window.
INSTANCE = """\
NAME : tiny
DIMENSION : 3
CAPACITY : 10
EDGE_WEIGHT_SECTION
0 600 3000
660 0 60
3000 60 0
NODE_COORD_SECTION
1 0 0
2 500 500
3 500 500
DEMAND_SECTION
1 0
2 3
3 4
SERVICE_TIME_SECTION
1 0
2 120
3 300
TIME_WINDOW_SECTION
1 0 30000
2 3600 5400
3 7200 20000
EOF
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "tiny.txt").write_text(INSTANCE)
    return tmp_path / "tiny.txt"


def test_orders_come_by_the_hour_and_only_if_they_can_be_served(path):
    day = import_file("contest", path)
    near, far = (row.origin[0] for row in day.matrix.rows[1:])
    found = {(row.created_at.hour, row.delivery_lat, row.due_at.hour) for row in day.requests}
    assert found == {(1, near, 1), (1, near, 5), (1, far, 5), (2, near, 5), (2, far, 5)}
    assert (day.matrix.rows[1].seconds[0], day.matrix.rows[1].metres[0]) == (660, 11_000)
    assert len(day.history) == 20


def test_the_command_takes_the_seed_and_the_days_of_history(path, tmp_path):
    options = ["--set", "seed=7", "--set", "history_days=2", "--out", str(tmp_path / "day")]
    CliRunner().invoke(main, ["import", "contest", str(path), *options])
    day = load(tmp_path / "day")
    assert len(day.history) == 2
    assert day.requests == import_file("contest", path, {"seed": 7}).requests
    assert day.requests != import_file("contest", path, {"seed": 8}).requests


def test_history_never_holds_the_day_itself(path):
    day = import_file("contest", path, {"seed": 10_001, "history_days": 1})
    assert [row.load for row in day.requests] != [row.load for row in day.history[0]]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("660 0 60\n", "", "line 4: 2 rows follow"),
        ("660 0 60", "660 0 -1", "line 6: a value is outside"),
        ("3600 5400", "5400 3600", "line 22: the window ends before"),
        ("1 0 30000", "1 0 100", "none of the orders"),
        ("SERVICE_TIME_SECTION", "OTHER_SECTION", "SERVICE_TIME_SECTION is missing"),
    ],
)
def test_a_fault_is_named(path, old, new, words):
    path.write_text(INSTANCE.replace(old, new))
    with pytest.raises(InputError, match=words):
        import_file("contest", path)


@pytest.mark.parametrize(("format", "words"), [("contest", "sead"), ("vrplib", "has no settings")])
def test_an_unknown_setting_is_refused(path, format, words):
    with pytest.raises(InputError, match=words):
        import_file(format, path, {"sead": 1})


def test_the_first_day_of_the_final_has_the_finalists_orders():
    path = public_path("contest/ORTEC-VRPTW-ASYM-57977bd6-d1-n281-k17.txt")
    rows = import_file("contest", path, {"seed": 473, "history_days": 0}).requests
    assert (len(rows), sum(row.load for row in rows)) == (473, 2972)

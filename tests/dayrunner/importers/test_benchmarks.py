import pytest
from click.testing import CliRunner

from dayrunner.cli import main
from dayrunner.importers import import_file
from dayrunner.scenarios import load
from dayrunner_core.errors import InputError
from tests.support.public_data import public_path

NODES = "0 40 50 0 0 900 0 0 0\n1 41 51 -7 60 90 5 2 0\n2 42 52 7 10 30 3 0 1\n"
SAMPLES = {
    "li-lim": f"2 200 1\n{NODES}",
    "sartori-buriol": f"NAME: x\nCAPACITY: 200\nNODES\n{NODES}EDGES\n0 1 2\n3 0 4\n5 6 0\nEOF",
    "solomon": "T1\nVEHICLE\nNUMBER CAPACITY\n2 200\nCUSTOMER\n0 40 50 0 0 900 0\n1 41 51 7 60 90 5\n",
    "mitrovic-minic": "Number of requests is 1\nReq no.\n0 10 3 42 52 10 30 5 41 51 20 90\n",
}


def imported(tmp_path, format, old="", new=""):
    (tmp_path / "instance.txt").write_text(SAMPLES[format].replace(old, new))
    return import_file(format, tmp_path / "instance.txt")


@pytest.mark.parametrize("format", SAMPLES)
def test_the_command_writes_the_delivery_with_its_deadline(tmp_path, format):
    scenario = imported(tmp_path, format)
    CliRunner().invoke(
        main, ["import", format, str(tmp_path / "instance.txt"), "--out", str(tmp_path / "day")]
    )
    assert load(tmp_path / "day") == scenario
    request, van = (
        scenario.requests[0].resolve(scenario.settings, 0),
        scenario.shifts[0].resolve(scenario.settings),
    )
    assert (request.delivery, request.delivery_s, request.due_at - van.starts_at) == ((41, 51), 300, 5_400)
    assert request.pickup == (None if format == "solomon" else (42, 52))
    assert van.end == (None if format == "mitrovic-minic" else (40, 50))


def test_road_minutes_count_as_km_and_twin_places_keep_their_own_rows(tmp_path):
    rows = imported(tmp_path, "sartori-buriol", "42 52", "41 51").matrix.rows
    assert (rows[1].seconds, rows[1].metres) == ((180, 0, 240), (3_000, 0, 4_000))
    assert [row.origin for row in rows[1:]] == [(41, 51), (41.000001, 51)]


@pytest.mark.parametrize(
    ("format", "old", "new", "message"),
    [
        ("li-lim", "3 0 1", "3 0 9", "line 3: node 1 names node 2"),
        ("li-lim", "2 200", "1e9 200", "line 1: a fleet of"),
        ("solomon", "60 90", "90 60", "line 7: the window from 90 to 60 is reversed"),
        ("solomon", "41", "nan", "line 7: 'nan' is not a number"),
        ("sartori-buriol", "3 0 4", "3 0", "line 9: expected 3 numbers"),
        ("sartori-buriol", "EDGES", "", "no line starts with EDGES"),
        ("mitrovic-minic", "is 1", "is 2", "line 1: 2 requests are announced"),
        ("mitrovic-minic", "20 90", "20 1e30", "line 3: a time is out of range"),
    ],
)
def test_a_fault_is_named(tmp_path, format, old, new, message):
    with pytest.raises(InputError, match=message):
        imported(tmp_path, format, old, new)


def test_an_unknown_format_is_refused_with_the_likely_one():
    answer = CliRunner().invoke(main, ["import", "lilim", "x", "--out", "y"])
    assert (answer.exit_code, "did you mean 'li-lim'?" in answer.output) == (2, True)


def test_rnd8_comes_out_as_published():
    scenario = import_file("mitrovic-minic", public_path("mitrovic-minic/Rnd8_10h_100_000.txt"))
    assert scenario == load(public_path("scenarios/rnd8-100-000"))


def test_an_instance_is_never_its_own_history():
    scenario = import_file("mitrovic-minic", public_path("mitrovic-minic/Rnd8_10h_500_012.txt"))
    days = [tuple(row.pickup_x for row in rows) for rows in (scenario.requests, *scenario.history)]
    assert (len(set(days)), len(days), len(scenario.shifts)) == (10, 10, 150)

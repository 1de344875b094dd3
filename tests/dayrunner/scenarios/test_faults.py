"""Bad input is refused by file, row, column and cause."""

import io
import zipfile

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import dayrunner
from dayrunner.cli import main
from dayrunner.scenarios import check, load
from dayrunner_core.errors import InputError
from tests.support.folders import REQUESTS, SETTINGS, VEHICLES, as_text, rows_of

HEADER = REQUESTS.partition("\n")[0] + "\n"
R, V, T = "requests.csv", "vehicles.csv", "scenario.toml"


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        (R, "due_at", "due_att", "row 1: unknown column 'due_att'; did you mean 'due_at'?"),
        (R, "load_kg", "laod_kg", "did you mean 'load_kg'?"),
        (R, "load_kg", "load_kgg", "no column capacity_kgg, so nothing limits it; did you mean 'kg'?"),
        (R, "ready_at", "Due At", "row 1: 'Due At' and 'due_at' both stand for the column due_at"),
        (R, "id,created_at", "note,created_at", "row 1: the column id is missing"),
        (R, "pickup_lon", "note", "no column pickup_lon"),
        (R, ",1250,", ",NaN,", "row 2, load_kg: 'NaN' is not a finite number"),
        (R, ",1250,", ",1e999,", "row 2, load_kg: '1e999' is not a finite number"),
        (R, ",1250,", ",#N/A,", "row 2, load_kg: #N/A is a formula that failed"),
        (R, ",1250,", ",3 ft,", "row 2, load_kg: '3 ft' is not a weight"),
        (R, ",2.5,", ",-1,", "row 2, pickup_minutes: '-1.0' should be greater than or equal to 0"),
        (R, "frío|id", "a,b", "row 2, column 12: 'b' has no heading"),
        (R, "frío|id", '"frío', "row 2: a quotation mark is opened"),
        (R, "007", "Muñoz", "row 3, id: 'Muñoz' is repeated from row 2"),
        (R, "007", "", "row 3, id: empty"),
        (R, "007", "1.23457E+11", "row 3, id: 1.23457E+11 is a long number that a spreadsheet has rounded"),
        (R, "007", "x" * 201, "row 3, id: "),
        (R, "frío|id", "x" * 1_001, "row 2, skills: longer than 1,000 characters"),
        (R, "2026-03-16T09:00:00", "-5", "row 2, created_at: '-5' is a negative time"),
        (R, "2026-03-16T09:00:00", "March 2026", "row 2, created_at: 'March 2026' is not a date and time"),
        (R, "2026-03-16T10:00:00", "2026-02-30 10:00", "row 2, due_at: '2026-02-30' is not a date"),
        (R, "2026-03-16T10:00:00", "2026-03-29 02:30", "row 2, due_at: 2026-03-29 02:30:00 does not exist"),
        (R, "2026-03-16T10:00:00", "2026-03-16 10:00 PST", "row 2, due_at: 'PST' is not what Europe/Madrid"),
        (R, "2026-03-16T10:00:00", "2062-03-16 10:00", "row 2, due_at: 2062-03-16 is 13,149 days from"),
        (R, "40.412,-3.701", "-3.701,40.412", "latitude and longitude look swapped"),
        (R, "40.412,-3.701", "0,0", "row 2, pickup_lat, pickup_lon: 0, 0 is far outside the service area"),
        (R, "40.412,-3.701", "40.412,3.701", "(rules.service_radius_km is 500)"),
        (V, "40.41,-3.7,", "-3.7,40.41,", "row 2, start_lat, start_lon: -3.7, 40.41 is far outside"),
        (V, "T20:00", "T11:00", "row 3, shift_end: 2026-03-16T11:00:00 is before shift_start"),
        (V, "bike", "van", "row 3, id: 'van' is repeated from row 2, and the shifts overlap"),
        (T, "speed_kmh", "speed_kph", "travel.speed_kph: unknown key; did you mean 'speed_kmh'?"),
        (T, "detour", "deadlines", "travel.deadlines: unknown key; it belongs under [rules]"),
        (T, "Madrid", "Madird", "timezone: 'Europe/Madird' is not an IANA time zone"),
        (T, "23", "nan", "travel.speed_kmh: 'nan' should be a finite number"),
        (T, "23", "fast", "not valid TOML: Invalid value (at line 6, column 13): 'speed_kmh = fast'"),
        (T, "haversine", "osrm", "travel.url: the model 'osrm' needs the address of a server"),
    ],
    ids=lambda value: value[:20],
)
def test_a_fault_is_named(folder, file, old, new, message):
    fault = folder.edit(file, old, new).fault()
    assert fault.startswith(file)
    assert message in fault


def test_a_near_miss_can_be_ignored_on_purpose(folder):
    folder.edit(R, "due_at", "due_att").set('[files.requests]\nignore = ["due_att"]')
    assert [row.due_at for row in load(folder.path).requests] == [None, None]


def test_check_lists_the_faults_of_all_files_at_once(folder):
    assert CliRunner().invoke(main, ["check", str(folder.path)]).output.startswith("No faults: 2 requests")
    folder.edit(T, "detour", "detuor").edit(T, "23", "0").edit(V, "12.5", "big").edit(V, "skills", "skils")
    folder.edit(R, "2.5,1250", "x,-1").edit(R, "40.42,", "99,").write("history/old.csv", "")
    answer = CliRunner().invoke(main, ["check", str(folder.path)])
    assert answer.exit_code == 2
    for place in (
        "detuor",
        "speed_kmh",
        "skils",
        "row 3, capacity_kg",
        "row 2, pickup_minutes",
        "row 2, load_kg",
        "row 3, pickup_lat",
        "old.csv",
    ):
        assert place in answer.output
    assert "8 faults" in answer.output


@pytest.mark.parametrize("missing", [R, V])
def test_a_missing_file_ends_a_run_with_exit_code_2(folder, missing):
    (folder.path / missing).unlink()
    answer = CliRunner().invoke(main, ["run", str(folder.path), "--out", str(folder.path / "out")])
    assert (answer.exit_code, f"{missing}: no such file" in answer.output) == (2, True)


def test_a_bad_row_stops_a_run_unless_it_is_let_through_as_rejected(folder):
    good = REQUESTS.splitlines()[2]
    folder.write(R, f"{HEADER}{good}\n{good}\n{good.replace('007', '')}\n{good.replace('007,2026', 'b,x')}\n")
    folder.edit(V, "12.5", "big")
    with pytest.raises(InputError, match=r"(?s)4 faults.*--skip-bad-rows"):
        load(folder.path)
    scenario = load(folder.path, skip_bad_rows=True)
    assert (
        "vehicles.csv: 1 of its rows skipped, first row 3, capacity_kg: 'big' is not a number"
        in scenario.notes
    )
    ended = {outcome.id: outcome for outcome in dayrunner.run(scenario, strategy="insertion").outcomes}
    assert {name: outcome.status for name, outcome in ended.items()} == {
        "007": "served",
        "007 (row 3)": "rejected",
        "(row 4)": "rejected",
        "b": "rejected",
    }
    assert "requests.csv, row 5, created_at" in ended["b"].reason


def zipped(content):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", content)
    return data.getvalue()


@pytest.mark.parametrize(
    ("file", "make", "message"),
    [
        (R, lambda: HEADER + "a\n" * 1_100_000, "more than 1,000,000 rows"),
        (R, lambda: HEADER + "a,x\n" * 11_000, "more than 10,000 rows have faults"),
        (R, lambda: HEADER + "a" * 1_000_000, "row 2: a cell is far longer than the limit"),
        (R, lambda: "id," + "a," * 600, "more than 500 columns"),
        (V, lambda: "id\n" + "a\n" * 110_000, "more than 100,000 rows"),
        ("requests.jsonl", lambda: '{"id":' + "[" * 100_000, "nested more than 16 deep"),
        ("requests.jsonl", lambda: '{"id": 1, "id": 2}', "line 1: 'id' is given twice"),
        ("requests.xlsx", lambda: zipped(b" " * 20_000_000), "unpacks to 20,000,000 bytes"),
        ("requests.xlsx", lambda: zipped(b"<"), "not a readable xlsx workbook"),
        (T, lambda: "a = " + "[" * 5_000, "nested more than 16 deep"),
        (T, lambda: "a." * 40_000 + "a = 1", "nested more than 16 deep"),
        (T, lambda: "#" * 200_000, "larger than 100,000 bytes"),
    ],
)
def test_input_past_a_limit_is_refused(folder, file, make, message):
    assert message in folder.write(file, make()).faults()[-1]


reusing_the_folder = settings(max_examples=100, suppress_health_check=list(HealthCheck))
odd_cells = (
    st.text(max_size=12)
    | st.text("0123456789-+/.,:eTZ Mar", max_size=24)
    | st.floats().map(str)
    | st.datetimes().map(str)
)


@reusing_the_folder
@given(st.lists(odd_cells, min_size=11, max_size=11), st.integers(0, 2))
def test_no_row_of_any_content_raises(folder, cells, number):
    rows = rows_of(REQUESTS)
    rows[number] = cells
    scenario, diagnostics = check(folder.write(R, as_text(rows)).path)
    assert diagnostics.faults or len(scenario.requests) == 2


@reusing_the_folder
@given(
    st.sampled_from([(R, REQUESTS), (V, VEHICLES), (T, SETTINGS)]), st.integers(0, 200), st.binary(max_size=6)
)
def test_no_damage_to_a_file_raises(folder, original, at, noise):
    name, data = original[0], original[1].encode()
    scenario, diagnostics = check(folder.write(name, data[:at] + noise + data[at + 2 :]).path)
    folder.write(name, data)
    assert scenario is not None or diagnostics.faults

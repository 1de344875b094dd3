"""Depots, several windows, and the limits and prices of shifts, as they are read from a folder."""

import json

import pytest
from click.testing import CliRunner

from dayrunner.cli import main
from dayrunner.scenarios import load
from dayrunner_core.errors import InputError
from tests.support.folders import as_text

DEPOT = {"id": "north", "lat": 40.45, "lon": -3.7}
ORDER = {"id": "r", "created_at": "2026-03-16T08:00", "delivery_lat": 40.4, "delivery_lon": -3.7}
VAN = {"id": "van", "start_lat": 40.41, "start_lon": -3.7}
PLAIN = {"depots.csv": DEPOT, "requests.csv": ORDER, "vehicles.csv": VAN}


def write(folder, name, **cells):
    row = PLAIN[name] | cells
    return folder.write(name, as_text([row, row.values()]))


def windows(folder):
    listed = load(folder.path).requests[0].delivery_windows
    return "|".join(f"{start:%d %H:%M}/{end:%d %H:%M}" for start, end in listed)


@pytest.mark.parametrize(
    "cell",
    [
        "2026-03-16T09:00/2026-03-16T11:00|2026-03-16T14:00/2026-03-16T16:30",
        "09:00/11:00|14:00/16:30",
        " 9 am / 11 am | 2 pm / 4:30 pm |",
        "16/03/2026 09:00/16/03/2026 11:00|16/03/2026 14:00/16:30",
        "3/16/26 9:00 AM/11:00|14:00/16:30",
        "16.03.2026 09.00/16.03.2026 11.00|16 Mar 2026 14:00/16:30",
    ],
)
def test_the_times_of_windows_are_read_as_other_times_are(folder, cell):
    write(folder, "requests.csv", delivery_windows=cell)
    assert windows(folder) == "16 09:00/16 11:00|16 14:00/16 16:30"


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ({"delivery_windows": "22:00/01:00|07:00/08:00"}, "16 22:00/17 01:00|17 07:00/17 08:00"),
        ({"delivery_windows": "2026-03-18 09:00/10:00|14:00/15:00"}, "18 09:00/18 10:00|18 14:00/18 15:00"),
        (
            {"pickup_windows": "2026-03-18 07:00/08:00", "delivery_windows": "09:00/10:00"},
            "18 09:00/18 10:00",
        ),
        ({"delivery_windows": "02/04/2026 09:00/16/04/2026 10:00"}, "02 09:00/16 10:00"),
        ({"delivery_windows": "N/A"}, ""),
    ],
)
def test_a_window_takes_its_date_from_what_precedes_it(folder, cells, expected):
    assert windows(write(folder, "requests.csv", **cells)) == expected


def test_windows_may_be_a_list_in_json(folder):
    folder.write("requests.jsonl", json.dumps(ORDER | {"delivery_windows": ["09:00/10:00", "12:00/13:00"]}))
    assert windows(folder) == "16 09:00/16 10:00|16 12:00/16 13:00"


def test_the_most_windows_fit_in_a_cell(folder):
    cell = "|".join(f"2026-03-16T09:{n:02}:00+01:00/2026-03-16T09:{n:02}:30+01:00" for n in range(32))
    assert windows(write(folder, "requests.csv", delivery_windows=cell)).count("/") == 32


@pytest.mark.parametrize(
    ("opens", "closes", "hours"),
    [("06:30", "18:00", (6.5, 18)), ("6:30 am", "24:00", (6.5, 24)), ("22:00", "04:00:00", (22, 28))],
)
def test_depot_hours_without_a_date_hold_every_day(folder, opens, closes, hours):
    day = load(write(folder, "depots.csv", opens_at=opens, closes_at=closes, loading_minutes="5 min").path)
    depot = day.depots[0].resolve(day.settings)
    assert (depot.opens_at / 3600, depot.closes_at / 3600) == hours
    assert (depot.daily, depot.loading_s) == (True, 300)


def test_depots_are_read_as_people_save_them(folder):
    folder.set('[files.depots]\nfile = "hubs.txt"')
    folder.write("hubs.txt", "Depot;Latitude;Longitude;Opens\n007;40,451;3,712° W;16/03/2026 06:00\n")
    day = load(write(folder, "requests.csv", depot="007").path)
    depot = day.depots[0].resolve(day.settings)
    assert (depot.place, depot.opens_at, depot.daily) == ((40.451, -3.712), 1773637200, False)
    assert day.requests[0].depot == depot.id == "007"


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("09:00", "'09:00' is not a window"),
        ("09:00/", "'09:00/' is not a window"),
        ("09:00/lunch", "'09:00/lunch' is not a window"),
        ("14:00/13:00", "2026-03-16T13:00:00 is before"),
        ("09:00/10:00|" * 33, "33 windows"),
        ("09:00/2062-03-16 10:00", "2062-03-16 is"),
        ("2026-03-29 02:30/04:00", "2026-03-29 02:30:00 does not exist"),
        ("03/04/2026 09:00/10:00", "'03/04/2026' is ambiguous"),
        ("before 12:00", "each window needs a start and an end"),
    ],
)
def test_a_bad_window_is_refused(folder, cell, cause):
    fault = write(folder, "requests.csv", delivery_windows=cell).fault()
    assert fault.startswith(f"requests.csv, row 2, delivery_windows: {cause}")


@pytest.mark.parametrize(
    ("name", "cells", "cause"),
    [
        ("requests.csv", {"delivery_windows": "09:00/10:00", "due_at": "11:00"}, "delivery_windows: takes"),
        ("requests.csv", {"delivery_setup_minutes": -1}, "delivery_setup_minutes: "),
        ("requests.csv", {"collect_load_kg": "heavy"}, "collect_load_kg: 'heavy' is not a number"),
        ("requests.csv", {"depot": "nrth"}, "depot: 'nrth' is not in depots.csv; did you mean 'north'?"),
        ("requests.csv", {"depot": "NORTH"}, "depot: 'NORTH' is not in depots.csv; did you mean 'north'?"),
        ("vehicles.csv", {"max_km": -1}, "max_km: "),
        ("vehicles.csv", {"max_stops": 2.5}, "max_stops: "),
        ("vehicles.csv", {"max_minutes": "long"}, "max_minutes: 'long' is not a number"),
        ("vehicles.csv", {"per_hour": "NaN"}, "per_hour: 'NaN' is not a finite number"),
        ("depots.csv", {"id": ""}, "id: empty"),
        ("depots.csv", {"lon": ""}, "lon: missing"),
        ("depots.csv", {"lat": 0, "lon": 0}, "lat, lon: 0, 0 is far outside"),
        ("depots.csv", {"lat": -3.7, "lon": 40.45}, "lat, lon: -3.7, 40.45 is far outside"),
        ("depots.csv", {"opens_at": "25:00"}, "opens_at: '25:00' is not"),
        ("depots.csv", {"opens_at": "06:00:30"}, "opens_at: 6:00:30 is not a time of day in whole minutes"),
        ("depots.csv", {"opens_at": "2062-03-16 06:00"}, "opens_at: 2062-03-16 is"),
        ("depots.csv", {"opens_at": "2026-03-16 06:00", "closes_at": "18:00"}, "closes_at: give both"),
        ("depots.csv", {"closes_at": "00:10", "loading_minutes": 20}, "loading_minutes: longer"),
    ],
)
def test_a_bad_value_is_refused_by_file_row_and_column(folder, name, cells, cause):
    assert write(write(folder, "depots.csv"), name, **cells).fault().startswith(f"{name}, row 2, {cause}")


def test_a_bad_depot_cannot_be_skipped(folder):
    folder.write("depots.csv", "id,lat,lon\nnorth,40.45,-3.7\nnorth,40.46,-3.7\n")
    with pytest.raises(InputError, match="row 3, id: 'north' is repeated from row 2"):
        load(folder.path, skip_bad_rows=True)


def test_a_request_for_an_unknown_depot_can_be_skipped(folder):
    write(write(folder, "depots.csv"), "requests.csv", depot="south")
    assert [row.id for row in load(folder.path, skip_bad_rows=True).rejected] == ["r"]


def test_a_depot_must_be_in_the_matrix(folder):
    write(write(write(folder, "depots.csv"), "requests.csv"), "vehicles.csv", start_lat=40.4)
    folder.write("scenario.toml", '[travel]\nmodel = "matrix"')
    folder.write("matrix.csv", "from_lat,from_lon,to_lat,to_lon,minutes,km\n40.4,-3.7,40.4,-3.7,0,0\n")
    assert folder.fault().startswith("depots.csv, row 2, lat, lon: the matrix lacks")


def test_a_collection_in_a_misspelt_dimension_is_refused(folder):
    assert write(folder, "requests.csv", load_kg=1, collect_load_kgg=1).fault().endswith("did you mean 'kg'?")


def test_check_counts_the_depots(folder):
    result = CliRunner().invoke(main, ["check", str(write(folder, "depots.csv").path)])
    assert result.stdout == "No faults: 2 requests, 2 shifts, 1 depot, 0 history files.\n"


@pytest.mark.parametrize(
    ("name", "column", "hint"),
    [
        ("requests.csv", "Depot", " (there is no depots.csv)"),
        ("requests.csv", "depot_id", ""),
        ("requests.csv", "colect_load_kg", " (did you mean 'collect_load_kg'?)"),
        ("vehicles.csv", "max_stpos", " (did you mean 'max_stops'?)"),
        ("vehicles.csv", "vehicle", " (id is read from 'id')"),
    ],
)
def test_a_column_that_the_first_release_ignored_is_still_ignored(folder, name, column, hint):
    without = write(folder, name).meaning()
    assert write(folder, name, **{column: "#REF!"}).meaning() == without
    assert f"{name.removesuffix('.csv')}: ignored the columns {column!r}{hint}" in load(folder.path).notes


@pytest.mark.parametrize("mapping", ['capacity = "max_stops"', 'max_stops = "capacity"'])
def test_a_column_with_a_newer_name_can_be_mapped_either_way_round(folder, mapping):
    write(folder, "vehicles.csv", max_stops=4).set(f"[files.vehicles.columns]\n{mapping}")
    (van,) = load(folder.path).shifts
    assert (van.capacity, van.max_stops) == (4, None)

import csv
import json
from dataclasses import replace

import polyline

import dayrunner
from dayrunner.outputs.geojson import write_routes
from dayrunner.outputs.summary import percentile
from dayrunner_core.settings import Settings
from tests.support.builders import moment, request, scenario, shift


def written(day, out, name="stops.csv"):
    dayrunner.run(day, "insertion", "drive-first", out=out)
    with (out / name).open(newline="") as file:
        return list(csv.DictReader(file))


def brief(rows):
    return [(row["kind"], row["request_id"], row["note"]) for row in rows]


def test_a_day_worked_by_hand(tmp_path):
    requests = [request("a", 3, 10, due_at=8, pickup_minutes=2), request("b", 1, 2, load=5)]
    day = scenario(requests, [shift("v", 0, capacity=1)], costs={"per_km": 2, "per_vehicle": 100})
    pickup, _ = written(day, tmp_path)
    times = {"set_off_at": 0, "arrived_at": 3, "service_start": 3, "service_end": 5}
    assert pickup == {
        **{"vehicle_id": "v", "request_id": "a", "kind": "pickup", "x": "3.0", "y": "0.0", "note": ""},
        **{name: moment(minutes).isoformat() for name, minutes in times.items()},
    }
    expected = {
        **{"requests": 2, "served": 1, "late": 1, "lateness_min": 4, "unserved_by_reason": {"too_heavy": 1}},
        **{"distance_km": 10, "empty_km": 3, "driving_hours": 0.167, "vehicles_used": 1, "cost": 124},
    }
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert {name: summary[name] for name in expected} == expected
    outcomes = [
        (o["id"], o["status"], o["reason"], o["late_min"]) for o in written(day, tmp_path, "outcomes.csv")
    ]
    assert outcomes == [("a", "served", "", "4.0"), ("b", "unserved", "too_heavy", "0.0")]


def test_loading_at_the_depot_is_a_row_only_when_it_takes_a_drive(tmp_path):
    day = scenario([request("a", None, 5), request("b", None, 7, created_at=30)], [shift("v", 0)])
    rows = [("delivery", "a", ""), ("reposition", "b", "loading"), ("delivery", "b", "")]
    assert brief(written(day, tmp_path)) == rows


def test_a_parcel_taken_back_is_not_a_delivery(tmp_path):
    day = scenario([request("a", 1, 20, cancelled_at=5)], [shift("v", 0)])
    assert brief(written(day, tmp_path)) == [
        ("pickup", "a", ""),
        ("reposition", "", ""),
        ("reposition", "a", "return"),
    ]


def test_a_recovery_is_noted(tmp_path):
    day = scenario([request("a", 1, 20)], [shift("v", 0, fails_at=5), shift("w", -9)], on_breakdown="recover")
    assert brief(written(day, tmp_path))[-2:] == [("pickup", "a", "recovery"), ("delivery", "a", "")]


def test_coordinates_come_back_exactly_and_formulas_stay_text(tmp_path):
    place = (-0.1 - 0.2, 1e-7)
    (row,) = written(scenario([request("=1+1", place)], [shift("@v")]), tmp_path)
    assert (float(row["x"]), float(row["y"])) == place
    assert (row["vehicle_id"], row["request_id"]) == ("'@v", "'=1+1")


def test_geojson_has_longitude_first_and_follows_the_road(tmp_path):
    result = dayrunner.run(scenario([request("a", (1, 2))], [shift("v", 0)]), "insertion")
    on_road = result.stops[0]._replace(shape=polyline.encode([(0.25, 0.75)]))
    write_routes(replace(result, settings=Settings(), stops=(on_road,)), tmp_path / "routes.geojson")
    (feature,) = json.loads((tmp_path / "routes.geojson").read_text())["features"]
    assert feature["geometry"] == {"type": "MultiLineString", "coordinates": [[[0, 0], [0.75, 0.25], [2, 1]]]}


def test_percentiles_go_by_nearest_rank():
    values = list(range(200, 0, -1))
    assert [percentile(values, 50), percentile(values, 99), percentile([], 50)] == [100, 198, 0]


def test_a_day_with_every_kind_of_request_is_verified(tmp_path):
    requests = [
        request("a", None, 5),
        request("b", None, 7, created_at=30),
        request("c", 2),
        request("d", 1, 9),
    ]
    dayrunner.save(scenario(requests, [shift("v", 0, 0)]), tmp_path / "day")
    dayrunner.run(tmp_path / "day", "insertion", out=tmp_path / "out")
    found = dayrunner.verify(tmp_path / "day", tmp_path / "out")
    assert (found.faults, found.figures.served) == ((), 4)

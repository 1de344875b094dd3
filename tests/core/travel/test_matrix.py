from dataclasses import replace

import pytest

import dayrunner
from dayrunner.importers.matrices import matrix_of
from dayrunner.scenarios import load, save
from dayrunner_core import limits
from dayrunner_core.inputs import commands
from dayrunner_core.inputs.matrix import Matrix
from dayrunner_core.journal import codec
from dayrunner_core.model import Shift
from dayrunner_core.rules import reasons
from dayrunner_core.settings import Settings, TravelSettings
from dayrunner_core.state import State
from dayrunner_core.travel import travel_for
from dayrunner_simulation import Replay
from tests.support import monaco
from tests.support.builders import outcomes
from tests.support.folders import Folder
from tests.support.live_operation import LiveOperation
from tests.support.monaco import request, shift

A, B, C, ELSEWHERE = (43.7, 7.4), (43.71, 7.4), (43.72, 7.4), (43.73, 7.4)
SETTINGS = Settings(travel=TravelSettings(model="matrix"))
TRIPS = """\
from_lat,from_lon,to_lat,to_lon,minutes,km
43.7,7.4,43.71,7.4,5,2
43.71,7.4,43.7,7.4,9,3.5
43.7,7.4,43.72,7.4,4,3
43.72,7.4,43.7,7.4,4,3
43.71,7.4,43.72,7.4,,
43.72,7.4,43.71,7.4,1,1.25
"""


@pytest.fixture
def folder(tmp_path):
    folder = Folder(tmp_path)
    day = monaco.scenario(
        [request("back", B, A), request("closed", B, C, 60)], [shift("van", A)], model="matrix"
    )
    save(day, tmp_path)
    return folder.write("matrix.csv", TRIPS)


def test_a_day_goes_by_the_matrix_in_each_direction(folder):
    result = dayrunner.run(folder.path)
    assert [(stop.metres, stop.arrived_at - stop.set_off_at) for stop in result.stops] == [
        (2_000, 300),
        (3_500, 540),
    ]
    assert outcomes(result)["closed"].reason == reasons.UNREACHABLE


def test_it_survives_saving_and_snapshots(folder):
    scenario = load(folder.path)
    save(scenario, folder.path)
    assert load(folder.path) == scenario
    state = State(operation="x", settings=SETTINGS, matrix=scenario.matrix)
    travel_for(state).table([A, B], "")
    assert codec.decode_snapshot(codec.encode_snapshot(codec.Snapshot(offset=0, state=state))).state == state


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        (
            "requests.csv",
            "43.72",
            "43.73",
            "row 3, delivery_lat, delivery_lon: the matrix lacks the place 43.73, 7.4",
        ),
        ("matrix.csv", "43.72,7.4,43.71,7.4,1,1.25\n", "", "no row from (43.72, 7.4) to (43.71, 7.4)"),
        ("matrix.csv", "9,3.5", "-9,3.5", "row 3, minutes: -9 is outside"),
        ("matrix.csv", "9,3.5", "9,", "row 3, km: empty"),
        ("matrix.csv", "1,1.25\n", "1,1.25\n43.7,7.4,43.71,7.4,6,2\n", "row 8, minutes, km: an earlier row"),
    ],
)
def test_a_fault_is_named(folder, file, old, new, message):
    assert message in folder.edit(file, old, new).fault()


def test_hops_agree_with_the_table_and_a_place_that_it_lacks_is_estimated(folder):
    travel = travel_for(State(operation="x", settings=SETTINGS, matrix=load(folder.path).matrix))
    places, van = [B, ELSEWHERE, A, C, B, ELSEWHERE], Shift(vehicle_id="van", start=A)
    table = travel.table(places, "")
    for row, origin in enumerate(places):
        for column, destination in enumerate(places):
            is_estimate = (origin == ELSEWHERE) != (destination == ELSEWHERE)
            assert travel.hop(origin, destination, van) == (
                table.metres[row, column],
                table.effort[row, column],
                is_estimate,
            )
    assert [travel.hop(A, B, replace(van, speed_kmh=speed)).seconds for speed in (12.5, 50)] == [600, 300]


def test_a_large_matrix_reaches_the_state_in_messages_under_the_limit():
    places = monaco.places(350)
    seconds = [[100_000 + 7 * row + column for column in range(350)] for row in range(350)]
    day = monaco.scenario([], [shift("van", places[0])], model="matrix")
    day = replace(day, matrix=matrix_of(places, seconds))
    live = LiveOperation(settings=day.settings)
    messages = Replay(day, "test", clock="paced").messages_until(State(operation="test"), 0)
    assert sum(len(message.model_dump_json()) for message in messages) > limits.MAX_MESSAGE_BYTES
    for message in messages:
        assert len(message.model_dump_json()) < limits.MAX_MESSAGE_BYTES
        if said := [command for command in message.commands if command.type in ("matrix", "shift")]:
            live.accept(*said)
    assert all(len(codec.encode_entry(entry)) < limits.MAX_MESSAGE_BYTES for entry in live.entries)
    assert live.state.matrix == day.matrix


def test_live_input_is_held_to_the_matrix():
    rows = tuple(map(commands.TripsFrom.of, matrix_of([A, B], [[0, 60], [90, 0]]).rows))
    live = LiveOperation(settings=SETTINGS)
    assert "goes on at row 0" in live.refuse(commands.AddMatrixRows(first=1, rows=rows[1:])).reason
    assert "same origin" in live.refuse(commands.AddMatrixRows(first=0, rows=rows[:1] * 2)).reason
    assert live.state.matrix == Matrix()
    whole = commands.AddMatrixRows(first=0, rows=rows)
    live.accept(whole, whole, shift("van", A), request("a", A, B))
    assert "start_lat, start_lon: the matrix lacks" in live.refuse(shift("bike", C)).reason
    assert "delivery_lat, delivery_lon: the matrix lacks" in live.refuse(request("b", A, C)).reason

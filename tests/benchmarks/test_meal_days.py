import os
import subprocess
import sys

import click
import pytest
from click.testing import CliRunner

from benchmarks import days
from benchmarks.common.data import FOLDER_VARIABLE, PublicData
from benchmarks.yardstick import yardstick
from dayrunner.importers import import_file
from dayrunner.scenarios import save
from tests.support.builders import request, scenario, shift
from tests.support.paths import ROOT
from tests.support.rappi import write_instance


def test_the_variable_names_the_folder_and_the_default_is_in_the_clone(tmp_path):
    def folder(value):
        command = [sys.executable, "-c", "from benchmarks.common.data import *; print(PublicData().folder)"]
        environment = os.environ | {FOLDER_VARIABLE: value}
        return subprocess.check_output(command, cwd=ROOT, env=environment, text=True).strip()

    assert (folder(str(tmp_path)), folder("")) == (str(tmp_path.resolve()), str((ROOT / "data").resolve()))


def test_raw_files_come_before_a_converted_day_and_need_their_history(tmp_path):
    data = PublicData(tmp_path)
    with pytest.raises(click.UsageError, match=r"neither .*22 nor .*pereira exists; see docs/data\.md"):
        data.scenario("pereira")
    save(scenario([request("converted", 1, 2)], [shift("v")]), tmp_path / "scenarios/pereira")
    assert data.scenario("pereira").requests[0].id == "converted"
    write_instance(tmp_path / "rappi/22")
    write_instance(tmp_path / "rappi/4")
    with pytest.raises(click.UsageError, match=r"10/orders\.csv does not exist"):
        data.scenario("pereira")
    write_instance(tmp_path / "rappi/10")
    assert data.scenario("pereira").requests[0].id == "o1"


def test_the_scarce_fleet_is_every_eighth_shift_with_the_same_orders(tmp_path):
    rows = [request("a", 1, 2)]
    save(scenario(rows, [shift(f"v{n}") for n in range(17)], [rows]), tmp_path / "scenarios/pereira")
    full, scarce = map(PublicData(tmp_path).scenario, ("pereira", "pereira-scarce"))
    assert [row.id for row in scarce.shifts] == ["v0", "v8", "v16"]
    assert (scarce.requests, scarce.history) == (full.requests, full.history)


def test_the_yardstick_appends_each_order_where_km_plus_late_minutes_are_least():
    requests = [
        # Listed first but placed second. West is busy until 35, so it costs 5 km and 15 late minutes.
        request("second", 10, 15, created_at=1, due_at=25),
        request("first", 2, 10, ready_at=20, pickup_minutes=2, delivery_minutes=5, due_at=27),
    ]
    totals = yardstick(scenario(requests, [shift("west", 0), shift("east", 22)]))
    assert (*totals, totals.cost) == pytest.approx((2, 10 + 17, 3, 30))


def test_the_yardstick_starts_pickups_only_within_a_shift():
    requests = [request("a", 5, 50, due_at=60), request("b", 50, 51)]
    fleet = [shift("v", 0, shift_start=10, shift_end=20, speed_kmh=30)]
    assert yardstick(scenario(requests, fleet)) == pytest.approx((1, 50, 50))


def test_the_yardstick_measures_great_circles_with_the_detour(tmp_path):
    folder = write_instance(tmp_path / "7")
    for name, row in (
        ("orders.csv", "1,5,-75,5.1,-75,12:00:00,12:00:00,12:00:00,14:00:00"),
        ("couriers.csv", "1,car,4.9,-75,08:00:00,20:00:00"),
    ):
        (folder / name).write_text(f"{(folder / name).read_text().splitlines()[0]}\n{row}\n")
    assert yardstick(import_file("rappi", folder)) == pytest.approx((1, 0.2 * 111.195 * 1.3, 0), abs=1e-3)


def test_a_meal_day_is_run_verified_and_refereed(tmp_path):
    write_instance(tmp_path / "rappi/14")
    flags = ["--data", str(tmp_path), "--only", "medellin", "--strategy", "insertion"]
    answer = CliRunner().invoke(days.main, flags)
    assert answer.exit_code == 0, answer.output
    assert "| medellin | 3 of 4 |" in answer.output
    assert "+0 served" in answer.output
    (tmp_path / "referee.py").write_text("raise SystemExit('a fault')")
    answer = CliRunner().invoke(days.main, [*flags, "--referee", str(tmp_path / "referee.py")])
    assert (answer.exit_code, "a fault" in answer.output) == (1, True)

"""The manual keeps up with the format, and its examples are read."""

import re

import pytest

from dayrunner.scenarios import load
from dayrunner.scenarios.diagnostics import Diagnostics
from dayrunner.scenarios.settings_file import FileOptions, read_settings
from dayrunner_core.inputs.rows import DepotRow, RequestRow, ShiftRow
from dayrunner_core.settings import Costs, Rules, SimulationSettings, TravelSettings
from dayrunner_intake import parse
from tests.support.paths import DOCS

MANUAL = "".join(
    (DOCS / name).read_text(encoding="utf-8") for name in ("scenarios.md", "reading-files.md", "roads.md")
)


def examples(language):
    return re.findall(rf"(?s)```{language}\n(.*?)```", MANUAL)


@pytest.mark.parametrize(
    "model", [TravelSettings, Rules, Costs, SimulationSettings, FileOptions, RequestRow, ShiftRow, DepotRow]
)
def test_every_key_and_column_is_described(model):
    names = [name for name in model.model_fields if not name.endswith(("_x", "_y"))]
    assert [name for name in names if not re.search(rf"[`.]{name}[`\]]", MANUAL)] == []


@pytest.mark.parametrize("toml", examples("toml"), ids=lambda toml: toml.split()[0])
def test_the_settings_in_it_have_no_fault(tmp_path, toml):
    (tmp_path / "scenario.toml").write_text(toml, encoding="utf-8")
    read_settings(tmp_path / "scenario.toml", diagnostics := Diagnostics())
    assert diagnostics.faults == []


def test_the_tables_in_it_are_read(folder):
    requests, depots = examples("csv")[:2]
    day = load(folder.write("requests.csv", requests).write("depots.csv", depots).path)
    assert [len(row.delivery_windows) for row in day.requests] == [2, 2]
    assert [row.resolve(day.settings).daily for row in day.depots] == [True, False]


def test_the_matrix_message_in_it_is_read():
    (command,) = parse("control", examples("json")[0].encode()).commands
    assert command.rows[0].resolve().seconds == (0, 210)

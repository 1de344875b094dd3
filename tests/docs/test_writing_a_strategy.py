"""The manual's examples, run as they are printed."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import dayrunner
from tests.support.builders import minute, request, scenario, shift
from tests.support.paths import ROOT

PAGE = (ROOT / "docs/writing-a-strategy.md").read_text()


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


def defined(block, name):
    namespace = {"__name__": __name__}
    exec(block, namespace)
    return namespace[name]


def test_the_page_shows_the_example_file():
    assert (ROOT / "examples/few_couriers.py").read_text().endswith(blocks("python")[0])


def test_the_example_strategy_minds_its_setting():
    few_couriers = defined(blocks("python")[0], "FewCouriers")
    day = scenario([request("a", 1, 2), request("b", 6, 7)], [shift("near", 0), shift("far", 6)])
    runs = [dayrunner.run(day, few_couriers(reluctance_km=km)) for km in (0, 5)]
    assert [(run.summary.vehicles_used, run.summary.served, run.fallbacks) for run in runs] == [
        (2, 2, ()),
        (1, 2, ()),
    ]


def test_the_example_commands_run(tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    subprocess.run(["sh", "-ec", blocks("sh")[0]], cwd=tmp_path, env=os.environ | {"PATH": path}, check=True)
    summary = json.loads((tmp_path / "few/summary.json").read_text())
    assert (summary["served"], summary["fallbacks"]) == (40, 0)


def test_the_example_waiting_rule_waits():
    unhurried = defined(blocks("python")[1], "Unhurried")
    result = dayrunner.run(scenario([request("a", 1, 2)], [shift("v")]), "insertion", unhurried())
    assert [minute(stop.set_off_at) for stop in result.stops] == [5, 11]

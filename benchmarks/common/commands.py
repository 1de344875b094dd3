"""Runs whole commands, with their wall time and memory."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import click

from dayrunner.generators import generate
from dayrunner.scenarios import save
from dayrunner_core.inputs.scenario import Scenario

DAYRUNNER = (sys.executable, "-m", "dayrunner")


def timed(*command: str | Path, **environment: str) -> tuple[float, float]:
    """Runs a command, and returns its wall time in seconds and its peak memory in MB."""
    began = time.perf_counter()
    with tempfile.TemporaryFile() as log:
        process = subprocess.Popen(command, stdout=log, stderr=log, env=os.environ | environment)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            log.seek(0)
            raise click.ClickException(f"{' '.join(map(str, command))} failed:\n{log.read().decode()}")
    return time.perf_counter() - began, usage.ru_maxrss / 1024


def measure(scenario: Path, out: Path, arguments: tuple[str, ...], referee: Path | None) -> dict[str, Any]:
    """The run's summary, time and memory. Raises if a check finds a fault; the checks are not timed."""
    seconds, megabytes = timed(*DAYRUNNER, "run", scenario, "--out", out, *arguments)
    timed(*DAYRUNNER, "verify", scenario, out)
    if referee:
        timed(sys.executable, referee, scenario, out)
    summary: dict[str, Any] = json.loads((out / "summary.json").read_text())
    if summary["fallbacks"]:
        raise click.ClickException(f"{scenario}: the strategy failed, and dispatch fell back to insertion")
    return summary | {"seconds": seconds, "megabytes": megabytes}


def measure_scenario(day: Scenario, arguments: tuple[str, ...], referee: Path | None) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        save(day, Path(folder) / "day")
        return measure(Path(folder) / "day", Path(folder) / "out", arguments, referee)


def warm_up(arguments: tuple[str, ...]) -> None:
    """Compiles the kernels, so that the first day's time does not include it."""
    measure_scenario(generate("depot", options={"orders": 3}), arguments, None)


referee_option = click.option(
    "--referee",
    type=click.Path(exists=True, path_type=Path),
    help="A Python script that takes SCENARIO OUT, to check each run in addition to `dayrunner verify`.",
)

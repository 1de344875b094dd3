"""Loads, checks and saves a scenario as a folder of files."""

from dayrunner.scenarios.loading import check, load
from dayrunner.scenarios.saving import save
from dayrunner_core.inputs.scenario import Scenario

__all__ = ["check", "describe", "load", "save"]


def describe(scenario: Scenario) -> str:
    counts = {"request": scenario.requests, "shift": scenario.shifts, "history file": scenario.history}
    return ", ".join(f"{len(rows):,} {noun}{'' if len(rows) == 1 else 's'}" for noun, rows in counts.items())

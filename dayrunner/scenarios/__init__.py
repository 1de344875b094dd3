"""Loads, checks and saves a scenario as a folder of files."""

from dayrunner.scenarios.loading import check, load
from dayrunner.scenarios.saving import save
from dayrunner_core.inputs.scenario import Scenario

__all__ = ["check", "describe", "load", "save"]


def describe(scenario: Scenario) -> str:
    counts = {"request": len(scenario.requests), "shift": len(scenario.shifts)}
    if scenario.depots:
        counts["depot"] = len(scenario.depots)
    counts["history file"] = len(scenario.history)
    return ", ".join(f"{count:,} {noun}{'' if count == 1 else 's'}" for noun, count in counts.items())

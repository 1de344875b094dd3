"""Event-sourced dispatch for courier operations.

Each name is imported when it is first used, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

import dayrunner_core  # noqa: F401 - installs the old import paths

if TYPE_CHECKING:
    from dayrunner.exporters.vroom import vroom_solution
    from dayrunner.generators import generate
    from dayrunner.importers import import_file
    from dayrunner.outputs import report
    from dayrunner.outputs.results import Comparison, Outcome, RunResult, StopRow, Summary
    from dayrunner.planning import PlanResult, plan
    from dayrunner.runs.comparison import compare
    from dayrunner.runs.hindsight import hindsight
    from dayrunner.runs.single import run
    from dayrunner.scenarios import load, save
    from dayrunner.tuning import Tuning, tune
    from dayrunner.verification import RuleFault, Verification, verify
    from dayrunner_core.errors import InputError
    from dayrunner_core.inputs.scenario import Scenario

__all__ = [
    "Comparison",
    "InputError",
    "Outcome",
    "PlanResult",
    "RuleFault",
    "RunResult",
    "Scenario",
    "StopRow",
    "Summary",
    "Tuning",
    "Verification",
    "compare",
    "generate",
    "hindsight",
    "import_file",
    "load",
    "plan",
    "report",
    "run",
    "save",
    "tune",
    "verify",
    "vroom_solution",
]

_HOMES = {
    "dayrunner.runs.comparison": ("compare",),
    "dayrunner.runs.hindsight": ("hindsight",),
    "dayrunner.generators": ("generate",),
    "dayrunner.importers": ("import_file",),
    "dayrunner.exporters.vroom": ("vroom_solution",),
    "dayrunner.planning": ("PlanResult", "plan"),
    "dayrunner.outputs": ("report",),
    "dayrunner.outputs.results": ("Comparison", "Outcome", "RunResult", "StopRow", "Summary"),
    "dayrunner.runs.single": ("run",),
    "dayrunner.scenarios": ("load", "save"),
    "dayrunner.tuning": ("Tuning", "tune"),
    "dayrunner.verification": ("RuleFault", "Verification", "verify"),
    "dayrunner_core.errors": ("InputError",),
    "dayrunner_core.inputs.scenario": ("Scenario",),
}

if not TYPE_CHECKING:  # Or type checkers would accept any misspelt name.

    def __getattr__(name):
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(module), name)
        raise AttributeError(f"module 'dayrunner' has no attribute {name!r}")

    def __dir__():
        return __all__

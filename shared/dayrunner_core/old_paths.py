"""Keeps the import paths and names of earlier releases working. Add to the table; never remove from it."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from operator import attrgetter
from types import ModuleType
from typing import Any

_CORE, _ROUTING, _STRATEGIES = "dayrunner_core.", "dayrunner_routing.", "dayrunner_routing.strategies."

OLD_PATHS = {
    "dayrunner.comparing": "dayrunner.runs.comparison",
    "dayrunner.foreknowledge": "dayrunner.runs.hindsight",
    "dayrunner.methods": "dayrunner.runs.wiring",
    "dayrunner.results": "dayrunner.outputs.results",
    "dayrunner.running": "dayrunner.runs.single",
    "dayrunner.scenarios.diagnostics:Findings": "Diagnostics",
    "dayrunner.scenarios.findings": "dayrunner.scenarios.diagnostics",
    "dayrunner.sources": "dayrunner.runs.sources",
    **{_CORE + name: f"{_CORE}inputs.{name}" for name in ("commands", "matrix", "rows", "scenario")},
    **{_CORE + name: f"{_CORE}journal.{name}" for name in ("codec", "events")},
    **{_CORE + name: f"{_CORE}rules.{name}" for name in ("reasons", "timetable", "workdays")},
    **{_CORE + name: f"{_CORE}runtime.{name}" for name in ("claims", "plugins", "service")},
    _CORE + "hosts": "dayrunner_hosts",
    _CORE + "hosts.sqlite": "dayrunner_hosts.sqlite",
    _CORE + "travel.osrm": "dayrunner_hosts.osrm",
    _CORE + "whereabouts": _CORE + "rules.position",
    "dayrunner_monitor.app": "dayrunner.serving.web",
    **{f"dayrunner_monitor.{name}": f"dayrunner_web.{name}" for name in ("backend", "options")},
    _ROUTING + "checks": _ROUTING + "service.checks",
    _ROUTING + "draft:Draft.dice": "rng",
    _ROUTING + "draft:Insertion": "Placement",
    _ROUTING + "engine.lookahead:Hopes": "LookaheadSettings",
    _ROUTING + "engine.lookahead:LookaheadSettings.guess_weight": "sample_weight",
    _ROUTING + "engine.outlook": _ROUTING + "engine.lookahead",
    _ROUTING + "problem": _ROUTING + "engine.problem",
    _ROUTING + "search:Foreseen": "Lookahead",
    _ROUTING + "search:Lookahead.hopes": "settings",
    _STRATEGIES + "anticipatory": _STRATEGIES + "ghiani",
    _STRATEGIES + "double_horizon": _STRATEGIES + "mitrovic_minic.double_horizon",
    _STRATEGIES + "insertion": _STRATEGIES + "mitrovic_minic.insertion",
    _STRATEGIES + "nearest": _STRATEGIES + "baselines.nearest",
    _STRATEGIES + "partial_routing": _STRATEGIES + "zou_dessouky",
    _STRATEGIES + "reoptimize": _STRATEGIES + "baselines.reoptimize",
    _STRATEGIES + "short_term": _STRATEGIES + "angelelli",
    _STRATEGIES + "tabu": _STRATEGIES + "mitrovic_minic.tabu",
    _STRATEGIES + "three_phase": _STRATEGIES + "wen",
}
"""An old module and its new path, or `module:old_name` and the new name in the same module or class."""

OLD_FIELDS = {
    "needs_full_timing": "intricate",
    "latest_free_arrival": "calm_until",
    "wait_from": "tight_from",
    "wait_cost": "tight_cost",
}
"""A field of the engine's records, and the old name that also reads and writes it."""
OLD_SCHEMAS = {"ProblemDetails": "Problem", "OperationTotals": "Totals"}
"""A model of the HTTP API, and the name that it keeps in the OpenAPI document."""


class _Finder:
    def find_spec(self, name: str, path: Any, target: object = None) -> ModuleSpec | None:
        if name in OLD_PATHS:
            return ModuleSpec(name, _MovedModule(name, ""))
        if _old_names(name) and (spec := PathFinder.find_spec(name, path)):
            spec.loader = _ModuleWithOldNames(name, spec.origin or "")
            return spec
        return None


class _MovedModule(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        sys.modules[self.name] = import_module(OLD_PATHS[self.name])


class _ModuleWithOldNames(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        for old, new in _old_names(self.name).items():
            owner, _, attribute = old.rpartition(".")
            if owner:
                _alias_attribute(getattr(module, owner), attribute, new)
            else:
                setattr(module, old, getattr(module, new))


def _alias_attribute(owner: Any, old: str, new: str) -> None:
    setattr(owner, old, property(attrgetter(new), lambda self, value: setattr(self, new, value)))
    if issubclass(owner, tuple):  # A named tuple also takes the old name as an argument.
        make = owner.__new__
        owner.__new__ = lambda *args, **kw: make(*args, **{new if key == old else key: kw[key] for key in kw})


def _old_names(module: str) -> dict[str, str]:
    return {old.partition(":")[2]: new for old, new in OLD_PATHS.items() if old.startswith(f"{module}:")}


def install() -> None:
    sys.meta_path.insert(0, _Finder())

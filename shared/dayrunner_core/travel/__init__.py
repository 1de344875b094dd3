"""Distances and travel times between places. The fold does not use them: itineraries carry the answers."""

from functools import cache
from importlib.metadata import entry_points
from typing import Any

from dayrunner_core.inputs.matrix import Matrix
from dayrunner_core.settings import TravelSettings
from dayrunner_core.state import State
from dayrunner_core.travel.base import UNREACHABLE, Hop, Table, Travel
from dayrunner_core.travel.geometric import Geometric
from dayrunner_core.travel.roads import Roads
from dayrunner_core.travel.tabulated import Tabulated

__all__ = ["UNREACHABLE", "Hop", "Table", "Travel", "travel_for", "travel_for_itineraries", "travel_model"]


def travel_model(settings: TravelSettings, matrix: Matrix) -> Travel:
    """Cheap enough to call at each decision."""
    if settings.model == "osrm":
        model: Travel = _model_with_io(settings.model)(settings)
        return model
    return Tabulated(settings, matrix) if settings.model == "matrix" else Geometric(settings)


def travel_for(state: State) -> Travel:
    """At the learned pace."""
    model = travel_model(state.settings.travel, state.matrix)
    return model.at_pace(state.pace) if state.pace.changes_drives else model


def travel_for_itineraries(state: State) -> Travel:
    """Estimates any trip that has no road, since stops that are already assigned must still get times."""
    travel = travel_for(state)
    return travel.estimating_unreachable() if isinstance(travel, Roads) else travel


@cache
def _model_with_io(name: str) -> Any:
    """Found by entry point, because it lives in `dayrunner_hosts`, which core may not import."""
    return entry_points(group="dayrunner.travel")[name].load()

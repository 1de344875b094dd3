"""How far and how long it is between places. The fold never asks: itineraries carry the answers."""

from dayrunner_core.state import State
from dayrunner_core.travel.base import UNREACHABLE, Hop, Table, Travel
from dayrunner_core.travel.geometric import Geometric

__all__ = ["UNREACHABLE", "Hop", "Table", "Travel", "travel_for"]


def travel_for(state: State) -> Travel:
    """The operation's travel model. Cheap enough to call at each decision."""
    return Geometric(state.settings.travel)

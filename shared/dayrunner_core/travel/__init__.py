"""How far and how long it is between places. The fold never asks: itineraries carry the answers."""

from dayrunner_core.matrix import Matrix
from dayrunner_core.model import Request, Shift
from dayrunner_core.settings import TravelSettings
from dayrunner_core.state import State
from dayrunner_core.travel.base import UNREACHABLE, Hop, Table, Travel
from dayrunner_core.travel.geometric import Geometric
from dayrunner_core.travel.roads import Roads
from dayrunner_core.travel.servers import server_for
from dayrunner_core.travel.tabulated import Tabulated

__all__ = [
    "UNREACHABLE",
    "Hop",
    "Table",
    "Travel",
    "require_measurable",
    "travel_for",
    "travel_for_itineraries",
]


def travel_for(state: State) -> Travel:
    """The operation's travel model. Cheap enough to call at each decision."""
    settings = state.settings.travel
    if settings.model == "osrm":
        from dayrunner_core.travel.osrm import Osrm  # Only this model needs an HTTP client.

        return Osrm(settings)
    return Tabulated(settings, state.matrix) if settings.model == "matrix" else Geometric(settings)


def travel_for_itineraries(state: State) -> Travel:
    """Work that a courier already has must be timed even if a road turns out to be missing."""
    travel = travel_for(state)
    return travel.insisting() if isinstance(travel, Roads) else travel


def require_measurable(user: Request | Shift, settings: TravelSettings, matrix: Matrix) -> None:
    """Refuse a place that the matrix lacks, or a vehicle that no road server answers for."""
    if settings.model == "matrix":
        matrix.require_places(user)
    elif settings.model == "osrm" and isinstance(user, Shift):
        server_for(settings, user.profile)

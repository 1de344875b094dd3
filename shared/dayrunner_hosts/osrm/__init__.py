"""The `osrm` model: real roads, from one server for each vehicle profile."""

from collections.abc import Sequence

from dayrunner_core.model import Place, Request, Shift
from dayrunner_core.travel.base import Table
from dayrunner_core.travel.roads import Roads, unknown_table
from dayrunner_hosts.osrm.network import Network, network_at
from dayrunner_hosts.osrm.servers import server_for, usable_server


class Osrm(Roads):
    def require_measurable(self, user: Request | Shift) -> None:
        if isinstance(user, Shift):
            server_for(self._settings, user.profile)

    def _measure(self, origin: Place, destination: Place, profile: str) -> tuple[int, int] | None:
        network = self._network(profile)
        return network.measure(origin, destination) if network else None

    def _measure_all(self, places: Sequence[Place], profile: str) -> Table:
        network = self._network(profile)
        return network.measure_all(places) if network else unknown_table(len(places))

    def shape(self, origin: Place, destination: Place, shift: Shift) -> str:
        network = self._network(shift.profile)
        return network.shape(origin, destination) if network and origin != destination else ""

    def _network(self, profile: str) -> Network | None:
        settings = self._settings
        url = usable_server(settings, profile)
        return network_at(url, settings.timeout_seconds, settings.max_snap_metres) if url else None
